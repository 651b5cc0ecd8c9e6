"""How rasters look. Each multiplies with what lies beneath, so that a basemap's streets show through it."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from vnbgeo.outputs.ground import Ground
from vnbgeo.outputs.qgis.markup import Style, tag
from vnbgeo.outputs.scales import Scale

MULTIPLY = tag("blendMode", "6")
_BASEMAP_OPACITY = 0.8  # more shows streets better, and darkens the colours above them


def ground_style(ground: Ground) -> Style:
    named = [
        (colour, f"{scale.title}: {label}{'' if scale.unit.startswith('%') else ' '}{scale.unit}")
        for scale in ground.scales
        for colour, label in zip(scale.colours, scale.labels, strict=True)
    ]
    entries = (
        tag("paletteEntry", value=value, color=colour, alpha=255, label=label)
        for value, (colour, label) in enumerate(named, 1)
    )
    return _style(tag("colorPalette", *entries), type="paletted")


def classed_style(scale: Scale) -> Style:
    """For a raster of values."""
    # QGIS's classes hold their upper limit, and ours their lower.
    uppers: Sequence[object] = [*(limit - 1e-7 * abs(limit) for limit in scale.limits), "inf"]
    items = (
        tag("item", value=upper, label=label, color=colour, alpha=255)
        for upper, label, colour in zip(uppers, scale.labels, scale.colours, strict=True)
    )
    shader = tag("colorrampshader", *items, colorRampType="DISCRETE", clip=0)
    ends = {"classificationMin": scale.limits[0], "classificationMax": scale.limits[-1]}
    return _style(tag("rastershader", shader), type="singlebandpseudocolor", **ends)


def basemap_style() -> Style:
    """In grey, so that every colour on the map is one of its legend."""
    renderer = tag("rasterrenderer", type="singlebandcolordata", band=1, opacity=_BASEMAP_OPACITY)
    grey = tag("huesaturation", grayscaleMode=2, saturation=0, colorizeOn=0)
    smooth = tag(
        "rasterresampler", zoomedInResampler="bilinear", zoomedOutResampler="bilinear", maxOversampling=2
    )
    return [tag("pipe", renderer, grey, smooth)]


def _style(classes: Element, **attributes: object) -> Style:
    return [tag("pipe", tag("rasterrenderer", classes, band=1, opacity=1, **attributes)), MULTIPLY]
