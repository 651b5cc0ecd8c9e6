"""The top level of the study file."""

from collections import Counter
from itertools import count
from typing import Annotated, Any, Self

from pydantic import Field, NonNegativeInt, PositiveInt, ValidationInfo, field_validator, model_validator

from vnbgeo.study.base import Name, Settings
from vnbgeo.study.coverage import CoverageSettings
from vnbgeo.study.demand import DemandSource
from vnbgeo.study.feeds import Feed
from vnbgeo.study.methods import CertifySettings, ScenarioSettings, SelectionSettings, ValidationSettings
from vnbgeo.study.operation import DaskSettings, DriftSettings, RetentionSettings, ScheduleSettings
from vnbgeo.study.policies import PolicySettings, Snssai
from vnbgeo.study.sources import InventorySource, ProviderSettings, RegionSource


class ServiceSettings(Settings):
    """A service that asks for a virtual network."""

    name: Name
    """Its name in results and point files."""
    points: PositiveInt | None = None
    """Demand points per scenario. Each asks for an equal part of the service's demand. Only a study with a
    history may leave it out: nothing is drawn then, and each step is taken as observed."""
    target_satisfaction: Annotated[float, Field(gt=0, le=1)] | None = None
    """The share of its demand that it wants served."""
    target_availability: Annotated[float, Field(gt=0, le=1)] | None = None
    """The share of time in which it wants to reach `target_satisfaction`, which is then its target. It needs
    a history."""
    priority: int = 0
    """Higher is served first."""
    demand: DemandSource
    """Its demand density."""
    feed: Feed | None = None
    """Where its observed demand arrives, for `vnbgeo slice`."""
    snssai: Snssai | None = None
    """Its slice in the providers' networks. Default: a placeholder, with `sst` 1 and `sd` counting from 1."""

    @property
    def has_history(self) -> bool:
        """Whether its demand is a series of steps, rather than one map."""
        return getattr(self.demand, "over_time", None) == "all"


class Study(Settings):
    """Everything that a plan needs to know."""

    name: Name
    """A study is known by its name in the store."""
    seed: Annotated[NonNegativeInt, Field(lt=2**63)] = 1
    """The same inputs and seed give the same result, unless a time limit cuts in."""
    crs: str | None = None
    """The working CRS, in metres. The default is the demand's own, or else a local one."""
    region: RegionSource | None = None
    inventories: Annotated[list[InventorySource], Field(min_length=1)]
    providers: list[ProviderSettings] = Field(default_factory=list)
    services: Annotated[list[ServiceSettings], Field(min_length=1)]
    coverage: CoverageSettings = CoverageSettings()
    selection: SelectionSettings = SelectionSettings()
    scenarios: ScenarioSettings = ScenarioSettings()
    validation: ValidationSettings = ValidationSettings()
    certify: CertifySettings = CertifySettings()
    dask: DaskSettings = DaskSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    drift: DriftSettings = DriftSettings()
    retention: RetentionSettings = RetentionSettings()
    policies: PolicySettings = PolicySettings()

    @field_validator("services", "providers")
    @classmethod
    def _distinct_names(cls, entries: list[Any], info: ValidationInfo) -> list[Any]:
        repeated = [name for name, count in Counter(each.name for each in entries).items() if count > 1]
        if repeated:
            raise ValueError(f"two {info.field_name} are named {repeated[0]!r}; give each its own name")
        return entries

    @model_validator(mode="after")
    def _has_the_history_it_needs(self) -> Self:
        has_history = any(each.has_history for each in self.services)
        for each in (each for each in self.services if each.target_availability):
            key = f"services.{each.name}.target_availability"
            if each.target_satisfaction is None:
                raise ValueError(f"{key} is the share of time at a target; give target_satisfaction too")
            if not has_history:
                raise ValueError(f'{key} needs a history; set over_time = "all" in a demand that has times')
        if not has_history and (bare := [each.name for each in self.services if each.points is None]):
            raise ValueError(
                f"services.{bare[0]}.points is missing; say how many points to draw in a scenario. Only a "
                'history, with over_time = "all", can be taken as observed'
            )
        return self

    @model_validator(mode="after")
    def _slices_are_named(self) -> Self:
        given = [each.snssai for each in self.services]
        if sharing := [each.name for each in self.services if each.snssai and given.count(each.snssai) > 1]:
            raise ValueError(f"{' and '.join(sharing)} share an snssai; give each service its own")
        missing = [f"services.{each.name}.snssai" for each in self.services if not each.snssai]
        missing += [] if self.policies.plmn else ["policies.plmn"]
        if self.policies.path and missing:
            raise ValueError(f"the files in policies.path go to real networks, so give {', '.join(missing)}")
        return self

    @property
    def timezone(self) -> str:
        """Where its users live: the first zone but UTC that a demand, the schedule or a feed states."""
        parts = (
            *(each.demand for each in self.services),
            self.schedule,
            *(each.feed for each in self.services),
        )
        stated = (getattr(each, "timezone", None) for each in parts)
        return next((each for each in stated if each and each != "UTC"), "UTC")

    @property
    def drawn_points(self) -> int:
        """In one scenario."""
        return sum(each.points or 0 for each in self.services)

    @property
    def snssais(self) -> list[Snssai]:
        """Each service's own, or a placeholder that no other has."""
        given = [each.snssai for each in self.services]
        placeholders = (Snssai(sst=1, sd=f"{number:06X}") for number in count(1))
        return [each or next(free for free in placeholders if free not in given) for each in given]
