"""Each arrangement below is of one place: 45°30′36″ north, 9°7′30″ west."""

import openpyxl
import pytest

from tests.ingest.tables import inventory_in, saved
from vnbgeo.errors import InputError

PLACE = pytest.approx([-9.125, 45.51], abs=1e-6)
SPLIT, SIGNED = "45,30,36,N,9,7,30,W", "45,30,36,-9,7,30"


def place(folder, header, row, **keys):
    found = inventory_in(saved(folder, f"{header}\n{row}\n"), **keys)
    return [*found.x, *found.y]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir", SPLIT),
        ("NB_DG_LAT,NB_MN_LAT,NB_SC_LAT,CD_NS_LAT,NB_DG_LON,NB_MN_LON,NB_SC_LON,CD_EW_LON", SPLIT),
        ("LATD,LATM,LATS,NS,LOND,LONM,LONS,EW", SPLIT),
        ("Latitude Deg,Min,Sec,N/S,Longitude Deg,Min,Sec,E/W", SPLIT),
        ("Latitude,,,,Longitude,,,\nDeg,Min,Sec,N/S,Deg,Min,Sec,E/W", SPLIT),
        ("Latitude,,,Longitude,,", SIGNED),
        ("lat_dd,lat_mm,lat_ss,lon_dd,lon_mm,lon_ss", SIGNED),
        ("Lat °,Lat ',Lat \",Lon °,Lon ',Lon \"", SIGNED),
        ("lat_ns,lat_d,lat_m,lat_s,lon_ew,lon_d,lon_m,lon_s", "N,45,30,36,W,9,7,30"),
        ("lat_deg,lat_min,lon_deg,lon_min", "45,30.6,-9,7.5"),
        ("NB_DG_LAT,CD_NS_LAT,NB_DG_LON,CD_EW_LON,lat,lon", "0,S,0,E,45.51,-9.125"),
        ("NS,lat,EW,lon", "N,45.51,W,9.125"),
        ("lat,lon,lat_sign,lon_sign", "45.51,9.125,+,-"),
        ("lon,lat,dir", "-9.125,45.51,S"),
        ("lon,lat,5G", "-9.125,45.51,S"),
        ("Latitude,Direction,Longitude,Direction", "45.51,N,9.125,W"),
        ("Lat N,Long W", "45.51,9.125"),
        ("lat,lat_min,lon,lon_min", "45.51,45.4,-9.125,-9.2"),
        ("Latitude (N),Longitude (W)", "45.51,9.125"),
        ("lat,lon\ndegrees_north,°W", "45.51,9.125"),
        ("lat_south,lon_west", "45.51,-9.125"),
        ("Latitud,Longitud", "45°30'36\"N,9°07'30\"O"),
        ("Latitude (DDMMSS),Longitude (DDDMMSS)", "453036,-0090730"),
        ("Latitude (DD.MMSS),Longitude (DD.MMSS)", "45.3036,-9.0730"),
        ("lat_ddmm,lon_dddmm", "4530.6,-907.5"),
        ("latitudeE7,longitudeE7", "455100000,-91250000"),
        ("Sitelat,Sitelng", "45.51,–9.125"),
        ("lat,lon", "45N3036,9W0730"),
        ("lat,lon", "45N303600,09W073000"),
        ("lat,lon", "453036N,0090730W"),
        ("lat,lon", "4530.6N,00907.5W"),
        ("lat,lon", "45-30-36.0N,009-07-30.0W"),
        ("lat,lon", "45.30.36,-9.07.30"),
        ("lat,lon", "45 deg 30 min 36 sec North,9 deg 7.5 min West"),
        ("lat_lon", '"45.51, -9.125"'),
        ("LonLat", '"(-9.125,45.51)"'),
        ("Location", "9°7'30\"W 45°30'36\"N"),
    ],
)
def test_a_usual_arrangement_needs_no_key(tmp_path, header, row):
    assert place(tmp_path, header, row) == PLACE


def test_a_header_of_two_rows_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Site", "Latitude", None, None, "Longitude"])
    book.active.append([None, "D", "M", "S", "D", "M", "S"])
    book.active.append(["a", 45, 30, 36, -9, 7, 30])
    for cells in ("A1:A2", "B1:D1", "E1:G1"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "a.xlsx")
    found = inventory_in(tmp_path / "a.xlsx", columns={"station_id": "Site"})
    assert [*found.x, *found.y] == PLACE


def test_minutes_under_unknown_names_must_be_listed(tmp_path):
    header = "lat,p,q,r,lon,t,u,v"
    with pytest.raises(InputError, match=r'columns\.y = \["lat", "p", "q"\]'):
        place(tmp_path, header, SPLIT)
    listed = {"y": ["lat", "p", "q", "r"], "x": ["lon", "t", "u", "v"]}
    assert place(tmp_path, header, SPLIT, columns=listed) == PLACE
    assert place(tmp_path, header, SPLIT, columns={"x": ["lon"], "y": ["lat"]}) == [9, 45]


def test_the_order_within_one_cell_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match=r"a latitude and then a longitude, set inventories\.0\.columns"):
        place(tmp_path, "coordinates", '"45.51, -9.125"')
    assert place(tmp_path, "coordinates", '"45.51, -9.125"', columns={"geometry": "coordinates"}) == PLACE


@pytest.mark.parametrize("name", ["Longitude E/W", "Longitude (deg E or W)", "Longitude (- for West)"])
def test_a_name_that_explains_the_sign_does_not_change_it(tmp_path, name):
    assert place(tmp_path, f"lat,{name}", "45.51,9.125") == [9.125, 45.51]


def test_less_than_a_degree_west_keeps_its_sign(tmp_path):
    assert place(tmp_path, "lat_d,lat_m,lon_d,lon_m", "51,30,-0,7.5") == [-0.125, 51.5]


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("lat_dms,lon_dms", "45.3036,-9.0730", "holds plain numbers"),
        ("lat (DDMMSS),lon (DDMMSS)", "457036,-90730", "lat (DDMMSS) must be"),
        ("lat,Longitude (W)", "45.51,9.125\n45.51,-1", "both signs"),
        ("lat,lon", "45.51N,9.125 O", "with E or W"),
        ("lat_d,lat_m,lat_h,lon_d,lon_m,lon_h", "45,61,N,9,7,W", "must together be"),
        ("lat_d,lat_m,lat_h,lon_d,lon_m,lon_h", "-45,1,N,9,7,W", "must together be"),
    ],
)
def test_a_doubtful_position_is_refused(tmp_path, header, rows, cause):
    with pytest.raises(InputError) as raised:
        place(tmp_path, header, rows)
    assert cause in str(raised.value)


def test_points_that_mark_thousands_in_one_column_put_another_in_doubt(tmp_path):
    with pytest.raises(InputError, match="x is ambiguous"):
        place(tmp_path, "x,y", "514.000,5.034.000", crs="EPSG:32632")


def test_eastings_in_kilometres(tmp_path):
    keys = {"crs": "EPSG:32632", "columns": {"x": "E (km)", "y": "N (km)"}}
    assert place(tmp_path, "E (km),N (km)", "514.25,5034.5", **keys) == [514_250, 5_034_500]
