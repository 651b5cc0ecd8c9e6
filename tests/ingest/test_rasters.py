"""Bands, masks, coarsening, and files that are not what they seem."""

import tracemalloc

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from rasterio.enums import ColorInterp

from tests.ingest.files import NORTH_UP, SOUTH, UTM, WEST, box, read, refusal, service, write_raster
from vnbgeo.demand import pixel_mbps
from vnbgeo.errors import InputError
from vnbgeo.ingest.rasters import scan as raster_scan
from vnbgeo.ingest.rasters.read import read_window
from vnbgeo.model import Grid
from vnbgeo.runtime import limits
from vnbgeo.study.demand import RasterDemand
from vnbgeo.study.load import validated

VALUES = np.random.default_rng(2).random((10, 10)) * 9


def write_bands(path, values, mask=None, tags=None, **profile):
    count, rows, columns = values.shape
    profile = {"crs": UTM, "transform": NORTH_UP} | profile
    with rasterio.open(path, "w", "GTiff", columns, rows, count, dtype=values.dtype, **profile) as dataset:
        for name, value in (tags or {}).items():
            setattr(dataset, name, value)
        dataset.write(values)
        if mask is not None:
            dataset.write_mask(mask)


def window(path, **keys):
    return read_window(RasterDemand(kind="raster", path=path, **{"unit": "mbps_per_pixel"} | keys), None)


@pytest.fixture(params=[30, 2**22], ids=["in strips", "at once"])
def any_strips(request, monkeypatch):
    monkeypatch.setattr(raster_scan, "VALUES_AT_ONCE", request.param)


@pytest.fixture
def day(tmp_path):
    """Noon is busiest in the west and night overall. Only their scales and offsets make them so."""
    stored = np.ones((3, 10, 10), "int16")
    stored[1, :, :5], stored[0, 0, 0] = 4, -1
    tags = {"descriptions": ("dawn", "noon", "night"), "scales": (1, 2, 1), "offsets": (0, 0, 5)}
    write_bands(tmp_path / "demand.tif", stored, tags=tags, nodata=-1)
    return tmp_path


@pytest.mark.usefixtures("any_strips")
@pytest.mark.parametrize(
    ("keys", "east", "total_mbps", "band"),
    [
        ({"band": 1}, 1000, 99, "1 (dawn)"),
        ({"band": "noon"}, 1000, 500, "2 (noon)"),
        ({"over_time": "busiest"}, 1000, 600, "3 (night), the busiest of 3"),
        ({"over_time": "busiest"}, 500, 400, "2 (noon), the busiest of 3"),
        ({"over_time": "mean"}, 1000, 49 * 5 + 7 + 50 * 3, "the mean of 3"),
    ],
)
def test_bands(day, keys, east, total_mbps, band):
    inputs = read(day, services=[service(**keys)], region=box(0, 0, east, 1000))
    assert inputs.problem.total_mbps == pytest.approx(total_mbps)
    assert band in [source.understood.get("band") for source in inputs.sources]


def test_pixels_missing_from_some_bands_are_reported(day):
    for over_time, warning in {
        "mean": "1.0% of the area has data in some",
        "busiest": "1 of 3 bands",
    }.items():
        assert warning in " ".join(read(day, services=[service(over_time=over_time)]).warnings)


def test_an_unclear_band_is_refused_with_the_choices(day):
    for keys in ({}, {"band": 4}, {"band": "dusk"}):
        assert "1 (dawn), 2 (noon), 3 (night)" in refusal(day, services=[service(**keys)])
    told = refusal(day, services=[service()])
    assert all(f'"{choice}"' in told for choice in ("all", "mean", "busiest"))


@pytest.mark.parametrize("over_time", ["mean", "busiest"])
def test_a_negative_band_cannot_hide_among_others(tmp_path, over_time):
    write_bands(tmp_path / "demand.tif", np.array([[[5.0]], [[-1.0]]]))
    assert "-1 at row 0, column 0 of band 2" in refusal(tmp_path, services=[service(over_time=over_time)])


def test_the_busiest_density_is_weighed_by_ground_area(tmp_path):
    values = np.zeros((2, 20, 1))
    values[0, 0], values[1, -1] = 1.5, 1  # at 70°N a degree covers half of what it does at 50°N
    write_bands(tmp_path / "a.tif", values, crs=4326, transform=Affine(1, 0, 10, 0, -1, 70))
    for unit, band in {"mbps_per_pixel": "1,", "mbps_per_km2": "2,"}.items():
        assert window(tmp_path / "a.tif", unit=unit, over_time="busiest").understood["band"].startswith(band)


@pytest.mark.slow
def test_many_bands_are_never_held_together(tmp_path, monkeypatch):
    values = np.random.default_rng(3).integers(0, 200, (1000, 50, 50), "uint8")
    write_bands(tmp_path / "a.tif", values, interleave="band")
    monkeypatch.setattr(raster_scan, "VALUES_AT_ONCE", 100_000)
    tracemalloc.start()
    mean, busiest = (window(tmp_path / "a.tif", over_time=each).values for each in ("mean", "busiest"))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert mean == pytest.approx(values.mean(axis=0))
    assert (busiest == values[values.sum(axis=(1, 2)).argmax()]).all()
    assert peak_bytes < values.size * 8 / 3


@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_a_mask_an_alpha_band_and_nodata_all_hide_pixels(tmp_path, dtype):
    values = np.array([[[1, 2, 4, 9, 16]], [[255, 0, 255, 255, 255]]], dtype)
    tags = {"colorinterp": (ColorInterp.gray, ColorInterp.alpha)}
    write_bands(tmp_path / "a.tif", values, np.array([[1, 1, 0, 1, 1]], bool), tags, nodata=9)
    assert window(tmp_path / "a.tif").values.tolist() == [[1, 0, 0, 0, 16]]


def test_fill_values_do_not_pass_for_demand(tmp_path):
    path = tmp_path / "demand.tif"
    write_raster(path, np.array([[1, 9.96921e36]], "float32"))
    assert "absurdly large" in refusal(tmp_path)
    write_raster(path, np.array([[1, np.finfo("float32").min]], "float32"), nodata=-3.40282e38)
    assert window(path).values.sum() == 1
    write_raster(path, np.array([[1, 65535]], "uint16"))
    assert "65535 counts as demand" in window(path).warnings[0]
    write_raster(path, np.array([[-3, 7]], "int16"), scale=0.1, offset=0.3)
    assert window(path).values.tolist() == [[0, 1]]


def test_the_study_gives_a_crs_only_where_the_file_has_none(tmp_path):
    grid = f"ncols 2\nnrows 1\nxllcorner {WEST}\nyllcorner {SOUTH}\ncellsize 500\nNODATA_value -9\n0.1 -9\n"
    (tmp_path / "a.asc").write_text(grid)
    assert read(tmp_path, services=[service(path="a.asc", crs=UTM)]).problem.total_mbps == pytest.approx(0.1)
    assert read(tmp_path, services=[service(crs=UTM)]).problem.total_mbps == pytest.approx(100)
    assert "the file is in EPSG:32632" in refusal(tmp_path, services=[service(crs="EPSG:32633")])


@pytest.mark.usefixtures("any_strips")
@pytest.mark.parametrize(("unit", "per_pixel"), [("mbps_per_pixel", 1), ("mbps_per_km2", 0.01)])
def test_pixel_m_sums_whole_blocks(tmp_path, unit, per_pixel):
    write_raster(tmp_path / "demand.tif", VALUES)
    problem = read(tmp_path, services=[service(unit=unit, pixel_m=400.0)]).problem
    demand = problem.services[0].demand
    assert demand.grid == Grid(WEST, SOUTH - 200, 400, 400, 3, 3)
    blocks = np.pad(VALUES, (0, 2)).reshape(3, 4, 3, 4).sum(axis=(1, 3))
    assert pixel_mbps(demand, problem.region)[::-1] == pytest.approx(blocks * per_pixel)


@pytest.mark.usefixtures("any_strips")
@pytest.mark.parametrize("pixel_m", [10.0, 130.0, 250.0, 300.0, 5000.0])
def test_pixel_m_keeps_the_total_of_the_region(tmp_path, pixel_m):
    write_raster(tmp_path / "demand.tif", VALUES)
    (data,) = read(
        tmp_path, services=[service(pixel_m=pixel_m)], region=box(150, 0, 1300, 700)
    ).problem.services
    assert data.total_mbps == pytest.approx(VALUES[3:, 2:].sum() + VALUES[3:, 1].sum() / 2, rel=1e-9)
    assert data.demand.grid.pixel_width_m == max(pixel_m, 100)


def test_the_limit_on_pixels_names_the_setting_that_lifts_it(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PIXELS", limits.Limit(30, "pixels"))
    assert "100 pixels, and the limit is 30; set pixel_m" in refusal(tmp_path)
    assert read(tmp_path, services=[service(pixel_m=200.0)]).problem.total_mbps == pytest.approx(100)


def test_a_default_region_full_of_holes_stays_simple_and_loses_no_demand(tmp_path):
    values = np.where(np.random.default_rng(4).random((301, 301)) < 0.4, np.nan, 1.0)
    values[-100:, -100:] = np.nan
    write_raster(tmp_path / "demand.tif", values)
    problem = read(tmp_path).problem
    assert problem.total_mbps == pytest.approx(np.nansum(values), rel=1e-9)
    assert problem.region.is_valid
    assert shapely.get_num_coordinates(problem.region) < 13_000
    assert problem.region.area <= (301**2 - 100**2) * 1e4


@pytest.mark.parametrize("profile", [{}, {"compress": "deflate", "bigtiff": "yes", "endianness": "big"}])
def test_a_truncated_file_is_never_misread(tmp_path, profile):
    path = tmp_path / "a.tif"
    write_bands(path, np.arange(1, 101, dtype="int16").reshape(1, 10, 10), VALUES > 2, **profile)
    with rasterio.open(path, "r+") as dataset:  # this moves the tags to the end
        dataset.scales, dataset.nodata = [0.5], 7
    data, expected, refused = path.read_bytes(), window(path).values, 0
    for length in range(0, len(data), 13):
        path.write_bytes(data[:length])
        try:
            assert np.array_equal(window(path).values, expected), length
        except InputError:
            refused += 1
    assert refused > len(data) // 14


def test_formats_that_refer_to_other_data_are_not_opened(tmp_path):
    write_raster(tmp_path / "demand.tif")
    virtual = (
        '<VRTDataset rasterXSize="10" rasterYSize="10"><VRTRasterBand dataType="Byte" band="1"><SimpleSource>'
        '<SourceFilename relativeToVRT="1">demand.tif</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    (tmp_path / "virtual.tif").write_text(virtual)
    assert "cannot be read as a raster" in refusal(tmp_path, services=[service(path="virtual.tif")])
    (tmp_path / "demand.tif.msk").write_text(virtual)
    assert "mask is no TIFF" in refusal(tmp_path)


def test_each_band_may_have_its_own_mask_beside_the_file(tmp_path):
    write_bands(tmp_path / "a.tif", np.array([[[1, 2]], [[4, 8]]], "uint8"))
    write_bands(tmp_path / "a.tif.msk", np.array([[[255, 0]], [[0, 255]]], "uint8"))
    with rasterio.open(tmp_path / "a.tif.msk", "r+") as mask:
        mask.update_tags(INTERNAL_MASK_FLAGS_1="0", INTERNAL_MASK_FLAGS_2="0")
    assert window(tmp_path / "a.tif", over_time="mean").values.tolist() == [[1, 8]]


@pytest.mark.parametrize("band", [0, 1.5, True])
def test_a_band_is_a_number_from_one_or_a_description(band):
    with pytest.raises(InputError, match=r"^band: give the band's number, from 1"):
        validated(RasterDemand, {"kind": "raster", "path": "a.tif", "unit": "mbps_per_km2", "band": band})
