"""Reads a study from a file or a mapping, applies overrides, and reports every error by its key."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping
from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from vnbgeo.errors import InputError
from vnbgeo.files.decoding import decode_aloud
from vnbgeo.runtime import limits
from vnbgeo.study.in_memory import InMemory
from vnbgeo.study.schema import Study
from vnbgeo.study.sizes import require_workable

StudyLike = str | Path | Mapping[str, Any]
M = TypeVar("M", bound=BaseModel)
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?m)(?:^|[\[{{,])(?:{_KEY_PART}\.){{{limits.NESTING.most}}}")
_TOML_SLIPS = {
    r"[“”„‘’]": "use straight quotes",
    r"[\xa0\u200b\u202f]": "it holds an invisible or non-breaking space, so type it again",
    r'"[^"]*\\': "write paths with / or in 'single quotes'",
    r"=\s*-?\d+,\d": "write numbers with a decimal point and no thousands mark",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*(?!true|false)[A-Za-z]": "put text in quotes",
}


def load_study(source: StudyLike, overrides: Mapping[str, Any] | None = None) -> Study:
    """The study in a file, or in a mapping with a file's keys, whose paths are from the current folder.

    `overrides` maps dotted keys, such as `services.video.points`, to values. A value of None removes its key.
    """
    if isinstance(source, Mapping):
        tables, origin, folder = deepcopy(dict(source)), "", Path.cwd()
    elif isinstance(source, str | PathLike):
        path = Path(source)
        tables, origin, folder = _read_toml(path), f"{path}: ", path.resolve().parent
    else:
        raise InputError(f"a study is the path of a study file or a dict, not a {type(source).__name__}")
    for key, value in (overrides or {}).items():
        _override(tables, key, deepcopy(value))
    study = validated(Study, tables, origin, folder)
    require_workable(study, origin)
    return study


def validated(model: type[M], keys: Mapping[str, Any], origin: str = "", folder: Path | None = None) -> M:
    """`keys` as settings, or else an `InputError` that lists every error after `origin`."""
    try:
        return model.model_validate(keys, context={"folder": folder or Path.cwd()})
    except ValidationError as error:
        raise InputError(*(origin + _explain(model, detail) for detail in error.errors())) from None


def parse_override(text: str) -> tuple[str, Any]:
    """Split `key.path=value`. The value is read as TOML, or else taken as text. No value gives None."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: write it as key.path=value, such as selection.alpha=0.05")
    try:
        return key.strip(), _parsed(f"value = {value}", f"--set {key.strip()}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip() or None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(limits.STUDY_BYTES.most + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the study file: {error.strerror}") from None
    limits.STUDY_BYTES.require_so_far(len(data), path, "check that it is the study, and not its data")
    text = re.sub(r"\r+\n?", "\n", decode_aloud(data, path))
    try:
        return _parsed(text, path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_toml_hint(text, str(error))}") from None


def _parsed(text: str, origin: object) -> dict[str, Any]:
    """tomllib follows nested lists until the stack overflows, and takes squared time over a dotted key."""
    too_deep = InputError(f"{origin}: {limits.NESTING.exceeded()}; check its brackets and dotted keys")
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:  # Python converts no more than some thousands of digits
        raise InputError(f"{origin}: a number has too many digits; shorten it") from None
    if limits.is_too_deep(tables):
        raise too_deep
    return tables


def _toml_hint(text: str, error: str) -> str:
    """The offending line, and the usual slip that it shows."""
    number = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1 if number else -1].strip(" \t")
    fix = next((f"; {fix}" for slip, fix in _TOML_SLIPS.items() if re.search(slip, line)), "")
    return f": {line}{fix}" if line else ""


def _override(tables: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = key.replace("[", ".").replace("]", "").split(".")
    holder: Any = tables
    for part in parents:
        holder = (
            holder[_position(holder, part, key)] if isinstance(holder, list) else holder.setdefault(part, {})
        )
        if not isinstance(holder, dict | list):
            raise InputError(f"cannot set {key}: {part} is a value, not a table")
    place = _position(holder, last, key) if isinstance(holder, list) else last
    holder[place] = value
    if value is None:
        del holder[place]


def _position(entries: list[Any], part: str, key: str) -> int:
    """An entry of a list is addressed by its name, or by its position from 0."""
    for position, entry in enumerate(entries):
        if isinstance(entry, dict) and entry.get("name") == part:
            return position
    if part.isdecimal() and int(part) < len(entries):
        return int(part)
    raise InputError(
        f"cannot set {key}: no entry {part!r}; give a name, or a position from 0 to {len(entries) - 1}"
    )


def _explain(model: type[BaseModel], detail: ErrorDetails) -> str:
    key, known = _locate(model, detail["loc"])
    match detail["type"]:
        case "extra_forbidden":
            nearest = difflib.get_close_matches(str(detail["loc"][-1]).lower(), known, n=1, cutoff=0.5)
            hint = f"did you mean {nearest[0]!r}?" if nearest else f"the keys here are {', '.join(known)}"
            return f"unknown key {key}; {hint}"
        case "missing":
            return f"{key} is missing"
        case "union_tag_not_found":
            return f"{key}.kind is missing"
        case "union_tag_invalid":
            return f"{key}.kind must be one of {detail['ctx']['expected_tags']}, not {detail['ctx']['tag']!r}"
        case "value_error":
            return f"{key}: {detail['ctx']['error']}" if key else str(detail["ctx"]["error"])
        case "model_type" | "model_attributes_type":
            return f"{key} should be a table, not {detail['input']!r}"
        case "path_type" if isinstance(detail["input"], InMemory):
            return f"{key} must be a path, and cannot be data in memory"
        case "list_type" if isinstance(detail["input"], dict):
            return (
                f"{key} should be a list of tables: head each one [[{key}]], or in Python put them in a list"
            )
    return f"{key} {detail['msg'].partition(' ')[2]}, not {detail['input']!r}"


def _locate(root: type[BaseModel], location: tuple[int | str, ...]) -> tuple[str, list[str]]:
    """The dotted key of an error as the user would write it, and the keys known beside it."""
    models = [root]
    parts: list[str] = []
    known: list[str] = []
    is_entry = False
    for part in location:
        of_kind = [model for model in models if part in _kinds(model)]
        if len(models) > 1 and of_kind:
            models = of_kind
            continue
        parts.append(str(part))
        if is_entry:  # a name of the user's own, such as a radio type
            is_entry = False
        elif isinstance(part, str) and models:
            fields = models[0].model_fields
            known = list(fields)
            models = list(_tables_in(fields[part].annotation)) if part in fields else []
            is_entry = part in fields and get_origin(fields[part].annotation) is dict
    return ".".join(parts), known


def _kinds(model: type[BaseModel]) -> tuple[str, ...]:
    return get_args(model.model_fields["kind"].annotation) if "kind" in model.model_fields else ()


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)
