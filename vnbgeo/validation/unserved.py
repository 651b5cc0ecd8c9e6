"""Why demand goes unserved: no leased station reaches it, or those that do have no room."""

from typing import NamedTuple

from vnbgeo.model import Bools, Floats, Problem
from vnbgeo.validation.areas import out_of_reach_mbps
from vnbgeo.validation.estimate import Validation

_EXACT = 1e-9  # of a service's demand


class Unserved(NamedTuple):
    """Of one service. The two causes add up to what its validation found unserved."""

    demand_mbps: float
    unreachable_mbps: float
    overflow_mbps: float


def unserved_by_cause(
    problem: Problem, leased: Bools, validation: Validation, overflow_mbps: Floats
) -> dict[str, Unserved]:
    """By service.

    Demand out of reach is measured on the map, so the validation's sampling error falls to capacity. But
    where no station was ever seen to be full, capacity takes no blame for it.

    Parameters
    ----------
    problem
        With only the steps that were validated on, if it has a history.
    leased, validation
        The selection, and what it served.
    overflow_mbps
        Each service's mean shortfall within reach, in any sample.
    """
    beyond_mbps, causes = out_of_reach_mbps(problem, problem.stations.take(leased)), {}
    for service, beyond, overflow in zip(problem.services, beyond_mbps.tolist(), overflow_mbps, strict=True):
        demand = float(service.total_mbps)
        lost, trifle = (1 - validation.services[service.name].mean) * demand, _EXACT * demand
        if lost <= trifle or beyond <= trifle:
            unreachable = 0.0
        else:
            unreachable = min(beyond, lost) if overflow > trifle else lost
        causes[service.name] = Unserved(demand, unreachable, lost - unreachable if lost > trifle else 0.0)
    return causes
