"""Words on a page. Streamlit reads most strings as Markdown, so users' names come through here."""

from collections.abc import Iterable, Sequence
from html import escape

import streamlit as st

from vnbgeo.outputs.palette import EDGE_OF_COVERAGE, INK, MUTED, TROUBLE
from vnbgeo.outputs.scales import Scale, limit_text

STYLE = f"""<style>
[data-testid=stMainBlockContainer] {{padding: 2.5rem 3rem 4rem}}
[data-testid=stColumn]:has([data-testid=stMetric]) {{padding: .6rem 1rem}}
[data-testid=stMetricValue] {{font-size: 1.6rem}}
[data-testid=stDeckGlJsonChart] {{border: 1px solid #DDE2E8; border-radius: .5rem; overflow: hidden}}
.note, .trouble {{padding: .7rem 1rem; border-radius: .5rem; white-space: pre-wrap; overflow-wrap: anywhere}}
.note {{background: #EAF1F8}}
.trouble {{background: #FCEEF0; border-left: 4px solid {TROUBLE}}}
.aside {{color: {MUTED}; font-size: .875rem; overflow-wrap: anywhere}}
.heading {{font-size: 1.15rem; font-weight: 600; overflow-wrap: anywhere}}
.legend {{display: flex; flex-wrap: wrap; gap: .2rem 1.3rem; font-size: .875rem; overflow-wrap: anywhere}}
.legend i {{display: inline-block; margin-right: .4rem; vertical-align: middle; box-sizing: border-box}}
.legend .dot {{width: 13px; height: 13px; border-radius: 50%; background: var(--c); border: 1px solid {INK}}}
.legend .speck {{width: 6px; height: 6px; border-radius: 50%; background: var(--c)}}
.legend .area {{width: 18px; height: 12px; background: var(--c); opacity: .4}}
.legend .mark {{width: 17px; height: 17px; background: var(--c) center / contain no-repeat}}
.legend .wedge {{width: 17px; height: 13px; background: var(--c);
    clip-path: polygon(0 50%, 100% 0, 100% 100%)}}
.legend .ring {{width: 17px; height: 17px; border-radius: 50%; border: 2px solid var(--c)}}
.legend .hole {{width: 17px; height: 12px; background: var(--c); border: 1.5px solid {EDGE_OF_COVERAGE}}}
.legend .hair {{width: 17px; border-top: 1px solid var(--c)}}
.legend .line {{width: 22px; border-top: 3px solid var(--c)}}
.legend .dashes {{width: 22px; border-top: 2px dashed var(--c)}}
.legend .upright {{height: 16px; border-left: 2px dashed var(--c)}}
.legend.beside {{flex-direction: column; gap: .4rem}}
.beside .speck {{margin: 0 calc(.4rem + 5.5px) 0 5.5px}}
.scale {{margin-top: .6rem; font-weight: 600; line-height: 1.3}}
.scale small {{display: block; color: {MUTED}; font-weight: 400}}
.scale div {{display: flex; margin: .2rem 0 1.1rem}}
.scale span {{flex: 1; height: 13px; background: var(--c); position: relative}}
.scale span small {{position: absolute; top: 15px; transform: translateX(-50%);
    white-space: nowrap; font-size: .7rem}}
.figures {{width: 100%; border-collapse: collapse; font-size: .9rem}}
.figures :is(td, th) {{padding: .35rem .5rem; border-bottom: 1px solid #DDE2E8; text-align: right}}
.figures :is(td, th):first-child {{text-align: left; overflow-wrap: anywhere}}
</style>"""

Key = tuple[str, str, str]  # a shape in the style above, its colour and its meaning


def note(words: str) -> None:
    _block("note", words)


def trouble(words: str) -> None:
    _block("trouble", words)


def aside(words: str) -> None:
    _block("aside", words)


def heading(words: str) -> None:
    _block("heading", words)


def _block(style: str, words: str) -> None:
    st.html(f'<div class="{style}">{escape(words)}</div>')


def legend(keys: Iterable[Key]) -> None:
    st.html(f'<div class="legend">{_entries(keys)}</div>')


def map_legend(keys: Iterable[Key], scales: Iterable[Scale], opacity: float, note: str) -> None:
    """In a column. The `scales` are as faint as the ground that they explain."""

    def classes(scale: Scale) -> str:
        limits = ["" if limit is None else limit_text(limit) for limit in (scale.floor, *scale.limits)]
        return "".join(
            f'<span style="--c: {colour}{round(255 * opacity):02X}"><small>{limit}</small></span>'
            for colour, limit in zip(scale.colours, limits, strict=True)
        )

    bars = (
        f'<div class="scale">{escape(each.title)}'
        f"<small>{escape(each.unit)}</small><div>{classes(each)}</div></div>"
        for each in scales
        if each.limits
    )
    st.html(f'<div class="legend beside">{_entries(keys)}{"".join(bars)}</div>')
    if note:
        aside(note)


def _entries(keys: Iterable[Key]) -> str:
    return "".join(
        f'<span><i class="{shape}" style="--c: {colour}"></i>{escape(meaning)}</span>'
        for shape, colour, meaning in keys
    )


def figures(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    st.html(f'<table class="figures">{line("th", header)}{"".join(line("td", row) for row in rows)}</table>')
