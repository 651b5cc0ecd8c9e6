"""Results in words, once, for the terminal, Prefect's artifacts and the report alike."""

from vnbgeo.outputs.summaries.certificates import summarise_certificate
from vnbgeo.outputs.summaries.comparisons import summarise_comparison
from vnbgeo.outputs.summaries.demo import summarise_demo
from vnbgeo.outputs.summaries.frontiers import summarise_frontier
from vnbgeo.outputs.summaries.inputs import summarise_check, summarise_raster, summarise_synth
from vnbgeo.outputs.summaries.runs import summarise_runs
from vnbgeo.outputs.summaries.selections import summarise_export, summarise_plan, summarise_selection
from vnbgeo.outputs.summaries.slicings import summarise_reselection, summarise_slicings
from vnbgeo.outputs.wording import Summary, Table, number

__all__ = [
    "Summary",
    "Table",
    "number",
    "summarise_certificate",
    "summarise_check",
    "summarise_comparison",
    "summarise_demo",
    "summarise_export",
    "summarise_frontier",
    "summarise_plan",
    "summarise_raster",
    "summarise_reselection",
    "summarise_runs",
    "summarise_selection",
    "summarise_slicings",
    "summarise_synth",
]
