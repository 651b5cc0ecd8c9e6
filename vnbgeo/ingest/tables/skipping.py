"""What becomes of a table's bad rows: they stop the study, unless it lets them go or they cannot matter."""

from dataclasses import replace

import pandas as pd

from vnbgeo.ingest.inputs import Rejection
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.tables.table import Table
from vnbgeo.model import Bools
from vnbgeo.runtime import limits


def usable_rows(table: Table, skip: bool, notes: Notes, far: Bools | None = None) -> Bools:
    """The rows with no error. The table's errors are raised, but for those of rows that can be left out.

    Parameters
    ----------
    skip
        Whether the study allows bad rows to be left out. They are then recorded in `notes`.
    far
        The rows that are too far from the region to matter, however they were fixed.
    """
    bad, found = table.noted(), list(table.errors.bad_rows)
    table.errors.bad_rows.clear()
    if not found:
        table.errors.raise_any()
        return ~bad
    reasons = pd.concat([pd.Series(each.cause.partition(";")[0], each.values.index) for each in found])
    reasons = reasons[~reasons.index.duplicated()].sort_index()
    if skip and not bad.all():
        table.errors.raise_any()
        limits.BAD_ROWS.require(len(reasons), table.path, "leave them out with where")
        notes.rejections.extend(Rejection(table.path, int(row), why) for row, why in reasons.items())
        notes.warnings.extend(f"{len(each.values):,} left out of {each}" for each in found)
        return ~bad
    harmless = table.rows.index[:0] if far is None else table.rows.index[far & bad]
    near = [replace(each, values=each.values[~each.values.index.isin(harmless)]) for each in found]
    if near := [each for each in near if len(each.values)]:
        table.errors.bad_rows.extend(near)
        if not bad.all() and table.request.key is not None:
            distant = f", though {len(harmless):,} are too far away to matter" if len(harmless) else ""
            advice = (
                f"to leave out bad rows ({len(reasons):,} in all{distant}), "
                f"set {table.setting('skip_bad_rows')} = true"
            )
            table.errors.bad_rows[-1] = replace(near[-1], cause=f"{near[-1].cause}; {advice}")
    table.errors.raise_any()
    notes.warnings.extend(
        f"{len(each.values):,} too far from the region to matter in {each}" for each in found
    )
    return ~bad
