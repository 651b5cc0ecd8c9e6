"""Exact weighted-Voronoi cells [3.16]: the demand in each, and polygons to draw them by."""

from vnbgeo.coverage.cells.covered import Covered
from vnbgeo.coverage.cells.kernel import CellKernel, CellLoads

__all__ = ["CellKernel", "CellLoads", "Covered"]
