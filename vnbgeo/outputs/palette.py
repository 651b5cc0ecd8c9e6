"""The colours of every picture. They stay apart under the common kinds of colour blindness."""

from typing import Any

# Okabe and Ito's, less the vermilion, which is kept for trouble.
PROVIDER_COLOURS = ("#E69F00", "#009E73", "#CC79A7", "#F0E442", "#56B4E9", "#000000", "#0072B2")
DEMAND_COLOURS = ("#F7FAFC", "#D4E2EE", "#9DBAD5", "#5C86B3", "#2B4C7E")
INK = "#26303B"

# Users' names are never read as mathematics.
FIGURE_STYLE: dict[Any, Any] = {"text.parse_math": False, "text.color": INK, "font.size": 10}
