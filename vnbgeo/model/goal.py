"""What makes one selection better than another. Every method, bound and validation asks the goal."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

_ROUNDING = 1e-12  # of a budget, so that 0.1 + 0.2 is within 0.3
_TIE = 1e-6  # of the demand: what saving all the money is worth where cost only breaks ties


class Weights(NamedTuple):
    """What a unit of lease cost and an unserved Mbit/s each add to the objective."""

    lease_cost: float
    unserved_mbps: float

    def objective(self, lease_cost: float, unserved_mbps: float) -> float:
        return self.lease_cost * lease_cost + self.unserved_mbps * unserved_mbps


class Goal(ABC):
    """Minimise `weights`, within `budget`, and meeting the services' targets if they bind."""

    name: ClassVar[str]  # as stored
    binds_targets: ClassVar[bool] = False
    budget: float | None = None

    @property
    @abstractmethod
    def weights(self) -> Weights: ...

    @property
    @abstractmethod
    def why_nothing_is_leased(self) -> str:
        """What to tell the user if a finished search leases no station."""

    def objective(self, lease_cost: float, unserved_mbps: float) -> float:
        return self.weights.objective(lease_cost, unserved_mbps)

    def money_left(self, lease_cost: float) -> float:
        """Negative beyond the budget, and infinite if there is none."""
        return math.inf if self.budget is None else self.budget * (1 + _ROUNDING) - lease_cost

    def affords(self, lease_cost: float) -> bool:
        return self.money_left(lease_cost) >= 0

    def search_alpha(self, cost_of_all: float, demand_mbps: float) -> float:
        """The price of an unserved Mbit/s by which a heuristic ranks the selections that it can afford.

        If only one of the two terms counts, the price is so high that cost merely breaks ties.
        """
        lease_cost, unserved_mbps = self.weights
        if lease_cost and unserved_mbps:
            return unserved_mbps / lease_cost
        money = cost_of_all if self.budget is None else min(self.budget, cost_of_all)
        return (money or 1.0) / (_TIE * (demand_mbps or 1.0))


@dataclass(frozen=True)
class AlphaGoal(Goal):
    """The lowest sum of lease cost and α × unserved Mbit/s."""

    name = "alpha"
    alpha: float

    @property
    def weights(self) -> Weights:
        return Weights(1.0, self.alpha)

    @property
    def why_nothing_is_leased(self) -> str:
        return (
            f"at alpha = {self.alpha:g} per unserved Mbit/s, no station was found to be "
            "worth its cost. Raise selection.alpha to serve demand."
        )


@dataclass(frozen=True)
class BudgetGoal(Goal):
    """The least unserved demand within a lease cost. With no budget, all that can be served."""

    name = "budget"
    budget: float | None = None

    @property
    def weights(self) -> Weights:
        return Weights(0.0, 1.0)

    @property
    def why_nothing_is_leased(self) -> str:
        return f"no station that serves any demand costs {self.budget:g} or less. Raise selection.budget."


@dataclass(frozen=True)
class TargetsGoal(Goal):
    """The lowest lease cost at which every service gets its target."""

    name = "targets"
    binds_targets = True

    @property
    def weights(self) -> Weights:
        return Weights(1.0, 0.0)

    @property
    def why_nothing_is_leased(self) -> str:
        return "no station brings a service nearer to its target."
