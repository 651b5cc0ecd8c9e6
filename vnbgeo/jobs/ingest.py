"""Reads a study's files: to say what was understood, or to store it."""

from vnbgeo.errors import ErrorCollector
from vnbgeo.ingest import read_inputs
from vnbgeo.ingest.coordinates import crs_name
from vnbgeo.ingest.inputs import Inputs
from vnbgeo.jobs.run import DIRECT, Executor, Run, running
from vnbgeo.model import M2_PER_KM2, Service
from vnbgeo.outputs.wording import number
from vnbgeo.results import CheckResult, ServiceCheck
from vnbgeo.runtime import limits
from vnbgeo.runtime.progress import track
from vnbgeo.store import Store
from vnbgeo.store.inputs import save_inputs
from vnbgeo.study import Study
from vnbgeo.validation.feasibility import expected_links, feasibility


def check(study: Study) -> CheckResult:
    return _describe(read_within_limits(study))


def ingest(study: Study, store: Store, executor: Executor = DIRECT) -> CheckResult:
    with running("ingest", study, store, executor) as run:
        inputs = ingest_step(run)
        result = run.step("check", lambda: _describe(inputs))
        run.warnings += result.warnings
        run.keep(lambda commit: save_inputs(commit, inputs))
    return result


def ingest_step(run: Run) -> Inputs:
    inputs = run.step("ingest", lambda: read_within_limits(run.study))
    run.warnings += inputs.warnings
    return inputs


def read_within_limits(study: Study) -> Inputs:
    points = study.drawn_points
    limits.POINTS.require(points, "services", "lower each service's points")
    limits.SCENARIO_POINTS.require(
        points * (study.scenarios.count or 1), "scenarios", "lower scenarios.count, or each service's points"
    )
    with track("Reading"):
        inputs = read_inputs(study)
    limits.LINKS.require(
        expected_links(inputs.problem, inputs.sampler),
        "inventories",
        "cap the radii with max_radius_m, keep fewer stations with where, or lower each service's points",
    )
    return inputs


def require_servable(study: Study, store: Store) -> None:
    """Find now what would otherwise fail every scheduled run."""
    errors, schedule = ErrorCollector(), study.schedule
    if not (schedule.slicing or schedule.selection):
        errors.add('the study has no schedule; add [schedule] with, say, slicing = "*/10 * * * *"')
    if schedule.slicing and not any(service.feed for service in study.services):
        errors.add("schedule.slicing has nothing to slice; give a service a feed")
    if message := missing_goal(study):
        errors.add(message)
    with errors.gather():
        read_within_limits(study)
    errors.raise_any()
    store.require_usable()


def missing_goal(study: Study) -> str | None:
    if study.selection.goal.binds_targets and not any(each.target_satisfaction for each in study.services):
        return (
            "the study has no goal to plan for: give a service a target_satisfaction, or set "
            "selection.budget or selection.alpha. `vnbgeo frontier` shows what each lease cost buys"
        )
    return None


def _describe(inputs: Inputs) -> CheckResult:
    problem = inputs.problem
    with track("Checking reach and capacity"):
        lost = feasibility(problem, inputs.sampler)
    services = {
        service.name: ServiceCheck(
            total_mbps=service.total_mbps,
            points=None if service.as_observed else service.points,
            unreachable_mbps=unreachable,
            overflow_mbps=overflow,
            best_satisfaction=max(0.0, 1 - (unreachable + overflow) / service.total_mbps),
        )
        for service, unreachable, overflow in zip(
            problem.services, lost.unreachable_mbps.tolist(), lost.overflow_mbps.tolist(), strict=True
        )
    }
    capacity_mbps = float(problem.stations.capacity_mbps[problem.stations.leasable].sum())
    warnings = [*inputs.warnings, *filter(None, [missing_goal(inputs.study)])]
    if capacity_mbps < problem.total_mbps:
        warnings.append(
            f"capacity falls short: all leasable stations together have {number(capacity_mbps)} Mbit/s, "
            f"and the demand is {number(problem.total_mbps)}"
        )
    for service, availability in zip(problem.services, lost.availability.tolist(), strict=True):
        warnings += _hopeless_target(service, services[service.name], availability)
    return CheckResult(
        study=inputs.study.name,
        crs=crs_name(inputs.crs),
        region_km2=problem.region.area / M2_PER_KM2,
        stations=len(problem.stations),
        rejected=len(inputs.rejections),
        demand_mbps=problem.total_mbps,
        capacity_mbps=capacity_mbps,
        unreachable_mbps=float(lost.unreachable_mbps.sum()),
        overflow_mbps=float(lost.overflow_mbps.sum()),
        services=services,
        sources={
            source.key: ({"path": str(source.file)} if source.file else {}) | source.facts
            for source in inputs.sources
        },
        warnings=warnings,
        timezone=inputs.study.timezone,
    )


def _hopeless_target(service: Service, check: ServiceCheck, availability: float) -> list[str]:
    target = service.target_satisfaction or 0.0
    if service.target_availability:
        wanted, missed = (
            f" in {service.target_availability:.2%} of the time",
            availability < service.target_availability,
        )
        best = f"reach that in about {availability:.0%} of it"
    else:
        wanted, missed = "", check.best_satisfaction < target
        best = f"serve about {check.best_satisfaction:.2%} of it"
    if not missed:
        return []
    lost_mbps = {"reach": check.unreachable_mbps, "capacity": check.overflow_mbps}
    # Each is named if it alone would rule the target out.
    enough_mbps = min((1 - target) * check.total_mbps, max(lost_mbps.values()))
    lacking = [cause for cause, mbps in lost_mbps.items() if mbps and mbps >= enough_mbps] or ["capacity"]
    return [
        f"{service.name} wants {target:.2%}{wanted}, but every station together would {best}: "
        f"{' and '.join(lacking)} {'are' if len(lacking) > 1 else 'is'} lacking"
    ]
