"""A store with something for every page, in which every name is awkward."""

import json
from dataclasses import dataclass
from pathlib import Path

import pytest

import vnbgeo
from tests.village import AWKWARD, STUDY, stations, write_demand, write_history, write_village
from vnbgeo.jobs.run import DIRECT, running
from vnbgeo.store import Store
from vnbgeo.study import load_study

NAME = "../x **bold** <i>town</i> :red[$a$]"
SERVICE = "![v](/fetched.png) <img src=/fetched.png> {tip}"
MAST = "@@=1+1 <b>mast</b> {tip}"
IDS = ["=1+1", "../x", "__proto__", "`sw`", MAST]


@dataclass(frozen=True)
class Filled:
    study: Path
    store: Path
    first: int  # two overloaded stations, in force for the first frames
    mast: int  # in force; leases the station at the very centre
    nothing: int


def fail(study, store, reason):
    with pytest.raises(RuntimeError), running("plan", load_study(study), Store(store), DIRECT):
        raise RuntimeError(reason)


def fill(folder):
    study, store = write_village(folder / "village"), folder / "the *store's* <b>folder"
    stations(
        station_id=IDS, provider=["=1+1", "=1+1", "", AWKWARD, AWKWARD], capacity_mbps=[1.5, 1.5, 3, 3, 9]
    ).to_file(study.parent / "stations.gpkg")
    feed = 'feed = { kind = "raster", path = "incoming/*.tif", unit = "mbps_per_km2", settle_s = 0 }'
    named = STUDY.replace('"village"', json.dumps(NAME)).replace('"video"', f"{json.dumps(SERVICE)}\n{feed}")
    study.write_text(named)

    def slice_hours(densities):
        for hour, density in densities.items():
            write_demand(study.parent / "incoming" / f"2026-03-01T{hour:02}00Z.tif", density)
        vnbgeo.slice(study, store=store)

    first = vnbgeo.evaluate(study, IDS[:2], adopt=True, store=store)
    slice_hours({8: 2, 9: 9})
    mast = vnbgeo.evaluate(study, [MAST], adopt=True, store=store)
    slice_hours({10: 3, 11: 4})
    history = write_history(study, "0", [5, 20, 7], [f"2026-03-01T0{hour}:00Z" for hour in range(3)])
    vnbgeo.backtest(study, store=store, overrides=history)
    vnbgeo.plan(study, method="ga", store=store)
    nothing = vnbgeo.plan(study, store=store, overrides={"selection.alpha": 1e-3})
    assert nothing.station_ids == []
    fail(study, store, SERVICE)
    return Filled(study, store, first.selection_id, mast.selection_id, nothing.selection_id)
