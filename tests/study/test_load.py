import pytest

from vnbgeo import InputError
from vnbgeo.study import load_study
from vnbgeo.study.load import parse_override


def test_paths_are_relative_to_the_study_file(village, monkeypatch):
    monkeypatch.chdir(village.parent.parent)
    assert load_study("village/study.toml").inventories[0].path == village.parent / "stations.gpkg"


def test_all_faults_are_listed_with_the_nearest_key(village):
    wrong = {"selection.aplha": 1, "services.voice.demand.unti": "x", "services.0.points": 0, "seed": "one"}
    with pytest.raises(InputError) as raised:
        load_study(village, wrong)
    assert sorted(fault.removeprefix(f"{village}: ") for fault in raised.value.faults) == [
        "seed should be a valid integer, not 'one'",
        "services.0.points should be greater than 0, not 0",
        "unknown key selection.aplha; did you mean 'alpha'?",
        "unknown key services.1.demand.unti; did you mean 'unit'?",
    ]


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"services.video.demand": {"kind": "raster", "path": "a.tif"}}, "services.0.demand.unit is missing"),
        ({"services.video.demand.kind": "rastr"}, "kind must be one of"),
        ({"services.video.name": "voice"}, "two services are named 'voice'"),
        ({"services.radio.points": 3}, "no entry 'radio'"),
        ({"seed.x": 3}, "seed is a value"),
        ({"selection.alpha": float("nan")}, "finite"),
        ({"scenarios.path": "s.csv"}, "count or path"),
        ({"inventories": {"path": "a.gpkg"}}, r"\[\[inventories\]\]"),
    ],
)
def test_faults_name_their_cause(village, overrides, cause):
    with pytest.raises(InputError, match=cause):
        load_study(village, overrides)


@pytest.mark.parametrize(
    ("text", "parsed"),
    [("a.b=0.5", ("a.b", 0.5)), ("a=ga-thesis", ("a", "ga-thesis")), ('a=["x=1"]', ("a", ["x=1"]))],
)
def test_overrides_are_toml_or_else_text(text, parsed):
    assert parse_override(text) == parsed
