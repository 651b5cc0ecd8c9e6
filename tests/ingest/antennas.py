"""Inventories of antennas as CSV, in the square kilometre of `files`."""

from tests.ingest.files import SOUTH, UTM, WEST

TERMS = {"cost": 1.0, "capacity_mbps": 50.0}


def listing(folder, header, *rows, name="a.csv", defaults=None, **keys):
    """An inventory's keys. Each row begins with metres east and north of the square's corner."""
    lines = [",".join(map(str, (WEST + x, SOUTH + y, *rest))) for x, y, *rest in rows]
    (folder / name).write_text("\n".join([f"x,y,{header}", *lines]) + "\n", encoding="utf-8")
    return {"path": name, "crs": UTM, "defaults": TERMS | (defaults or {})} | keys
