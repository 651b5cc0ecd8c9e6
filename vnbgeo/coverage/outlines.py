"""The ground that each station reaches, as a polygon."""

import numpy as np
import shapely
from numpy.typing import NDArray

from vnbgeo.coverage.sectors import losses_db
from vnbgeo.model import Stations

OUTLINE_ERROR = 0.01  # of the radius: no point in reach lies farther outside an outline
_CORNERS = 128  # around the mast, and as many again across a beam; more are smoother, in larger files


def outlines(stations: Stations) -> NDArray[np.object_]:
    """A sector's lobe, or else the disk of the radius, which for a signal raster is only an outer limit."""
    shapes = shapely.buffer(
        shapely.points(stations.x, stations.y), stations.radius_m, quad_segs=_CORNERS // 4
    )
    if stations.is_sector.any():
        shapes[stations.is_sector] = _lobes(stations.take(stations.is_sector))
    return shapes


def _lobes(sectors: Stations) -> NDArray[np.object_]:
    around = np.linspace(-180, 180, _CORNERS, endpoint=False)
    across = np.minimum(4 * sectors.beamwidth_deg / 360, 1)[:, None] * around
    off_axis_deg = np.sort(np.hstack([across, np.broadcast_to(around, across.shape)]))
    bearing = np.radians(sectors.azimuth_deg[:, None] + off_axis_deg)
    east, north, x, y = np.sin(bearing), np.cos(bearing), sectors.x[:, None], sectors.y[:, None]
    loss_db = losses_db(sectors, np.arange(len(sectors))[:, None], x + east, y + north)
    reach_m = sectors.radius_m[:, None] * 10 ** (-loss_db / (10 * sectors.coverage.path_loss_exponent))
    return shapely.polygons(np.stack([x + reach_m * east, y + reach_m * north], axis=-1))
