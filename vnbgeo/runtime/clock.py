"""The time that a method has.

Clocks stand still while a kernel compiles. So a first run gets all of its time limit, and a method compiles
only the kernels that it turns out to need.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

_stops: list[tuple[float, float]] = []  # when each began and ended, in order


@dataclass(frozen=True)
class Clock:
    limit_s: float
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        now = time.perf_counter()
        seconds = now - self.started
        for began, ended in reversed(_stops):
            if ended <= self.started:
                break
            seconds -= max(0.0, min(ended, now) - max(began, self.started))
        return seconds

    @property
    def expired(self) -> bool:
        return self.seconds >= self.limit_s

    @property
    def left_s(self) -> float:
        return max(0.0, self.limit_s - self.seconds)

    def share(self, fraction: float) -> "Clock":
        """A clock that expires once `fraction` of the limit is used."""
        return Clock(self.limit_s * fraction, self.started)


@contextmanager
def clocks_stopped() -> Iterator[None]:
    """Stop every clock of this process. It may be nested, but only one thread may use it at a time."""
    if _stops and _stops[-1][-1] == math.inf:
        yield
        return
    began = time.perf_counter()
    try:
        _stops.append((began, math.inf))
        yield
    finally:
        _stops[-1] = began, time.perf_counter()
