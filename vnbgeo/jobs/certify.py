"""Certifies the selection in force, on the inputs and goal that it was made for."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from vnbgeo.bounds.certify import certify as certificate_of
from vnbgeo.demand import Sampler
from vnbgeo.jobs.in_force import require_in_force
from vnbgeo.jobs.run import DIRECT, Executor, running
from vnbgeo.results import CertifyResult
from vnbgeo.store import Store
from vnbgeo.store.certificates import load_certificate, save_certificate
from vnbgeo.store.inputs import load_problem, load_study_of
from vnbgeo.store.selections import inputs_of, load_leased_ids
from vnbgeo.study import Study


def certify(study: Study, store: Store, executor: Executor = DIRECT) -> CertifyResult:
    with running("certify", study, store, executor) as run, executor.solving(study):
        selection_id = require_in_force(store, study)
        with store.reading() as db:
            inputs_id = inputs_of(db, selection_id)
            made_for, problem = load_study_of(db, inputs_id).selection, load_problem(db, inputs_id)
            leased = np.isin(problem.stations.station_id, load_leased_ids(db, selection_id))
        if (made_for.alpha, made_for.budget) != (study.selection.alpha, study.selection.budget):
            run.warnings.append(
                f"the study's goal has changed since selection {selection_id} was made; this certifies it "
                "for its own goal. To judge it by the new one, run `vnbgeo evaluate --adopt` first"
            )
        if problem.steps and any(each and isinstance(each.mbps, csr_array) for each in problem.steps.series):
            run.warnings.append(
                "the store keeps a trace's rows only as sums by pixel, so this certifies the selection for "
                "demand that is spread over those pixels"
            )
        sampler = Sampler.of(replace(problem, sampling=study.scenarios.sampling), study.seed)
        certificate = run.step(
            "certify", lambda: certificate_of(problem, leased, sampler, made_for, study.certify)
        )
        run.warnings += certificate.warnings
        run_id = run.keep(lambda commit: save_certificate(commit, selection_id, study.certify, certificate))
        with store.reading() as db:
            return load_certificate(db, run_id)
