"""The parts that several pages have."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from vnbgeo.outputs.headline import Figure
from vnbgeo.outputs.tables import write_csv
from vnbgeo.outputs.wording import money
from vnbgeo.results import SqlResult

from . import text
from .source import Source, timezone_of
from .times import local_times

NO_SELECTION = "This study has no selection yet. “vnbgeo plan STUDY” makes one; Runs shows any that failed."


def selections_of(source: Source, study: str) -> dict[int, str]:
    """Each one's label by its id: that in force, and then the newest first."""
    rows = source.table(
        """SELECT selection_id, method, stations, lease_cost, created_at, in_force FROM selections
           WHERE study = ? ORDER BY in_force DESC, selection_id DESC""",
        study,
    )
    rows["made"] = local_times(rows["created_at"], timezone_of(source, study))
    return {
        row.selection_id: f"#{row.selection_id} · {row.method} · {row.stations:,} leased for "
        f"{money(row.lease_cost)} · {row.made}{' · in force' * row.in_force}"
        for row in rows.itertuples()
    }


def choose(label: str, choices: Mapping[int, str], study: str, place: int = 0) -> int:
    return st.selectbox(
        label, list(choices), place, choices.__getitem__, key=f"{label} of {study}", persist_state="session"
    )


def headline(figures: Sequence[Figure]) -> None:
    """Labels and values are read as Markdown, so only a basis may hold users' text."""
    for column, figure in zip(st.columns(len(figures), border=True), figures, strict=True):
        with column, st.container(gap=None):
            st.metric(figure.label, figure.value)
            if figure.basis:
                text.aside(figure.basis)


def table(rows: pd.DataFrame, name: str, formats: Mapping[str, str]) -> None:
    columns: dict[str, Any] = {
        column: st.column_config.NumberColumn(format=format) for column, format in formats.items()
    }
    st.dataframe(rows, hide_index=True, column_config=columns, placeholder="")
    st.download_button("Download CSV", lambda: as_csv(rows), f"{name}.csv", "text/csv", on_click="ignore")


def as_csv(rows: pd.DataFrame) -> bytes:
    """Fit for a spreadsheet, like the CSV of `vnbgeo sql`."""
    file = io.StringIO()
    values = rows.astype(object).where(rows.notna(), None).to_numpy().tolist()
    write_csv(file, SqlResult(list(rows.columns), values, []))
    return file.getvalue().encode("utf-8-sig")
