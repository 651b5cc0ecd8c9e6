"""A selection or a slicing as a picture."""

from vnbgeo.outputs.map.pictures import draw_map, draw_signal_map
from vnbgeo.outputs.map.sheet import HEADING_SHARE

__all__ = ["HEADING_SHARE", "draw_map", "draw_signal_map"]
