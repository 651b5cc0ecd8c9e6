"""What a selection rests on that nobody measured: defaults for stations, scales, and the study's settings."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from pathlib import PurePath
from typing import Any, NamedTuple

from vnbgeo.outputs.wording import Table, in_local_time, joined, number, stations_listed
from vnbgeo.study import Study
from vnbgeo.study.schema import ServiceSettings

# What `check` says of a source only to show that it was read correctly.
_OF_READING = (
    "crs",
    "columns",
    "carried along",
    "could be named",
    "encoding",
    "delimiter",
    "format",
    "layer",
)
_WEIGHTY = {"cost": "cost", "site_fee": "site fee", "capacity_mbps": "capacity", "radius_m": "reach"}
_OF_THESIS = "a setting of the thesis's genetic algorithm"


class StationDefault(NamedTuple):
    study_key: str  # of the inventory
    station_column: str
    assumed_value: str
    offered: int  # how many stations have it
    station_ids: list[str]  # the leased ones among them


class StoredSource(NamedTuple):
    study_key: str
    path: str | None
    understood: dict[str, str]


@dataclass(frozen=True, eq=False)
class Assumptions:
    study: Study
    sources: list[StoredSource]
    defaults: list[StationDefault] | None  # None if the selection was stored before they were recorded
    has_sectors: bool

    @cached_property
    def by_station(self) -> dict[str, list[str]]:
        """The columns whose values are assumed, for each leased station that has any."""
        columns: dict[str, dict[str, None]] = defaultdict(dict)
        for each in self.defaults or ():
            for station_id in each.station_ids:
                columns[station_id][each.station_column] = None
        return {station_id: list(names) for station_id, names in columns.items()}

    def leased_with(self, column: str) -> int:
        return sum(column in names for names in self.by_station.values())

    def weighty(self, leased: int) -> list[str]:
        """Those that decide what the `leased` stations cost and serve, as phrases."""
        by_count = defaultdict(list)
        for column, word in _WEIGHTY.items():
            if count := self.leased_with(column):
                by_count[count].append(word)
        phrases = [
            f"the {joined(words)} of "
            + ("every leased station" if count == leased else f"{count:,} of the leased stations")
            for count, words in by_count.items()
        ]
        synthetic = [each.name for each in self.study.services if each.demand.kind == "sslt"]
        rescaled = [
            each.name for each in self.study.services if each.demand.total_mbps and each.name not in synthetic
        ]
        phrases += [f"the demand of {joined(synthetic)}, which is synthetic"] if synthetic else []
        return phrases + ([f"the total demand of {joined(rescaled)}"] if rescaled else [])

    def for_readers(self, text: str) -> str:
        """A stored message with the inputs' folders left out, and its times in the study's zone."""
        for source in self.sources:
            text = text.replace(source.path, _file_name(source)) if source.path else text
        return in_local_time(text, self.study.timezone)

    def defaults_table(self) -> Table:
        files = {each.study_key: _file_name(each) for each in self.sources}
        rows = [
            [
                files.get(each.study_key, each.study_key),
                each.station_column,
                each.assumed_value,
                f"{len(each.station_ids):,}",
                f"{each.offered:,}",
            ]
            for each in self.defaults or ()
        ]
        return Table(["Inventory", "Column", "Assumed", "Stations leased", "On offer"], rows, words=(0, 1, 2))

    def sources_table(self) -> Table:
        scalings = {f"services.{each.name}.demand": _scaling(each) for each in self.study.services}
        skipped = (*_OF_READING, *(() if self.defaults is None else ("defaults",)))
        rows = []
        for each in self.sources:
            facts = [f"{name}: {fact}" for name, fact in each.understood.items() if name not in skipped]
            told = "; ".join([*scalings.get(each.study_key, ()), *facts])
            rows.append([each.study_key, _file_name(each) if each.path else "", self.for_readers(told)])
        return Table(["Input", "File", "Taken as"], rows, words=(0, 1, 2))

    def settings_table(self, method: str) -> Table:
        """Those that bear on a selection by that method."""
        rows = []
        for key, meaning in self._settings(method):
            *path, name = key.split(".")
            rows.append(_setting(key, reduce(getattr, path, self.study), name, meaning))
        for name, meaning in (("required", "must be leased"), ("excluded", "must not be leased")):
            if station_ids := getattr(self.study.selection, name):
                rows.append(
                    [
                        f"selection.{name}",
                        f"{len(station_ids):,}",
                        "study",
                        f"{meaning}: {stations_listed(station_ids)}",
                    ]
                )
        for service in self.study.services:
            meanings = {"points": "equal users in each scenario"} if service.points else {}
            meanings |= {"priority": "higher is served first"} if len(self.study.services) > 1 else {}
            for name, meaning in meanings.items():
                rows.append(_setting(f"services.{service.name}.{name}", service, name, meaning))
        return Table(["Study key", "Value", "Source", "Meaning"], rows, words=(0, 1, 2, 3))

    def _settings(self, method: str) -> Iterator[tuple[str, str]]:
        study, coverage = self.study, self.study.coverage
        reach = (
            "the rate falls with distance" if coverage.model == "graded" else "full rate wherever in reach"
        )
        yield "coverage.model", f"{reach}; interference is not modelled"
        way = "any leased station in reach" if coverage.association == "any" else "only its strongest station"
        yield "coverage.association", f"a phone may use {way}"
        if coverage.model == "graded" or self.has_sectors or any(each.signal for each in study.inventories):
            yield "coverage.path_loss_exponent", "how fast the signal falls with distance"
        if coverage.model == "graded":
            yield "coverage.edge_snr_db", "the signal-to-noise ratio at the edge of reach"
            yield "coverage.peak_snr_db", "the signal-to-noise ratio that gives the full rate"
        if self.has_sectors:
            yield "coverage.front_to_back_db", "how much weaker a sector is behind than in front"
        if study.selection.alpha is not None:
            yield "selection.alpha", "what one unserved Mbit/s is taken to cost"
        if study.selection.budget is not None:
            yield "selection.budget", "the most that the leases may cost"
        if method != "given":
            yield "selection.method", "how the stations were chosen"
            yield "selection.time_limit_s", "how long the search could take"
            yield "selection.switch_cost", "the cost of adding or dropping a station in force"
            yield "scenarios.count", "the scenarios that it was chosen on"
        if method in ("ga", "ga-thesis"):
            yield "selection.restarts", "independent searches, of which the best is kept"
        if method == "sdep":
            yield "selection.gap", "the gap at which the exact solver stops"
        if method == "ga-thesis":
            yield "selection.demand_margin", "the multiple of the demand to start planning for"
            yield from ((f"selection.thesis.{name}", _OF_THESIS) for name, _ in study.selection.thesis)
        if any(each.has_history for each in study.services):
            yield "validation.hold_out", "the share of the history kept back to judge it"
        yield "validation.scenarios", "the scenarios that judged it"
        yield "seed", "fixes every random draw"


def _setting(key: str, owner: Any, name: str, meaning: str) -> list[str]:
    """A stored study has every key filled in, so one that repeats the default counts as left at it."""
    value, default = getattr(owner, name), type(owner).model_fields[name].default
    written = "automatic" if value is None else f"{value:,.12g}" if isinstance(value, float) else str(value)
    return [key, written, "default" if value == default else "study", meaning]


def _file_name(source: StoredSource) -> str:
    return PurePath(source.path).name if source.path else source.study_key


def _scaling(service: ServiceSettings) -> list[str]:
    demand = service.demand
    told = ["synthetic, not measured"] if demand.kind == "sslt" else []
    if demand.total_mbps:
        told.append(f"rescaled to an assumed total of {number(demand.total_mbps)} Mbit/s")
    elif demand.scale != 1:
        told.append(f"multiplied by {demand.scale:.12g}")
    return told
