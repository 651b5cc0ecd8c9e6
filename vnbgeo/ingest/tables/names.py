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
PARTS = ("minutes", "seconds", "hemisphere")  # of an angle, beside its degrees
_AXIS_WORDS = {
    "x": "lon|lng|long|longitude?|longitudine|längengrad|laengengrad|долгота|经度|経度",
    "y": "lat|latitude?|latitudine|breitengrad|широта|纬度|緯度",
}
_PART_WORDS = {
    "degrees": "d|dd|ddd|dg|deg|degs|degr[eé]e?s?|g|gr|grad|grados|gradi|graus",
    "minutes": "m|mm|mn|min|mins|minutes?|minuten|minutos|minuti|primi",
    "seconds": "s|ss|sc|sec|secs|seconds?|secondes|sek|sekunden|seg|segundos|secondi",
    "hemisphere": "h|hem|hemi|hemisphere|hemisferio|dir|direction|ref|ns|ew|we|card|sign",
}
_SIGNS = {"°": "deg", "º": "deg", "''": "sec", "'": "min", "′": "min", '"': "sec", "″": "sec"}
_ANY_AXIS = "|".join(_AXIS_WORDS.values())
_GLUED = re.compile(rf"(site|gps|geo|cell|tower|bts|)({_ANY_AXIS})(?!g$)({'|'.join(_PART_WORDS.values())}|)")


def plain(name: str) -> str:
    """The form in which names are compared: letter case, spaces and punctuation play no part.

    >>> plain(" Radius (m) "), plain("LATITUDE  DD")
    ('radius_m', 'latitude_dd')
    """
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


def words(name: str) -> list[str]:
    """The words of a name, also where only capitals part them.

    >>> words("siteRadiusKm"), words("LATDEG")
    (['site', 'radius', 'km'], ['lat', 'deg'])
    """
    parted = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)).split("_")
    glued = ((word, None if word in ("lats", "lons", "longs") else _GLUED.fullmatch(word)) for word in parted)
    return [each for word, match in glued for each in (match.groups() if match else [word]) if each]


def axis_named(name: str) -> str | None:
    """The axis of a column that is named as a longitude or a latitude.

    >>> axis_named("Site longitude (°)"), axis_named("LAT"), axis_named("latency")
    ('x', 'y', None)
    """
    found = words(name)
    axes = [
        axis for axis, pattern in _AXIS_WORDS.items() if any(re.fullmatch(pattern, word) for word in found)
    ]
    return axes[0] if len(axes) == 1 else None


def is_position_name(name: str) -> bool:
    return plain(name) in POSITION_NAMES or axis_named(name) is not None


def angle_part(name: str) -> tuple[str, str | None]:
    """What is left of a name without the word for a part of an angle, and that part.

    >>> angle_part("Lat. min"), angle_part("LATS"), angle_part("N/S"), angle_part("lat")
    (('y', 'minutes'), ('y', 'seconds'), ('', 'hemisphere'), ('y', None))
    """
    name = re.sub(r"(?i)^(lat|lon|long)s$", r"\1_s", name)
    name = re.sub(r" \(\d+\)$", "", name)  # the number that a repeated name was given
    name = re.sub(r"(?i)(?<![a-z])(n[/_ ]s|e[/_ ][wo]|w/e)(?![a-z])", "ns", name)
    name = re.sub(r"(°|º|''|['′\"″])[\])]?$", lambda sign: f" {_SIGNS[sign[1]]}", name)
    stem, found = [], None
    for word in words(name):
        if part := next((part for part, pattern in _PART_WORDS.items() if re.fullmatch(pattern, word)), None):
            found = part
        else:
            stem.append(axis_named(word) or word)
    return "_".join(stem), found
