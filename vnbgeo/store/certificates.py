"""Certificates, into the store and back."""

from dataclasses import asdict

from duckdb import DuckDBPyConnection as Connection

from vnbgeo.bounds.certificate import Certificate
from vnbgeo.results import CertifyResult, CertifyRound
from vnbgeo.store.commit import Commit
from vnbgeo.store.rows import fitted, rows_of
from vnbgeo.store.runs import load_warnings
from vnbgeo.study.methods import CertifySettings


def save_certificate(
    commit: Commit, selection_id: int, settings: CertifySettings, certificate: Certificate
) -> int:
    figures = asdict(certificate)
    rounds = [{"position": position, **each} for position, each in enumerate(figures.pop("rounds"))]
    del figures["warnings"]
    commit.add_row("certificates", selection_id=selection_id, tolerance=settings.tolerance, **figures)
    commit.add_rows("certificate_rounds", rounds)
    return commit.run_id


def load_certificate(db: Connection, run_id: int) -> CertifyResult:
    [row] = rows_of(db, "FROM certificates WHERE run_id = ?", run_id)
    rounds = rows_of(db, "FROM certificate_rounds WHERE run_id = ? ORDER BY position", run_id)
    return fitted(
        CertifyResult,
        row,
        rounds=[fitted(CertifyRound, each) for each in rounds],
        warnings=load_warnings(db, run_id),
    )
