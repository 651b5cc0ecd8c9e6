"""Graded coverage [2.4]: the share u of a station's rate that reaches a point."""

import numpy as np

from vnbgeo.coverage.links import Links
from vnbgeo.model import Floats, PathLoss, Points, Stations
from vnbgeo.study.coverage import CoverageSettings


def path_loss_of(coverage: CoverageSettings) -> PathLoss | None:
    """What `Stations.path_loss` is to be."""
    if coverage.model == "disk":
        return None
    return PathLoss(coverage.path_loss_exponent, coverage.edge_snr_db, coverage.peak_snr_db)


def link_shares(links: Links, points: Points, stations: Stations) -> Floats:
    """u on each link, which is never 0."""
    if stations.path_loss is None:
        return np.ones(len(links))
    point, station = links.point, links.station
    distance_m = np.hypot(points.x[point] - stations.x[station], points.y[point] - stations.y[station])
    return stations.path_loss.share(np.minimum(1.0, distance_m / stations.radius_m[station]))
