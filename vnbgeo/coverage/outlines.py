"""The ground that each station reaches, as a polygon."""

import numpy as np
import shapely
from numpy.typing import NDArray

from vnbgeo.coverage.sectors import losses_db
from vnbgeo.model import Stations
from vnbgeo.model.signals import OUT_OF_REACH

OUTLINE_ERROR = 0.01  # of the radius: no point in reach lies farther outside an outline
_CORNERS = 128  # around the mast, and as many again across a beam; more are smoother, in larger files


def outlines(stations: Stations) -> NDArray[np.object_]:
    """A disk, a sector's lobe, or a raster's pixels in reach, which may be in many parts."""
    shapes = shapely.buffer(shapely.points(stations.x, stations.y), stations.radius_m, _CORNERS // 4)
    if stations.is_sector.any():
        shapes[stations.is_sector] = _lobes(stations.take(stations.is_sector))
    for at in np.flatnonzero(stations.has_signal):
        pixels = _pixels_in_reach(stations, stations.signal[at])
        is_capped = stations.signals.radius_m(stations.signal[at], stations.x[at], stations.y[at]) > (
            stations.radius_m[at] * (1 + 1e-9)
        )
        shapes[at] = pixels & shapes[at] if is_capped else pixels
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


def _pixels_in_reach(stations: Stations, window: int) -> shapely.Geometry:
    """The union of each row's runs of pixels."""
    grid, reached = stations.signals.grid(window), stations.signals.levels_of(window) != OUT_OF_REACH
    row, column = np.nonzero(np.diff(reached, prepend=False, append=False))
    x, row = grid.west + column * grid.pixel_width_m, row[::2]
    south, north = (grid.south + each * grid.pixel_height_m for each in (row, row + 1))
    return shapely.union_all(shapely.box(x[::2], south, x[1::2], north))
