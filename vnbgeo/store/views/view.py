"""How a view is declared."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple


class View(NamedTuple):
    name: str
    comment: str
    query: str
    meanings: Mapping[str, str] = MappingProxyType({})  # of columns that need more than their field's comment
