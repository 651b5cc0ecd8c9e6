"""The symbols of stations, as small pictures that a map and its legend share."""

import base64
import io
from functools import cache

from PIL import Image, ImageDraw

from vnbgeo.outputs.palette import INK, Shape

ICON_PX = 64
_FINER = 4  # drawn so much larger and then shrunk, which smooths the edges


@cache
def icon_url(shape: Shape, colour: str) -> str:
    side = _FINER * ICON_PX
    image, file = Image.new("RGBA", (side, side), f"{INK}00"), io.BytesIO()
    outline = (side / 2, side / 2, side / 2 - _FINER), shape.corners or 48
    # Pillow's polygons stand on a side, so those with an even count have no corner to the north.
    turn_deg = shape.turn_deg + 180 / outline[1] * (shape.corners % 2 == 0)
    ImageDraw.Draw(image).regular_polygon(
        *outline, round(turn_deg), colour, INK, round(side / 14 / shape.scale)
    )
    image.reduce(_FINER).save(file, "PNG")
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
