"""Slicing: the rate that each leased station gives to each point. The LP itself is in `reference`."""

from vnbgeo.coverage.links import Links, link
from vnbgeo.slicing.disk.flow import Flow, max_flow
from vnbgeo.slicing.rule import (
    expected_unserved_mbps,
    served_mbps,
    slice_points,
    slicer_for,
    unserved_by_service_mbps,
)
from vnbgeo.slicing.slicer import Slices

__all__ = [
    "Flow",
    "Links",
    "Slices",
    "expected_unserved_mbps",
    "link",
    "max_flow",
    "served_mbps",
    "slice_points",
    "slicer_for",
    "unserved_by_service_mbps",
]
