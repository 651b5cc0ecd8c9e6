"""QGIS's symbols, renderers and labels. Sizes are in millimetres."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from vnbgeo.outputs.palette import INK, PAPER
from vnbgeo.outputs.qgis.markup import legend_text, options, rgba, tag

_BOLD = 75  # on Qt's scale of weights


class Entry(NamedTuple):
    """A line of the legend."""

    label: str
    test: str  # a rule's expression, or a category's value
    symbol: Element
    shown: bool = True


def _layer(kind: str, *more: Element, **properties: object) -> Element:
    return tag("layer", options(properties), *more, **{"class": kind}, enabled=1)


def _symbol(kind: str, *layers: Element, name: str = "0") -> Element:
    return tag("symbol", *layers, type=kind, name=name, alpha=1, clip_to_extent=1)


def marker(
    colour: str,
    size: float,
    edge: str | None = None,
    shape: str = "circle",
    sized_by: str | None = None,
    turn_deg: float = 0,
    rim: float | None = None,
) -> Element:
    """`sized_by` is an expression that takes the place of `size` on the map."""
    by_feature = {"size": {"active": "true", "type": 3, "expression": sized_by}} if sized_by else {}
    defined = tag("data_defined_properties", options({"type": "collection", "properties": by_feature}))
    outline = (
        {"outline_color": edge, "outline_width": rim or min(0.2, size / 10)}
        if edge
        else {"outline_style": "no"}
    )
    return _symbol(
        "marker",
        _layer("SimpleMarker", defined, name=shape, color=colour, size=size, angle=turn_deg, **outline),
    )


def area(*layers: Element) -> Element:
    return _symbol("fill", *layers)


def fill(colour: str) -> Element:
    return _layer("SimpleFill", color=colour, outline_style="no")


def line(colour: str, width: float, style: str = "solid") -> Element:
    return _layer("SimpleLine", line_color=colour, line_width=width, line_style=style, joinstyle="round")


def hatching(colour: str) -> Element:
    strokes = _symbol("line", line(colour, 0.12), name="@0@0")
    return _layer("LinePatternFill", strokes, angle=45, distance=1.6)


def single(symbol: Element) -> Element:
    return tag("renderer-v2", tag("symbols", symbol), type="singleSymbol")


def merged(renderer: Element) -> Element:
    """A renderer that is applied to the union of the features."""
    return tag("renderer-v2", renderer, type="mergedFeatureRenderer")


def by_rules(entries: Sequence[Entry], *order: str) -> Element:
    """Every rule that holds is drawn."""
    rules = (
        tag("rule", key=f"rule{number}", filter=entry.test, label=entry.label, symbol=number)
        for number, entry in enumerate(entries)
    )
    return _renderer("RuleRenderer", tag("rules", *rules, key="root"), entries, order)


def by_category(expression: str, entries: Sequence[Entry], *order: str) -> Element:
    """The empty value stands for all others. Values are compared, never parsed, so they may be any text."""
    categories = (
        tag(
            "category",
            value=entry.test,
            label=legend_text(entry.label),
            symbol=number,
            render=str(entry.shown).lower(),
        )
        for number, entry in enumerate(entries)
    )
    return _renderer("categorizedSymbol", tag("categories", *categories), entries, order, attr=expression)


def _renderer(
    kind: str, classes: Element, entries: Sequence[Entry], order: Sequence[str], **attributes: str
) -> Element:
    for number, entry in enumerate(entries):
        entry.symbol.set("name", str(number))
    symbols = tag("symbols", *(entry.symbol for entry in entries))
    clauses = tag("orderby", *(tag("orderByClause", each, asc=1, nullsFirst=1) for each in order))
    return tag(
        "renderer-v2", classes, symbols, clauses, type=kind, enableorderby=int(bool(order)), **attributes
    )


def labels(expression: str, points: float, largest_scale: int | None = None) -> Element:
    """Plain text, north-east of the point. With `largest_scale`, only when zoomed in past 1 : that."""
    halo = tag("text-buffer", bufferDraw=1, bufferSize=0.8, bufferSizeUnits="MM", bufferColor=rgba(PAPER))
    font = {"fontFamily": "Sans Serif", "fontSize": points, "textColor": rgba(INK), "textOpacity": 1}
    font["fontWeight"] = _BOLD
    shown = {"scaleVisibility": 1, "scaleMin": 0, "scaleMax": largest_scale} if largest_scale else {}
    settings = tag(
        "settings",
        tag("text-style", halo, fieldName=expression, isExpression=1, allowHtml=0, **font),
        tag("text-format"),
        tag("placement", placement=1, quadOffset=2, xOffset=1.5, yOffset=-1, offsetUnits="MM"),
        tag("rendering", drawLabels=1, **shown),
    )
    return tag("labeling", settings, type="simple")
