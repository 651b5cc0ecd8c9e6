"""One run of a method, for an alpha or a budget."""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from vnbgeo.problem import Problem, Scenarios
from vnbgeo.selection.outcome import Outcome
from vnbgeo.slicing.graded import disk_equivalent
from vnbgeo.study.methods import SelectionSettings

Method = Callable[[Problem, Scenarios, SelectionSettings, np.random.Generator], Outcome]

# Named, not imported, so that only `sdep` waits for its solver to load.
_METHODS = {
    "ga": ("ga", "select_ga"),
    "ga-thesis": ("thesis", "select_thesis"),
    "greedy": ("greedy", "select_greedy"),
    "sdep": ("sdep", "select_sdep"),
}


def run_method(
    problem: Problem, scenarios: Scenarios, settings: SelectionSettings, rng: np.random.Generator
) -> Outcome:
    """Every station of `problem` is leasable. Only `sdep` sees graded coverage as it is."""
    module, function = _METHODS[settings.method]
    method: Method = getattr(import_module(f"vnbgeo.selection.{module}"), function)
    return method(
        problem if settings.method == "sdep" else disk_equivalent(problem), scenarios, settings, rng
    )
