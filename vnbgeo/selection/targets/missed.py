"""Why a service misses its target, and what would help, in words.

The causes are tried in order: the stations on offer, a search that was cut short or never ran, the days or
scenarios that judged it, and last the search itself.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

from vnbgeo.demand import Sampler
from vnbgeo.model import Bools, Problem, Service
from vnbgeo.model.goal import TargetsGoal
from vnbgeo.selection.outcome import Status
from vnbgeo.validation import Estimate, Validation, validate
from vnbgeo.validation.feasibility import Feasibility, feasibility

_WORTH_NAMING = 0.1  # of what the whole pool leaves unserved


class Search(Protocol):
    """How a selection came about. A `Selection` says that."""

    @property
    def method(self) -> str: ...
    @property
    def status(self) -> Status: ...
    @property
    def finished(self) -> bool: ...
    @property
    def leased(self) -> Bools: ...


def missed_targets(problem: Problem, validation: Validation) -> list[Service]:
    """The services whose lower 95% limit is under their target."""
    return [
        each for each in problem.services if each.target and validation.towards_target(each).low < each.target
    ]


def shortfalls(problem: Problem, validation: Validation, sampler: Sampler, search: Search) -> list[str]:
    """One sentence for each missed target.

    Parameters
    ----------
    problem, sampler
        What the selection was made for, and its scenarios.
    validation, search
        What it was found to serve, and how it came about.
    """
    if not (missed := missed_targets(problem, validation)):
        return []
    pool, case = feasibility(problem, sampler), _Case(problem, validation, search)
    places = {service.name: place for place, service in enumerate(problem.services)}
    sentences = []
    for service in missed:
        target, found = service.target or 0.0, validation.towards_target(service)
        cause = _lack(service, pool, places[service.name]) or case.cause(service, target, found)
        sentences.append(f"{_miss(service, target, found)}: {cause}.")
    return sentences


def _miss(service: Service, target: float, found: Estimate) -> str:
    gap = target - found.low
    if service.target_availability:
        return (
            f"{service.name} misses its availability of {100 * target:g}% by {_figure(100 * gap)} points at "
            "the lower 95% limit"
        )
    return (
        f"{service.name} misses its target of {100 * target:g}% by {_figure(100 * gap)} points "
        f"({_figure(gap * service.total_mbps)} Mbit/s) at the lower 95% limit"
    )


def _lack(service: Service, pool: Feasibility, place: int) -> str | None:
    """What is lacking, if even the whole pool falls short."""
    unreachable_mbps, overflow_mbps = pool.unreachable_mbps[place], pool.overflow_mbps[place]
    lost_mbps = unreachable_mbps + overflow_mbps
    allowed_mbps = (1 - (service.target_satisfaction or 0.0)) * service.total_mbps
    if service.target_availability:
        if pool.availability[place] >= service.target_availability:
            return None
        allowed_mbps = min(allowed_mbps, lost_mbps / 2)
    elif lost_mbps <= allowed_mbps:
        return None

    def share(mbps: float) -> str:
        return f"{_figure(100 * mbps / service.total_mbps)}%"

    def matters(mbps: float) -> bool:
        return mbps > min(allowed_mbps, _WORTH_NAMING * lost_mbps)

    reach = f"no station on offer reaches {share(unreachable_mbps)} of its demand"
    capacity = f"{share(overflow_mbps)} of its demand is in reach but finds no room with every station leased"
    if not matters(overflow_mbps):
        return f"reach is lacking, as {reach}; add stations there, or lower its target_satisfaction"
    if not matters(unreachable_mbps):
        return f"capacity is lacking, as {capacity}; add capacity, or lower its target_satisfaction"
    return (
        f"reach and capacity are lacking, as {reach} and {capacity}; "
        "add stations, or lower its target_satisfaction"
    )


@dataclass(frozen=True, eq=False)
class _Case:
    """A miss that the stations on offer do not explain."""

    problem: Problem
    validation: Validation
    search: Search

    def cause(self, service: Service, target: float, found: Estimate) -> str:
        search = self.search
        if target == 1:
            key = "target_availability" if service.target_availability else "target_satisfaction"
            return (
                "neither reach nor capacity is seen to be lacking, but no sample can prove 100%; "
                f"set its {key} below 1, such as 0.999"
            )
        if search.status == "interrupted":
            return "the search was interrupted; plan again, and let it end"
        if not search.finished:
            return self._of_the_search()
        if found.mean >= target:
            # With an interval this wide no selection could show the target, however long the search.
            is_too_wide = found.mean - found.low > 1 - target
            is_out_of_time = search.status == "time_limit" and not is_too_wide and not self.problem.steps
            return self._of_the_search() if is_out_of_time else self._of_the_sample(found)
        if self.problem.steps and search.status != "given":
            planned = self._on_planned_days.towards_target(service).mean
            if planned >= target:
                return (
                    f"it got {100 * planned:.6g}% on the days that it was planned on, but the held-out days "
                    "were harder; see them with `vnbgeo backtest`, and plan with a higher target as a margin"
                )
        return self._of_the_search()

    @cached_property
    def _on_planned_days(self) -> Validation:
        steps = self.problem.steps
        assert steps
        swapped = replace(self.problem, steps=replace(steps, held_out=~steps.held_out))
        sampler, count = Sampler.of(swapped, seed=0), self.validation.scenarios
        return validate(swapped, self.search.leased, sampler, TargetsGoal().weights, count)

    def _of_the_sample(self, found: Estimate) -> str:
        if self.problem.steps:
            return (
                f"it got {100 * found.mean:.6g}% on the held-out days, but they are too few, or days differ "
                "too much, to promise its target; give a longer history, or raise validation.hold_out"
            )
        return (
            f"its mean of {100 * found.mean:.6g}% meets it, but {self.validation.scenarios:,} scenarios are "
            "too few to show that; raise validation.scenarios"
        )

    def _of_the_search(self) -> str:
        search, best_server = self.search, self.problem.stations.coverage.best_server
        could = "the stations on offer could meet it" + " if phones were steered among them" * best_server
        if search.status == "given":
            return f"those given fall short, though {could}; name more, or let `vnbgeo plan` choose"
        if search.status == "time_limit" or not search.finished:
            return f"time ran out, though {could}; raise selection.time_limit_s"
        if search.method in ("greedy", "ga-thesis"):
            return f'{could}, but {search.method} found no selection that does; try selection.method = "ga"'
        if best_server:
            return (
                f"{could}, but {search.method} found no selection that does on best servers; add stations "
                "where those leased are full, or lower its target"
            )
        return (
            f"{could}, and {search.method} ended in time, but with too little margin for the demand that "
            "judged it; plan with a slightly higher target, or another seed"
        )


def _figure(number: float) -> str:
    """Three significant digits, without an exponent for large numbers."""
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"
