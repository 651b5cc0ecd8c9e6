"""Which values of which stations are the study's assumptions, and not the inventory's own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vnbgeo.ingest.inputs import Assumption
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.stations import optional
from vnbgeo.ingest.stations.amounts import default_amounts, empty_cells
from vnbgeo.ingest.stations.link_budget import BUDGET_COLUMNS
from vnbgeo.ingest.tables.table import Table
from vnbgeo.model import Bools
from vnbgeo.study.sources import InventorySource

# The columns that may have a default, and their names among the stations.
_COLUMNS = {
    "cost": "cost",
    "site_fee": optional.SITE_FEE,
    "capacity_mbps": "capacity_mbps",
    "radius_m": "radius_m",
    "azimuth_deg": optional.AZIMUTH,
    "beamwidth_deg": optional.BEAMWIDTH,
    "provider": "provider",
    "status": "status",
}
_TEXTS = ("provider", "status")
_OF_EVERY_ROW = ("cost", "site_fee", "capacity_mbps")  # a merged station has the rest from its widest row


def assumed_values(
    table: Table, columns: dict[str, str], values: pd.DataFrame, source: InventorySource
) -> pd.DataFrame:
    """By row and station column: what stands in for the file's value, as text; missing where nothing does."""
    budgeted = optional.filled(values, optional.COVERAGE_SOURCE) == "link budget"
    found = {}
    for name, ours in _COLUMNS.items():
        if ours in values and (source.stated_defaults(name) or source.format) and _is_read(name, source):
            found[name] = _written(values[ours].where(_lacking(table, name, columns.get(name))))
    if source.link_budget:
        by_default = found.get("radius_m", pd.Series(None, values.index, object))
        found["radius_m"] = by_default.mask(budgeted, f"by link budget ({source.link_budget.model})")
        for name in filter(source.stated_defaults, BUDGET_COLUMNS):
            lacking = budgeted & _lacking(table, name, columns.get(name))
            defaults = pd.Series(default_amounts(table, name, lacking, source, Notes()), values.index)
            found[name] = _written(defaults.where(lacking))
    assumed = pd.DataFrame(found, values.index)
    if source.merge_by:
        for name in assumed.columns.intersection(_OF_EVERY_ROW):
            assumed[name] = assumed[name].groupby(values["station_id"]).transform("first")
    return assumed


def assumptions(
    assumed: pd.DataFrame, kept: pd.DataFrame, capped: pd.Series, source: InventorySource
) -> Iterator[Assumption]:
    """For the `kept` stations, which reach the region. `capped` are the ids of those whose radius was cut."""
    for name, stand_ins in assumed.loc[kept.index].items():
        for value, station_ids in kept["station_id"].groupby(stand_ins):
            yield Assumption(str(name), str(value), tuple(sorted(station_ids)))
    if len(capped):
        yield Assumption("radius_m", f"cut down to {source.max_radius_m:,.12g}", tuple(sorted(capped)))


def _is_read(name: str, source: InventorySource) -> bool:
    """Whether a default would have been used. Signal rasters take the place of a radius."""
    if name in _TEXTS:
        return getattr(source.defaults, name) is not None
    return name != "radius_m" or source.signal is None


def _lacking(table: Table, name: str, column: str | None) -> Bools:
    if column is None:
        return np.ones(len(table), bool)
    if name in _TEXTS:
        return (table.strings(column) == "").to_numpy(bool)
    if name != "radius_m":
        return empty_cells(table, column, np.full(len(table), np.nan))
    numbers = table.numbers(column)
    return empty_cells(table, column, numbers) | (numbers == 0)


def _written(values: pd.Series) -> pd.Series:
    texts = {each: each if isinstance(each, str) else f"{each:,.12g}" for each in values.dropna().unique()}
    return values.map(texts).astype(object)
