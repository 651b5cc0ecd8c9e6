"""Reads a study's files: to say what was understood, or to store it."""

from vnbgeo.ingest import read_inputs
from vnbgeo.ingest.coordinates import crs_name
from vnbgeo.ingest.inputs import Inputs
from vnbgeo.problem import M2_PER_KM2
from vnbgeo.results import CheckResult, ServiceCheck
from vnbgeo.steps.run import DIRECT, Executor, Run, running
from vnbgeo.store import Store
from vnbgeo.store.inputs import save_inputs
from vnbgeo.study import Study


def check(study: Study) -> CheckResult:
    return _describe(read_inputs(study))


def ingest(study: Study, store: Store, executor: Executor = DIRECT) -> CheckResult:
    with running("ingest", study, store, executor) as run:
        inputs = ingest_step(run)
        run.keep(lambda commit: save_inputs(commit, inputs))
    return _describe(inputs)


def ingest_step(run: Run) -> Inputs:
    inputs = run.step("ingest", lambda: read_inputs(run.study))
    run.warnings += inputs.warnings
    return inputs


def _describe(inputs: Inputs) -> CheckResult:
    problem = inputs.problem
    return CheckResult(
        study=inputs.study.name,
        crs=crs_name(inputs.crs),
        region_km2=problem.region.area / M2_PER_KM2,
        stations=len(problem.stations),
        rejected=len(inputs.rejections),
        capacity_mbps=float(problem.stations.capacity_mbps[problem.stations.leasable].sum()),
        services={each.name: ServiceCheck(each.total_mbps, each.points) for each in problem.services},
        sources={
            source.key: ({"path": str(source.path)} if source.path else {}) | source.understood
            for source in inputs.sources
        },
        warnings=list(inputs.warnings),
    )
