"""Writes a small store of the current format: `python -m tests.store.make_fixture`."""

import lzma
import tempfile
from pathlib import Path

import vnbgeo
from tests.village import (
    FED,
    QUARTERS,
    SOUTH,
    WEST,
    drop_frame,
    stations,
    times_from,
    write_history,
    write_signals,
    write_village,
)
from vnbgeo.store import Store
from vnbgeo.store.migrations import current_format

FIXTURES = Path(__file__).with_name("formats")

if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="vnbgeo-") as name:
        study, store = write_village(Path(name)), Store(Path(name) / "store")
        stations(radius_m=[400, 400, 400, 400, -1]).to_file(study.parent / "stations.gpkg")
        (study.parent / "fixed.csv").write_text(
            f"scenario,service,x,y,demand_mbps\n1,video,{WEST + 99},{SOUTH + 99},1\n"
        )
        keys = FED | {
            "inventories.0.skip_bad_rows": True,
            "drift.frames": 1,
            "drift.window": 1,
            "retention.point_days": 0,
        }
        where = {"store": store.layout.folder, "overrides": keys, "prefect": False}
        vnbgeo.plan(study, method="ga", **where)
        vnbgeo.certify(study, **where)
        history = write_history(study, "video", [5, 20], ["2024-01-01T10:00Z", "2024-01-01T11:00Z"])
        vnbgeo.backtest(study, **where | {"overrides": history})
        for minute in range(3):
            drop_frame(study, f"20240101T10{minute}0Z.tif", 20.0)
        vnbgeo.slice(study, **where)
        for inventory in (stations(status=["down"] + ["candidate"] * 4), stations()[:2], stations()):
            inventory.to_file(study.parent / "stations.gpkg")
            vnbgeo.slice(study, **where)
        keys |= {"scenarios.count": None, "scenarios.path": "fixed.csv", "inventories.0.max_radius_m": 750}
        vnbgeo.evaluate(study, QUARTERS[:2], **where)
        vnbgeo.evaluate(study, QUARTERS, **where | {"overrides": write_signals(study)})
        history = write_history(study, "video", [5, 20, 10, 6], times_from(1, 4, hours=24))
        vnbgeo.evaluate(study, QUARTERS, **where | {"overrides": history})
        FIXTURES.mkdir(exist_ok=True)
        (FIXTURES / f"{current_format()}.duckdb.xz").write_bytes(
            lzma.compress(store.layout.private.read_bytes())
        )
