import pytest
from pyproj import CRS

from tests.ingest.files import SOUTH, UTM, WEST, read, refusal, stations, write_layer
from tests.ingest.point_files import read_points
from vnbgeo.errors import InputError

HERE = f"{WEST + 10},{SOUTH + 10}"


def test_every_form_of_a_point_file_gives_the_same_points(tmp_path):
    features = stations([700, 100, 300], service=["007", "NA", "007"], demand_mbps=[1.5, 2, 3])
    degrees, table = features.to_crs(4326), features.drop(columns="geometry")
    table.assign(x=features.geometry.x, y=features.geometry.y).to_csv(
        tmp_path / "a.csv", encoding="utf-8-sig"
    )
    table.assign(Lat=degrees.geometry.y, Lon=degrees.geometry.x)[::-1].to_csv(tmp_path / "b.csv")
    write_layer(tmp_path / "c.gpkg", degrees)
    for name in ("a.csv", "b.csv", "c.gpkg"):
        points = read_points(tmp_path / name, CRS(UTM), ["NA", "007"])
        assert points.x - WEST == pytest.approx([100, 300, 700], abs=1e-6)
        assert points.y - SOUTH == pytest.approx([500] * 3, abs=1e-6)
        assert (points.demand_mbps.tolist(), points.service.tolist()) == ([2, 3, 1.5], [0, 1, 1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        ("service,x,y,demand_mbps\n", "no rows"),
        ("service,demand_mbps\na,1", "no positions"),
        (f"x,y,demand_mbps\n{HERE},1", "no column 'service'"),
        (f"service,x,y,demand_mbp\na,{HERE},1", "did you mean 'demand_mbp'"),
        (f"service,x,y,demand_mbps\n\nc,{HERE},1", "row 3 (c): service must be one of the study's: a, b"),
        (f"service,x,y,demand_mbps\na,{HERE},-1", "row 2 (-1)"),
        (f"service,x,y,demand_mbps\na,{HERE},0", "no demand"),
        (f"service,x,y,demand_mbps\na,{HERE},1,5", "row 2: not the header's 4 fields"),
        ("service,x,y,demand_mbps\na,,5,1", "row 2 (empty): x must be a number"),
        ("service,lon,lat,demand_mbps\na,9,145,1", "row 2: read as EPSG:4326, the position is not on"),
        ("service,x,y,demand_mbps\na,9.18,45.46,1", "look like degrees"),
        (f"scenario,service,x,y,demand_mbps\n0,a,{HERE},1\n1,a,{HERE},1", "2 scenarios"),
    ],
)
def test_a_bad_point_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(InputError) as raised:
        read_points(tmp_path / "points.csv", CRS(UTM), ["a", "b"])
    assert cause in str(raised.value)


def write_scenarios(folder, *rows, place=HERE):
    lines = ["scenario,probability,demand_mbps,x,y", *(f"{row},{place}" for row in rows)]
    (folder / "fixed.csv").write_text("\n".join(lines))
    return {"path": "fixed.csv"}


def test_scenarios_are_grouped_with_their_probabilities(tmp_path):
    fixed = write_scenarios(tmp_path, "10,0.75,4", "9,0.25,1", "10,0.75,2")
    scenarios = read(tmp_path, scenarios=fixed).fixed_scenarios
    assert [points.demand_mbps.tolist() for points in scenarios] == [[1], [2, 4]]
    assert scenarios.probability.tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("rows", "place", "cause"),
    [
        (["a,0.5,1", "b,0.4,1"], HERE, "sum to 0.9"),
        (["a,1,1", "a,0.5,1"], HERE, "row 3 (0.5): probability must be the same"),
        (["a,1.5,1", "b,-0.5,1"], HERE, "must be positive"),
        ([",1,1"], HERE, "scenario is empty"),
        (["a,1,1"], f"{SOUTH},{WEST}", "no point lies in the region"),
    ],
)
def test_bad_scenarios_are_refused_with_their_cause(tmp_path, rows, place, cause):
    assert cause in refusal(tmp_path, scenarios=write_scenarios(tmp_path, *rows, place=place))
