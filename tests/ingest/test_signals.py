import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import CRS, Transformer

from tests.ingest.antennas import listing
from tests.ingest.files import NORTH_UP, SOUTH, UTM, WEST, read, refusal, write_raster
from vnbgeo.coverage.margin import margins_db
from vnbgeo.runtime import limits

EDGE_DBM = -110
FILES = {"path": "{station_id}.tif", "edge_dbm": EDGE_DBM}
DBM = np.random.default_rng(1).integers(-130, -60, (10, 10)).astype(np.float32)


def signals(folder, *ids, signal=FILES, **keys):
    return {
        "inventories": [
            listing(folder, "station_id", *((500, 500, each) for each in ids), signal=signal, **keys)
        ]
    }


def write_bands(path, bands, descriptions=None, **options):
    bands = np.asarray(bands)
    with rasterio.open(
        path, "w", "GTiff", 10, 10, len(bands), UTM, NORTH_UP, bands.dtype, **options
    ) as dataset:
        dataset.write(bands)
        if descriptions:
            dataset.descriptions = descriptions


def margins(inputs, station, x, y):
    return margins_db(inputs.problem.stations, np.full(len(x), station), np.asarray(x), np.asarray(y))


def expected_db(dbm):
    return np.where(dbm >= EDGE_DBM, dbm - EDGE_DBM, -np.inf)


def centred(crs, width, height):
    """The transform of 10 by 10 such pixels around the middle of the square."""
    x, y = Transformer.from_crs(UTM, crs, always_xy=True).transform(WEST + 500, SOUTH + 500)
    return Affine(width, 0, x - 5 * width, 0, -height, y + 5 * height)


@pytest.mark.parametrize(
    ("crs", "transform", "inner"),
    [
        (UTM, NORTH_UP, 0.001),
        (UTM, Affine(-70, 0, WEST + 833, 0, 90, SOUTH + 17), 0.001),
        (UTM, centred(UTM, 80, 80) @ Affine.rotation(30, (5, 5)), 0.36),
        ("EPSG:4326", centred("EPSG:4326", 0.001, 0.001), 0.27),
        ("EPSG:4326", Affine.translation(-360, 0) @ centred("EPSG:4326", 0.001, 0.001), 0.27),
        ("EPSG:3857", centred("EPSG:3857", 120, 120), 0.27),
    ],
)
def test_the_margin_is_that_of_the_pixel_on_any_grid(tmp_path, crs, transform, inner):
    """`inner` is how far inside a pixel a place must lie, as resampling moves the edges."""
    write_raster(tmp_path / "a.tif", DBM, crs, transform)
    rng = np.random.default_rng(2)
    row, column = rng.integers(-1, 11, (2, 2000))
    places = transform @ (
        column + rng.uniform(inner, 1 - inner, 2000),
        row + rng.uniform(inner, 1 - inner, 2000),
    )
    x, y = Transformer.from_crs(crs, UTM, always_xy=True).transform(*places)
    expected = expected_db(np.pad(DBM, 1, constant_values=np.nan)[row + 1, column + 1])
    assert margins(read(tmp_path, **signals(tmp_path, "a")), 0, x, y) == pytest.approx(expected)


def test_bands_integers_nodata_and_scales_give_the_same_as_plain_files(tmp_path):
    holed = np.where(DBM > -65, np.nan, DBM)
    write_raster(tmp_path / "a.tif", holed)
    write_raster(tmp_path / "b.tif", np.nan_to_num(10 * holed).astype(np.int16), nodata=0, scale=0.1)
    write_raster(
        tmp_path / "c é.tif", np.nan_to_num(holed + 200, nan=255).astype(np.uint8), nodata=255, offset=-200
    )
    write_bands(tmp_path / "all.tif", [DBM - 9, holed, holed, holed], ["other", "c é", " b", "a"])
    row, column = np.indices((10, 10)).reshape(2, -1)
    x, y = NORTH_UP @ (column + 0.5, row + 0.5)
    for path in (FILES["path"], "all.tif"):
        inputs = read(tmp_path, **signals(tmp_path, "a", "b", "c é", signal=FILES | {"path": path}))
        for station in range(3):
            assert margins(inputs, station, x, y) == pytest.approx(expected_db(holed).ravel())
    assert inputs.sources[-1].understood["signal"].startswith("3 bands in EPSG:32632, with pixels of 100 m;")


def test_only_pixels_in_reach_are_kept_and_inventories_mix(tmp_path):
    dbm = np.full((300, 300), -140, np.float32)
    dbm[150:152, 150:153] = -80
    write_raster(tmp_path / "a.tif", dbm, transform=NORTH_UP @ Affine.translation(-145, -145))
    write_raster(tmp_path / "weak.tif", DBM - 70)
    plain = listing(tmp_path, "station_id,radius_m", (1, 1, "b", 99), name="b.csv")
    inputs = read(tmp_path, inventories=[*signals(tmp_path, "a", "weak")["inventories"], plain])
    stations = inputs.problem.stations
    assert (stations.has_signal.tolist(), stations.signals.levels.size) == ([True, False], 6)
    assert stations.radius_m == pytest.approx([np.hypot(300, 200), 99])
    assert [each for each in inputs.warnings if "(weak: -132 dBm at most): its signal is under -110" in each]


def test_a_raster_that_is_clipped_to_the_region_serves_for_a_mast_outside(tmp_path):
    write_raster(tmp_path / "a.tif", DBM)
    write_raster(tmp_path / "b.tif", np.full((10, 10), np.nan))
    study = listing(tmp_path, "station_id", (-9000, 0, "a"), (-9000, 0, "b"), (200_000, 0, "c"), signal=FILES)
    assert read(tmp_path, inventories=[study]).problem.stations.station_id.tolist() == ["a"]


def _shifted(km):
    return lambda path: write_raster(path, DBM, transform=Affine.translation(1000 * km, 0) @ NORTH_UP)


def _strong_elsewhere(path):
    write_raster(
        path, np.array([[-130] * 29 + [-70]], np.int16), transform=Affine.translation(0, -400) @ NORTH_UP
    )


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: None, "(b): there is no raster"),
        (lambda path: path.write_bytes(b"\x89PNG\r\n"), "(b): its raster is a picture"),
        (lambda path: write_bands(path, np.ones((3, 10, 10), np.uint8)), "(b): its raster is a picture"),
        (
            lambda path: write_raster(path, (DBM > -90).astype(np.uint8)),
            "(b: 0 to 1): its raster holds a mask",
        ),
        (lambda path: write_raster(path, -DBM), "(b: 62 to 129): its raster holds a picture, a path loss"),
        (lambda path: write_raster(path, 10 * DBM), "give the file its scale"),
        (lambda path: write_raster(path, DBM * (DBM > -110)), "make it the nodata value"),
        (lambda path: write_raster(path, DBM * np.nan), "its raster has no data"),
        (lambda path: write_bands(path, [DBM, DBM]), "(b: 2 bands): its raster has several bands"),
        (lambda path: write_raster(path, DBM, None), "(b): {station_id}.tif: the raster has no CRS"),
        (lambda path: write_raster(path, DBM, CRS.from_epsg(32633)), "its raster lies far from the station"),
        (lambda path: path.write_text("not a raster"), "cannot be read as a raster"),
        (_shifted(50), "(b: 49.5 km): its raster lies far from the station"),
        (_shifted(2.7), "(b: 2.2 km): its raster lies far"),
        (_strong_elsewhere, "(b: 2.4 km): its raster lies far"),
    ],
)
def test_a_bad_raster_is_reported_by_station_or_left_out(tmp_path, write, message):
    write_raster(tmp_path / "a.tif", DBM)
    write(tmp_path / "b.tif")
    assert message in refusal(tmp_path, **signals(tmp_path, "a", "b"))
    inputs = read(tmp_path, **signals(tmp_path, "a", "b", skip_bad_rows=True))
    assert (len(inputs.inventory), [each.row for each in inputs.rejections]) == (1, [3])


def test_an_id_stays_text_in_a_file_name(tmp_path):
    (tmp_path / "signal").mkdir()
    ids = ["*", "a%s{0}", "{station_id}"]
    for name in (*(f"signal/{each}" for each in ids), "a"):
        write_raster(tmp_path / f"{name}.tif", DBM)
    signal = FILES | {"path": "signal/{station_id}.tif"}
    assert (
        read(tmp_path, **signals(tmp_path, *ids, signal=signal)).problem.stations.station_id.tolist() == ids
    )
    message = refusal(tmp_path, **signals(tmp_path, "../a", "x" * 300, signal=signal))
    assert "row 2 (../a): its id cannot be part of a file's name" in message
    assert "row 3 (xxx" in message


def test_bands_and_ids_must_match(tmp_path):
    write_bands(tmp_path / "all.tif", [DBM] * 3, ["a", "b", "b"])
    signal = FILES | {"path": "all.tif"}
    message = refusal(tmp_path, **signals(tmp_path, "a", "b", "c", signal=signal))
    assert "(b): all.tif has several bands with its id" in message
    assert "(c): all.tif has no band with its id" in message
    assert "no band is described by a station's id" in refusal(
        tmp_path, **signals(tmp_path, "z", signal=signal)
    )
    nameless = listing(tmp_path, "note", (1, 1, "x"), signal=signal)
    assert "found by their station's id" in refusal(tmp_path, inventories=[nameless])


@pytest.mark.parametrize("name", ["SIGNAL_PIXELS", "KEPT_SIGNAL_PIXELS"])
def test_too_many_pixels_are_refused(tmp_path, monkeypatch, name):
    write_raster(tmp_path / "a.tif", DBM)
    monkeypatch.setattr(limits, name, limits.Limit(99, "pixels"))
    assert "100 pixels, and the limit is 99" in refusal(tmp_path, **signals(tmp_path, "a"))
