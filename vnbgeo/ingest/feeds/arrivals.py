"""The files in a feed's folder, and whether each has finished arriving."""

import fcntl
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from vnbgeo.ingest.traces.files import globbed

_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload")
LONGEST_WAIT_S = 3.0  # for a file to settle; a job that would wait longer leaves the file to the next
_CLOCK_TOLERANCE = timedelta(minutes=10)  # for a clock that runs ahead, or a frame stamped with its end


def latest_credible() -> datetime:
    """No demand has been observed later than this."""
    return datetime.now(UTC) + _CLOCK_TOLERANCE


@dataclass(frozen=True)
class Arrival:
    path: Path
    size: int
    modified_ns: int

    @classmethod
    def at(cls, path: Path) -> "Arrival | None":
        with suppress(FileNotFoundError, NotADirectoryError):
            status = path.stat()
            return cls(path, status.st_size, status.st_mtime_ns)
        return None

    @property
    def unchanged(self) -> bool:
        return Arrival.at(self.path) == self

    @property
    def delivered_at(self) -> datetime:
        return datetime.fromtimestamp(min(time.time(), self.modified_ns / 1e9), UTC)

    @property
    def age_s(self) -> float:
        """A file from a clock that runs ahead counts as old once it is far enough from now."""
        return abs(time.time() - self.modified_ns / 1e9)


def arrivals(
    pattern: Path, settle_s: float, known: Callable[[Arrival], bool]
) -> tuple[list[Arrival], list[Path]]:
    """The new files that are complete, and those still being written. A short settling is waited out."""
    paths = (path for path in globbed(pattern) if path.suffix.lower() not in _UNFINISHED)
    new = [each for each in map(Arrival.at, paths) if each and not known(each)]
    left_s = {each: settle_s - each.age_s for each in new}
    time.sleep(max([0.0, *(each for each in left_s.values() if each <= LONGEST_WAIT_S)]))
    complete = {
        each: left_s[each] <= LONGEST_WAIT_S and each.unchanged and not open_for_writing(each.path)
        for each in new
    }
    return [each for each in new if complete[each]], [each.path for each in new if not complete[each]]


def open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on such a file. Without leases, only the settling time tells."""
    if not hasattr(fcntl, "F_SETLEASE"):
        return False
    try:
        with path.open("rb") as file:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # a broken lease's own signal would end us
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
