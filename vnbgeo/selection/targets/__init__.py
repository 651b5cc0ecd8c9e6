"""The goal of meeting every service's target cheaply. docs/search.md describes the search."""

from vnbgeo.selection.targets.missed import shortfalls
from vnbgeo.selection.targets.search import meet_targets

__all__ = ["meet_targets", "shortfalls"]
