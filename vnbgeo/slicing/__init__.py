"""Slicing: the rate that each leased station gives to each point. The LP itself is in `reference`."""

from vnbgeo.slicing.flow import Flow, max_flow, max_flow_totals
from vnbgeo.slicing.links import Links, link
from vnbgeo.slicing.served import expected_unserved_mbps, served_mbps

__all__ = ["Flow", "Links", "expected_unserved_mbps", "link", "max_flow", "max_flow_totals", "served_mbps"]
