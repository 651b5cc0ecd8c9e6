"""The pieces of a page, as HTML. Every function takes plain text, except where it says otherwise."""

import re
from base64 import b64encode
from collections.abc import Collection, Iterable, Sequence
from html import escape
from pathlib import Path

from vnbgeo.outputs.headline import Figure
from vnbgeo.outputs.report.style import style_sheet
from vnbgeo.outputs.wording import Summary, Table

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_COMMAND = re.compile(r"`(vnbgeo \w+)`")
_LONG_WORD = 26  # characters: a cell with a longer one may break it, lest the table outgrow the page
_ROWS_KEPT_WHOLE = 14  # a longer table may be split between pages


def write_page(
    path: Path, title: str, standing: str, figures: Sequence[Figure], parts: Iterable[str]
) -> None:
    """`parts` are HTML."""
    body = "\n".join(filter(None, parts))
    path.write_text(
        f"""<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title>
<style>{style_sheet(title)}</style>
<header><h1>{escape(title)}</h1><p>{escape(standing)}</p></header>
{tiles(figures)}
{body}
</html>
""",
        encoding="utf-8",
    )


def tiles(figures: Sequence[Figure]) -> str:
    each_one = (
        f"<div><span>{escape(label)}</span><b>{escape(value)}</b><span>{escape(basis)}</span></div>"
        for label, value, basis in figures
    )
    return f'<div class="figures">{"".join(each_one)}</div>'


def section(title: str, *parts: str, kind: str = "") -> str:
    """`parts` are HTML."""
    return f'<section class="{kind}"><h2>{escape(title)}</h2>{"".join(parts)}</section>'


def summary(told: Summary) -> str:
    """All of it but its title."""
    return facts(told.facts) + "".join(map(table, told.tables)) + warnings(told.warnings)


def heading(text: str) -> str:
    return f"<h3>{escape(text)}</h3>"


def paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{_prose(text)}</p>'


def _prose(text: str) -> str:
    return _COMMAND.sub(r"<code>\1</code>", escape(text))


def warnings(texts: Iterable[str]) -> str:
    return "".join(paragraph(text, "warning") for text in texts)


def facts(named: dict[str, str]) -> str:
    pairs = "".join(f"<dt>{escape(name)}</dt><dd>{_prose(fact)}</dd>" for name, fact in named.items())
    return f'<dl class="whole">{pairs}</dl>' if pairs else ""


def table(shown: Table) -> str:
    rows = [row(each, shown.words) for each in shown.rows]
    rows += [row(shown.total, shown.words, kind="total")] if shown.total else []
    kind = "whole" if len(rows) <= _ROWS_KEPT_WHOLE else ""
    head = row(shown.header, shown.words, "th")
    return f'<table class="{kind}"><thead>{head}</thead><tbody>{"".join(rows)}</tbody></table>'


def row(
    texts: Sequence[str],
    words: Collection[int],
    tag: str = "td",
    kind: str = "",
    starred: Collection[int] = (),
) -> str:
    """`words` are the columns to align left, and `starred` those to mark for a footnote."""
    cells = []
    for place, text in enumerate(texts):
        is_long = max(map(len, text.split()), default=0) > _LONG_WORD
        classes = " ".join(["words"] * (place in words) + ["long"] * is_long)
        opening = f'<{tag} class="{classes}">' if classes else f"<{tag}>"
        cells.append(f"{opening}{escape(text)}{'<sup>*</sup>' * (place in starred)}</{tag}>")
    return (f'<tr class="{kind}">' if kind else "<tr>") + "".join(cells) + "</tr>"


def picture(png: bytes, kind: str, meaning: str) -> str:
    source = f"data:image/png;base64,{b64encode(png).decode()}"
    return f'<figure><img class="{kind}" alt="{escape(meaning)}" src="{source}"></figure>'
