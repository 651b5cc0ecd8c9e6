"""Cuts the map into rectangles of about equal work, at any angle."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from vnbgeo.model import Floats, Ints, Region

_TURN = math.pi / 2 * (3 - math.sqrt(5)) / 2  # from one division to the next: no angle ever comes back


@dataclass(frozen=True, eq=False)
class _Cut:
    axis: int
    at: float
    below: "_Cut | int"  # another cut, or an area
    above: "_Cut | int"


@dataclass(frozen=True, eq=False)
class Division:
    """Areas that together cover the plane. The seams of two divisions at different angles only cross."""

    angle: float
    cuts: _Cut | int
    boxes: Floats  # [area, (low, high), axis], along the turned axes; infinite at the edge of the map

    @classmethod
    def of(cls, x: Floats, y: Floats, work: Floats, count: int, number: int) -> Self:
        """`count` areas with equal shares of the `work` at (x, y). Each `number` has an angle of its own."""
        angle, boxes = number * _TURN, list[Floats]()
        places = _turned(x, y, angle)

        def halved(own: Ints, box: Floats, parts: int) -> _Cut | int:
            if parts == 1 or len(own) < 2:
                boxes.append(box)
                return len(boxes) - 1
            axis = int(places[:, own].std(axis=1).argmax())
            own = own[np.argsort(places[axis, own], kind="stable")]
            done, fewer = np.cumsum(work[own]), parts // 2
            count = int(np.clip(np.searchsorted(done, done[-1] * fewer / parts, "right"), 1, len(own) - 1))
            at, below, above = float(places[axis, own[count - 1 : count + 1]].mean()), box.copy(), box.copy()
            below[1, axis] = above[0, axis] = at
            return _Cut(
                axis, at, halved(own[:count], below, fewer), halved(own[count:], above, parts - fewer)
            )

        cuts = halved(np.arange(len(x)), np.array([[-np.inf] * 2, [np.inf] * 2]), count)
        return cls(angle, cuts, np.array(boxes))

    def __len__(self) -> int:
        return len(self.boxes)

    def area_of(self, x: Floats, y: Floats) -> Ints:
        places, area = _turned(x, y, self.angle), np.zeros(len(x), np.int64)
        waiting = [(self.cuts, np.arange(len(x)))]
        while waiting:
            cut, own = waiting.pop()
            if isinstance(cut, int):
                area[own] = cut
            else:
                below = places[cut.axis, own] < cut.at
                waiting += [(cut.below, own[below]), (cut.above, own[~below])]
        return area

    def distance_m(self, area: int, x: Floats, y: Floats) -> Floats:
        """How far the area's sides would have to move out to take in each place."""
        places, (low, high) = _turned(x, y, self.angle), self.boxes[area, :, :, None]
        return np.maximum(low - places, places - high).max(axis=0, initial=0.0)

    def within(self, region: Region, area: int, margin_m: float) -> Region:
        """The part of the region in the area, or so near to it. It may be empty."""
        west, south, east, north = region.bounds
        corners = _turned(
            np.array([west, east, east, west]), np.array([south, south, north, north]), self.angle
        )
        low, high = np.clip(
            self.boxes[area] + [[-margin_m], [margin_m]], corners.min(axis=1) - 1, corners.max(axis=1) + 1
        )
        along, across = np.array([low[0], high[0], high[0], low[0]]), np.repeat([low[1], high[1]], 2)
        window = shapely.Polygon(_turned(along, across, -self.angle).T)
        parts = shapely.get_parts(region.intersection(window)) if window.area else []
        return shapely.MultiPolygon([part for part in parts if part.area])


def _turned(x: Floats, y: Floats, angle: float) -> Floats:
    """As [axis, place]."""
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([cos * x + sin * y, cos * y - sin * x])
