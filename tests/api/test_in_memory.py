"""Studies built in Python, against the same data in files."""

import json
import tomllib
from copy import deepcopy
from zoneinfo import ZoneInfo

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj
import pytest
import rasterio
import shapely
from affine import Affine
from geopandas.testing import assert_geodataframe_equal

import vnbgeo
from tests.village import CRS_NAME, QUARTERS, SOUTH, STUDY, WEST, stations, write_signals
from vnbgeo import InputError, RasterArray
from vnbgeo.ingest import read_inputs
from vnbgeo.ingest.memory.keys import plain_keys
from vnbgeo.ingest.tables import data_frames
from vnbgeo.study import Study, load_study

NORTH_UP = Affine(100, 0, WEST, 0, -100, SOUTH + 1000)
SQUARE = shapely.box(WEST, SOUTH, WEST + 1000, SOUTH + 1000)
UNEVEN = np.random.default_rng(1).uniform(0.5, 1.5, (10, 10))
SOLE = {"name": "video", "points": 10}


def study_of(inventory=None, raster=None, **keys):
    """The village, with nothing in a file."""
    study = tomllib.loads(STUDY) | {"inventories": [stations() if inventory is None else inventory]}
    for service in study["services"]:
        service["demand"]["path"] = raster or RasterArray(UNEVEN, NORTH_UP, CRS_NAME)
    return study | keys


def read(study, overrides=None):
    return read_inputs(load_study(*plain_keys(study, overrides)))


def refusal(study, overrides=None):
    with pytest.raises(InputError) as caught:
        read(study, overrides)
    return str(caught.value)


def write_raster(path, values, descriptions=(), **tags):
    bands = values.reshape(-1, 10, 10)
    keys = {"width": 10, "height": 10, "count": len(bands), "dtype": bands.dtype}
    with rasterio.open(path, "w", crs=CRS_NAME, transform=NORTH_UP, **keys, **tags) as file:
        file.write(bands)
        for band, text in enumerate(descriptions, 1):
            file.set_band_description(band, text)
    return path


def demand_in(inputs):
    return inputs.problem.services[0].demand.mbps_per_km2


@pytest.mark.slow
def test_a_plan_in_memory_is_the_plan_from_files_and_leaves_the_objects_alone(village, store, tmp_path):
    write_raster(village.with_name("demand.tif"), UNEVEN)
    frame, values = stations().set_index("station_id"), UNEVEN.copy()
    study = study_of(frame, RasterArray(values, NORTH_UP, CRS_NAME))
    keys = deepcopy(study["selection"])
    in_memory = vnbgeo.plan(study, overrides={"selection.alpha": np.float32(4)})
    from_files = vnbgeo.plan(village, overrides={"selection.alpha": 4})

    assert in_memory.station_ids == from_files.station_ids == QUARTERS
    assert (in_memory.objective, in_memory.validation) == (from_files.objective, from_files.validation)
    assert_geodataframe_equal(in_memory.stations, from_files.stations)
    assert_geodataframe_equal(frame, stations().set_index("station_id"))
    assert (values == UNEVEN).all()
    assert study["selection"] == keys
    [(path, understood)] = vnbgeo.sql(
        "SELECT path, understood['data'] FROM sources WHERE run_id = 1 AND study_key = 'inventories.0'"
    ).rows
    [(definition,)] = vnbgeo.sql("SELECT definition FROM runs WHERE run_id = 1").rows
    assert path is None
    assert json.loads(definition)["inventories"][0]["path"] == f"<inventories[0]: {understood}>"


@pytest.mark.slow
def test_every_later_job_works_on_a_study_in_memory(village, store, tmp_path):
    times = pd.date_range("2024-03-28", periods=32, freq="6h", tz="Europe/Rome")  # the clocks change
    values = UNEVEN * np.random.default_rng(2).uniform(0.5, 2, (32, 1, 1))
    write_raster(village.with_name("demand.tif"), values, times.tz_convert("UTC").strftime("%Y-%m-%dT%H:%MZ"))
    history = {f"services.{name}.demand.over_time": "all" for name in ("video", "voice")}
    study = study_of(raster=RasterArray(values, NORTH_UP, CRS_NAME, times=times))
    plan, twin = (vnbgeo.plan(each, overrides=history) for each in (study, village))
    assert (plan.station_ids, plan.validation) == (twin.station_ids, twin.validation)
    assert plan.validation.basis == "held-out steps"
    backtest = vnbgeo.backtest(study, overrides=history)
    assert backtest.services == vnbgeo.backtest(village, overrides=history).services
    assert (backtest.steps, backtest.first_at) == (32, times[0])

    mast = vnbgeo.evaluate(study, plan.stations[plan.stations["cost"] > 5], overrides=history)
    assert vnbgeo.compare(plan.selection_id, mast.selection_id).second.station_ids == ["mast"]
    assert vnbgeo.export(plan.selection_id, tmp_path / "out").geopackage.exists()
    quick = history | {"certify.batches": 2, "certify.tolerance": 0.5}
    assert vnbgeo.certify(study, overrides=quick).selection_id == plan.selection_id
    points = pd.DataFrame({"service": "video", "x": [WEST + 20], "y": [SOUTH + 20], "demand_mbps": 5.0})
    sliced = vnbgeo.slice(study, points, overrides=history)
    assert (sliced.slicings[0].served_mbps, sliced.warnings) == (pytest.approx(3), [])
    assert vnbgeo.verify().faults == []


def test_a_stored_study_tells_its_data_by_content():
    def stored(**keys):
        return load_study(*plain_keys(study_of(**keys), None)).model_dump_json()

    masked = np.ma.masked_greater(UNEVEN, 1.4)
    others = [
        stored(inventory=stations(cost=2.0)),
        stored(inventory=stations().set_crs(32633, allow_override=True)),
        stored(inventory=stations().set_geometry(stations().translate(1))),
        stored(inventory=stations(bands=[[800]] * 5)),
        stored(raster=RasterArray(UNEVEN.T, NORTH_UP, CRS_NAME)),
        stored(raster=RasterArray(masked, NORTH_UP, CRS_NAME)),
    ]
    assert stored() == stored()
    assert len({stored(), *others}) == 1 + len(others)
    assert Study.model_validate_json(stored()).model_dump_json() == stored()


def as_points(frame):
    return pd.DataFrame(frame.drop(columns="geometry")).assign(x=frame.geometry.x, y=frame.geometry.y)


FRAMES = {
    "index kept as a column": lambda frame: frame.set_index("station_id", drop=False),
    "two levels of index": lambda frame: frame.set_index(["provider", "station_id"]),
    "unnamed index": lambda frame: {
        "path": frame.set_index("station_id").rename_axis(None),
        "columns": {"station_id": "index"},
    },
    "repeated labels": lambda frame: frame.set_axis([0, 1, 0, 1, 2]),
    "shuffled": lambda frame: frame.iloc[[3, 0, 4, 2, 1]],
    "nullable": lambda frame: frame.convert_dtypes(),
    "Arrow": lambda frame: frame.astype({"cost": "double[pyarrow]", "provider": pd.ArrowDtype(pa.string())}),
    "categories": lambda frame: frame.astype(dict.fromkeys(["station_id", "provider", "cost"], "category")),
    "sparse": lambda frame: frame.astype({"cost": pd.SparseDtype(float, 1.0)}),
    "NumPy scalars": lambda frame: frame.assign(cost=pd.Series(list(frame["cost"].to_numpy()), dtype=object)),
    "another geometry": lambda frame: frame.assign(reach=frame.buffer(9)).rename_geometry("mast"),
    "after a join": pd.DataFrame,
    "with heights": lambda frame: frame.set_geometry(frame.force_3d(30)),
    "coordinates": lambda frame: {"path": as_points(frame), "crs": pyproj.CRS(CRS_NAME)},
    "filtered": lambda frame: {
        "path": pd.concat([frame.assign(on=True), frame.assign(on=False)]),
        "where": '"on" AND cost > 0',
    },
}


@pytest.mark.parametrize("form", FRAMES)
def test_every_form_of_a_frame_gives_the_same_stations(form, monkeypatch):
    monkeypatch.setattr(data_frames, "CHUNK_ROWS", 3)
    frame = stations(cost=[1.234, 1, 1, 1, 10])
    found = read(study_of(FRAMES[form](frame))).inventory[frame.columns]
    assert_geodataframe_equal(found, frame.sort_values("station_id", ignore_index=True), check_dtype=False)


def test_whole_numbers_among_missing_values_keep_their_digits():
    sites = pd.Categorical([2**53 + 1, None, 7, 7, 7])
    found = read(study_of(stations(site=sites))).inventory.set_index("station_id")["site"]
    assert (found["ne"], found.isna().sum()) == (2**53 + 1, 1)


@pytest.mark.parametrize(
    ("index", "named"),
    [([10, 30, 20, 40, 50], "row 30"), (list("abcde"), "iloc row 1"), ([7] * 5, "iloc row 1")],
)
def test_a_bad_row_is_named_as_its_frame_names_it(index, named):
    frame = stations(cost=pd.array([1, None, 1, 1, 1], "Int64")).set_axis(index)
    assert refusal(study_of(frame)).startswith(f"inventories[0]: {named}: cost is empty")
    inputs = read(study_of({"path": frame, "skip_bad_rows": np.True_}))
    assert [(str(each.path), each.row) for each in inputs.rejections] == [("inventories[0]", int(named[-2:]))]
    assert inputs.warnings[0].startswith(f"1 left out of inventories[0]: {named}")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"inventories.0.path": stations().set_crs(None, allow_override=True)}, "[0]: the frame has no CRS"),
        ({"inventories.0.path": as_points(stations())}, "inventories[0]: no CRS is known for x and y"),
        ({"inventories.0.crs": "EPSG:3003"}, "the frame is in EPSG:32632, but the study says EPSG:3003"),
        ({"inventories.0.path": stations()[:0]}, "inventories[0]: the frame has no rows"),
        ({"inventories.0.path": stations(Cost=2)}, "inventories[0]: the header repeats 'cost'"),
        ({"inventories.0.layer": "masts"}, "remove inventories.0.layer"),
        ({"region": SQUARE}, "region: the frame has no CRS"),
        ({"services.video.demand.unit": None}, "services.0.demand.unit is missing"),
        ({"services.video.demand.path": UNEVEN}, "RasterArray(values, transform, crs) or an open"),
        ({"services.video.demand.path": stations()}, "this is of type GeoDataFrame"),
        (
            {"services.video.demand.path": RasterArray(-UNEVEN, NORTH_UP, 32632)},
            "video.demand: demand is neg",
        ),
        ({"services.video.feed": {"kind": "points", "path": stations()}}, "feed.path must be a path"),
    ],
)
def test_what_is_wrong_is_named_by_its_place_in_the_study(overrides, message):
    assert message in refusal(study_of(), overrides)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"values": np.ones(4)}, r"not of shape \(4,\)"),
        ({"values": [["a"]]}, "real numbers"),
        ({"transform": NORTH_UP.to_gdal()}, "must be an Affine"),
        ({"crs": None}, "not a known CRS"),
        ({"crs": "metres"}, "not a known CRS"),
        ({"times": ["2024-01-01", "2024-01-02"]}, "2 times for values of shape"),
        ({"times": [1_700_000_000]}, "1700000000 is none"),
    ],
)
def test_a_raster_that_cannot_be_placed_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        RasterArray(**{"values": UNEVEN, "transform": NORTH_UP, "crs": CRS_NAME} | keys)


@pytest.mark.slow
def test_every_form_of_a_raster_gives_the_same_demand(tmp_path):
    hole, region = UNEVEN > 1.4, {"path": SQUARE, "crs": CRS_NAME}
    filled, expected = np.where(hole, -9.0, UNEVEN), 6 * np.where(hole, 0, UNEVEN)[::-1]
    path = write_raster(tmp_path / "demand.tif", filled, nodata=-9)
    with rasterio.open(path) as opened, rasterio.MemoryFile(path.read_bytes()) as held, held.open() as copy:
        for raster in (
            RasterArray(filled, NORTH_UP, CRS_NAME, nodata=np.int16(-9)),
            RasterArray(np.where(hole, np.nan, UNEVEN)[None], NORTH_UP, pyproj.CRS(CRS_NAME)),
            RasterArray(opened.read(1, masked=True), opened.transform, opened.crs),
            RasterArray(filled[::-1], Affine(100, 0, WEST, 0, 100, SOUTH), CRS_NAME, nodata=-9),
            opened,
            copy,
        ):
            inputs = read(study_of(raster=raster, region=region))
            np.testing.assert_allclose(demand_in(inputs), expected, rtol=1e-12)
            assert inputs.warnings[0].startswith(
                f"services[0].demand: {hole.mean():.1%} of the region has no"
            )
        assert not opened.closed
    assert "services[0].demand: the dataset is not open" in refusal(study_of(raster=opened))


@pytest.mark.slow
def test_signal_rasters_by_station_are_read_as_their_files_are(village):
    keys = write_signals(village, ne=3)
    rasters = {}
    for path in (village.parent / "signal").iterdir():
        with rasterio.open(path) as file:
            rasters[path.stem] = RasterArray(file.read(1), file.transform, file.crs)
    in_memory = keys | {"inventories.0.signal.path": rasters}
    one, other = (read(village, each).problem.stations for each in (in_memory, keys))
    assert one.signals.digests.tolist() == other.signals.digests.tolist()
    assert keys["inventories.0.signal"]["path"] == "signal/{station_id}.tif"
    del rasters["nw"]
    assert "inventories[0].signal has no raster for its id" in refusal(village, in_memory)


@pytest.mark.slow
def test_a_trace_with_zones_and_zoned_times_is_read_as_its_files_are(tmp_path):
    halves = [shapely.box(WEST + x, SOUTH, WEST + x + 500, SOUTH + 1000) for x in (0, 500)]
    zones = gpd.GeoDataFrame({"zone": [7, 8]}, geometry=halves, crs=CRS_NAME)
    times = pd.date_range("2024-10-26", periods=8, freq="12h", tz="UTC").repeat(2)
    rows = pd.DataFrame({"time": times, "zone": [7, 8] * 8, "value": np.arange(16.0)})
    zones.to_file(tmp_path / "zones.gpkg")
    rows.to_csv(tmp_path / "rows.csv", index=False)

    def study(path, zones):
        keys = {"kind": "trace", "unit": "mbps", "interval_s": 43_200, "over_time": "all", "pixel_m": 250}
        demand = keys | {"path": path, "zones": zones, "timezone": ZoneInfo("UTC")}
        return study_of(services=[SOLE | {"demand": demand}])

    local = rows.astype({"zone": "category"}).set_index("time").tz_convert("Europe/Rome")
    one = read(study(local, zones.set_index("zone")))
    other = read(study(tmp_path / "rows.csv", {"path": tmp_path / "zones.gpkg"}))
    assert (demand_in(one) == demand_in(other)).all()
    assert one.problem.steps.starts_s.tolist() == [each.timestamp() for each in times[::2]]
    assert one.problem.steps.series[0].totals_mbps == pytest.approx(np.arange(1, 32, 4))
    assert "services[0].demand: iloc row 0: 'value' is negative" in refusal(
        study(local.assign(value=local["value"] - 1), zones)
    )


@pytest.mark.slow
def test_a_region_and_scenarios_need_no_file():
    west = gpd.GeoSeries([shapely.box(WEST, SOUTH, WEST + 500, SOUTH + 1000)], crs=CRS_NAME)
    points = gpd.GeoDataFrame(geometry=west.centroid).assign(service="video", scenario=1, demand_mbps=2.0)
    inputs = read(study_of(region=west, scenarios=points.to_crs(4326)))
    assert inputs.problem.region.equals(west[0])
    assert inputs.fixed_scenarios.points.x == pytest.approx([WEST + 250], abs=1e-3)
    assert read(study_of(region={"bounds": west.total_bounds, "crs": west.crs})).problem.region.equals(
        west[0]
    )


def test_a_selection_is_a_list_a_series_or_a_frame():
    frame = pd.DataFrame({"station_id": [7.0, 12.0]})
    for given in ([7, "12"], np.array([7, 12]), frame["station_id"], frame, frame.set_index("station_id")):
        assert data_frames.station_ids_in(given) == ["7", "12"]
    with pytest.raises(InputError, match="column or index named station_id"):
        vnbgeo.evaluate(study_of(), frame.rename(columns={"station_id": "name"}))


def test_prefect_gives_way_unless_it_is_asked_for(village, store, monkeypatch):
    monkeypatch.setattr("vnbgeo.jobs.dispatch._api_is_configured", lambda: True)
    monkeypatch.setattr("vnbgeo.jobs.dispatch.import_module", pytest.fail)
    in_memory = {"inventories.0.path": stations()}
    for study, keys, message in [
        (study_of(), {}, "has no selection in force"),  # the job itself has run
        (village, {"overrides": in_memory}, "has no selection in force"),
        (study_of(), {"prefect": True}, "leave out prefect=True"),
        (study_of(dask={"scheduler": "tcp://127.0.0.1:8786"}), {}, "dask.scheduler needs Prefect"),
    ]:
        with pytest.raises(InputError, match=message):
            vnbgeo.backtest(study, **keys)
    with pytest.raises(InputError, match="serve takes none that is in memory"):
        vnbgeo.serve(village, overrides=in_memory)
