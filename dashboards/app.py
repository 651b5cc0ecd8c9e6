"""What surrounds every page: the menu, the choice of a study, and the watch for new results."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from vnbgeo.errors import VnbgeoError
from vnbgeo.outputs.basemap import named_basemap

from . import (
    page_backtests,
    page_compare,
    page_convergence,
    page_cost,
    page_map,
    page_runs,
    page_slicing,
    text,
)
from .source import Source

_PAGES = (
    ("Map", "map", page_map.show),
    ("Compare", "compare", page_compare.show),
    ("Cost and satisfaction", "cost", page_cost.show),
    ("Convergence", "convergence", page_convergence.show),
    ("Backtests", "backtests", page_backtests.show),
    ("Slicing", "slicing", page_slicing.show),
    ("Runs", "runs", page_runs.show),
)
_WATCH_S = 3


def show() -> None:
    st.set_page_config(page_title="vnbgeo", layout="wide")
    st.html(text.STYLE)
    basemap = named_basemap(st.secrets.get("basemap"), st.secrets.get("attribution"))
    source = Source.now(st.secrets["store"], basemap)
    try:
        _show_page(source)
    except VnbgeoError as error:
        text.trouble(str(error))
    with st.sidebar:
        text.aside(f"Store: {source.folder}")
        _watch(source)


def _show_page(source: Source) -> None:
    study = _choose_study(source)  # outside the pages, so that the choice lasts from one to the next
    # No icons: Streamlit would fetch one from Google to put on the tab.
    pages = [
        st.Page(partial(_fill, page, source, study), title=title, url_path=path)
        for title, path, page in _PAGES
    ]
    chosen = st.navigation(pages)
    st.header(chosen.title, anchor=False)
    chosen.run()


def _choose_study(source: Source) -> str | None:
    """At first, that which was run last."""
    studies = source.table("SELECT study FROM runs GROUP BY study ORDER BY max(run_id) DESC")[
        "study"
    ].tolist()
    if not studies:
        return None
    listed = sorted(studies)
    return st.sidebar.selectbox("Study", listed, listed.index(studies[0]), key="study")


def _fill(page: Callable[[Source, str], None], source: Source, study: str | None) -> None:
    if study is not None:
        page(source, study)
        return
    text.note(
        f"Nothing is stored in {source.folder} yet. Run “vnbgeo demo” or “vnbgeo plan STUDY”, "
        "and the results will appear here. To see another store, start the dashboard with --store."
    )


@st.fragment(run_every=_WATCH_S)
def _watch(shown: Source) -> None:
    if Source.now(shown.folder).stamp != shown.stamp:
        st.rerun()
