"""One table read as an inventory, as a point file and as a trace. Its amounts are in `demand_mbps`."""

from pyproj import CRS

from tests.ingest.files import UTM
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.points import read_point_rows
from vnbgeo.ingest.stations.inventories import read_inventory
from vnbgeo.ingest.traces.trace import read_trace_window
from vnbgeo.study.sources import InventorySource
from vnbgeo.study.tables import PointOptions
from vnbgeo.study.traces import TraceDemand

DEFAULTS = {"cost": 1.0, "capacity_mbps": 100.0, "radius_m": 500.0}


def saved(folder, content, name="a.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def inventory_in(path, notes=None, vicinity=None, **keys):
    source = InventorySource.model_validate({"path": path, "defaults": DEFAULTS} | keys)
    return read_inventory(source, "inventories.0", vicinity, notes or Notes())


def _as_inventory(path, notes, **keys):
    named = {"columns": {"capacity_mbps": "demand_mbps"}, "defaults": {"cost": 1.0, "radius_m": 500.0}}
    return inventory_in(path, notes, **named, **keys).stations["capacity_mbps"].sum()


def _as_points(path, notes, **keys):
    return read_point_rows(path, CRS(UTM), ["data"], None, notes, PointOptions(**keys))[1].demand_mbps.sum()


def _as_trace(path, notes, **keys):
    named = {"kind": "trace", "path": path, "unit": "mbps", "columns": {"value": "demand_mbps"}}
    return read_trace_window(TraceDemand.model_validate(named | keys), None, notes).values.sum()


TOTALS = {"inventory": _as_inventory, "point file": _as_points, "trace": _as_trace}
