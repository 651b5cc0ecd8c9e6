"""The page that a map is drawn on: its heading, ground, legend and scale bar."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from textwrap import wrap
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from shapely.plotting import patch_from_polygon

from vnbgeo.outputs.contents import Contents
from vnbgeo.outputs.ground import Ground
from vnbgeo.outputs.palette import FIGURE_STYLE, INK, MUTED
from vnbgeo.outputs.scales import Scale, limit_text, scale_bar

# Inches, laid out by hand: a layout engine would draw everything twice.
_WIDTH, _MAP_WIDTH, _EDGE, _HEADING, _KEY_LEFT, _KEY_WIDTH = 11.0, 7.6, 0.3, 1.05, 8.15, 2.6
_KEY_LINE, _SCALE_HEIGHT, _NOTE_LINE, _NOTE_LETTERS = 0.265, 0.82, 0.155, 40
HEADING_SHARE = 0.9 * _HEADING / _WIDTH  # the height of the heading, as a share of the picture's width
_CAPTION_POINTS = 1380  # its letters times their size: a longer caption is set smaller
_DPI = 150
_TALLEST = 1.2  # of the map's width: taller is clearer for a long region, and leaves less of a printed page

Key = list[Line2D | Patch]


@contextmanager
def sheet(
    path: Path, contents: Contents, caption: str, ground: Ground, note: str = ""
) -> Iterator[tuple[Axes, Key]]:
    """A map of the `ground` to draw on. It is saved with the key that the block fills, and the `note`."""
    west, south, east, north = contents.extent
    margin = 0.025 * max(east - west, north - south)
    with mpl.rc_context(FIGURE_STYLE | {"hatch.linewidth": 0.35}):
        figure = Figure()
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        _paint(axes, ground)
        axes.add_artist(patch_from_polygon(contents.region, fill=False, edgecolor=INK, lw=0.9, zorder=3))
        key = Key()
        yield axes, key
        axes.set(
            xlim=(west - margin, east + margin), ylim=(south - 2.2 * margin, north + margin), aspect="equal"
        )
        _draw_scale_bar(axes, west, south - 1.6 * margin, east - west)

        key_height = _KEY_LINE * len(key) + 0.5
        scales, symbols = [scale for scale in ground.scales if scale.limits], _symbols_note(contents)
        note_depth, lines = key_height + _SCALE_HEIGHT * len(scales), wrap(f"{symbols} {note}", _NOTE_LETTERS)
        legend_height = note_depth + _NOTE_LINE * len(lines) + 0.1
        height = max(legend_height, _MAP_WIDTH * min((north - south) / (east - west) + 0.03, _TALLEST))
        top = _EDGE + height
        figure.set_size_inches(_WIDTH, top + _HEADING)
        page = top + _HEADING
        axes.set_position((_EDGE / _WIDTH, _EDGE / page, _MAP_WIDTH / _WIDTH, height / page))
        _write(figure, _EDGE, page - 0.5, cut(contents.title, 70), fontsize=16, fontweight="bold")
        _write(figure, _EDGE, page - 0.8, caption, fontsize=min(11, _CAPTION_POINTS / len(caption)))
        _list_key(figure, key, top)
        _write(
            figure, _KEY_LEFT, top - note_depth - 0.05, "\n".join(lines), va="top", fontsize=9, color=MUTED
        )
        for row, scale in enumerate(scales):
            _draw_scale(figure, scale, top - key_height - _SCALE_HEIGHT * row)
        figure.savefig(path, dpi=_DPI, pil_kwargs={"compress_level": 3})


def cut(text: str, length: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= length else text[: length - 1] + "…"


def _symbols_note(contents: Contents) -> str:
    if len(contents.antennas.wedges):
        return "Each wedge points along its sector."
    return "Stations are sized by capacity."


def _paint(axes: Axes, ground: Ground) -> None:
    west, south, east, north = ground.grid.bounds
    stride = max(1, round(max(ground.classes.shape) / (_MAP_WIDTH * _DPI)))
    pixels = ground.palette[ground.classes[::stride, ::stride]]
    axes.imshow(pixels, extent=(west, east, south, north), origin="lower", interpolation="nearest")


def _write(figure: Figure, left: float, bottom: float, text: str, **look: Any) -> None:
    figure.text(left, bottom, text, transform=figure.dpi_scale_trans, **look)


def _list_key(figure: Figure, key: Key, top: float) -> None:
    figure.legend(
        key,
        # The leading space keeps Matplotlib from hiding a name that starts with an underscore.
        [f" {entry.get_label()}" for entry in key],
        title="Stations, by provider",
        title_fontproperties={"size": 10, "weight": "bold"},
        loc="upper left",
        bbox_to_anchor=(_KEY_LEFT, top - 0.08),
        bbox_transform=figure.dpi_scale_trans,
        borderpad=0,
        borderaxespad=0,
        alignment="left",
        frameon=False,
        fontsize=10,
        labelspacing=0.9,
        handletextpad=0.3,
        handlelength=1.7,
        handleheight=1.0,
    )


def _draw_scale(figure: Figure, scale: Scale, top: float) -> None:
    _write(figure, _KEY_LEFT, top - 0.12, scale.title, fontweight="bold")
    _write(figure, _KEY_LEFT, top - 0.29, scale.unit, fontsize=9, color=MUTED)
    width, bottom = _KEY_WIDTH / len(scale.colours), top - 0.51
    for place, colour in enumerate(scale.colours):
        corner = _KEY_LEFT + place * width, bottom
        figure.add_artist(Rectangle(corner, width, 0.16, fc=colour, lw=0, transform=figure.dpi_scale_trans))
    for place, limit in enumerate([scale.floor, *scale.limits]):
        if limit is not None:
            side = "center" if place else "left"
            _write(figure, _KEY_LEFT + place * width, bottom - 0.15, limit_text(limit), ha=side, fontsize=8.5)


def _draw_scale_bar(axes: Axes, x: float, y: float, width_m: float) -> None:
    length_m, label = scale_bar(width_m)
    axes.plot([x, x + length_m], [y, y], color=INK, linewidth=2.5, solid_capstyle="butt")
    axes.annotate(label, (x + length_m, y), (6, 0), textcoords="offset points", va="center")
