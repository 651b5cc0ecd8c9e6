"""Shared fees as the solver takes them: each is a station that serves nothing, and that its members need."""

from dataclasses import replace

import numpy as np

from vnbgeo.model import Fees
from vnbgeo.selection.exact.program import Program


def with_fee_columns(program: Program, fees: Fees | None) -> Program:
    """The fees follow the stations, sites first. One that a single station has is added to its cost."""
    if not fees:
        return program
    stations, shared = len(program.cost), fees.counts(slice(None)) > 1
    shared[0] = False
    cost = program.cost + sum(
        np.where(shared[group], 0.0, fees.fee[group]) for group in (fees.site, fees.provider)
    )
    groups = np.concatenate([np.unique(group[shared[group]]) for group in (fees.site, fees.provider)])
    column = np.full(len(fees.fee), -1)
    column[groups] = stations + np.arange(len(groups))
    needs, site, provider = np.full(stations + len(groups), -1), column[fees.site], column[fees.provider]
    needs[:stations], needs[site[site >= 0]] = np.where(site >= 0, site, provider), provider[site >= 0]
    return replace(
        program,
        links=replace(program.links, station_count=len(needs)),
        capacity_mbps=np.pad(program.capacity_mbps, (0, len(groups))),
        cost=np.append(cost, fees.fee[groups]),
        required=np.append(program.required, fees.counts(program.required)[groups] > 0),
        prerequisite=needs,
    )
