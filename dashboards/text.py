"""Words on a page. Streamlit reads most strings as Markdown, so users' names come through here."""

from collections.abc import Iterable, Sequence
from html import escape

import streamlit as st

from vnbgeo.outputs.palette import DEMAND_COLOURS, INK, MUTED, TROUBLE

MAIN, SOFT = DEMAND_COLOURS[-1], DEMAND_COLOURS[2]

STYLE = f"""<style>
[data-testid=stMainBlockContainer] {{padding: 2.5rem 3rem 4rem}}
[data-testid=stMetric] > div {{padding: .5rem 1rem .3rem}}
[data-testid=stMetricValue] {{font-size: 1.6rem}}
[data-testid=stDeckGlJsonChart] {{border: 1px solid #DDE2E8; border-radius: .5rem; overflow: hidden}}
.note, .trouble {{padding: .7rem 1rem; border-radius: .5rem; white-space: pre-wrap; overflow-wrap: anywhere}}
.note {{background: #EAF1F8}}
.trouble {{background: #FCEFE6; border-left: 4px solid {TROUBLE}}}
.aside {{color: {MUTED}; font-size: .875rem; overflow-wrap: anywhere}}
.heading {{font-size: 1.15rem; font-weight: 600; overflow-wrap: anywhere}}
.legend {{display: flex; flex-wrap: wrap; gap: .2rem 1.3rem; font-size: .875rem; overflow-wrap: anywhere}}
.legend i {{display: inline-block; margin-right: .4rem; vertical-align: middle; box-sizing: border-box}}
.legend .dot {{width: 13px; height: 13px; border-radius: 50%; background: var(--c); border: 1px solid {INK}}}
.legend .speck {{width: 6px; height: 6px; border-radius: 50%; background: var(--c)}}
.legend .area {{width: 18px; height: 12px; background: var(--c); opacity: .4}}
.legend .outline {{width: 18px; height: 12px; border: 2px solid var(--c)}}
.legend .line {{width: 22px; border-top: 3px solid var(--c)}}
.legend .dashes {{width: 22px; border-top: 2px dashed var(--c)}}
.legend .upright {{height: 16px; border-left: 2px dashed var(--c)}}
.legend .ramp {{width: 90px; height: 12px; background: linear-gradient(to right, var(--c))}}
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
    entries = (
        f'<span><i class="{shape}" style="--c: {colour}"></i>{escape(meaning)}</span>'
        for shape, colour, meaning in keys
    )
    st.html(f'<div class="legend">{"".join(entries)}</div>')


def figures(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    st.html(f'<table class="figures">{line("th", header)}{"".join(line("td", row) for row in rows)}</table>')
