"""Rows from a user's file, read column by column, with every bad value reported by its row."""

import difflib
import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from vnbgeo.errors import Faults, InputError
from vnbgeo.ingest.coordinates import LON_LAT, crs_name, on_earth, project
from vnbgeo.ingest.notes import listed
from vnbgeo.problem import Bools, Floats, Texts


@dataclass(frozen=True, eq=False)
class Table:
    """Readers of a column note its faults in `faults` and carry on; the caller raises them together."""

    path: Path
    rows: pd.DataFrame  # the index numbers the rows as the user sees them, and its name says what they are
    geometry: np.ndarray | None = None
    crs: CRS = LON_LAT  # of the geometry, or else of columns of longitude and latitude
    layer: str | None = None
    faults: Faults = field(default_factory=Faults)

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, name: str) -> str | None:
        """The column of that name, in any letter case."""
        if name in self.rows:
            return name
        return next((each for each in self.rows if each.strip().casefold() == name.casefold()), None)

    def note_missing(self, name: str, mend: str) -> None:
        nearest = difflib.get_close_matches(name, list(self.rows), n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"it has {listed(self.rows) or 'none'}"
        self.faults.add(f"{self.path}: no column {name!r} ({hint}); {mend}")

    def note_rows(self, bad: Bools, cause: str, column: str | None = None) -> None:
        """Note one fault for all the `bad` rows, quoting their values in `column`."""
        if not bad.any():
            return
        labels = [str(number) for number in self.rows.index[bad]]
        if column is not None:
            values = self.texts(column)[bad]
            labels = [f"{label} ({value or 'empty'})" for label, value in zip(labels, values, strict=True)]
        noun = self.rows.index.name + ("s" if len(labels) > 1 else "")
        self.faults.add(f"{self.path}: {noun} {listed(labels)}: {cause}")

    def texts(self, column: str) -> Texts:
        """Empty where a value is missing."""
        return np.array([_text(value) for value in self.rows[column].tolist()], dtype=str)

    def numbers(self, column: str) -> Floats:
        """NaN where a value is missing, or is no finite number."""
        values = np.array([_number(value) for value in self.rows[column].tolist()], dtype=float)
        return np.where(np.isfinite(values), values, np.nan)

    def positions(self) -> tuple[Floats, Floats]:
        """The point of each row, in the table's CRS."""
        assert self.geometry is not None
        is_point = np.isin(
            shapely.get_type_id(self.geometry), (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)
        ) & (shapely.get_num_coordinates(self.geometry) == 1)
        self.note_rows(~is_point, "the geometry is missing or is not one point; give each row its position")
        x, y = np.full((2, len(self)), np.nan)
        x[is_point], y[is_point] = shapely.get_coordinates(self.geometry[is_point]).T
        self.note_rows(
            is_point & ~on_earth(*project(x, y, self.crs, LON_LAT)),
            f"read as {crs_name(self.crs)}, the position is not on the Earth; check the CRS",
        )
        return x, y


def require_rows(table: Table, where: str | None = None) -> Table:
    if not len(table):
        cause = f"no row matches where = {where!r}; widen the filter" if where else "the file has no rows"
        raise InputError(f"{table.path}: {cause}")
    return table


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if pd.isna(value) is True else str(value)


def _number(value: object) -> float:
    try:
        return float(str(value))
    except ValueError:
        return math.nan
