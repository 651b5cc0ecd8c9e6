"""Names files and folders safely, and writes them whole or not at all."""

import os
import re
import shutil
import tempfile
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path
from typing import Self


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft path to write a file or folder to. It takes the place of `path` once the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    workshop = Path(tempfile.mkdtemp(prefix=".draft-", dir=path.parent))
    try:
        yield workshop / path.name
        (workshop / path.name).replace(path)
    finally:
        shutil.rmtree(workshop, ignore_errors=True)


@contextmanager
def filling(folder: Path) -> Iterator[Path]:
    """A draft of a folder that is new or empty. An empty one stays itself: a shell may stand in it."""
    if folder.exists():
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as workshop:
            yield Path(workshop)
            for file in list(Path(workshop).iterdir()):
                file.rename(folder / file.name)
    else:
        with replacing(folder) as draft:
            draft.mkdir()
            yield draft


def vacant_folder(target: Path, stem: str) -> Path:
    """`target` if it is new or empty, and otherwise a new folder inside it."""
    if not (target.exists() and any(target.iterdir())):
        return target
    return next(target / name for name in _numbered(stem) if not os.path.lexists(target / name))


def _numbered(stem: str) -> Iterator[str]:
    return chain([stem], (f"{stem}-{number}" for number in count(2)))


def flush_to_disk(path: Path) -> None:
    """Make a file's content, or a folder's entries, survive a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def file_stem(name: str) -> str:
    """A user's name for something, as a part of a file name that is safe on any system.

    >>> file_stem("../O'Brien & Söhne")
    'o-brien-sohne'
    """
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", plain.lower())[:60].strip("-") or "unnamed"


def result_stem(study: str, result_id: int) -> str:
    return f"{file_stem(study)}-{result_id}"


@dataclass(frozen=True)
class FileNames:
    """The files of an export."""

    geopackage: str
    project: str
    demands: dict[str, str]  # by service
    total_demand: str = "demand.tif"
    unserved: str = "unserved.tif"
    signal: str = "signal.tif"  # this and `signal_map` only where some coverage is not round
    ground: str = "map.tif"
    map: str = "map.png"
    signal_map: str = "signal.png"
    report: str = "report.html"
    lease_schedule: str = "lease-schedule.xlsx"
    policies: str = "policies"  # a folder, for a slicing

    @classmethod
    def of(cls, study: str, result_id: int, services: Sequence[str]) -> Self:
        """
        >>> FileNames.of("Town", 1, ["TV", "../tv"]).demands
        {'TV': 'demand-tv.tif', '../tv': 'demand-tv-2.tif'}
        """
        demands: dict[str, str] = {}
        for service in services:
            files = (f"demand-{stem}.tif" for stem in _numbered(file_stem(service)))
            demands[service] = next(file for file in files if file not in demands.values())
        stem = result_stem(study, result_id)
        return cls(f"{stem}.gpkg", f"{stem}.qgz", demands)
