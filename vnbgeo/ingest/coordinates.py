"""Coordinate systems: moving between them, and choosing one in which distances are metres on the ground."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyproj.network
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion
from pyproj.exceptions import ProjError

from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import Notes
from vnbgeo.model import Bools, Floats, Region

LON_LAT = CRS.from_epsg(4326)
SCALE_TOLERANCE = 0.005
_SEGMENTS_ACROSS = 64  # a straight edge bends in another CRS, so it is moved in pieces
_STEP_M = 100.0


@dataclass(frozen=True, eq=False)
class Area:
    """A polygon in its own CRS."""

    shape: Region
    crs: CRS
    origin: str  # the file or key to name in an error

    def in_crs(self, crs: CRS) -> Region:
        if same_crs(self.crs, crs):
            return self.shape
        west, south, east, north = self.shape.bounds
        dense = shapely.segmentize(self.shape, max(east - west, north - south) / _SEGMENTS_ACROSS)
        moved = shapely.transform(dense, lambda x, y: project(x, y, self.crs, crs), interleaved=False)
        if not np.isfinite(shapely.get_coordinates(moved)).all():
            raise InputError(
                f"{self.origin}: its coordinates in {crs_name(self.crs)} have no place in {crs_name(crs)}; "
                "check the CRS, or give a smaller [region]"
            )
        if _is_torn(moved) and crs.is_geographic:
            moved = _unwrapped(moved, full_turn(crs))
        if _is_torn(moved):
            raise InputError(
                f"{self.origin}: it lies around a pole or across the edge of the map in {crs_name(crs)}; "
                "reproject the inputs to a CRS made for that place"
            )
        return fixed(moved)

    def joined(self) -> "Area":
        """In one piece again, if it was cut in two at the antimeridian, as GeoJSON asks."""
        turn = full_turn(self.crs)
        if not self.crs.is_geographic or _width(self.shape) <= turn / 2:
            return self
        parts = shapely.get_parts(self.shape)
        if max(_width(part) for part in parts) > turn / 2:
            raise InputError(
                f"{self.origin}: it spans more than half the globe; if it lies across the antimeridian, "
                "let its longitudes run on past 180, as in 179 to 181"
            )
        shape = shapely.union_all([fixed(part) for part in shapely.get_parts(_unwrapped(self.shape, turn))])
        return Area(shape, self.crs, self.origin)

    def outline_lon_lat(self) -> Floats:
        """Rows of longitude and latitude, spread around the area and at its middle."""
        hull = self.shape.convex_hull
        around = shapely.line_interpolate_point(hull.exterior, np.arange(32) / 32, normalized=True)
        x, y = shapely.get_coordinates([hull.centroid, *around]).T
        lon, lat = project(x, y, self.crs, LON_LAT)
        # An area that begins before 360° may run on past it.
        if not on_earth(np.where(lon > 360, lon - 180, lon), lat).all():
            raise InputError(
                f"{self.origin}: read as {crs_name(self.crs)}, it does not lie wholly on the Earth; "
                "check the CRS and the order of the axes, or give a smaller [region]"
            )
        return np.column_stack([lon, lat])


def _width(shape: Region) -> float:
    return shape.bounds[2] - shape.bounds[0]


def _is_torn(dense: Region) -> bool:
    """Whether one of its edges, which were all short, now leaps across the map."""
    corners, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(dense)), return_index=True)
    steps = np.abs(np.diff(corners, axis=0))[ring[:-1] == ring[1:]]
    return bool(steps.max() > np.ptp(corners, axis=0).max() / 2)


def _unwrapped(shape: Region, turn: float) -> Region:
    """With every longitude within half a turn of the first."""
    first = shapely.get_coordinates(shape)[0, 0]
    return shapely.transform(
        shape, lambda x, y: (x - np.round((x - first) / turn) * turn, y), interleaved=False
    )


def full_turn(geographic: CRS) -> float:
    """360, if the CRS is in degrees."""
    return round(math.tau / geographic.axis_info[0].unit_conversion_factor, 6)


def fixed(shape: Region) -> Region:
    return shape if shape.is_valid else shapely.make_valid(shape, method="structure", keep_collapsed=False)


def parse_crs(text: str, origin: str) -> CRS:
    """The horizontal part of a CRS that is tied to the Earth."""
    try:
        crs = CRS.from_user_input(text).to_2d()
    except ProjError:
        raise InputError(f'{origin}: {text!r} is not a known CRS; write one such as "EPSG:32632"') from None
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f"{origin}: the CRS {crs.name!r} is no map of the Earth; give one such as EPSG:32632"
        )
    return crs


def crs_name(crs: CRS) -> str:
    authority = crs.to_authority(min_confidence=90)
    if authority:
        return ":".join(authority)
    method = crs.coordinate_operation
    return f"an unnamed {method.method_name}" if method and crs.name in ("unnamed", "unknown") else crs.name


def same_crs(one: CRS, other: CRS) -> bool:
    return one.equals(other, ignore_axis_order=True)


def project(x: Floats, y: Floats, source: CRS, target: CRS) -> tuple[Floats, Floats]:
    """Easting or longitude comes first. Places that the target cannot show come out infinite."""
    if same_crs(source, target):
        return x, y
    return transformer(source, target).transform(x, y)


def transformer(source: CRS, target: CRS) -> Transformer:
    """What `project` uses, for those who project many times."""
    # PROJ would fetch datum grids if PROJ_NETWORK said so. The switch is per thread.
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(
            f"no way is known from {crs_name(source)} to {crs_name(target)}; save the inputs in one CRS"
        ) from None


def on_earth(lon: Floats, lat: Floats) -> Bools:
    return (np.abs(lon) <= 360) & (np.abs(lat) <= 90 + 1e-9)


def metres_per_unit(crs: CRS) -> float:
    return crs.axis_info[0].unit_conversion_factor


def scale_error(crs: CRS, lon_lat: Floats) -> float:
    """The largest relative error of a short distance in `crs`, from any of these places in any direction."""
    if not crs.is_projected:
        return np.inf
    bearings = np.arange(0.0, 180.0, 22.5)
    lon, lat = np.repeat(lon_lat, len(bearings), axis=0).T
    far_lon, far_lat, _ = Geod(ellps="WGS84").fwd(
        lon, lat, np.tile(bearings, len(lon_lat)), np.full(len(lon), _STEP_M)
    )
    x, y = project(np.stack([lon, far_lon]), np.stack([lat, far_lat]), LON_LAT, crs)
    if not np.isfinite([x, y]).all():
        return np.inf
    return float(np.abs(np.hypot(x[1] - x[0], y[1] - y[0]) * metres_per_unit(crs) / _STEP_M - 1).max())


def equal_area_crs(lon_lat: Floats) -> CRS:
    """Lambert's azimuthal projection about the middle of these places."""
    lon, lat = _middle(lon_lat)
    conversion = LambertAzimuthalEqualAreaConversion(round(lat, 2), round(lon, 2))
    return CRS(ProjectedCRS(conversion, name=f"Equal-area about {lat:.2f}, {lon:.2f}").to_wkt())


def working_crs(areas: Sequence[Area], wanted: CRS | None, own: Sequence[CRS], notes: Notes) -> CRS:
    """The wanted CRS; else the first that fits the areas, of the inputs' own, UTM and a local one."""
    lon_lat = np.concatenate([area.outline_lon_lat() for area in areas])
    lon, lat = _middle(lon_lat)
    utm = CRS.from_epsg((32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60)
    if wanted is not None:
        if unfit := _unfitness(wanted, lon_lat):
            raise InputError(f"crs: {crs_name(wanted)} {unfit}; leave crs out, or try {crs_name(utm)}")
        return wanted
    for crs in (*own, utm):
        if not _unfitness(crs, lon_lat):
            return crs
    local = equal_area_crs(lon_lat)
    if unfit := _unfitness(local, lon_lat):
        notes.warnings.append(f"the region is so wide that its map {unfit}; a smaller [region] would fix it")
    return local


def _unfitness(crs: CRS, lon_lat: Floats) -> str | None:
    if not crs.is_projected or metres_per_unit(crs) != 1:
        return "is not in metres"
    error = scale_error(crs, lon_lat)
    return f"distorts distances in the region by up to {error:.1%}" if error > SCALE_TOLERANCE else None


def _middle(lon_lat: Floats) -> tuple[float, float]:
    """Longitudes are averaged as directions, which holds across the antimeridian."""
    lon = np.angle(np.exp(1j * np.radians(lon_lat[:, 0])).mean(), deg=True)
    return float(lon), float(lon_lat[:, 1].mean())
