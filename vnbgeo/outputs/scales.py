"""Colour scales in classes with round limits, so that a legend can list every colour of its map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, to_hex
from numpy.typing import NDArray

from vnbgeo.model import Floats

DENSITY = "Mbit/s per km²"
_MOST_CLASSES = 7  # more show finer detail, and are harder to tell apart


@dataclass(frozen=True)
class Scale:
    """A class holds its lower limit. There is one more colour than there are limits."""

    title: str
    unit: str
    limits: tuple[float, ...]  # between the classes
    colours: tuple[str, ...]
    floor: float | None = None  # the first class's lower limit, if it has one

    @classmethod
    def along(
        cls, ramp: Sequence[str], title: str, unit: str, limits: Sequence[float], floor: float | None = None
    ) -> Self:
        """With its colours evenly spaced along the `ramp`."""
        shades = LinearSegmentedColormap.from_list("", ramp)(np.linspace(0, 1, len(limits) + 1))
        return cls(title, unit, tuple(limits), tuple(to_hex(shade).upper() for shade in shades), floor)

    def classes(self, values: Floats) -> NDArray[np.uint8]:
        """Each value's position in `colours`. NaN is in the first."""
        classes = np.zeros(values.shape, np.uint8)
        for limit in self.limits:
            classes += values >= limit
        return classes

    @property
    def labels(self) -> list[str]:
        """
        >>> Scale("Demand", DENSITY, (10, 1000), ("a", "b", "c")).labels
        ['under 10', '10 to 1,000', 'from 1,000']
        """
        limits = [limit_text(limit) for limit in self.limits]
        if not limits:
            return [""]
        first = "under" if self.floor is None else f"{limit_text(self.floor)} to"
        middle = (f"{low} to {high}" for low, high in pairwise(limits))
        return [f"{first} {limits[0]}", *middle, f"from {limits[-1]}"]


def limit_text(limit: float) -> str:
    return f"{limit:,.10g}"


def density_limits(mbps_per_km2: Floats) -> list[float]:
    """Limits that take in nearly all of the densities that are above zero."""
    positive = mbps_per_km2[mbps_per_km2 > 0]
    low, usual, high = np.quantile(positive, [0.05, 0.5, 0.998]) if positive.size else (1, 3, 10)
    high = max(high, 3 * usual)  # or even demand would be darkest everywhere
    # Half of the low one, so that the little demand of an empty country still differs from none.
    return round_limits(min(max(low / 2, high / 1e4), high / 8), high)


def round_limits(low: float, high: float) -> list[float]:
    """Round values from `low` to `high`, about evenly spaced on a log scale, as many as there is room for.

    >>> round_limits(12, 800), round_limits(0.2, 800)
    ([20.0, 50.0, 100.0, 200.0, 500.0], [1.0, 10.0, 100.0])
    """
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in ((1, 2, 5), (1, 3), (1,)):
        rounded = (float(f"{step}e{power}") for power in powers for step in steps)
        if len(limits := [each for each in rounded if low <= each <= high]) < _MOST_CLASSES:
            break
    return limits


def scale_bar(width_m: float) -> tuple[float, str]:
    """A round length for a map so wide, and its label.

    >>> scale_bar(9000)
    (2000, '2 km')
    """
    power = 10 ** math.floor(math.log10(width_m / 4))
    length_m = max(step * power for step in (1, 2, 5) if step * power <= width_m / 4)
    return length_m, f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
