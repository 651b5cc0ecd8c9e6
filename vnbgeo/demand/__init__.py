"""Demand densities: synthesising them, measuring them over a region, and drawing scenarios from them."""

from vnbgeo.demand.pixels import pixel_mbps
from vnbgeo.demand.sampling import Sampler, accept_reject
from vnbgeo.demand.synthesis import sslt

__all__ = ["Sampler", "accept_reject", "pixel_mbps", "sslt"]
