"""The keys that say how a selection is made and judged."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from vnbgeo.model.goal import AlphaGoal, BudgetGoal, Goal, TargetsGoal
from vnbgeo.model.goal import Weights as Weights  # released at this path
from vnbgeo.model.problem import Sampling
from vnbgeo.study.base import Settings, TableOrigin
from vnbgeo.study.tables import PointOptions

Method = Literal["ga", "ga-thesis", "sdep", "greedy"]


class ThesisSettings(Settings):
    """The settings of `ga-thesis`. The defaults are the thesis author's."""

    population: Annotated[int, Field(ge=2)] = 60
    """Individuals per generation."""
    elite: NonNegativeInt = 2
    """The fittest individuals, which pass on unchanged."""
    crossover: Annotated[float, Field(ge=0, le=1)] = 0.7
    """The chance that two parents are crossed rather than cloned."""
    overcoverage_cost: NonNegativeFloat = 3.0
    """c_cov of [3.18], in mean lease costs."""
    overcapacity_base: Annotated[float, Field(ge=1)] = 1.015
    """c_cap of [3.18]."""
    min_generations: PositiveInt = 200
    """No halt comes before this generation."""
    max_generations: PositiveInt = 1500
    """The last generation."""
    fitness_halt: PositiveInt = 50
    """Stop once the best fitness has stood for this many generations."""
    genome_halt: PositiveInt = 100
    """Stop once the best genome has stood for this many generations."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.elite >= self.population:
            raise ValueError("elite must be smaller than population")
        if self.min_generations > self.max_generations:
            raise ValueError("min_generations must not exceed max_generations")
        return self


class SelectionSettings(Settings):
    """How the stations to lease are chosen."""

    method: Method = "ga"
    """The method of selection."""
    alpha: PositiveFloat | None = None
    """The cost of one unserved Mbit/s, in the lease costs' currency. The goal is then the lowest sum."""
    budget: NonNegativeFloat | None = None
    """Instead of `alpha`: serve the most within this lease cost. With neither, meet every target cheaply."""
    switch_cost: NonNegativeFloat = 0.0
    """What it costs to add a station to the selection in force, or to drop one. It keeps leases steady."""
    time_limit_s: PositiveFloat = 600.0
    """Covers selecting, not ingest or validation."""
    restarts: Annotated[int, Field(ge=1, le=1000)] = 1
    """Independent runs of `ga` or `ga-thesis`, of which the best is kept. They share `time_limit_s`."""
    gap: Annotated[float, Field(ge=0, lt=1)] = 1e-4
    """`sdep` stops at this relative gap between its selection and its bound."""
    solver: Literal["fast", "pyomo"] = "fast"
    """How `sdep` is solved: by decomposition, or as the plain model, which best-server always takes."""
    demand_margin: Annotated[float, Field(ge=1)] = 1.0
    """`ga-thesis` plans for this multiple of the demand."""
    required: list[str] = Field(default_factory=list)
    """Ids of stations that must be leased, besides those whose `status` says so."""
    excluded: list[str] = Field(default_factory=list)
    """Ids of stations that must not be leased, besides those whose `status` says so."""
    thesis: ThesisSettings = ThesisSettings()
    """The settings of `ga-thesis`."""

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if self.alpha is not None and self.budget is not None:
            raise ValueError("give alpha or budget, not both; `--set selection.alpha=` removes the study's")
        if self.budget is not None and self.method == "ga-thesis":
            raise ValueError("ga-thesis cannot keep to a budget; choose ga, greedy or sdep")
        return self

    @property
    def goal(self) -> Goal:
        if self.alpha is not None:
            return AlphaGoal(self.alpha)
        return TargetsGoal() if self.budget is None else BudgetGoal(self.budget)


class ScenarioSettings(PointOptions):
    """The scenarios that a selection is chosen on. The keys of a table are for the file in `path`."""

    count: PositiveInt | None = None
    """How many to draw. The default suits the method and the study's size."""
    path: TableOrigin | None = None
    """A point file of fixed scenarios to use instead."""
    sampling: Sampling = "pixel"
    """How points are drawn. Both ways have the same law; `pixel` is faster."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.count is not None and self.path is not None:
            raise ValueError("give count or path, not both")
        return self


class ValidationSettings(Settings):
    """The fresh scenarios that a selection is judged on."""

    scenarios: Annotated[int, Field(ge=2)] | None = None
    """How many. The default is enough for ±0.1% of satisfaction, within reason. On a history, every
    held-out step is sliced at least once."""
    hold_out: Annotated[float, Field(gt=0, lt=1)] = 0.25
    """The share of a history's days, the last ones, that selection does not see."""


class CertifySettings(Settings):
    """How hard `certify` tries to prove the selection in force."""

    tolerance: Annotated[float, Field(gt=0, lt=1)] = 0.01
    """The sampling error wanted on the optimality gap, as a share of the objective."""
    time_limit_s: PositiveFloat = 600.0
    """It reports the best interval that it has by then."""
    batches: Annotated[int, Field(ge=2)] = 10
    """Independent samples, each solved as an sDEP."""
