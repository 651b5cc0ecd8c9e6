"""CSV and TSV files, block by block and as text, so that nothing is reinterpreted on the way."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from vnbgeo.errors import InputError
from vnbgeo.files.decoding import Text, decode_blocks
from vnbgeo.ingest.tables.archives import Content
from vnbgeo.ingest.tables.dialect import DELIMITERS, likely_decimal, sniff_dialect
from vnbgeo.ingest.tables.footers import FOOTER_ROWS, footer_length, footer_warning
from vnbgeo.ingest.tables.layout import Layout, find_layout
from vnbgeo.ingest.tables.table import TEXT, BadRows, Request, Table, headed_table
from vnbgeo.model import Ints
from vnbgeo.runtime import limits
from vnbgeo.study.tables import TableOptions

BLOCK_BYTES = 2**23  # larger blocks are a little faster, and take more memory
_BLOCK_CELLS = 2**23  # a block of very short lines is split, as each line takes a whole row of cells
_SAMPLE_CHARACTERS = 2**18
_LINE_END = re.compile(r"\r\n|\r|\n")


@dataclass(frozen=True)
class _Parsed:
    cells: pd.DataFrame  # the rows of the right width, by their positions in the block
    ragged: Ints  # the positions of the others
    count: int  # of all rows, empty ones too
    rest: str = ""  # a last row whose quote is still open


def read_delimited(content: Content, options: TableOptions, request: Request) -> Iterator[Table]:
    """Rows are numbered as in a spreadsheet."""
    path = content.path
    csv.field_size_limit(max(csv.field_size_limit(), limits.ROW_CHARACTERS.most))  # a polygon's WKT is long
    fix = "" if request.key is None else f"set {request.setting('encoding')}"
    blocks = _whole_lines(decode_blocks(content.blocks(BLOCK_BYTES), path, options.encoding, fix), path)
    text, is_last = next(blocks)
    delimiter, layout, start, decimal = _sniffed(path, text.content, options, request)
    understood = {"delimiter": DELIMITERS.get(delimiter, delimiter)}
    understood |= {name: fact for name, fact in layout.understood.items() if fact != "row 1"}
    width, first, rest = len(layout.names), layout.last_above + 1, ""
    for text, is_last in chain([(replace(text, content=text.content[start:]), is_last)], blocks):  # noqa: B020
        body = _tidied(text.content, delimiter)
        body, footer = _without_footer(body, delimiter, layout.names) if is_last else (body, [])
        pieces = _pieces(body, width)
        for at, piece in enumerate(pieces, 1):
            parsed = _parse(rest + piece, delimiter, layout, request.is_log)
            rest, is_end = parsed.rest, is_last and at == len(pieces)
            if rest and (is_end or len(rest) > limits.ROW_CHARACTERS.most):
                raise _stray_quote(path, first + parsed.count)
            table = headed_table(
                path, layout.names, layout.units, parsed.cells.set_axis(parsed.cells.index + first)
            )
            if len(parsed.ragged):
                rows = pd.Series("", pd.Index(parsed.ragged + first, name="row"))
                table.errors.bad_rows.append(BadRows(path, rows, _ragged_cause(width, understood, request)))
            first += parsed.count
            warnings = [text.warning] if text.warning else []
            if footer and is_end:
                warnings.append(footer_warning(path, [first + line for line in footer]))
            facts = {"encoding": text.encoding} | understood
            yield replace(table, understood=facts, warnings=tuple(warnings), likely_decimal=decimal)


def _sniffed(
    path: Path, text: str, options: TableOptions, request: Request
) -> tuple[str, Layout, int, str | None]:
    """The delimiter, the layout, where in the text the rows start, and the likely decimal mark."""
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if request.delimiter:
        return request.delimiter, Layout(request.preset, None, 0), 0, "."
    end = _LINE_END.search(text, _SAMPLE_CHARACTERS)
    dialect = sniff_dialect(text[: end.end()] if end else text, request.names)
    if not dialect.records:
        raise InputError(f"{path}: the file is empty, or its first rows are")
    layout = find_layout(path, dialect.records, options.header, request)
    below = (record for number, record in dialect.records.items() if number > layout.last_above)
    # Only commas between the values suggest that 1.234 is not over a thousand.
    decimal = likely_decimal(below, "." if dialect.delimiter == "," else None)
    return dialect.delimiter, layout, dialect.ends[layout.last_above], decimal


def _whole_lines(texts: Iterator[Text], path: Path) -> Iterator[tuple[Text, bool]]:
    """Blocks that end with a line, and whether each is the last. The last has the whole footer."""
    held, rest = next(texts), ""
    following = next(texts, None)
    for text in texts:
        assert following is not None
        content = rest + held.content
        end = max(content.rfind("\n"), content.rfind("\r", 0, -1)) + 1
        rest = content[end:]
        limits.ROW_CHARACTERS.require_so_far(len(rest), path, "check that it is a table, with a row a line")
        if end:
            yield replace(held, content=content[:end].replace("\ufeff", "")), False
        held, following = following, text
    content = rest + held.content + (following.content if following else "")
    # DOS marks the end of a file, and files that were joined have a byte-order mark each.
    yield replace(following or held, content=content.rstrip("\x1a").replace("\ufeff", "")), True


def _tidied(body: str, delimiter: str) -> str:
    """Aligned columns get one space between them. `="007"`, which keeps Excel from dropping zeros, is 007."""
    if delimiter == " ":
        body = re.sub(r"(?<![^\r\n]) +| +(?![^\r\n])|(?<= ) +", "", body)
    if '="' in body:
        mark = re.escape(delimiter)
        body = re.sub(rf'(?<![^{mark}\r\n])(?:=("\w*")|"="("\w*")"")(?![^{mark}\r\n])', r"\1\2", body)
    return body


def _without_footer(body: str, delimiter: str, header: Sequence[str]) -> tuple[str, list[int]]:
    """The rows, and the positions of the footer's lines among those that follow them."""
    start, width = max(len(body.rstrip()) - _SAMPLE_CHARACTERS, 0), len(header)
    lines = io.StringIO(body[start : start + _SAMPLE_CHARACTERS + 2], newline="").readlines()
    records: dict[int, list[str]] = {}
    for at in reversed(range(bool(start), len(lines))):
        if len(records) == FOOTER_ROWS or (
            lines[at].count('"') % 2 and lines[at].count(delimiter) < width - 1
        ):
            break  # it may be the end of a value of several lines
        cells = [cell.strip() for cell in next(csv.reader([lines[at]], delimiter=delimiter), [])]
        if any(cells):
            records[at] = cells
    footer = sorted(list(records)[: footer_length(list(records.values())[::-1], header)])
    if not footer:
        return body, []
    return body[: start + sum(map(len, lines[: footer[0]]))], [at - footer[0] for at in footer]


def _pieces(body: str, width: int) -> list[str]:
    lines = body.count("\n") or body.count("\r")
    middle = _LINE_END.search(body, len(body) // 2)
    if lines * width <= _BLOCK_CELLS or not middle or middle.end() == len(body):
        return [body]
    return _pieces(body[: middle.end()], width) + _pieces(body[middle.end() :], width)


def _parse(body: str, delimiter: str, layout: Layout, pads: bool) -> _Parsed:
    """Arrow is many times faster than Python, but takes only rows of one width, and is lax about quotes."""
    data, width = body.encode(), len(layout.names)
    if '"' not in body or _is_well_quoted(data, delimiter):
        with suppress(pa.ArrowInvalid):
            return _regular(data, delimiter, width)
    records, rest = _records(body, delimiter)
    lengths = np.array([len(record) if "".join(record).strip() else 0 for record in records], np.int64)
    spills = np.array([len(each) > width and bool("".join(each[width:]).strip()) for each in records], bool)
    # A stray delimiter at the end of every row is harmless. In only some, it may have shifted their values.
    usual = set(lengths[lengths > 0].tolist())
    is_harmless = len(usual) == 1 and not spills.any() and not any(layout.names[min(usual) :])
    ragged = spills if pads or is_harmless else (lengths != width) & (lengths > 0)
    kept = np.flatnonzero(~ragged & (lengths > 0))
    padding = [""] * width
    rows = [records[at] if lengths[at] == width else (records[at] + padding)[:width] for at in kept.tolist()]
    flat = pa.array(list(chain.from_iterable(rows)), pa.large_string())
    columns = {str(at): flat.take(np.arange(at, len(flat), width)) for at in range(width)}
    return _Parsed(_frame(pa.table(columns)).set_axis(kept), np.flatnonzero(ragged), len(records), rest)


def _is_well_quoted(data: bytes, delimiter: str) -> bool:
    mark = f"\\x{ord(delimiter):02x}"
    value = rf'(?:"(?:[^"]|"")*"|[^"{mark}\r\n]*)'
    return bool(pc.match_substring_regex(pa.scalar(data), rf"\A{value}(?:[{mark}\r\n]{value})*\z").as_py())


def _regular(data: bytes, delimiter: str, width: int) -> _Parsed:
    names = [str(at) for at in range(width)]
    cells = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=True),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
    )
    return _Parsed(_frame(cells), np.zeros(0, np.int64), len(cells))


def _frame(cells: pa.Table) -> pd.DataFrame:
    return cells.to_pandas(types_mapper=lambda _: TEXT, use_threads=False)


def _records(body: str, delimiter: str) -> tuple[list[list[str]], str]:
    """Strictly, since a quote left open would swallow the rows after it. What cannot be read is returned."""
    unpadded = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|\Z)', '"', body)
    lines = io.StringIO(unpadded, newline="")
    records, end = [], 0
    with suppress(csv.Error):
        for record in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            records.append(record)
            end = lines.tell()
    return records, unpadded[end:]


def _stray_quote(path: Path, row: int) -> InputError:
    return InputError(
        f"{path}: row {row}: a quote is not closed where its value ends; "
        "close it, and double any quote within a value"
    )


def _ragged_cause(width: int, understood: dict[str, str], request: Request) -> str:
    quotes = f"put quotes around values that hold a {understood['delimiter']}"
    if request.is_log:
        return f"more than the {width} fields expected; {quotes}"
    return f"not the header's {width} fields; give each row them all, and {quotes}"
