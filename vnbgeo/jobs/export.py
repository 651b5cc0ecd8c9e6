"""Writes a stored selection's or slicing's files, from the store alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from vnbgeo.errors import InputError, StoreError, VnbgeoError
from vnbgeo.files.writing import FileNames, filling, replacing, result_stem, vacant_folder
from vnbgeo.outputs.basemap import Basemap
from vnbgeo.outputs.folder import write_folder
from vnbgeo.outputs.report import write_report
from vnbgeo.results import ExportResult, PlanResult
from vnbgeo.runtime.progress import track
from vnbgeo.store import Store
from vnbgeo.store.comparisons import lease_change
from vnbgeo.store.exports import load_contents


def export_selection(store: Store, selection_id: int) -> PlanResult:
    """A plan's own folder, in the store."""
    with store.reading() as db:
        contents = load_contents(db, selection_id)
    if contents is None:
        raise StoreError(f"selection {selection_id} is missing from {store.layout.folder}")
    with export_folder(store, contents.selection.study, selection_id) as (folder, draft):
        names = write_folder(draft, contents)
    return PlanResult(
        **vars(contents.selection),
        **_paths(folder, names),
        database=store.layout.published,
        change=lease_change(contents.change) if contents.change else None,
    )


def rewrite_report(store: Store, plan: PlanResult) -> PlanResult:
    """Brings a plan and its report up to date with its later slicings, backtests and certificates."""
    with store.reading() as db:
        contents = load_contents(db, plan.selection_id)
    assert contents
    names = FileNames.of(plan.study, plan.selection_id, list(contents.demands))
    with replacing(plan.report) as draft:
        write_report(draft, plan.report.parent, contents, names)
    return replace(plan, observed=contents.selection.observed)


def export(store: Store, result_id: int, target: Path, basemap: Basemap | None = None) -> ExportResult:
    """Into a folder that the user names, and from the published database, so that no job waits."""
    with store.querying() as db:
        contents = load_contents(db, result_id)
    if contents is None:
        raise InputError(
            f"there is no selection or slicing {result_id} in {store.layout.folder}; "
            'see `vnbgeo runs`, or `vnbgeo sql "FROM slicings"`'
        )
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file; an export is a folder. Name a folder, new or not.")
    try:
        folder = vacant_folder(target, result_stem(contents.selection.study, result_id))
        with track("Exporting"), filling(folder) as draft:
            names = write_folder(draft, contents, basemap)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror or error}") from None
    return ExportResult(
        study=contents.selection.study,
        selection_id=contents.selection.selection_id,
        slicing_id=result_id if contents.moment else None,
        slicings=len(contents.timeline.slicings) if contents.timeline else 0,
        folder=folder,
        **_paths(folder, names),
        demand_rasters={service: folder / file for service, file in names.demands.items()},
        warnings=[*contents.omissions, *(basemap.warnings if basemap else [])],
        policy_files=sorted((folder / names.policies).glob("*.json")),
    )


def _paths(folder: Path, names: FileNames) -> dict[str, Any]:
    return {
        "geopackage": folder / names.geopackage,
        "qgis_project": folder / names.project,
        "report": folder / names.report,
        "lease_schedule": folder / names.lease_schedule,
        "map": folder / names.map,
        "unserved_raster": folder / names.unserved,
    }


@contextmanager
def export_folder(store: Store, name: str, result_id: int) -> Iterator[tuple[Path, Path]]:
    """A result's folder in the store, and the draft to fill in its place."""
    folder = store.layout.exports / result_stem(name, result_id)
    try:
        with track("Exporting"), replacing(folder) as draft:
            draft.mkdir()
            yield folder, draft
            if folder.exists():  # from a result with this id that restoring a backup has discarded
                folder.rename(vacant_folder(store.layout.exports, f"{folder.name}-discarded"))
    except OSError as error:
        raise VnbgeoError(f"result {result_id} is stored, but {folder} was not written: {error}") from error
