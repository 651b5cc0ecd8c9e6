"""Slices the selection in force among observed demand."""

from datetime import UTC, datetime
from pathlib import Path

from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest import read_points
from vnbgeo.problem import Stations
from vnbgeo.results import SliceResult
from vnbgeo.slicing import slice_points
from vnbgeo.steps.run import DIRECT, Executor, running
from vnbgeo.store import Store
from vnbgeo.store.inputs import load_region
from vnbgeo.store.selections import inputs_of, load_leased, selection_in_force
from vnbgeo.store.slicings import save_slicing
from vnbgeo.study import Study


def slice_file(study: Study, store: Store, points: str, executor: Executor = DIRECT) -> SliceResult:
    path = Path(points)
    with running("slice", study, store, executor) as run:
        selection_id, leased, crs = _in_force(store, study)
        demand = run.step("ingest", lambda: read_points(path, crs, [each.name for each in study.services]))
        observed_at = datetime.fromtimestamp(path.stat().st_mtime, UTC)
        slices = run.step("slice", lambda: slice_points(demand, leased, study.services))
        slicing = run.keep(
            lambda commit: save_slicing(
                commit, study, selection_id, leased, demand, slices, observed_at=observed_at, path=path
            )
        )
        return SliceResult([slicing], run.warnings, store.layout.published)


def _in_force(store: Store, study: Study) -> tuple[int, Stations, CRS]:
    if store.exists:
        with store.reading() as db:
            selection_id = selection_in_force(db, study.name)
            if selection_id is not None:
                _, crs = load_region(db, inputs_of(db, selection_id))
                return selection_id, load_leased(db, selection_id), crs
    raise InputError(
        f"study {study.name!r} has no selection in force in {store.layout.folder}; run `vnbgeo plan` first"
    )
