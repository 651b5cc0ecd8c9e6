"""The baselines that drift is measured against, into the store and back."""

from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from vnbgeo.demand.patterns import Pattern
from vnbgeo.model import Floats, Grid
from vnbgeo.store.commit import Commit
from vnbgeo.store.rows import GRID_COLUMNS, frame_of
from vnbgeo.validation.baseline import Baseline


def save_baselines(commit: Commit, selection_id: int, baselines: Mapping[str, Baseline]) -> None:
    for service, each in baselines.items():
        key = {"selection_id": selection_id, "service": service}
        rates = _flat(step_demands=each.demand_mbps, step_losses=each.unserved_mbps)
        commit.add_row("baselines", duration_s=each.step_s, **rates, **key)
        if pattern := each.pattern:
            squares = dict(zip(GRID_COLUMNS, astuple(pattern.squares), strict=True))
            arrays = _flat(
                maps=pattern.maps,
                map_weights=pattern.weights,
                step_demands=pattern.totals_mbps,
                residuals=pattern.residuals_mbps,
            )
            commit.add_row("patterns", **squares, **arrays, **key)


def _flat(**arrays: Floats) -> dict[str, np.ndarray]:
    return {name: values.ravel().astype(np.float32) for name, values in arrays.items()}


def load_baselines(db: Connection, selection_id: int) -> dict[str, Baseline]:
    """By service. A selection that was made on no series has none."""

    def rows(table: str) -> dict[str, Any]:
        found = frame_of(db, f"FROM kept.{table} WHERE selection_id = ?", selection_id).to_dict("records")
        return {row["service"]: row for row in found}

    def pattern(row: Mapping[str, Any]) -> Pattern:
        maps, weights, totals_mbps, residuals_mbps = (
            row[name].astype(float) for name in ("maps", "map_weights", "step_demands", "residuals")
        )
        weights = weights.reshape(len(totals_mbps), -1)
        squares = Grid(*(row[name] for name in GRID_COLUMNS))
        return Pattern(squares, maps.reshape(weights.shape[1], -1), weights, totals_mbps, residuals_mbps)

    patterns = {service: pattern(row) for service, row in rows("patterns").items()}
    return {
        service: Baseline(
            row["duration_s"],
            row["step_demands"].astype(float),
            row["step_losses"].astype(float),
            patterns.get(service),
        )
        for service, row in rows("baselines").items()
    }
