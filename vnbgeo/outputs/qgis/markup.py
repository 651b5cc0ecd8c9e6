"""XML in QGIS's manner. Users' text only ever becomes an attribute's value or an element's text."""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, tostring

from matplotlib.colors import to_rgba

VERSION = "3.22.0"
_NOT_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f]"
_STAND_IN = "\ufffd"

Style = list[Element]


def tag(name: str, /, *content: Element | str, **attributes: object) -> Element:
    element = Element(name, {key: str(value) for key, value in attributes.items()})
    for each in content:
        if isinstance(each, str):
            element.text = each
        else:
            element.append(each)
    return element


def options(values: Mapping[str, Any], **attributes: object) -> Element:
    """QGIS's form of a dictionary."""
    children = (
        options(value, name=name)
        if isinstance(value, Mapping)
        else tag("Option", name=name, type="QString", value=value)
        for name, value in values.items()
    )
    return tag("Option", *children, type="Map", **attributes)


def document(*content: Element, **attributes: object) -> str:
    xml = tostring(tag("qgis", *content, version=VERSION, **attributes), encoding="unicode")
    return "<!DOCTYPE qgis>\n" + re.sub(f"{_NOT_XML}|[\ufffe\uffff]", _STAND_IN, xml)


def as_written(expression: str) -> str:
    """An expression for a text as `document` writes it, with a stand-in for each control character."""
    pattern = _NOT_XML.replace("\\", "\\\\")
    return f"regexp_replace({expression}, '{pattern}', '{_STAND_IN}')"


def rgba(colour: str, opacity: float | None = None) -> str:
    """
    >>> rgba("#FF8000", 0.2)
    '255,128,0,51'
    """
    return ",".join(str(round(255 * each)) for each in to_rgba(colour, opacity))


def legend_text(text: str) -> str:
    """A print layout's legend evaluates what stands between [% and %]. An unseen word joiner stops that."""
    return text.replace("[%", "[\u2060%")
