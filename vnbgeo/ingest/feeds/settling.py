"""Keeps unattended jobs from reading a study's files while they are being written."""

import errno
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from vnbgeo.errors import InputError, VnbgeoError
from vnbgeo.ingest.feeds.arrivals import LONGEST_WAIT_S, Arrival, open_for_writing
from vnbgeo.ingest.notes import listed
from vnbgeo.ingest.traces.files import globbed
from vnbgeo.study import Study, load_study
from vnbgeo.study.load import StudyLike

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_SIDECARS = ("-wal", "-journal", ".aux.xml", ".msk")
# A GIS keeps a GeoPackage open for writing while it only shows it. After this long, we take it for that.
_IDLE_GEOPACKAGE_S = 600


class UnsettledError(VnbgeoError, OSError):
    """A file is being written. Like a busy disk, that passes."""

    errno = errno.EBUSY


def files_named(settings: object) -> Iterator[Path]:
    """Every path within a part of a study, but for those of the feeds and of the policies."""
    if isinstance(settings, Path):
        yield settings
    elif isinstance(settings, BaseModel):
        yield from files_named([value for key, value in settings if key not in ("feed", "policies")])
    elif isinstance(settings, list | dict):
        for each in settings.values() if isinstance(settings, dict) else settings:
            yield from files_named(each)


@contextmanager
def settled(paths: Iterable[Path], settle_s: float, patience_s: float = LONGEST_WAIT_S) -> Iterator[None]:
    """Read these files in the block. One that is being written, before or meanwhile, is an `UnsettledError`.

    Parameters
    ----------
    paths
        Files, folders or patterns. One that is missing is for the reader to report.
    settle_s
        How long each must have stood unchanged.
    patience_s
        The longest that we wait for that.
    """
    paths = list(paths)
    before = _files(paths)
    _require_none(each for each in before if settle_s - each.age_s > patience_s or _is_open(each))
    time.sleep(max([0.0, *(settle_s - each.age_s for each in before)]))
    _require_none(before ^ _files(paths))
    try:
        yield
    except Exception:  # a file that was cut short is no bad file
        _require_none(before ^ _files(paths))
        raise
    _require_none(before ^ _files(paths))


def load_settled_study(path: StudyLike, overrides: Mapping[str, Any] | None) -> Study:
    """Half a study file may be a valid study. The first reading only says how long the file must settle."""
    if not isinstance(path, str | PathLike):
        return load_study(path, overrides)
    with settled([Path(path)], 0.0):
        settle_s = load_study(path, overrides).schedule.settle_s
    with settled([Path(path)], settle_s, patience_s=settle_s):
        return load_study(path, overrides)


def _require_none(unsettled: Iterable[Arrival]) -> None:
    if paths := sorted({each.path for each in unsettled}):
        raise UnsettledError(f"still being written: {listed(paths)}")


def _is_open(file: Arrival) -> bool:
    shown = ".gpkg" in file.path.name.lower() and file.age_s > _IDLE_GEOPACKAGE_S
    return not shown and open_for_writing(file.path)


def _files(paths: list[Path]) -> set[Arrival]:
    """With the files that belong to each. Reading a GeoPackage may leave an empty log, which says nothing."""
    named = [file for path in paths for file in _expanded(path)]
    beside = [file.with_name(file.name + ending) for file in named for ending in _SIDECARS]
    beside += [
        file.with_suffix(case(part))
        for file in named
        if file.suffix.lower() == ".shp"
        for part in _SHAPEFILE_PARTS
        for case in (str.lower, str.upper)
    ]
    return {each for each in map(Arrival.at, named) if each} | {
        each for each in map(Arrival.at, beside) if each and each.size
    }


def _expanded(path: Path) -> list[Path]:
    with suppress(InputError, ValueError):
        if path.is_dir():
            return [each for each in path.rglob("*") if each.is_file()]
        return globbed(path if path.exists() else Path(re.sub(r"\{\w+\}", "*", str(path))))
    return []
