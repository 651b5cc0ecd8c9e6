"""Which stations to lease."""

from vnbgeo.selection.choose import Selection, given, select
from vnbgeo.selection.counts import default_scenario_count
from vnbgeo.selection.outcome import Generation, Stage, Status
from vnbgeo.selection.targets import shortfalls

__all__ = [
    "Generation",
    "Selection",
    "Stage",
    "Status",
    "default_scenario_count",
    "given",
    "select",
    "shortfalls",
]
