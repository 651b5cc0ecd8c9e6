"""Slices the selection in force among observed demand."""

from datetime import UTC, datetime
from pathlib import Path

from pyproj import CRS

from vnbgeo.ingest import read_points
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.points import note_outside
from vnbgeo.problem import Points, Region
from vnbgeo.results import SliceResult
from vnbgeo.slicing import slice_points
from vnbgeo.steps.in_force import require_in_force
from vnbgeo.steps.run import DIRECT, Executor, Run, running
from vnbgeo.store import Store
from vnbgeo.store.inputs import load_region
from vnbgeo.store.selections import inputs_of, load_leased
from vnbgeo.store.slicings import save_slicing
from vnbgeo.study import Study


def slice_file(study: Study, store: Store, points: str, executor: Executor = DIRECT) -> SliceResult:
    path = Path(points)
    with running("slice", study, store, executor) as run:
        selection_id = require_in_force(store, study)
        with store.reading() as db:
            leased, (region, crs) = (
                load_leased(db, selection_id),
                load_region(db, inputs_of(db, selection_id)),
            )
        demand = run.step("ingest", lambda: _read(run, path, region, crs))
        observed_at = datetime.fromtimestamp(path.stat().st_mtime, UTC)
        slices = run.step("slice", lambda: slice_points(demand, leased, study.services))
        slicing = run.keep(
            lambda commit: save_slicing(
                commit, study, selection_id, leased, demand, slices, observed_at=observed_at, path=path
            )
        )
        return SliceResult([slicing], run.warnings, store.layout.published)


def _read(run: Run, path: Path, region: Region, crs: CRS) -> Points:
    notes = Notes()
    points = read_points(path, crs, [service.name for service in run.study.services], notes)
    note_outside(path, points, region, crs, notes)
    run.warnings += notes.warnings
    return points
