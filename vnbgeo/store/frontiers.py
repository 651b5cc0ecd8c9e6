"""A frontier is the selections of one run."""

from duckdb import DuckDBPyConnection as Connection

from vnbgeo.results import FrontierPoint
from vnbgeo.store.rows import rows_of
from vnbgeo.store.selections import load_validation


def load_frontier(db: Connection, run_id: int) -> list[FrontierPoint]:
    rows = rows_of(
        db,
        """SELECT selection_id, lease_cost, stations, status, alpha, budget
           FROM selections WHERE run_id = ? ORDER BY lease_cost, selection_id""",
        run_id,
    )
    return [FrontierPoint(**row, validation=load_validation(db, row["selection_id"])) for row in rows]
