"""The tiles of which a site's or a provider's stations together reach more than there is.

Three antennas that cover the same ground could each be leased by a third, and pay a third of the fee for all
its demand. So a group that is leased by a share may serve only that share of a tile. This constraint gets a
multiplier too: the group's stations earn only a part of the tile's price, and the group earns the rest on
all the tile's demand, once. Any parts from 0 to 1 give a bound.

A price is kept in a slot. The tiles come first, then the providers' overlaps, and then the sites'.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vnbgeo.coverage.tiles import Reach
from vnbgeo.model import Fees, Floats, Ints
from vnbgeo.runtime.kernels import kernel

# A group's steps shrink as it takes more. Larger steps, or a slower fall, learn sooner and end noisier.
_FIRST_STEP_SIZE, _STEPS_TO_HALVE = 0.2, 20
_MEMORY = 20  # steps in the mean parts: more average out more noise, and lag further
_LEAST_PART = 1e-4  # so that a part can grow again


class Overlaps(NamedTuple):
    """Group g has the slots from `first[g]` up to `end[g]`."""

    first: Ints
    end: Ints
    steps: Floats  # per group: how many it has taken
    parent: Ints  # per slot: the tile or the provider's overlap whose price it divides
    mbps: Floats  # per slot: its tile's demand
    part: Floats  # per slot: of its parent's price, what goes to the stations
    mean_part: Floats  # over recent steps


def overlaps_of(reach: Reach, demand_mbps: Floats, fees: Fees) -> tuple[Overlaps, Reach]:
    """The overlaps, and the links with a slot in place of each tile."""
    slot, parent, mbps = reach.tile.astype(np.int64), np.arange(len(demand_mbps)), demand_mbps
    first, end = np.zeros((2, len(fees.fee)), np.int64)
    for group in fees.provider, fees.site:
        order = np.argsort(group, kind="stable")
        members = np.searchsorted(group[order], np.arange(len(fees.fee) + 1))
        more = _split(reach.start, slot, reach.mbps, mbps, order, members, first, end)
        parent, mbps = np.append(parent, more), np.append(mbps, mbps[more])
    ones = np.ones(len(parent))
    return Overlaps(first, end, np.zeros(len(first)), parent, mbps, ones, ones.copy()), replace(
        reach, tile=slot
    )


@kernel
def _split(
    start: Ints, slot: Ints, reached: Floats, mbps: Floats, order: Ints, members: Ints, first: Ints, end: Ints
) -> Ints:
    """Move the links of each group's overlaps to new slots, and return the parents of those."""
    total, own = np.zeros(len(mbps)), np.zeros(len(mbps), np.int64)
    parent, slots = np.empty(len(slot), np.int64), len(mbps)
    for group in range(1, len(first)):
        stations = order[members[group] : members[group + 1]]
        if len(stations) < 2:
            continue
        first[group] = slots
        for station in stations:
            for link in range(start[station], start[station + 1]):
                tile = slot[link]
                total[tile] += reached[link]
                if total[tile] > mbps[tile] and own[tile] < first[group]:
                    own[tile], parent[slots - len(mbps)] = slots, tile
                    slots += 1
        end[group] = slots
        for station in stations:
            for link in range(start[station], start[station + 1]):
                total[slot[link]] = 0.0
                if own[slot[link]] >= first[group]:
                    slot[link] = own[slot[link]]
    return parent[: slots - len(mbps)]


@kernel
def divide_prices(overlaps: Overlaps, part: Floats, groups: Ints, price: Floats) -> Floats:
    """Fill the slots of those groups, providers first, from the tiles' `price`. Returns what each earns."""
    earned = np.zeros(len(groups))
    for index in range(len(groups)):
        for slot in range(overlaps.first[groups[index]], overlaps.end[groups[index]]):
            whole = price[overlaps.parent[slot]]
            price[slot] = part[slot] * whole
            earned[index] += (whole - price[slot]) * overlaps.mbps[slot]
    return earned


@kernel
def gather(overlaps: Overlaps, groups: Ints, leased: Floats, served_mbps: Floats, learn: bool) -> None:
    """Pass what the groups serve on to the tiles. To `learn`, lower the parts where that is too much."""
    part, mean_part = overlaps.part, overlaps.mean_part
    for index in range(len(groups) - 1, -1, -1):
        group = groups[index]
        if leased[index] == 0:
            continue
        overlaps.steps[group] += learn
        size = learn * _FIRST_STEP_SIZE / (1 + overlaps.steps[group] / _STEPS_TO_HALVE)
        weight = learn / min(1 + overlaps.steps[group] / 4, _MEMORY)
        for slot in range(overlaps.first[group], overlaps.end[group]):
            most = leased[index] * overlaps.mbps[slot]
            served_mbps[overlaps.parent[slot]] += most + part[slot] * (served_mbps[slot] - most)
            step = size * (1 - served_mbps[slot] / most)
            part[slot] = min(1.0, max(_LEAST_PART, part[slot] * (1 + max(step, 0.0)) / (1 - min(step, 0.0))))
            mean_part[slot] += weight * (part[slot] - mean_part[slot])
