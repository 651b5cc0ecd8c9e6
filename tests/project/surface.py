"""Lists what users of the installed vnbgeo can rely on, one fact to a line.

`released_surface.txt` is this list for the released version, commit 275e882. To make it again, run this file
with the Python of a checkout of that commit, from the checkout's root:

    PYTHONPATH=. .venv/bin/python path/to/surface.py > path/to/released_surface.txt

So it imports only what both versions have.
"""

import dataclasses
import inspect
import json
import tempfile
from importlib import import_module
from pathlib import Path

import pyogrio
import typer

import vnbgeo
from tests.village import QUARTERS, write_points, write_village
from vnbgeo.cli import app
from vnbgeo.study import Study

NEEDS = "needs"  # starts a fact about what the user must give; the others are about what the user gets

# `solve`, and the types that it and its `Program` take and return, wherever they could be imported from.
SOLVER = {
    "vnbgeo.selection.exact": ["solve", "Program", "Solution"],
    "vnbgeo.selection.exact.program": ["Program"],
    "vnbgeo.selection.exact.solver": ["solve", "Solution"],
    "vnbgeo.selection.clock": ["Clock"],
    "vnbgeo.selection.outcome": ["Status"],
    "vnbgeo.slicing": ["Links"],
    "vnbgeo.slicing.links": ["Links"],
    "vnbgeo.study.methods": ["Weights"],
    "vnbgeo.problem": ["Bools", "Floats", "Ints"],
}


def commands(folder):
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        owner = f"vnbgeo {name}".strip()
        yield owner, "exists"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            if each in arguments:
                spellings = [f"argument {arguments.index(each) + 1}"]
            else:
                takes = "nothing" if each.is_flag else each.nargs
                spellings = [*each.opts, *each.secondary_opts]
                yield owner, f"{spellings[0]} takes {takes}{', repeatedly' if each.multiple else ''}"
            yield from ((owner, spelling) for spelling in spellings)
            if each.required:
                yield owner, f"{NEEDS} {spellings[0]}"
            else:
                yield owner, f"{spellings[0]} defaults to {each.default!r}"


def parameters(owner, function):
    yield owner, "exists"
    for position, each in enumerate(inspect.signature(function).parameters.values(), start=1):
        if each.kind is not each.POSITIONAL_ONLY:
            yield owner, f"takes {each.name}"
        if each.kind is not each.KEYWORD_ONLY:
            yield owner, f"takes {each.name} in position {position}"
        if each.default is each.empty:
            yield owner, f"{NEEDS} {each.name}"
        else:
            yield owner, f"{each.name} defaults to {each.default!r}"


def api(folder):
    for name in vnbgeo.__all__:
        owner, thing = f"vnbgeo.{name}", getattr(vnbgeo, name)
        if inspect.isfunction(thing):
            yield from parameters(owner, thing)
            yield owner, f"returns {thing.__annotations__['return']!r}"
        else:
            yield from ((owner, f"is a {base.__name__}") for base in thing.__mro__[:-1])
    yield from (("vnbgeo.InputError", f"has {name}") for name in vars(vnbgeo.InputError("fault")))


def result_fields(folder):
    for name, thing in vars(import_module("vnbgeo.results")).items():
        if dataclasses.is_dataclass(thing):
            yield from ((f"vnbgeo.results.{name}", f"has {each.name}") for each in dataclasses.fields(thing))


def flows(folder):
    for name, flow in vars(import_module("vnbgeo.flows.jobs")).items():
        if name.endswith("_flow"):
            yield f"vnbgeo.flows.jobs.{name}", f"is named {flow.name}"
            yield from parameters(f"vnbgeo.flows.jobs.{name}", flow.fn)


def study_keys(folder):
    schema = Study.model_json_schema()

    def facts(key, entry):
        if "$ref" in entry:
            yield from facts(key, schema["$defs"][entry["$ref"].rpartition("/")[2]])
        for choice in entry.get("anyOf") or entry.get("oneOf") or ():
            yield from facts(key, choice)
        if values := entry.get("enum") or ([entry["const"]] if "const" in entry else ()):
            yield from ((key, f"can be {json.dumps(value)}") for value in values)
        elif entry.get("type", "null") != "null":
            yield key, f"can be of type {entry['type']}"
        if "default" in entry and not isinstance(entry["default"], dict):
            yield key, f"defaults to {json.dumps(entry['default'])}"
        for part in ("items", "additionalProperties"):
            if isinstance(entry.get(part), dict):
                yield from facts(f"{key}.*", entry[part])
        if kind := entry.get("properties", {}).get("kind", {}).get("const"):
            key = f"{key}({kind})"
            yield key, "exists"
        for name, inner in entry.get("properties", {}).items():
            yield from facts(f"{key}.{name}", inner)
        yield from ((key, f"{NEEDS} {name}") for name in entry.get("required", ()))

    return facts("study", schema)


def views(folder):
    query = """SELECT table_name, column_index, column_name, data_type FROM duckdb_columns()
               WHERE schema_name = 'main' AND NOT internal ORDER BY ALL"""
    for view, position, column, kind in vnbgeo.sql(query, store=folder / "store").rows:
        yield f"view {view}", f"column {position} is {column} {kind}"


def layers(folder):
    for owner, exported in {"a selection": 1, "a slicing": 2}.items():
        result = vnbgeo.export(exported, folder / f"export-{exported}", store=folder / "store")
        yield from ((f"export of {owner}", f"has {file.name}") for file in sorted(result.folder.iterdir()))
        for layer, geometry in sorted(pyogrio.list_layers(result.geopackage).tolist()):
            info = pyogrio.read_info(result.geopackage, layer=layer)
            yield f"layer {layer} of {owner}", f"has geometry {geometry}"
            yield from ((f"layer {layer} of {owner}", f"has {name}") for name in info["fields"])


def solver(folder):
    for module, names in SOLVER.items():
        for name in names:
            owner, thing = f"{module}.{name}", getattr(import_module(module), name)
            yield owner, "exists"
            if inspect.isfunction(thing) or inspect.isclass(thing):
                yield from parameters(owner, thing)
            for member in vars(thing) if inspect.isclass(thing) else ():
                if not member.startswith("_"):
                    yield owner, f"has {member}"
                    if inspect.isroutine(getattr(thing, member)):
                        yield from parameters(f"{owner}.{member}", getattr(thing, member))


PARTS = (commands, api, result_fields, flows, study_keys, views, layers, solver)


def fill(folder):
    """Make the store that the views and layers are read from: selection 1 and slicing 2."""
    study, store = write_village(folder / "village"), folder / "store"
    vnbgeo.evaluate(study, QUARTERS, adopt=True, store=store)
    vnbgeo.slice(study, write_points(folder / "points.csv", ("video", 250, 250, 1.0)), store=store)


def lines(part, folder):
    return list(dict.fromkeys(f"{part.__name__} | {owner} | {fact}" for owner, fact in part(folder)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        fill(Path(scratch))
        print(*(line for part in PARTS for line in lines(part, Path(scratch))), sep="\n")
