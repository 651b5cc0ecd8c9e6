"""The time that a method has."""

import time
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Clock:
    limit_s: float
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def expired(self) -> bool:
        return self.seconds >= self.limit_s

    @property
    def left_s(self) -> float:
        return max(0.0, self.limit_s - self.seconds)

    def share(self, fraction: float) -> "Clock":
        """A clock that expires once `fraction` of the limit is used."""
        return Clock(self.limit_s * fraction, self.started)
