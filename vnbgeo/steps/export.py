"""Writes a stored selection's files, from the store alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vnbgeo.errors import VnbgeoError
from vnbgeo.outputs.files import file_stem, replacing
from vnbgeo.outputs.geopackage import write_geopackage
from vnbgeo.outputs.geotiff import write_geotiff
from vnbgeo.outputs.map import draw_map
from vnbgeo.progress import track
from vnbgeo.results import PlanResult
from vnbgeo.store import Store
from vnbgeo.store.inputs import load_services
from vnbgeo.store.selections import inputs_of, load_selection, load_unserved


def export_selection(store: Store, selection_id: int) -> PlanResult:
    with store.reading() as db:
        selection = load_selection(db, selection_id)
        services = load_services(db, inputs_of(db, selection_id))
        unserved = load_unserved(db, selection_id)
    with export_folder(store, selection.study, selection_id) as (folder, draft):
        files = {"geopackage": f"{folder.name}.gpkg", "map": "map.png", "unserved_raster": "unserved.tif"}
        write_geopackage(draft / files["geopackage"], selection)
        draw_map(draft / files["map"], selection, services)
        write_geotiff(draft / files["unserved_raster"], unserved, selection.region.crs)
    paths: dict[str, Any] = {field: folder / name for field, name in files.items()}
    return PlanResult(**vars(selection), **paths, database=store.layout.published)


@contextmanager
def export_folder(store: Store, name: str, result_id: int) -> Iterator[tuple[Path, Path]]:
    """A result's folder in the store, and the draft to fill in its place."""
    folder = store.layout.exports / f"{file_stem(name)}-{result_id}"
    try:
        with track("Exporting"), replacing(folder) as draft:
            draft.mkdir()
            yield folder, draft
    except OSError as error:
        raise VnbgeoError(f"result {result_id} is stored, but {folder} was not written: {error}") from error
