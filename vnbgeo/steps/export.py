"""Writes a stored selection's files, from the store alone."""

from vnbgeo.errors import VnbgeoError
from vnbgeo.export.files import file_stem, replacing
from vnbgeo.export.geopackage import write_geopackage
from vnbgeo.export.map import draw_map
from vnbgeo.progress import track
from vnbgeo.results import PlanResult
from vnbgeo.store import Store
from vnbgeo.store.inputs import load_services
from vnbgeo.store.selections import inputs_of, load_selection


def export_selection(store: Store, selection_id: int) -> PlanResult:
    with store.reading() as db:
        selection = load_selection(db, selection_id)
        services = load_services(db, inputs_of(db, selection_id))
    stem = f"{file_stem(selection.study)}-{selection_id}"
    folder = store.layout.exports / stem
    try:
        with track("Exporting"), replacing(folder) as draft:
            draft.mkdir()
            write_geopackage(draft / f"{stem}.gpkg", selection)
            draw_map(draft / "map.png", selection, services)
    except OSError as error:
        raise VnbgeoError(
            f"selection {selection_id} is stored, but {folder} was not written: {error}"
        ) from error
    return PlanResult(
        **vars(selection),
        geopackage=folder / f"{stem}.gpkg",
        map=folder / "map.png",
        database=store.layout.published,
    )
