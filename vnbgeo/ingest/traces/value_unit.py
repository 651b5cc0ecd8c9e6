"""A trace's `unit`, checked against the one that its column of values states."""

import math
from collections.abc import Iterator
from typing import get_args

from vnbgeo.errors import InputError
from vnbgeo.ingest.tables.table import Table
from vnbgeo.ingest.tables.units import unit_in
from vnbgeo.study.traces import RateUnit, TraceDemand, VolumeUnit


def unit_warnings(table: Table, column: str, source: TraceDemand) -> Iterator[str]:
    """A mismatch is an error, unless the study rescales the values, and so may have allowed for it."""
    stated, ours = table.unit(column), unit_in(source.unit)
    table.errors.raise_any()
    if stated is None or ours is None or source.total_mbps is not None:
        return
    if stated.readings[0][0] in ("length", "angle"):  # pop_m is the male population
        return
    quantity, factor = ours.readings[0]
    ratios = [each / factor for kind, each in stated.readings if kind == quantity]
    if any(math.isclose(ratio, each, rel_tol=1e-3) for ratio in ratios for each in (1, source.scale)):
        return
    mismatch = f"{table.path}: {column!r} is in {stated.text}, but unit is {source.unit!r}"
    if source.scale != 1:
        yield f"{mismatch}; check that scale = {source.scale:g} allows for that"
        return
    fix = f"set scale = {ratios[0]:.10g}" if ratios else "set scale or total_mbps to turn it into traffic"
    for name in (*get_args(RateUnit), *get_args(VolumeUnit)):
        if (unit := unit_in(name)) and unit.readings[0] == stated.readings[0]:
            fix = f'set unit = "{name}"'
    raise InputError(f"{mismatch}; {fix}, or rename the column if it is wrong")
