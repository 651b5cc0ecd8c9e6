"""Keeps DuckDB from drawing on standard output."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # it is slow to import
    from duckdb import DuckDBPyConnection


def hide_progress_bar(connection: "DuckDBPyConnection") -> None:
    """In a notebook without ipywidgets the bar is off already, and DuckDB refuses even to set it so."""
    if connection.execute("SELECT current_setting('enable_progress_bar')").fetchall() == [(True,)]:
        connection.execute("SET enable_progress_bar = false")
