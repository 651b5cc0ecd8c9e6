"""Exports, opened in real QGIS."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageColor

import vnbgeo
from tests.outputs import awkward
from tests.outputs.tiles import CREDIT, QUERY, tile_server
from tests.village import CRS_NAME, QUARTERS, stations, write_sectors, write_signals
from vnbgeo.jobs.init import bundled
from vnbgeo.outputs.palette import DEMAND_COLOURS, OUT_OF_REACH_COLOURS, SHORTAGE_COLOURS

pytestmark = pytest.mark.slow

PYTHON = "/usr/bin/python3"
RENDERERS = {
    "region": "singleSymbol",
    "coverage": "mergedFeatureRenderer",
    "cells": "RuleRenderer",
    "holes": "RuleRenderer",
    "stations": "categorizedSymbol",
}
GROUND = "Demand, and where it goes unserved"
QUICK = {"selection.method": "greedy", "scenarios.count": 3, "validation.scenarios": 10}


@pytest.fixture
def qgis(tmp_path):
    """Opens the project and the GeoPackage of each export, once its folder has been moved."""
    if (
        not shutil.which(PYTHON)
        or subprocess.run([PYTHON, "-c", "import qgis"], capture_output=True).returncode
    ):
        pytest.skip("needs QGIS: apt-get install python3-qgis qgis-providers")

    def opened(*exports):
        files = []
        for number, export in enumerate(exports):
            folder = export.geopackage.parent.rename(tmp_path / f"mailed to Zoë {number}")
            files += [folder / export.qgis_project.name, folder / export.geopackage.name]
        # Far from UTC, in which the slicings must play all the same.
        environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "TZ": "Asia/Tokyo", "LC_ALL": "C.UTF-8"}
        probe = Path(__file__).with_name("qgis_probe.py")
        done = subprocess.run([PYTHON, probe, *files], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert not [line for line in done.stderr.splitlines() if line.startswith(("ERROR", "Warning"))]
        return json.loads(done.stdout)

    return opened


def assert_valid_and_styled(project, geopackage, crs):
    assert project["crs"] == crs
    for name, layer in (project["layers"] | geopackage["layers"]).items():
        assert layer["valid"], name
        assert (layer["crs"], "mailed to Zoë" in layer["source"]) == (crs, True), name
        assert not any("[%" in tip for tip in layer.get("tips", [])), name
        if layer["source"].endswith(".tif"):
            renderer = "paletted" if name == GROUND else "singlebandpseudocolor"
            assert (layer["renderer"], len(layer["legend"]) >= 3) == (renderer, True), name
    for name, renderer in RENDERERS.items():
        assert geopackage["layers"][name]["renderer"] == renderer
    for name, alone in geopackage["layers"].items():
        in_project = next(each for each in project["layers"].values() if each["source"] == alone["source"])
        assert alone["renderer"] == in_project["renderer"]
        assert alone["legend"] in (in_project["legend"], [""])  # a lone symbol goes by its layer's name
        assert name == "stations" or alone["unaliased"] == ["fid"]
    for name in (
        "Stations, by provider",
        "Cells, by utilisation",
        GROUND,
        "Planning demand (Mbit/s per km²)",
    ):
        assert project["layers"][name]["painted"] > 500


def test_the_demo_opens_styled_and_its_day_plays(qgis, store, tmp_path):
    study = bundled("demo") / "study.toml"
    plan = vnbgeo.plan(study, overrides=QUICK)
    day = vnbgeo.slice(study).slicings
    selection = vnbgeo.export(plan.selection_id, tmp_path / "day")
    [night] = vnbgeo.slice(study, study.with_name("evening-peak.csv")).slicings
    found = qgis(selection, vnbgeo.export(night.slicing_id, tmp_path / "night"))
    for project, geopackage in zip(found[::2], found[1::2], strict=True):
        assert_valid_and_styled(project, geopackage, plan.region.crs.to_string())

    leased = plan.cells["provider"].value_counts().sort_index()
    assert found[0]["layers"]["Stations, by provider"]["legend"] == [
        *(f"{provider} ({count})" for provider, count in leased.items()),
        f"Not leased ({len(plan.stations) - len(plan.cells)})",
    ]
    for frame, slicing in zip(found[0]["frames"], day[:3], strict=True):
        assert frame["slicings"] == [slicing.slicing_id] * len(plan.cells)
        assert [caption[:16] for caption in frame["captions"]] == [f"{slicing.observed_at:%Y-%m-%d %H:%M}"]
        assert frame["painted"] > 500
    assert found[2]["layers"]["Demand points"]["painted"] > 500


def test_the_ground_has_its_own_colours_and_streets_show_through_it(qgis, village, store, tmp_path):
    stations(radius_m=200.0, capacity_mbps=[0.5, 9, 9, 9, 9]).to_file(village.parent / "stations.gpkg")
    plan = vnbgeo.evaluate(village, ["ne", "sw"])
    with tile_server() as (url, asked):
        plain, _, streets, _ = qgis(plan, vnbgeo.export(1, tmp_path / "out", basemap=url, attribution=CREDIT))
    assert asked
    assert all(re.fullmatch(rf"/\d+/\d+/\d+\.png\?{re.escape(QUERY)}", path) for path in asked), asked
    assert (plain["credit"], streets["credit"].replace("\u2060", "")) == ("", CREDIT)
    assert streets["shown"][-2:] == [GROUND, f"Basemap: {streets['credit']}"]
    assert plain["layers"]["Overloaded stations"]["painted"] > 20

    bare, over = (np.asarray(Image.open(each["picture"]).convert("RGB"), int) for each in (plain, streets))
    for colour in (DEMAND_COLOURS[1], OUT_OF_REACH_COLOURS[1], SHORTAGE_COLOURS[-1]):
        there = (bare == ImageColor.getrgb(colour)).all(axis=2)
        assert there.sum() > 15_000  # of about 25,000 in a disk: no hatching or border buries it
        assert 0.03 < (over[there].sum(axis=1) < 0.6 * bare[there].sum(axis=1)).mean() < 0.3


def test_milan_opens_styled(qgis, reference, store):
    plan = vnbgeo.plan(reference / "studies/milan/centre.toml", overrides=QUICK)
    assert_valid_and_styled(*qgis(plan), plan.region.crs.to_string())


def test_sectors_and_the_signal_open_styled(qgis, village, store):
    keys = write_sectors(village)
    plans = [
        vnbgeo.evaluate(village, QUARTERS, overrides=each) for each in (keys, keys | write_signals(village))
    ]
    found = qgis(*plans)
    for project, geopackage, unit in zip(found[::2], found[1::2], ("dB above the edge", "dBm"), strict=True):
        assert_valid_and_styled(project, geopackage, CRS_NAME)
        sectors = project["layers"]["Sectors, by provider"]
        assert (sectors["painted"] > 500, len(sectors["legend"])) == (True, 2)
        assert "Azimuth from true north (°): 225" in "".join(sectors["tips"])
        assert project["layers"][f"Best server's signal ({unit})"]["painted"] > 50_000


def test_names_stay_text_in_legends_labels_and_map_tips(qgis, village, store):
    project, _ = qgis(awkward.plan_awkwardly(village)[0])
    assert project["title"] == f"{awkward.STUDY}: selection 1"
    assert {f"Demand: {name} (Mbit/s per km²)" for name in awkward.SERVICES} < set(project["layers"])
    stations = project["layers"]["Stations, by provider"]
    legend = {label.replace("\u2060", "") for label in stations["legend"]}
    assert {f"{provider} (1)" for provider in awkward.PROVIDERS[:4]} < legend
    assert stations["labels"] == sorted(awkward.STATION_IDS)
    tips = {tuple(tip.splitlines()[:2]) for tip in stations["tips"]}
    assert tips == {
        (station_id, f"Provider: {provider}")
        for station_id, provider in zip(awkward.STATION_IDS, awkward.PROVIDERS, strict=True)
    }
