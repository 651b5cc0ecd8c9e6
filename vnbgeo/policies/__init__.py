"""Slices as a radio network takes them: whole percentages of each station, and what those then serve."""

from vnbgeo.policies.ratios import NO_RATIO, minimum_ratios
from vnbgeo.policies.replay import served_under_ratios_mbps

__all__ = ["NO_RATIO", "minimum_ratios", "served_under_ratios_mbps"]
