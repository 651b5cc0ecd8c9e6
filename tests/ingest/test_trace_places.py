"""Demand in the right place: squares, cells, zones and counts of people."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pydantic import TypeAdapter, ValidationError
from pyproj import Transformer

from tests.ingest.trace_files import UTM, X, Y, box, read, save
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import LON_LAT, Area
from vnbgeo.study.demand import DemandSource

COUNTS = np.arange(1.0, 13).reshape(3, 4)
ROW, COLUMN = (each.ravel() for each in np.indices(COUNTS.shape))
GRID = {"x": X + 500 + 1000 * COLUMN, "y": Y + 500 + 1000 * ROW, "value": COUNTS.ravel()}


def layer(path, shapes, crs=UTM, **columns):
    gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs).to_file(path)
    return path


def test_points_on_a_lattice_stand_for_their_squares(tmp_path):
    path = save(tmp_path / "grid.csv", **{name: np.delete(each, 5) for name, each in GRID.items()})
    whole = read(path, crs=UTM)
    np.testing.assert_allclose(whole.bands[0], np.where(COUNTS == 6, np.nan, COUNTS))
    assert (whole.trace.grid.bounds, whole.warnings) == ((X, Y, X + 4000, Y + 3000), [])
    # The second square's middle lies outside, and a quarter of it inside.
    part = read(path, box(0, 0, 1250, 1000), crs=UTM)
    assert part.totals == pytest.approx([1 + 2 / 4])
    assert "9 of 11 rows lie outside" in part.warnings[0]
    assert read(path, crs=UTM, positions="points").trace.grid.pixel_width_m == 100


def test_whole_kilometres_may_be_corners(tmp_path):
    path = save(tmp_path / "grid.csv", **GRID | {"x": GRID["x"] - 500, "y": GRID["y"] - 500})
    assert 'set positions = "corners"' in read(path, crs=UTM).warnings[0]
    assert read(path, crs=UTM, positions="corners").trace.grid.bounds == (X, Y, X + 4000, Y + 3000)


@pytest.mark.parametrize("west", [9.0, 179.98])
def test_a_lattice_in_rounded_degrees(tmp_path, west):
    side = 1 / 120
    lon, lat = (west + (COLUMN + 0.5) * side + 180) % 360 - 180, 45 + (ROW + 0.5) * side
    path = save(tmp_path / "grid.csv", lon=lon.round(5), lat=lat.round(5), value=COUNTS.ravel())
    region = Area(shapely.box(west + side, 45, west + 3.25 * side, 45 + side), LON_LAT, "region")
    assert read(path, region).totals == pytest.approx([2 + 3 + 4 / 4], rel=1e-3)
    whole = read(path)
    assert whole.totals == pytest.approx([COUNTS.sum()])
    assert (whole.bands[0] > 0).mean() > 0.9


def test_a_lattice_in_metres_that_is_published_in_degrees(tmp_path):
    lon, lat = Transformer.from_crs(UTM, 4326, always_xy=True).transform(GRID["x"] + 90_000, GRID["y"])
    path = save(tmp_path / "grid.csv", lon=lon.round(6), lat=lat.round(6), value=GRID["value"])
    assert read(path, box(90_000, 0, 91_250, 1000)).totals == pytest.approx([1 + 2 / 4], rel=1e-3)


def test_a_few_squares_can_be_stated(tmp_path):
    path = save(tmp_path / "grid.csv", x=[X + 125, X + 875], y=Y + 125, value=[1, 2])
    found = read(path, crs=UTM, positions="squares", square_side=250.0)
    np.testing.assert_allclose(found.bands[0], [[1, np.nan, np.nan, 2]])
    with pytest.raises(InputError, match="no upright lattice"):
        read(path, crs=UTM, positions="squares", square_side=300.0)


def test_a_small_lattice_is_a_census_grid_and_only_perhaps_one_of_traffic(tmp_path):
    path = save(tmp_path / "grid.csv", **{name: each[COLUMN < 2] for name, each in GRID.items()})
    np.testing.assert_allclose(read(path, kind="population", crs=UTM).bands[0], COUNTS[:, :2])
    assert 'count as points; set positions = "squares"' in read(path, crs=UTM).warnings[0]


@pytest.mark.parametrize("seed", range(4))
def test_scattered_positions_are_no_lattice(tmp_path, seed):
    x, y = np.random.default_rng(seed).uniform(0, 5000, (2, 3 ** (seed + 2))).round(-(seed % 2))
    found = read(save(tmp_path / "log.csv", x=X + x, y=Y + y, value=1), crs=UTM)
    assert "positions" not in found.trace.understood


def test_rows_on_stations_stay_there_and_are_pointed_out(tmp_path):
    stations = np.c_[GRID["x"] + 5, GRID["y"], np.full(12, 400)]
    found = read(save(tmp_path / "pm.csv", **GRID), stations=stations, crs=UTM)
    assert np.count_nonzero(found.bands[0]) == 12
    assert "12 of its 12 positions are those of stations" in found.warnings[0]
    assert 'set positions = "counters"' in found.warnings[0]


@pytest.mark.parametrize(
    "radius_m",
    [None, [700] * 6, pytest.param([500, 900, 1400, 600, 2000, 800], id="weighted")],
)
@pytest.mark.parametrize("by_id", [False, True])
def test_counters_fill_the_area_that_each_cell_serves(tmp_path, radius_m, by_id):
    x, y = np.random.default_rng(3).uniform(100, 2900, (2, 6)) + np.c_[[X, Y]]
    value, stations = np.arange(1.0, 7), np.c_[x, y, radius_m] if radius_m else ()
    # The first mast has a second sector, and one more mast lies far outside.
    rows = {"x": [*x, x[0], X + 9000], "y": [*y, y[0], Y], "cell": list("abcdefgh")}
    values, keys = [0.25, *value[1:], 0.75, 100], {"crs": UTM, "positions": "counters"}
    if by_id:
        keys = {"zones": {"path": save(tmp_path / "cells.csv", **rows), "id": "cell", "crs": UTM}}
        rows = {"cell": rows["cell"]}
    path = save(tmp_path / "pm.csv", **rows, value=values)
    found = read(path, box(0, 0, 3000, 3000), stations, pixel_m=10.0, **keys)
    east, north, mbps = found.pixels()
    relative = np.hypot(east[..., None] - x, north[..., None] - y) / (radius_m or 1e9)
    owner, reached = relative.argmin(axis=-1), relative.min(axis=-1) <= 1
    expected = np.where(reached, (value / np.bincount(owner[reached]))[owner], 0)
    assert mbps.sum() == pytest.approx(21)
    assert not mbps[~reached].any()
    assert np.abs(mbps - expected).sum() < 0.04 * 21
    assert found.warnings == [f"{path}: 1 of 8 rows lie outside the region, and are left out"]


def test_a_list_of_cells_may_repeat_an_id_at_one_mast(tmp_path):
    zones = {"path": save(tmp_path / "cells.csv", zone=list("aab"), x=[X, X, X + 900], y=Y), "crs": UTM}
    path = save(tmp_path / "pm.csv", zone=list("ab"), value=[1, 2])
    assert read(path, zones=zones).totals == pytest.approx([3])
    save(zones["path"], zone=list("aab"), x=[X, X + 400, X + 900], y=Y)
    with pytest.raises(InputError, match="empty or repeated"):
        read(path, zones=zones)


@pytest.mark.parametrize("crs", [4326, 3857])
@pytest.mark.parametrize("west", [None, 179.98, -180.02])
def test_zones_across_the_antimeridian_keep_their_total(tmp_path, crs, west):
    halves = shapely.union(shapely.box(179.99, -17, 180, -16.99), shapely.box(-180, -17, -179.99, -16.99))
    tiles = [shapely.box(-179.99, -17, -179.98, -16.99), shapely.box(179.98, -17, 179.99, -16.99), halves]
    shapes = gpd.GeoSeries(tiles + [shapely.box(-1, -17, 1, -16)] * bool(west), crs=4326).to_crs(crs)
    zones = {"path": layer(tmp_path / "tiles.gpkg", shapes, crs, zone=range(len(shapes)))}
    region = west and Area(shapely.box(west, -17, west + 0.035, -16.99), LON_LAT, "region")
    found = read(save(tmp_path / "log.csv", zone=[0, 1, 2], value=[2, 4, 8]), region, zones=zones)
    assert found.totals == pytest.approx([13 if west else 14], rel=1e-4)
    assert np.ptp(found.trace.grid.bounds[::2]) < 5000


def test_positions_across_the_antimeridian_need_no_region(tmp_path):
    found = read(save(tmp_path / "log.csv", lon=[179.99, -179.99], lat=-17, value=[1, 2]))
    assert (found.totals, found.trace.grid.columns < 30) == ([3], True)


@pytest.mark.parametrize("seed", range(2))
def test_zones_of_any_shape_are_spread_as_shapely_cuts_them(tmp_path, seed):
    rng = np.random.default_rng(seed)
    middles = shapely.points(rng.uniform(0, 1500, (25, 2)) + np.array([X, Y]))
    shapes = shapely.buffer(middles, rng.uniform(10, 400, 25), quad_segs=2) - shapely.buffer(middles, 8)
    value, region = rng.uniform(1, 9, 25), box(130, 0, 1400, 1250)
    path = layer(tmp_path / "districts.gpkg", shapes, population=value)
    x, y, mbps = read(path, region, kind="population", pixel_m=100.0).pixels()
    pixels = shapely.intersection(shapely.box(x - 50, y - 50, x + 50, y + 50), region.shape)
    overlaps = shapely.area(shapely.intersection(pixels[..., None], shapes))
    np.testing.assert_allclose(mbps, overlaps @ (value / shapely.area(shapes)), atol=1e-4)


@pytest.fixture
def census(tmp_path):
    shapes = [shapely.box(X + 100 * at, Y, X + 100 * at + 100, Y + 100) for at in range(2)]
    zones = {"path": layer(tmp_path / "town.gpkg", shapes, code=["0801", "0802"]), "id": "code"}

    def census(codes, **keys):
        path = save(tmp_path / "census.csv", code=codes, Einwohner=2 ** np.arange(len(codes)))
        return read(path, kind="population", zones=zones, columns={"value": "Einwohner"}, **keys)

    return census


@pytest.mark.parametrize(
    ("codes", "bands", "warning"),
    [
        (["0801", "0802", "2807", "Spain"], [1, 2], "2 of 4 rows have an id that is not in"),
        (["2807", "0802"], [0, 2], "1 of its zones in the region have no row"),
        (["0801", "0802", ""], [1, 2], "1 of 3 rows have an id that is not in"),
        (["801", "802"], [1, 2], "leading zeros"),
        (["0801 Sant Andreu", "1400000US0802"], [1, 2], "or a label"),
    ],
)
def test_a_national_table_with_one_towns_zones(census, codes, bands, warning):
    found = census(codes)
    assert found.bands[0].tolist() == [bands]
    [told] = found.warnings
    assert warning in told


def test_ids_that_fail_to_match_are_not_taken_for_another_town(census):
    with pytest.raises(InputError, match=r"row 3: 'code' is no id of a zone .* skip_bad_rows"):
        census(["0801", "08-02"])
    assert census(["0801", "08-02"], skip_bad_rows=True).totals == [1]
    with pytest.raises(InputError, match="no row has an id of"):
        census(["2807"])


def test_a_population_may_be_a_grid_a_layer_of_points_or_polygons_as_text(tmp_path):
    squares = shapely.box(GRID["x"] - 500, GRID["y"] - 500, GRID["x"] + 500, GRID["y"] + 500)
    for path in (
        save(tmp_path / "grid.csv", x=GRID["x"], y=GRID["y"], pop=GRID["value"]),
        save(tmp_path / "wkt.csv", wkt=shapely.to_wkt(squares), residents=GRID["value"]),
        layer(tmp_path / "points.gpkg", shapely.centroid(squares), population=GRID["value"]),
    ):
        np.testing.assert_allclose(read(path, kind="population", crs=UTM).bands[0], COUNTS)


def test_the_ids_of_a_european_grid_place_its_squares(tmp_path):
    ids = [f"CRS3035RES200mN2890000E{3760000 + east}" for east in (0, 400)]
    path = save(
        tmp_path / "carreaux.csv", idcar_1km="CRS3035RES1000mN2890000E3760000", idcar_200m=ids, pop=[1, 2]
    )
    found = read(path, kind="population")
    np.testing.assert_allclose(found.bands[0], [[1, np.nan, 2]])
    assert found.trace.grid.bounds == (3_760_000, 2_890_000, 3_760_600, 2_890_200)
    with pytest.raises(InputError, match="row 3: the geometry is missing"):
        read(save(path, id=[ids[0], "unallocated"], pop=[1, 2]), kind="population")


def test_rows_of_traffic_may_repeat_their_polygons(tmp_path):
    shapes = [shapely.box(X + west, Y, X + west + 100, Y + 100) for west in (0, 100, 9000)]
    times = np.repeat([1_709_251_200, 1_709_254_800], 3)
    path = layer(tmp_path / "log.gpkg", shapes * 2, time=times, value=[1, 2, 9, 3, 4, 9])
    found = read(path, box(0, 0, 150, 100), interval_s=3600)
    assert found.totals == pytest.approx([1 + 2 / 2, 3 + 4 / 2])
    assert "2 of 6 rows lie outside" in found.warnings[0]


def test_files_in_different_crs_meet_on_one_map(tmp_path):
    points = gpd.GeoSeries(shapely.points([X + 50], [Y + 50]), crs=UTM)
    for name, crs in (("a.gpkg", UTM), ("b.gpkg", 4326)):
        layer(tmp_path / name, points.to_crs(crs), crs, value=[len(str(crs))])
    assert read(tmp_path / "*.gpkg").bands[0].tolist() == [[14]]


@pytest.mark.parametrize("keys", [{"kind": "population"}, {"kind": "trace", "unit": "sessions"}])
def test_a_count_needs_a_scale(tmp_path, keys):
    with pytest.raises(ValidationError, match="a count is no traffic: set total_mbps"):
        TypeAdapter(DemandSource).validate_python(keys | {"path": tmp_path})
