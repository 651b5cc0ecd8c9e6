"""What a map says of coverage and capacity, against what can be worked out by hand."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image, ImageColor

import vnbgeo
from tests.village import QUARTERS, SOUTH, WEST, stations, write_points, write_sectors, write_signals
from vnbgeo.outputs.palette import OUT_OF_REACH_COLOURS, OVERLOADED, SHORTAGE_COLOURS
from vnbgeo.store import Store
from vnbgeo.store.exports import load_contents

pytestmark = pytest.mark.slow  # each test runs whole jobs


def layer(result, name):
    return gpd.read_file(result.geopackage, layer=name)


def pixels_of(result, colour):
    pixels = np.asarray(Image.open(result.map).convert("RGB"), int)
    return (abs(pixels - ImageColor.getrgb(colour)).max(axis=2) < 8).sum()


def meanings_at(result, store, *places):
    """By the colours of `map.tif` and the titles of the legend."""
    with Store(store).querying() as db:
        scales = load_contents(db, result.selection_id).ground.scales
    titles = {ImageColor.getrgb(colour): scale.title for scale in scales for colour in scale.colours}
    with rasterio.open(result.map.with_name("map.tif")) as raster:
        assert {raster.colormap(1)[each][:3] for each in np.unique(raster.read(1))} <= set(titles)
        found = raster.sample([(WEST + x, SOUTH + y) for x, y in places])
        return [titles[raster.colormap(1)[each][:3]] for [each] in found]


def test_demand_out_of_reach_is_a_hole_and_overloads_no_station(village, store):
    stations(radius_m=200.0).to_file(village.parent / "stations.gpkg")
    result = vnbgeo.evaluate(village, ["sw"])
    # Its cell holds all 8 Mbit/s, of which it reaches 1.005 with a capacity of 3.
    assert result.cells[["load_mbps", "overcapacity"]].to_numpy().tolist() == [[pytest.approx(8), True]]
    assert layer(result, "overloaded").empty
    assert layer(result, "holes")["area_km2"].tolist() == pytest.approx([1 - np.pi * 0.2**2], rel=1e-4)
    assert meanings_at(result, store, (250, 250), (250, 448), (250, 452), (900, 900)) == [
        *["Demand in reach"] * 2,
        *["Demand out of reach"] * 2,
    ]
    assert pixels_of(result, OVERLOADED) == pixels_of(result, SHORTAGE_COLOURS[0]) == 0


def test_the_idle_station_of_the_reference_cases_is_beside_a_hole(reference, store):
    result = vnbgeo.plan(reference / "cases/idle-station-overloaded/study.toml")
    assert result.cells["mean_utilisation"].tolist() == [pytest.approx(0.1, abs=0.01)]
    assert layer(result, "overloaded").empty
    assert meanings_at(result, store, (550, 550), (5550, 550)) == ["Demand in reach", "Demand out of reach"]
    assert pixels_of(result, OVERLOADED) == 0 < pixels_of(result, OUT_OF_REACH_COLOURS[-1])


def test_a_shortage_of_capacity_is_told_from_a_hole(village, store):
    stations(radius_m=200.0, capacity_mbps=[0.5, 9, 9, 9, 9]).to_file(village.parent / "stations.gpkg")
    result = vnbgeo.evaluate(village, ["ne", "sw"])
    assert layer(result, "overloaded").set_index("station_id")["in_reach_mbps"].to_dict() == pytest.approx(
        {"ne": 8 * np.pi * 0.2**2}
    )
    assert meanings_at(result, store, (750, 750), (750, 948), (250, 448), (250, 750)) == [
        *("Short of capacity", "Short of capacity", "Demand in reach", "Demand out of reach")
    ]
    assert pixels_of(result, OVERLOADED) > 20


def test_a_station_whose_neighbour_takes_the_excess_is_not_overloaded(village, store):
    stations(capacity_mbps=[3, 3, 3, 0.5, 900]).to_file(village.parent / "stations.gpkg")
    steered = vnbgeo.evaluate(village, ["sw", "mast"])
    small = steered.cells.set_index("station_id").loc["sw"]
    assert (small["overcapacity"], small["p95_utilisation"] < 0.5) == (True, True)
    assert layer(steered, "overloaded").empty
    alone = vnbgeo.evaluate(village, ["sw", "mast"], overrides={"coverage.association": "best-server"})
    assert layer(alone, "overloaded")["station_id"].tolist() == ["sw"]


@pytest.mark.parametrize("shape", ["sectors", "signals"])
def test_the_edge_of_coverage_follows_sectors_and_signal_rasters(village, store, shape):
    x, y = np.random.default_rng(1).uniform(0, 1000, (2, 3000))
    if shape == "sectors":
        keys = write_sectors(village)
        off_axis_deg = (np.degrees(np.arctan2(x - 250, y - 250)) - 45 + 180) % 360 - 180
        margin_db = 35 * np.log10(600 / np.hypot(x - 250, y - 250)) - np.minimum(
            12 * (off_axis_deg / 120) ** 2, 25
        )
        is_sure = abs(margin_db) > 0.1
    else:
        keys = write_signals(village)
        margin_db = 400 - np.hypot(x // 50 * 50 - 225, y // 50 * 50 - 225)
        is_sure = np.ones(len(x), bool)
    holes = layer(vnbgeo.evaluate(village, ["sw"], overrides=keys), "holes").union_all()
    assert (shapely.contains_xy(holes, WEST + x, SOUTH + y) == (margin_db < 0))[is_sure].all()


def test_full_coverage_has_no_hole(village, store):
    assert layer(vnbgeo.evaluate(village, QUARTERS), "holes").empty


def test_a_slicing_tells_why_each_point_went_short(village, store, tmp_path):
    vnbgeo.evaluate(village, ["sw"], adopt=True)
    rows = ("voice", 100, 100, 3), ("video", 200, 200, 1), ("video", 990, 990, 2)
    [slicing] = vnbgeo.slice(village, write_points(tmp_path / "points.csv", *rows)).slicings
    points = layer(vnbgeo.export(slicing.slicing_id, tmp_path / "out"), "points").sort_values("demand_mbps")
    assert points[["short_mbps", "in_reach"]].to_numpy().tolist() == [[1, True], [2, False], [0, True]]
