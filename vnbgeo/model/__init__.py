"""What the core works on: arrays in metres and Mbit/s, with no files and no CRS."""

from vnbgeo.model.arrays import Bools, Floats, Ints, Texts
from vnbgeo.model.coverage import CoverageModel
from vnbgeo.model.fees import Fees
from vnbgeo.model.goal import Goal
from vnbgeo.model.problem import Problem
from vnbgeo.model.rasters import M2_PER_KM2, Grid, Raster, Region
from vnbgeo.model.scenarios import Points, Scenarios
from vnbgeo.model.services import Service, Terms
from vnbgeo.model.signals import NO_SIGNAL, Signals
from vnbgeo.model.stations import Stations

__all__ = [
    "M2_PER_KM2",
    "NO_SIGNAL",
    "Bools",
    "CoverageModel",
    "Fees",
    "Floats",
    "Goal",
    "Grid",
    "Ints",
    "Points",
    "Problem",
    "Raster",
    "Region",
    "Scenarios",
    "Service",
    "Signals",
    "Stations",
    "Terms",
    "Texts",
]
