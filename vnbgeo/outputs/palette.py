"""The colours of every picture. On a map each has one meaning, and none is ever blended with another.

Blue is demand in reach, orange is out of reach, red is short of capacity, purple is a station's load and
grey-green is signal. For grey print and colour blindness, red is darker than any blue, what is out of reach
is hatched, and each provider has a shape of its own.
"""

from typing import Any, NamedTuple

INK = "#26303B"
MUTED = "#6B7480"
PAPER = "#FFFFFF"

# Ramps, from least to most.
DEMAND_COLOURS = ("#F1F6FB", "#C9DDF0", "#93BAE0", "#4F8AC6")
OUT_OF_REACH_COLOURS = ("#FFE7C2", "#FDBF6B", "#F5931E", "#DB6B00")
SHORTAGE_COLOURS = ("#B82844", "#700A26")
SIGNAL_COLOURS = ("#F3F5F0", "#CBD5C8", "#9BAE9F", "#66807A")
UNSERVED_COLOURS = (PAPER, "#303030")  # for both causes together
EDGE_OF_COVERAGE = "#8F4700"
# Each class of utilisation: its lower limit, name and colour.
UTILISATION_CLASSES = (
    (0.0, "under 50%", "#EFE6F7"),
    (0.5, "50 to 80%", "#CDB4E6"),
    (0.8, "80 to 95%", "#A27BCB"),
    (0.95, "95% or more", "#6A3AAB"),
)
OVERLOADED = "#4A148C"


class Shape(NamedTuple):
    """A regular polygon with a corner to the north, until it is turned."""

    name: str  # QGIS's
    corners: int  # none for a circle
    turn_deg: float
    scale: float  # of its width, so that all look equally large


CIRCLE = Shape("circle", 0, 0, 1.0)
_PROVIDERS = {
    "#FBEE3C": CIRCLE,
    "#00996B": Shape("diamond", 4, 45, 1.22),
    "#F28FCB": Shape("equilateral_triangle", 3, 0, 1.42),
    "#111111": Shape("pentagon", 5, 0, 1.12),
    "#96FBE6": Shape("equilateral_triangle", 3, 180, 1.42),
    "#5C6B12": Shape("diamond", 4, 0, 1.22),
    "#9BD34B": Shape("hexagon", 6, 0, 1.08),
}
PROVIDER_COLOURS = tuple(_PROVIDERS)

# Charts and text.
MAIN, SECOND, SOFT, TARGET, TROUBLE = "#2B4C7E", "#3FA0D8", "#9DBAD5", "#00805A", SHORTAGE_COLOURS[0]
SERIES_COLOURS = ("#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000", "#0072B2")  # Okabe and Ito's

# Users' names are never read as mathematics.
FIGURE_STYLE: dict[Any, Any] = {"text.parse_math": False, "text.color": INK, "font.size": 10}


def shape_of(colour: str) -> Shape:
    """That of the provider with this colour."""
    return _PROVIDERS.get(colour, CIRCLE)


def rim_of(colour: str) -> str:
    """What sets a small shape of that colour off from any ground: ink, unless it is dark itself."""
    return INK if sum(bytes.fromhex(colour[1:5])) > 140 else PAPER
