"""Why a service misses its target, in words."""

from vnbgeo.demand import Sampler
from vnbgeo.model import CoverageModel, Problem, Service
from vnbgeo.validation import Estimate, Validation
from vnbgeo.validation.feasibility import Feasibility, feasibility

_WORTH_NAMING = 0.1  # of what the whole pool leaves unserved


def shortfalls(problem: Problem, validation: Validation, sampler: Sampler) -> list[str]:
    """One sentence for each service whose lower 95% limit is under its target."""
    missed = [
        (place, service, target)
        for place, service in enumerate(problem.services)
        if (target := service.target) and validation.towards_target(service).low < target
    ]
    if not missed:
        return []
    pool = feasibility(problem, sampler)
    sentences = []
    for place, service, target in missed:
        found = validation.towards_target(service)
        cause = _lack(service, pool, place)
        cause = cause or (_too_few_days(target, found) if problem.steps else None)
        cause = cause or _remedy(target, found, validation, problem.stations.coverage)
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


def _too_few_days(target: float, found: Estimate) -> str | None:
    if found.mean < target:
        return None
    return (
        f"it got {100 * found.mean:.6g}% on the held-out days, but they are too few, or days differ too "
        "much, to promise its target; give a longer history, or raise validation.hold_out"
    )


def _remedy(target: float, found: Estimate, validation: Validation, coverage: CoverageModel) -> str:
    if target == 1:
        return (
            "neither reach nor capacity is seen to be lacking, but no sample can prove 100%; "
            "set its target_satisfaction below 1, such as 0.999"
        )
    if found.mean >= target:
        return (
            f"its mean of {100 * found.mean:.6g}% meets it, but {validation.scenarios:,} scenarios are too "
            "few to show that; raise validation.scenarios"
        )
    if validation.basis == "held-out steps":
        return (
            "the stations on offer could meet it, so the held-out days were harder than those planned on, or "
            "time ran out; see them with `vnbgeo backtest`, then raise its target, or selection.time_limit_s"
        )
    if coverage.best_server:
        return (
            "the stations on offer could meet it if phones were steered among them, but none of the "
            "selections tried does so on best servers; give ga more selection.time_limit_s, add stations, "
            "or lower its target_satisfaction"
        )
    return (
        "neither reach nor capacity is lacking, so the stations on offer could meet it; "
        'raise selection.time_limit_s, or try selection.method = "ga" or "sdep"'
    )


def _figure(number: float) -> str:
    """Three significant digits, without an exponent for large numbers."""
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"
