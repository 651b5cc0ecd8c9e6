import numpy as np
import pytest
from pyproj import CRS, Geod, Proj

from tests.ingest.antennas import listing
from tests.ingest.files import read, refusal
from vnbgeo.ingest.coordinates import LON_LAT, project
from vnbgeo.ingest.stations.optional import shown
from vnbgeo.ingest.stations.sectors import grid_azimuths_deg

BEAM = {"radius_m": 400.0, "beamwidth_deg": 65.0}


def sectors(folder, header, *rows, **keys):
    usual = {"columns": {"azimuth_deg": "Bearing"}, "defaults": BEAM}
    return {"inventories": [listing(folder, header, *rows, **usual | keys)]}


@pytest.mark.parametrize(
    ("crs", "lon", "lat"), [(3035, 28.0, 69.0), (3413, 20.0, 78.0), (32735, 32.0, -34.0)]
)
def test_a_place_along_the_grid_azimuth_lies_at_the_true_one(crs, lon, lat):
    crs, azimuth_deg = CRS.from_epsg(crs), np.arange(0.0, 360, 15)
    x, y = project(np.full(24, lon), np.full(24, lat), LON_LAT, crs)
    turned = np.radians(grid_azimuths_deg(x, y, crs, azimuth_deg))
    ahead = project(x + 50 * np.sin(turned), y + 50 * np.cos(turned), crs, LON_LAT)
    true_deg = Geod(ellps="WGS84").inv(np.full(24, lon), np.full(24, lat), *ahead)[0]
    assert (true_deg - azimuth_deg + 180) % 360 - 180 == pytest.approx(0, abs=0.002)
    assert np.abs((np.degrees(turned) - azimuth_deg + 180) % 360 - 180).min() > 2.5


def test_the_model_gets_grid_azimuths_and_the_user_their_own(tmp_path):
    rows = [
        (500, 500, name, cell) for name, cell in zip("abcde", ["90", "0°", "", "Omni", "360"], strict=True)
    ]
    inputs = read(tmp_path, crs="EPSG:32633", **sectors(tmp_path, "station_id,Bearing", *rows))
    stations = inputs.problem.stations
    lon, lat = project(stations.x[0], stations.y[0], inputs.crs, LON_LAT)
    turn = -Proj(inputs.crs).get_factors(lon, lat).meridian_convergence
    assert turn > 4
    assert stations.azimuth_deg == pytest.approx(
        [90 + turn, turn, np.nan, np.nan, turn], abs=1e-3, nan_ok=True
    )
    assert stations.is_sector.tolist() == [True, True, False, False, True]
    assert shown(inputs.inventory)["azimuth_deg"].fillna(-1).tolist() == [90, 0, -1, -1, 360]
    assert inputs.sources[-1].understood["sectors"].startswith("3 of 65°, and 2 round; turned by 4.2°")


def test_columns_that_the_study_does_not_name_change_nothing_and_are_pointed_out(tmp_path):
    header, row = "azimuth_deg,beamwidth_deg,site_id,site_fee", (500, 500, 999, 65, "m", 7)
    inputs = read(tmp_path, **sectors(tmp_path, header, row, columns={}, defaults={"radius_m": 400.0}))
    assert (inputs.problem.stations.all_round, inputs.problem.stations.lease_cost()) == (True, 1)
    assert shown(inputs.inventory)[header.split(",")].to_numpy().tolist() == [["999", "65", "m", "7"]]
    unused = [each for each in inputs.warnings if "is not used" in each]
    assert 'every station is round; set inventories.0.columns.azimuth_deg = "azimuth_deg"' in unused[0]
    assert "no site has a fee" in unused[1]
    assert "site_id = site_id" in inputs.sources[-1].understood["could be named"]
    refused = {"columns": {"azimuth_deg": "", "site_fee": ""}, "defaults": {"radius_m": 400.0}}
    assert not [
        each
        for each in read(tmp_path, **sectors(tmp_path, header, row, **refused)).warnings
        if "used" in each
    ]


def test_a_default_names_a_column_and_inventories_mix(tmp_path):
    aimed = listing(
        tmp_path,
        "station_id,azimuth_deg",
        (1, 1, "a", 10),
        (2, 2, "b", ""),
        defaults=BEAM | {"azimuth_deg": 20.0},
    )
    plain = listing(
        tmp_path, "station_id,azimuth_deg", (3, 3, "c", 30), name="b.csv", defaults={"radius_m": 9.0}
    )
    stations = shown(read(tmp_path, inventories=[aimed, plain]).inventory)
    assert stations["azimuth_deg"].fillna(-1).tolist() == [10, 20, -1]
    assert stations["azimuth_deg_in_file"].fillna("").tolist() == ["", "", "30"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ((999, 65), "row 3 (b: 999): Bearing must be one angle from 0 to 360"),
        ((-1, 65), "row 3 (b: -1): Bearing must be"),
        (("0/120/240", 65), "row 3 (b: 0/120/240): Bearing must be one angle"),
        ((10, 0), "row 3 (b: 0): beamwidth_deg must be a positive angle"),
        ((10, "wide"), "row 3 (b: wide): beamwidth_deg must be"),
    ],
)
def test_a_bad_sector_is_reported_by_station_or_left_out(tmp_path, cells, message):
    rows = "station_id,Bearing,beamwidth_deg", (1, 1, "a", "", 0), (2, 2, "b", *cells)
    assert message in refusal(tmp_path, **sectors(tmp_path, *rows))
    inputs = read(tmp_path, **sectors(tmp_path, *rows, skip_bad_rows=True))
    assert (inputs.problem.stations.station_id.tolist(), [each.row for each in inputs.rejections]) == (
        ["a"],
        [3],
    )


def test_a_sector_needs_a_beamwidth(tmp_path):
    study = sectors(tmp_path, "Bearing", (1, 1, 10), defaults={"radius_m": 400.0})
    assert "set inventories.0.defaults.beamwidth_deg" in refusal(tmp_path, **study)


def test_a_sector_that_faces_away_is_out_of_reach(tmp_path):
    """Its back lobe reaches 400 × 10^(−25/35) = 77 m."""
    rows = (
        (-300, 500, "towards", 90),
        (-300, 500, "away", 270),
        (-70, 500, "back", 270),
        (-300, 500, "round", ""),
    )
    inputs = read(tmp_path, **sectors(tmp_path, "station_id,Bearing", *rows))
    assert inputs.problem.stations.station_id.tolist() == ["back", "round", "towards"]


def test_a_sector_keeps_its_made_id_when_another_leaves_the_mast(tmp_path):
    rows = [(500, 500, azimuth) for azimuth in (0, 120, 240)]
    whole, rest = (read(tmp_path, **sectors(tmp_path, "Bearing", *each)) for each in (rows, rows[1:]))
    ids = whole.problem.stations.station_id.tolist()
    assert [each[-6:] for each in ids] == ["-az000", "-az120", "-az240"]
    assert rest.problem.stations.station_id.tolist() == ids[1:]
    assert not [each for each in whole.warnings if "share a spot" in each]


def test_bands_merge_and_sectors_do_not(tmp_path):
    cells = [(0, 300, 60), (360, 500, 70), (120, 300, 60), ("", 300, 60)]
    rows = "Mast,Bearing,radius_m,beamwidth_deg", *((500, 500, "m", *each) for each in cells)
    [warning] = [each for each in read(tmp_path, **sectors(tmp_path, *rows)).warnings if "share" in each]
    assert "rows 2, 3: rows of one provider share a spot and a direction" in warning
    assert "differ in azimuth_deg; each sector is a station" in refusal(
        tmp_path, **sectors(tmp_path, *rows, merge_by="Mast")
    )
    rows = rows[0], (500, 500, "m", 0, 500, 70), *rows[1:2], *rows[3:]
    stations = read(tmp_path, **sectors(tmp_path, *rows, merge_by=["Mast", "Bearing"])).problem.stations
    assert stations.station_id.tolist() == ["m-0", "m-120", "m-omni"]
    assert stations.beamwidth_deg == pytest.approx([70, 60, np.nan], nan_ok=True)
