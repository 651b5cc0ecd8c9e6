"""An inventory's signal rasters: a file for each station, or a band for each."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS
from rasterio.enums import ColorInterp

from vnbgeo.errors import InputError, is_passing
from vnbgeo.ingest.coordinates import crs_name, project
from vnbgeo.ingest.notes import Notes, listed
from vnbgeo.ingest.rasters.files import RasterFile, open_raster
from vnbgeo.ingest.rasters.placement import Placement, Projection
from vnbgeo.ingest.stations.optional import COVERAGE_SOURCE, SIGNAL
from vnbgeo.ingest.stations.screening import Vicinity
from vnbgeo.ingest.stations.signal_windows import BadSignalError, Reading, SignalCutter
from vnbgeo.ingest.tables.positions import Positions
from vnbgeo.ingest.tables.table import BadRows, Table
from vnbgeo.model import Bools
from vnbgeo.runtime import limits
from vnbgeo.runtime.progress import track
from vnbgeo.study.in_memory import InMemory, Origin
from vnbgeo.study.sources import InventorySource, SignalSource

_ID = "{station_id}"
_VALUES_AT_ONCE = 2**24  # of a file's bands; more need fewer passes over the file, and more memory
_PICTURE_STARTS = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"BM", b"PK\x03\x04")  # the last is a KMZ
_PICTURE = (
    "its raster is a picture, and not a signal in dBm; export the predicted level itself, as a GeoTIFF with "
    "values such as -95"
)

Mast = tuple[str, float, float]  # a station's id, and where it stands in the working CRS
Outcome = Reading | BadSignalError


def with_signals(
    table: Table,
    values: pd.DataFrame,
    at: Positions,
    far: Bools,
    source: InventorySource,
    vicinity: Vicinity,
    notes: Notes,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """`values` with each station's window and radius, and what was understood of the files.

    A bad raster is an error of its station's rows. Those of `far` rows are not opened.
    """
    assert source.signal
    key, ids = table.setting("signal"), values["station_id"]
    wanted = ~(far | table.noted()) & (ids != "").to_numpy(bool)
    x, y = project(at.x[wanted], at.y[wanted], at.crs, vicinity.crs)
    masts = list({name: (name, *place) for name, *place in zip(ids[wanted], x, y, strict=True)}.values())
    cutter = SignalCutter(vicinity.region, source.signal.edge_dbm, source.max_radius_m or np.inf, key)
    reader = _Reader(source.signal, vicinity.crs, cutter)
    readings: dict[str, Reading] = {}
    errors, doubts = defaultdict[str, dict[str, str]](dict), defaultdict[str, dict[str, str]](dict)
    pixels = 0
    with track("Reading signal rasters"):
        for name, outcome in reader.read(masts):
            if isinstance(outcome, BadSignalError):
                errors[outcome.cause][name] = outcome.detail
                continue
            readings[name] = outcome
            if outcome.doubt:
                doubts[outcome.doubt[0]][name] = outcome.doubt[1]
            pixels += outcome.window.levels.size if outcome.window else 0
            fix = "raise edge_dbm, set max_radius_m, or give coarser rasters or a smaller [region]"
            limits.KEPT_SIGNAL_PIXELS.require_so_far(pixels, key, fix)
    for cause, details in errors.items():
        table.note_values(ids[ids.isin(list(details))].map(details), cause)
    for cause, details in doubts.items():
        quoted = ids[ids.isin(list(details))].map({name: f"{name}: {each}" for name, each in details.items()})
        notes.warnings.append(str(BadRows(table.path, quoted, cause)))

    windows, radius_m = np.full(len(ids), None, object), np.full(len(ids), np.nan)
    for row, name in enumerate(ids):
        if reading := readings.get(name):
            windows[row], radius_m[row] = reading.window, reading.radius_m
    values = values.assign(radius_m=radius_m, **{SIGNAL: windows, COVERAGE_SOURCE: "signal raster"})
    return values, {"signal": reader.understood(len(readings), pixels)} if readings else {}


@dataclass(frozen=True, eq=False)
class _Reader:
    source: SignalSource
    crs: CRS
    cutter: SignalCutter
    projections: dict[str, Projection] = field(default_factory=dict)  # by the files' own WKT
    sides_m: list[float] = field(default_factory=list)
    resampled: list[bool] = field(default_factory=list)

    @property
    def has_bands(self) -> bool:
        path = self.source.path
        return path.form == "raster" if isinstance(path, InMemory) else _ID not in str(path)

    @cached_property
    def _in_memory(self) -> dict[str, InMemory]:
        assert isinstance(self.source.path, InMemory)
        return {_as_id(name): raster for name, raster in self.source.path.data.items()}

    def read(self, masts: list[Mast]) -> Iterator[tuple[str, Outcome]]:
        if not self.has_bands:
            yield from ((mast[0], self._own_file(mast)) for mast in masts)
            return
        if isinstance(self.source.path, Path) and self.source.path.is_dir():
            raise InputError(f'{self.cutter.key}.path is a folder; name its files, as in "signal/{_ID}.tif"')
        with open_raster(self.source.path) as file:
            yield from self._bands(file, masts)

    def understood(self, count: int, pixels: int) -> str:
        names = listed(dict.fromkeys(crs_name(each.own) for each in self.projections.values()))
        sides = " to ".join(dict.fromkeys(f"{side(self.sides_m):,.0f}" for side in (min, max)))
        what = "bands" if self.has_bands else "files" if isinstance(self.source.path, Path) else "rasters"
        return (
            f"{count:,} {what} in {names}, with pixels of {sides} m"
            f"{', resampled at half that size' if any(self.resampled) else ''}; "
            f"in reach from {self.source.edge_dbm:g} dBm; {pixels:,} pixels kept"
        )

    def _own_file(self, mast: Mast) -> Outcome:
        path = self.source.path
        try:
            path = self._path_of(mast[0])
            if isinstance(path, Path) and _is_picture(path):
                return BadSignalError(_PICTURE)
            with open_raster(path) as file:
                return next(self._cut(file, [(_only_band(file, mast[0]), mast)]))[1]
        except BadSignalError as error:
            return BadSignalError(error.cause, error.detail)  # with no traceback to hold the pixels
        except (InputError, OSError) as error:
            if is_passing(error):
                raise
            message = (
                error.faults[0] if isinstance(error, InputError) else f"{error.strerror}; check the file"
            )
            # Without the file's name, stations with the same error are listed together.
            cause = message.removeprefix(f"{path}: ").replace(str(path), "it").replace(path.name, "it")
            return BadSignalError(f"{self.source.path.name}: {cause}")

    def _path_of(self, name: str) -> Origin:
        if isinstance(self.source.path, InMemory):
            if name not in self._in_memory:
                raise BadSignalError(f"{self.source.path} has no raster for its id; add one, or check the id")
            return self._in_memory[name]
        if name in (".", "..") or any(letter in "/\\" or letter < " " for letter in name):
            raise BadSignalError(
                "its id cannot be part of a file's name; change the id, or give one file with a band for "
                "each station"
            )
        # macOS and some archives store an accent apart from its letter.
        paths = [
            Path(str(self.source.path).replace(_ID, unicodedata.normalize(form, name)))
            for form in ("NFC", "NFD")
        ]
        if found := next(filter(Path.is_file, paths), None):
            return found
        raise BadSignalError(
            f"there is no raster {self.source.path}; add it, or check the id and {self.cutter.key}.path"
        )

    def _bands(self, file: RasterFile, masts: list[Mast]) -> Iterator[tuple[str, Outcome]]:
        bands, descriptions = defaultdict(list), file.dataset.descriptions
        for band in file.bands:
            bands[_as_id(descriptions[band - 1])].append(band)
        if masts and not any(mast[0] in bands for mast in masts):
            each = f'a file for each station with "{_ID}"' if isinstance(file.path, Path) else "a dict by id"
            raise InputError(
                f"{file.path}: no band is described by a station's id, such as {masts[0][0]!r} (it has "
                f"{file.named(file.bands)}); describe them so, or give {each} in {self.cutter.key}.path"
            )
        for name, *_ in masts:
            if len(bands[name]) != 1:
                count = "several bands" if bands[name] else "no band"
                yield (
                    name,
                    BadSignalError(f"{file.path.name} has {count} with its id; describe one band by it"),
                )
        if found := sorted((bands[mast[0]][0], mast) for mast in masts if len(bands[mast[0]]) == 1):
            yield from self._cut(file, found)

    def _cut(self, file: RasterFile, found: list[tuple[int, Mast]]) -> Iterator[tuple[str, Outcome]]:
        whole = self._placement(file)
        x, y = np.array([mast[1:] for _, mast in found]).T
        if (window := whole.window(self.cutter.wanted(x, y))) is None:
            yield from ((name, self.cutter.far_away(whole, *place)) for _, (name, *place) in found)
            return
        size = window.width * window.height
        limits.SIGNAL_PIXELS.require(size, file.path, "give coarser rasters, or a smaller [region]")
        at = whole.part(window.col_off, window.row_off, window.width, window.height)
        self.sides_m.extend(at.sides_m())
        self.resampled.append(not at.is_aligned)
        step = max(1, _VALUES_AT_ONCE // size)
        for batch in (found[first : first + step] for first in range(0, len(found), step)):
            values = file.values([band for band, _ in batch], window)
            for dbm, (_, (name, *place)) in zip(values, batch, strict=True):
                try:
                    yield name, self.cutter.cut(dbm, at, *place)
                except BadSignalError as error:
                    yield name, BadSignalError(error.cause, error.detail)

    def _placement(self, file: RasterFile) -> Placement:
        dataset = file.dataset
        wkt = dataset.crs.to_wkt() if dataset.crs else ""
        if wkt not in self.projections or not file.is_placed:  # which `crs` reports
            self.projections[wkt] = Projection(file.crs(self.source.crs), self.crs)
        return Placement(self.projections[wkt], dataset.transform, dataset.width, dataset.height)


def _is_picture(path: Path) -> bool:
    with path.open("rb") as start:
        return start.read(4).startswith(_PICTURE_STARTS)


def _only_band(file: RasterFile, name: str) -> int:
    """Of a station's own file: its one band, or else the one that is described by the station's id."""
    if len(file.bands) == 1:
        return file.bands[0]
    own = [band for band in file.bands if _as_id(file.dataset.descriptions[band - 1]) == name]
    if len(own) == 1:
        return own[0]
    if ColorInterp.red in file.dataset.colorinterp or file.dataset.dtypes[0] == "uint8":
        raise BadSignalError(_PICTURE)
    raise BadSignalError(
        "its raster has several bands; keep only that of the signal, or describe it by the station's id",
        f"{len(file.bands)} bands",
    )


def _as_id(description: str | None) -> str:
    return unicodedata.normalize("NFC", description or "").strip()
