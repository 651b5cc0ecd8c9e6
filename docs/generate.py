"""Writes the reference pages from the code that they describe. `make docs` runs this."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vnbgeo.store.migrations import current_format
from vnbgeo.store.schema import connected, create_schema
from vnbgeo.store.views import VIEWS
from vnbgeo.study import Study

NOTE = "<!-- Written by `make docs`. Edit the code instead. -->"
Schema = dict[str, Any]

_STUDY_INTRODUCTION = """\
A study is a TOML file. Paths in it are relative to the file, and units are in the names: `_m`, `_mbps`, `_s`.
An unknown key is an error that suggests the nearest known one. `--set key.path=value` overrides a key for one
command; address an entry of a list by its name or position, as in `services.video.points=800` or
`inventories.0.max_radius_m=1500`."""

_TYPES = {"string": "text", "object": "table", "boolean": "true or false"}
_LIMITS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}


def study_reference() -> str:
    schema = Study.model_json_schema()
    sections = _sections("", schema, schema["$defs"], {})
    return "\n\n".join([NOTE, "# Study reference", _STUDY_INTRODUCTION, *sections]) + "\n"


def _sections(key: str, table: Schema, definitions: Schema, described: dict[str, str]) -> Iterator[str]:
    """A section for this table and for each table within it. One that is used twice is described once."""
    kind = table["properties"].get("kind", {}).get("const")
    heading = (f"`{key}`" if key else "Top level") + (f', `kind = "{kind}"`' if kind else "")
    if table["title"] in described:
        yield f"## {heading}\n\nAs for {described[table['title']]}."
        return
    described[table["title"]] = heading
    rows, inner = [], []
    for name, entry in table["properties"].items():
        tables = [definitions[reference] for reference in dict.fromkeys(_references(entry))]
        inner += [(f"{key}.{name}".lstrip("."), each) for each in tables]
        meaning = entry.get("description") or (tables[0].get("description", "") if tables else "")
        default = "required" if name in table.get("required", ()) else _default(entry)
        if name != "kind":
            rows.append([f"`{name}`", _type(entry), default, meaning])
    body = _table(["Key", "Type", "Default", "Meaning"], rows)
    yield "\n\n".join(filter(None, [f"## {heading}", table.get("description"), body]))
    for inner_key, each in inner:
        yield from _sections(inner_key, each, definitions, described)


def _references(entry: Any) -> Iterator[str]:
    if isinstance(entry, dict) and "$ref" in entry:
        yield entry["$ref"].rpartition("/")[2]
    elif isinstance(entry, dict | list):
        for part in entry.values() if isinstance(entry, dict) else entry:
            yield from _references(part)


def _default(entry: Schema) -> str:
    value = entry.get("default")
    return "" if value is None or isinstance(value, dict) else f"`{json.dumps(value)}`"


def _type(entry: Schema) -> str:
    if choices := entry.get("anyOf") or entry.get("oneOf"):
        return " or ".join(dict.fromkeys(_type(each) for each in choices if each.get("type") != "null"))
    if values := entry.get("enum") or ("const" in entry and [entry["const"]]):
        return ", ".join(f"`{json.dumps(value)}`" for value in values)
    kind = entry.get("type", "object")
    if kind == "array":
        return f"list of {_type(entry['items'])}"
    limits = [f"{sign} {entry[key]:g}" for key, sign in _LIMITS.items() if abs(entry.get(key, 1e18)) < 1e18]
    name = "path" if entry.get("format") == "path" else _TYPES.get(kind, kind)
    return f"{name} {', '.join(limits)}".strip()


def data_dictionary() -> str:
    parts = [
        NOTE,
        "# Data dictionary",
        "The views of `STORE/vnbgeo.duckdb`, with the comments that they carry.",
    ]
    with connected(None) as db:
        create_schema(db, current_format())
        for view in VIEWS:
            columns = db.execute(
                """SELECT '`' || column_name || '`', data_type, comment FROM duckdb_columns()
                   WHERE schema_name = 'main' AND table_name = ? AND NOT internal ORDER BY column_index""",
                [view.name],
            ).fetchall()
            parts += [f"## `{view.name}`", view.comment, _table(["Column", "Type", "Meaning"], columns)]
    return "\n\n".join(parts) + "\n"


def _table(header: list[str], rows: list[Any]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(" ".join(cell.split()) for cell in line) + " |" for line in lines)


PAGES = {"study.md": study_reference, "data-dictionary.md": data_dictionary}

if __name__ == "__main__":
    for page, text in PAGES.items():
        Path(__file__).with_name(page).write_text(text(), encoding="utf-8")
