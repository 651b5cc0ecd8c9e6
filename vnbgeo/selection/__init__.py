"""Which stations to lease."""

from vnbgeo.selection.choose import Selection, default_scenario_count, given, select
from vnbgeo.selection.outcome import Generation, Stage, Status

__all__ = ["Generation", "Selection", "Stage", "Status", "default_scenario_count", "given", "select"]
