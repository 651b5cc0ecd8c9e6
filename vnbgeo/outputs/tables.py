"""Results as JSON and as CSV."""

import csv
import json
import math
from dataclasses import fields, is_dataclass
from datetime import date, time
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from vnbgeo.results import SqlResult

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def write_json(file: TextIO, result: Any) -> None:
    print(json.dumps(plain(result), indent=2, allow_nan=False), file=file)


def write_csv(file: TextIO, result: "SqlResult") -> None:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""

    def cell(value: Any) -> Any:
        value = plain(value)
        if isinstance(value, list | dict):
            return json.dumps(value, ensure_ascii=False)
        return (
            f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_MARKS) else value
        )

    csv.writer(file).writerows(map(cell, row) for row in (result.columns, *result.rows))


def plain(value: Any) -> Any:
    """`value` in JSON's types. What a result keeps out of its repr, the GeoDataFrames, is left out."""
    match value:
        case None | bool() | int() | str():
            return value
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case dict():
            return {str(key): plain(each) for key, each in value.items()}
        case list() | tuple():
            return [plain(each) for each in value]
        case date() | time():
            return value.isoformat()
        case bytes():
            return value.hex()
        case _ if is_dataclass(value):
            return {field.name: plain(getattr(value, field.name)) for field in fields(value) if field.repr}
    return str(value)
