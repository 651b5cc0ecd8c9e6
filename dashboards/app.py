"""What surrounds every page: the menu, the choice of a study, and the watch for new results."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from vnbgeo.errors import VnbgeoError

from . import page_compare, page_convergence, page_cost, page_map, page_runs, page_slicing, text
from .source import Source

_PAGES = (
    ("Map", "map", "map", page_map.show),
    ("Compare", "compare", "compare_arrows", page_compare.show),
    ("Cost and satisfaction", "cost", "payments", page_cost.show),
    ("Convergence", "convergence", "trending_down", page_convergence.show),
    ("Slicing", "slicing", "timeline", page_slicing.show),
    ("Runs", "runs", "history", page_runs.show),
)
_WATCH_S = 3


def show() -> None:
    st.set_page_config(page_title="vnbgeo", layout="wide")
    st.html(text.STYLE)
    source = Source.now(st.secrets["store"])
    pages = [
        st.Page(
            partial(_show_page, source, title, page), title=title, url_path=path, icon=f":material/{icon}:"
        )
        for title, path, icon, page in _PAGES
    ]
    chosen = st.navigation(pages)
    try:
        chosen.run()
    except VnbgeoError as error:
        text.trouble(str(error))
    with st.sidebar:
        text.aside(f"Store: {source.folder}")
        _watch(source)


def _show_page(source: Source, title: str, page: Callable[[Source, str], None]) -> None:
    st.header(title, anchor=False)
    studies = source.table("SELECT study FROM runs GROUP BY study ORDER BY max(run_id) DESC")["study"]
    if studies.empty:
        text.note(
            f"Nothing is stored in {source.folder} yet. Run “vnbgeo demo” or “vnbgeo plan STUDY”, "
            "and the results will appear here. To see another store, start the dashboard with --store."
        )
        return
    st.session_state.setdefault("study", studies[0])
    page(source, st.sidebar.selectbox("Study", sorted(studies), key="study"))


@st.fragment(run_every=_WATCH_S)
def _watch(shown: Source) -> None:
    if Source.now(shown.folder) != shown:
        st.rerun()
