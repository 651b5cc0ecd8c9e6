"""Column names as people write them."""

import re
import unicodedata

# All in their plain form, the most telling first.
LONGITUDE_NAMES = ("lon", "longitude", "lng", "long", "lon_dd", "longitude_dd", "lon_deg", "longitude_deg")
LATITUDE_NAMES = ("lat", "latitude", "lat_dd", "latitude_dd", "lat_deg", "latitude_deg")
X_NAMES = ("x", "easting", "x_m", "point_x", "xcoord", "x_coord")
Y_NAMES = ("y", "northing", "y_m", "point_y", "ycoord", "y_coord")
GEOMETRY_NAMES = ("geometry", "wkt", "geom", "the_geom", "wkt_geom")
POSITION_NAMES = LONGITUDE_NAMES + LATITUDE_NAMES + X_NAMES + Y_NAMES + GEOMETRY_NAMES
_AXIS_WORDS = {"x": {"lon", "lng", "long", "longitude"}, "y": {"lat", "latitude"}}


def plain(name: str) -> str:
    """The form in which names are compared: letter case, spaces and punctuation play no part.

    >>> plain(" Radius (m) "), plain("LATITUDE  DD")
    ('radius_m', 'latitude_dd')
    """
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


def axis_named(name: str) -> str | None:
    """The axis of a column that is named as a longitude or a latitude.

    >>> axis_named("Site longitude (°)"), axis_named("LAT"), axis_named("latency")
    ('x', 'y', None)
    """
    axes = [axis for axis, words in _AXIS_WORDS.items() if words.intersection(plain(name).split("_"))]
    return axes[0] if len(axes) == 1 else None
