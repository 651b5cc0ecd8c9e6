import pytest
import shapely

from tests.ingest.files import read, service, stations, write_layer
from vnbgeo.ingest import read_inputs
from vnbgeo.study import load_study


@pytest.mark.parametrize(
    ("study", "reaching", "total_mbps", "scenarios"),
    [
        ("uniform-60/fixed-scenarios", 60, 13.8959, 20),
        ("hetnet-75/fixed-scenarios", 75, 17_739.90, 45),
        ("milan/centre", 4167, 9241.9, 0),
        ("milan/city", 16_331, 59_971.3, 0),
    ],
)
def test_reference_studies(reference, study, reaching, total_mbps, scenarios):
    inputs = read_inputs(load_study(reference / "studies" / f"{study}.toml"))
    assert len(set(inputs.problem.stations.station_id)) == reaching
    assert inputs.problem.total_mbps == pytest.approx(total_mbps, rel=1e-5)
    assert len(inputs.fixed_scenarios or ()) == scenarios


@pytest.mark.parametrize(
    ("name", "bounds", "total", "tolerance"),
    [
        ("spain-population", [-3.9, 40.3, -3.5, 40.6], 4_620_797, 5e-3),
        ("float_raster_with_nodata", None, 0.75, 1e-6),
        ("cog_tags", None, 6.55621e7, 1e-6),
        ("geomatrix", None, 50_706, 1e-6),
        ("na", None, 48.3638, 2e-6),
    ],
)
def test_public_rasters(reference, tmp_path, name, bounds, total, tolerance):
    places = shapely.points([(lon, lat) for lon in range(-170, 180, 20) for lat in range(-80, 90, 20)])
    everywhere = stations([0] * len(places), radius_m=3e6).set_geometry(places, crs=4326)
    write_layer(tmp_path / "stations.gpkg", everywhere)
    region = {"region": {"bounds": bounds, "crs": "EPSG:4326"}} if bounds else {}
    inputs = read(tmp_path, services=[service(path=reference / "inputs/rasters" / f"{name}.tif")], **region)
    assert inputs.problem.total_mbps == pytest.approx(total, rel=tolerance)
