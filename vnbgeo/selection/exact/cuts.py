"""Benders cuts: slicing at fractional leases z, and the inequality that proves how much goes unserved.

Each block gives a cut, unserved + slope·z ≥ level. It is rounded, and then added up with those of its bundle.
"""

from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats
from vnbgeo.runtime.kernels import inlined, kernel
from vnbgeo.selection.exact.blocks import Blocks
from vnbgeo.selection.exact.flow_cut import FlowScratch, flow_cut
from vnbgeo.selection.exact.price_cut import price_cut

_LEAST_GAIN = 1e-9  # of a cut's level: rounding must add more violation than this to be used


class Scratch(NamedTuple):
    """Room to slice in. One of the first two is None, so that Numba compiles only the cut that is used."""

    flows: FlowScratch | None  # under disk coverage
    prices: Floats | None  # under graded coverage: each block's last, as [block, station]
    slope: Floats  # per station, of one block's cut

    @classmethod
    def of(cls, blocks: Blocks) -> "Scratch":
        slope = np.empty(len(blocks.capacity))
        if len(blocks.need):
            return cls(None, np.zeros((len(blocks.share), len(slope))), slope)
        return cls(FlowScratch.of(blocks), None, slope)


@kernel
def benders_cut(blocks: Blocks, scratch: Scratch, bundle: int, z: Floats, slope: Floats) -> float:
    """Fill `slope` and return the level of the bundle's cut: unserved + slope·z ≥ level.

    At whole z, the cut is met with equality by the true unserved demand.
    """
    level, stations = 0.0, len(blocks.capacity)
    for station in range(len(slope)):
        slope[station] = 0.0
    for block in range(blocks.bundle_start[bundle], blocks.bundle_start[bundle + 1]):
        block_level = _block_cut(blocks, scratch.flows, scratch.prices, block, z, scratch.slope)
        if block_level > 0:
            ceiling, block_level = _mixed_integer_rounding(scratch.slope, block_level, z)
            level += blocks.share[block] * block_level
            for station in range(stations):
                slope[station] += blocks.share[block] * min(scratch.slope[station], ceiling)
    return level


@inlined
def _block_cut(
    blocks: Blocks, flows: FlowScratch | None, prices: Floats | None, block: int, z: Floats, slope: Floats
) -> float:
    level = 0.0
    if flows is not None:
        level = flow_cut(blocks, flows, block, z, slope)
    if prices is not None:
        level = price_cut(blocks, prices[block], block, z, slope)
    return level


@kernel
def _mixed_integer_rounding(slope: Floats, level: float, z: Floats) -> tuple[float, float]:
    """A ceiling on the slopes and a new level: those of the rounded cut, if z violates that one more.

    With r the steepest slope, k = ⌈level / r⌉ stations are needed, and the last has f = level − (k − 1)·r
    left to serve. So unserved + Σ min(a_s, f)·z_s ≥ k·f.
    """
    steepest = 0.0
    for station in range(len(slope)):
        steepest = max(steepest, slope[station])
    if steepest == 0:
        return steepest, level
    needed = np.ceil(level / steepest)
    last = level - (needed - 1) * steepest
    gain = needed * last - level
    for station in range(len(slope)):
        gain += max(0.0, slope[station] - last) * z[station]
    return (last, needed * last) if gain > _LEAST_GAIN * level else (steepest, level)
