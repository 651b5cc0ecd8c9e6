"""Small studies in the forms that regulators, censuses and network counters publish."""

import pytest

from vnbgeo.errors import InputError
from vnbgeo.ingest import read_inputs
from vnbgeo.study.load import load_study

STATIONS, DEMAND = "inventories.0.", "services.0.demand."


@pytest.fixture
def case(reference):
    return lambda name, keys=None: read_inputs(load_study(reference / "cases" / name / "study.toml", keys))


@pytest.mark.parametrize(
    ("name", "keys", "count", "capacity_mbps", "radius_m"),
    [
        ("xlsx-merged-cells", {}, 6, 900, 1500),
        ("split-degree-columns", {}, 16, 4800, 3000),
        ("unit-in-column-name", {}, 9, 1350, 16_000),
        ("sitefinder-rows-as-stations", {STATIONS + "merge_by": ["Operator", "Opref"]}, 4, 600, 1500),
        ("mls-header", {}, 9, 1350, 1200),
        ("radio-column-cannot-be-named", {STATIONS + "columns.radio": "radio_type"}, 100, 10_202.4, 3000),
        ("national-list-false-swap", {}, 9, 1350, 3000),
    ],
)
def test_leasable_stations(case, name, keys, count, capacity_mbps, radius_m):
    stations = case(name, keys).problem.stations
    leasable = stations.take(stations.leasable)
    assert (len(leasable), set(leasable.radius_m)) == (count, {radius_m})
    assert leasable.capacity_mbps.sum() == pytest.approx(capacity_mbps)


@pytest.mark.parametrize(
    ("name", "keys", "total_mbps"),
    [
        ("pm-export-nil-footer", {DEMAND + "skip_bad_rows": True}, 437.5),
        ("ookla-tiles", {}, 250),
        ("ookla-tiles", {DEMAND + "zones.path": "nested.zip"}, 250),
    ],
)
def test_total_demand(case, name, keys, total_mbps):
    assert case(name, keys).problem.total_mbps == pytest.approx(total_mbps)


def test_a_census_with_points_between_its_thousands(case):
    with pytest.raises(InputError, match="set decimal"):
        case("ine-tab-thousands")
    raster = case("ine-tab-thousands", {DEMAND + "decimal": ","}).problem.services[0].demand
    assert 48.46 in (raster.mbps_per_km2 * raster.grid.pixel_km2).round(2)


def test_files_with_no_header_keep_their_first_rows(case):
    keys = {STATIONS + "header": ["id", "lon", "lat"], DEMAND + "header": ["lon", "lat", "value"]}
    rows = [each.understood.get("rows", "") for each in case("headerless-files", keys).sources]
    assert [each.partition(",")[0] for each in rows if each] == ["500", "50"]
