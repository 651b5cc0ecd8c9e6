"""The published database. It is open only during a query, and answers are kept until it changes."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from vnbgeo.jobs.queries import compare
from vnbgeo.outputs.antennas import Antennas
from vnbgeo.outputs.backtests import Replay
from vnbgeo.outputs.basemap import Basemap
from vnbgeo.results import CertifyResult, CompareResult, SelectionResult
from vnbgeo.store import Store
from vnbgeo.store.backtests import load_replay
from vnbgeo.store.certificates import load_certificate
from vnbgeo.store.exports import load_antennas
from vnbgeo.store.rows import frame_of
from vnbgeo.store.selections import load_selection
from vnbgeo.store.timezones import latest_timezone


@dataclass(frozen=True)
class Source:
    folder: str
    stamp: tuple[int, ...]  # of the published file, and so part of the key to whatever is cached
    basemap: Basemap | None = None

    @classmethod
    def now(cls, folder: str, basemap: Basemap | None = None) -> "Source":
        try:
            status = Store(folder).layout.published.stat()
        except OSError:
            return cls(folder, (), basemap)
        return cls(folder, (status.st_ino, status.st_size, status.st_mtime_ns), basemap)

    @property
    def store(self) -> Store:
        return Store(self.folder)

    def table(self, query: str, *parameters: Any) -> pd.DataFrame:
        return _table(self, query, parameters)


@st.cache_data(max_entries=64, show_spinner=False)
def _table(source: Source, query: str, parameters: tuple[Any, ...]) -> pd.DataFrame:
    with source.store.querying() as db:
        return frame_of(db, query, *parameters)


@st.cache_data(max_entries=16, show_spinner=False)
def timezone_of(source: Source, study: str) -> str:
    with source.store.querying() as db:
        return latest_timezone(db, study)


@st.cache_resource(max_entries=8, show_spinner=False)
def selection_of(source: Source, selection_id: int) -> SelectionResult:
    with source.store.querying() as db:
        return load_selection(db, selection_id)


@st.cache_resource(max_entries=8, show_spinner=False)
def certificate_of(source: Source, selection_id: int) -> CertifyResult | None:
    """The latest."""
    runs = source.table("SELECT run_id FROM certificates WHERE selection_id = ?", selection_id)["run_id"]
    with source.store.querying() as db:
        return load_certificate(db, int(runs.max())) if len(runs) else None


@st.cache_resource(max_entries=2, show_spinner=False)
def antennas_of(source: Source, selection_id: int) -> Antennas:
    selection = selection_of(source, selection_id)
    with source.store.querying() as db:
        return load_antennas(db, selection)


@st.cache_resource(max_entries=4, show_spinner=False)
def comparison_of(source: Source, first_id: int, second_id: int) -> CompareResult:
    return compare(source.store, first_id, second_id)


@st.cache_resource(max_entries=4, show_spinner=False)
def replay_of(source: Source, backtest_id: int) -> Replay:
    with source.store.querying() as db:
        return load_replay(db, backtest_id)
