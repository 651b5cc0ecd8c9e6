"""The leased stations as maps show them: sectors as wedges, what they reach, and which are overloaded."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from rasterio import features
from scipy.spatial import KDTree

from vnbgeo.coverage.outlines import outlines
from vnbgeo.files.geotiff import north_up
from vnbgeo.model import M2_PER_KM2, Region, Stations
from vnbgeo.model.signals import OUT_OF_REACH
from vnbgeo.outputs.best_signal import BestSignal, best_signal_of
from vnbgeo.outputs.holes import Shapes, borders, holes_between, holes_of_pixels
from vnbgeo.outputs.palette import UTILISATION_CLASSES
from vnbgeo.results import SelectionResult

CROWD = 1000  # so many stations that are not leased would hide the demand under them
_SPECK = 0.01  # of the map's side: among signal rasters, what is no larger than such a square has no outline
_USUAL_BEAMWIDTH_DEG = 65.0  # drawn for a signal raster's sector, if its own is not given
_WEDGE_LENGTH = 0.27  # of the usual distance between masts; longer wedges hide more of the map and each other
_WEDGE_WIDTH = 0.55  # of the beamwidth; at its full width, a mast's wedges merge and show no direction


@dataclass(frozen=True, eq=False)
class Antennas:
    selection: SelectionResult
    candidates: Stations  # `selection.stations`, row for row
    edge_dbm: float | None  # the signal at a margin of 0, if that is known and the same for all

    @cached_property
    def leased(self) -> Stations:
        return self.candidates.take(self.selection.stations["selected"].to_numpy())

    @property
    def region(self) -> Region:
        return self.selection.region.geometry.iloc[0]

    @property
    def span_m(self) -> float:
        west, south, east, north = self.region.bounds
        return max(east - west, north - south)

    @cached_property
    def _rows(self) -> gpd.GeoDataFrame:
        return self.selection.stations[self.selection.stations["selected"]]

    @cached_property
    def wedges(self) -> gpd.GeoDataFrame:
        """A symbol per leased sector, the longest first. Its direction is true, and its size is not."""
        aimed, crs = ~np.isnan(self.leased.azimuth_deg), self.selection.stations.crs
        if not aimed.any():
            return gpd.GeoDataFrame({"station_id": np.array([], str)}, geometry=[], crs=crs)
        sectors, rows = self.leased.take(aimed), self._rows[aimed]
        usual_m = self._usual_wedge_m * np.sqrt(sectors.radius_m / np.median(sectors.radius_m)).clip(
            0.7, 1.15
        )
        length_m = np.minimum(usual_m, sectors.radius_m)
        width_deg = np.minimum(
            _WEDGE_WIDTH * np.nan_to_num(sectors.beamwidth_deg, nan=_USUAL_BEAMWIDTH_DEG), 359
        )
        bearing = np.radians(sectors.azimuth_deg[:, None] + width_deg[:, None] * np.linspace(-0.5, 0.5, 25))
        mast = np.column_stack([sectors.x, sectors.y])[:, None]
        arc = mast + length_m[:, None, None] * np.stack([np.sin(bearing), np.cos(bearing)], axis=-1)
        columns = [
            name for name in ("station_id", "provider", "azimuth_deg", "beamwidth_deg") if name in rows
        ]
        wedges = gpd.GeoDataFrame(rows[columns], geometry=shapely.polygons(np.hstack([mast, arc])), crs=crs)
        return wedges.iloc[np.argsort(-length_m, kind="stable")]

    @property
    def _usual_wedge_m(self) -> float:
        span_m = self.span_m
        masts = np.unique(np.round(np.column_stack([self.leased.x, self.leased.y]) / (span_m / 200)), axis=0)
        # The third nearest, since masts often stand in pairs.
        apart_m = np.median(KDTree(masts).query(masts, [4])[0]) * span_m / 200
        return float(np.clip(_WEDGE_LENGTH * apart_m, span_m / 90, span_m / 16))

    @cached_property
    def reach(self) -> gpd.GeoDataFrame:
        """The ground that each leased station reaches."""
        leased, shapes = self.leased, outlines(self.leased)
        for at in np.flatnonzero(leased.has_signal):
            window = leased.signal[at]
            reached = (leased.signals.levels_of(window) != OUT_OF_REACH)[::-1].astype(np.uint8)
            parts = features.shapes(reached, reached > 0, transform=north_up(leased.signals.grid(window)))
            pixels = shapely.MultiPolygon([shapely.geometry.shape(part) for part, _ in parts])
            is_capped = (
                leased.signals.radius_m(window, leased.x[at], leased.y[at]) > leased.radius_m[at] + 1e-6
            )
            shapes[at] = _polygons_of(pixels & shapes[at]) if is_capped else pixels
        rows = self._rows[["station_id", "provider", "radius_m"]]
        return gpd.GeoDataFrame(rows, geometry=shapes, crs=self.selection.stations.crs)

    @cached_property
    def signal(self) -> BestSignal | None:
        """None where all coverage is round, since the cells then tell as much."""
        return None if self.candidates.all_round else best_signal_of(self.leased, self.region, self.edge_dbm)

    @cached_property
    def holes(self) -> gpd.GeoDataFrame:
        """Each part of the region that no leased station reaches, the largest first."""
        if self.leased.has_signal.any() and self.signal:
            shapes = holes_of_pixels(~np.isnan(self.signal.values), self.signal.grid, self.region)
        else:
            shapes = holes_between(self.reach.geometry.to_numpy(), self.region)
        columns = {"area_km2": shapely.area(shapes) / M2_PER_KM2}
        holes = gpd.GeoDataFrame(columns, geometry=list(shapes), crs=self.selection.region.crs)
        return holes.sort_values("area_km2", ascending=False, ignore_index=True)

    @property
    def holes_label(self) -> str:
        share = self.holes["area_km2"].sum() * M2_PER_KM2 / self.region.area
        return f"Out of reach ({'<0.1%' if share < 0.001 else f'{share:.1%}'} of the area)"

    @property
    def speck_m2(self) -> float:
        """Shadows scatter cells and holes into specks, whose outlines would grey out a map."""
        return (_SPECK * self.span_m) ** 2 if self.leased.has_signal.any() else 0.0

    def borders(self, shapes: Shapes | Sequence[Region], least_m2: float = 0.0) -> Shapes:
        return borders(np.asarray(shapes, object), self.span_m, least_m2)

    @cached_property
    def hole_borders(self) -> Shapes:
        """The edge of coverage."""
        return self.borders(self.holes.geometry.to_numpy(), self.speck_m2)

    @cached_property
    def cell_borders(self) -> Shapes:
        """Of the part of each cell that its station reaches."""
        cells = self.selection.cells
        shapes, beyond = cells.geometry.to_numpy().copy(), cells["overcoverage"].to_numpy(bool)
        reach = self.reach.set_index("station_id").geometry[cells["station_id"][beyond]]
        shapes[beyond] = shapely.intersection(shapes[beyond], reach.to_numpy())
        return self.borders(shapes, self.speck_m2)

    @property
    def overloaded_label(self) -> str:
        """Where phones are steered, neighbours may serve all of the excess."""
        alone = "" if self.leased.coverage.best_server else " on its own"
        return f"Overloaded{alone} ({len(self.overloaded):,})"

    @cached_property
    def overloaded(self) -> gpd.GeoDataFrame:
        """Those whose cells hold more demand in reach than they can carry, and which are full when busy.

        Where neighbours take the excess, a station with such a cell may stand idle. A sector's point is on
        its wedge, which tells it from the others of its mast.
        """
        cells, full = self.selection.cells, UTILISATION_CLASSES[-1][0]
        cells = cells.assign(in_reach_mbps=cells["load_mbps"] - cells["uncovered_mbps"])
        exceeds = cells["in_reach_mbps"] - cells["capacity_mbps"] > 1e-9 * cells["load_mbps"]
        over = cells[exceeds & (cells["p95_utilisation"] >= full)]
        places = self._rows.set_index("station_id").geometry.copy()
        places[self.wedges["station_id"]] = self.wedges.centroid.to_numpy()
        rows = over[["station_id", "provider", "capacity_mbps", "in_reach_mbps", "mean_utilisation"]]
        return gpd.GeoDataFrame(rows, geometry=places[over["station_id"]].to_numpy(), crs=cells.crs)


def _polygons_of(shape: shapely.Geometry) -> shapely.MultiPolygon:
    return shapely.MultiPolygon([part for part in shapely.get_parts(shape) if part.area > 0])
