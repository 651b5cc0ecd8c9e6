"""Looks at the published database: past runs, two selections side by side, and a query saved to a file."""

from pathlib import Path

from vnbgeo.errors import InputError
from vnbgeo.files.writing import replacing
from vnbgeo.outputs.tables import write_csv, write_json
from vnbgeo.results import CompareResult, RunRecord, RunsResult
from vnbgeo.runtime import limits
from vnbgeo.store import Store
from vnbgeo.store.comparisons import compared
from vnbgeo.store.query import absence, run_query, write_parquet
from vnbgeo.store.rows import fitted, rows_of
from vnbgeo.store.selections import load_selection

FORMATS = ("csv", "json", "parquet")


def runs(store: Store, study: str | None, failed: bool, limit: int) -> RunsResult:
    if limit < 1:
        raise InputError(f"--limit must be at least 1, not {limit}")
    with store.querying() as db:
        rows = rows_of(
            db,
            """SELECT * EXCLUDE (definition),
                      ARRAY(SELECT selection_id FROM selections s WHERE s.run_id = r.run_id ORDER BY 1)
                          AS selection_ids,
                      ARRAY(SELECT slicing_id FROM slicings s WHERE s.run_id = r.run_id ORDER BY 1)
                          AS slicing_ids
               FROM runs r
               WHERE study = coalesce(?, study) AND (status != 'done' OR NOT ?)
               ORDER BY run_id DESC LIMIT ?""",
            *(study, failed, min(limit, limits.WHOLE_NUMBER.most)),
        )
    return RunsResult([fitted(RunRecord, row) for row in rows], absence(store))


def compare(store: Store, first_id: int, second_id: int) -> CompareResult:
    with store.querying() as db:
        known = {row["selection_id"] for row in rows_of(db, "SELECT selection_id FROM selections")}
        if unknown := [each for each in (first_id, second_id) if each not in known]:
            raise InputError(
                *(
                    f"there is no selection {each} in {store.layout.folder}; `vnbgeo runs` lists them"
                    for each in unknown
                )
            )
        return compared(db, load_selection(db, first_id), load_selection(db, second_id))


def save_query(store: Store, query: str, path: Path, format: str | None) -> None:
    format = format or path.suffix.lower().removeprefix(".")
    if format not in FORMATS:
        raise InputError(f"{path}: end its name in .csv, .json or .parquet, or give one of those as --format")
    if path.is_relative_to(store.layout.folder):
        raise InputError(f"{path} is inside the store, which sql does not change; write it elsewhere")
    try:
        with replacing(path) as draft:
            if format == "parquet":
                write_parquet(store, query, draft)
            else:
                # Without the byte-order mark, Excel takes a CSV for a legacy code page.
                with draft.open(
                    "w", encoding="utf-8-sig" if format == "csv" else "utf-8", newline=""
                ) as file:
                    (write_csv if format == "csv" else write_json)(file, run_query(store, query))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
