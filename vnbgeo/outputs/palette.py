"""The colours of every picture. They stay apart under the common kinds of colour blindness."""

from typing import Any

# Okabe and Ito's, less the vermilion, which is kept for trouble.
PROVIDER_COLOURS = ("#E69F00", "#009E73", "#CC79A7", "#F0E442", "#56B4E9", "#000000", "#0072B2")
TROUBLE = "#D55E00"
DEMAND_COLOURS = ("#F7FAFC", "#D4E2EE", "#9DBAD5", "#5C86B3", "#2B4C7E")
SHORTAGE_COLOURS = ("#FDB86300", "#F08A2CD0", "#C43C00FF")  # red, green, blue and opacity
SIGNAL_COLOURS = ("#FFF6D5", "#FAD9B5", "#EDA9B0", "#C577B3", "#7B4A9E")  # from the edge of coverage up
NO_SIGNAL_COLOUR = "#D9DADC"
# Each class of utilisation: its lower limit, name and colour.
UTILISATION_CLASSES = (
    (0.0, "under 50%", "#EFE6F7"),
    (0.5, "50 to 80%", "#CDB4E6"),
    (0.8, "80 to 95%", "#A27BCB"),
    (0.95, "95% or more", "#54278F"),
)
INK = "#26303B"
MUTED = "#6B7480"
PAPER = "#FFFFFF"

# Users' names are never read as mathematics.
FIGURE_STYLE: dict[Any, Any] = {"text.parse_math": False, "text.color": INK, "font.size": 10}


def rim_of(colour: str) -> str:
    """What sets a small shape of that colour off from any ground: white, unless it is pale itself."""
    return INK if sum(bytes.fromhex(colour[1:5])) > 450 else PAPER
