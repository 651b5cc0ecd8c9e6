"""Why a service misses its target, in words."""

from vnbgeo.demand import Sampler
from vnbgeo.model import CoverageModel, Problem, Service
from vnbgeo.validation import Estimate, Validation
from vnbgeo.validation.feasibility import feasibility

_WORTH_NAMING = 0.1  # of what the whole pool leaves unserved


def shortfalls(problem: Problem, validation: Validation, sampler: Sampler) -> list[str]:
    """One sentence for each service whose lower 95% limit is under its target."""
    missed = [
        (place, service, target)
        for place, service in enumerate(problem.services)
        if (target := service.target_satisfaction) and validation.services[service.name].low < target
    ]
    if not missed:
        return []
    pool = feasibility(problem, sampler)
    sentences = []
    for place, service, target in missed:
        found = validation.services[service.name]
        cause = _lack(service, target, pool.unreachable_mbps[place], pool.overflow_mbps[place])
        cause = cause or _remedy(target, found, validation, problem.stations.coverage)
        sentences.append(f"{_miss(service, target, found)}: {cause}.")
    return sentences


def _miss(service: Service, target: float, found: Estimate) -> str:
    gap = target - found.low
    return (
        f"{service.name} misses its target of {100 * target:g}% by {_figure(100 * gap)} points "
        f"({_figure(gap * service.total_mbps)} Mbit/s) at the lower 95% limit"
    )


def _lack(service: Service, target: float, unreachable_mbps: float, overflow_mbps: float) -> str | None:
    """What is lacking, if even the whole pool falls short."""
    lost_mbps, allowed_mbps = unreachable_mbps + overflow_mbps, (1 - target) * service.total_mbps
    if lost_mbps <= allowed_mbps:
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
