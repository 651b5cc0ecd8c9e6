"""The exact solver behind `sdep`: branch and cut on any sparse coverage matrix. See docs/bounds.md."""

from vnbgeo.selection.exact.program import Program
from vnbgeo.selection.exact.solver import Solution, solve

__all__ = ["Program", "Solution", "solve"]
