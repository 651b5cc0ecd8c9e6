"""The share u of a station's rate that reaches a point [2.4]."""

from functools import cache

import numpy as np

from vnbgeo.coverage.links import Links
from vnbgeo.coverage.margin import Footprint, margins_db, relative_distance
from vnbgeo.model import CoverageModel, Floats, Points, Stations
from vnbgeo.runtime.kernels import inlined

_CURVE_STEPS = 4096  # more follow u more closely, and crowd the processor's cache


def share_at(coverage: CoverageModel, margin_db: Floats) -> Floats:
    """u at these margins: 1 in reach, or under graded coverage Shannon's rate as a share of the peak rate."""
    if not coverage.graded:
        return (margin_db >= 0).astype(np.float64)
    snr = 10 ** (np.minimum(coverage.edge_snr_db + margin_db, coverage.peak_snr_db + 1) / 10)
    share = np.minimum(1.0, np.log1p(snr) / np.log1p(10 ** (coverage.peak_snr_db / 10)))
    return np.where(margin_db >= 0, share, 0.0)


def link_shares(links: Links, points: Points, stations: Stations) -> Floats:
    """u on each of the `links` between `points` and `stations`. It is never 0."""
    if not stations.coverage.graded:
        return np.ones(len(links))
    point = links.point
    margin_db = margins_db(stations, links.station, points.x[point], points.y[point])
    return share_at(stations.coverage, np.maximum(margin_db, 0.0))  # rounding may put the rim outside


@cache
def share_curve(coverage: CoverageModel) -> Floats:
    """u at even steps of `relative_distance`, for kernels that cannot afford logarithms. It never rises."""
    distance = np.clip(np.arange(_CURVE_STEPS + 2) / _CURVE_STEPS, 1e-300, 1.0)
    return share_at(coverage, -10 * coverage.path_loss_exponent * np.log10(distance))


@inlined
def share_on_curve(curve: Floats, own: Footprint, x: float, y: float) -> float:
    """u at a point in reach, by interpolation: on average within a millionth of the true u."""
    place = min(relative_distance(own, x, y), 1.0) * _CURVE_STEPS
    step = np.uint32(place)
    return float(curve[step] + (place - step) * (curve[step + np.uint32(1)] - curve[step]))


@inlined
def most_share(curve: Floats, distance: float) -> float:
    """At least u, at this `relative_distance` and beyond."""
    return float(curve[int(min(distance, 1.0) * _CURVE_STEPS)])
