"""Which figures lead wherever a selection is shown, and what each rests on.

Of all the shares of demand that it has been measured to serve, the lowest comes first.
"""

from typing import NamedTuple

from vnbgeo.outputs.wording import counted, money, number
from vnbgeo.results import Backtest, CertifyResult, Interval, Observation, SelectionResult, ValidationResult

_DIGITS = 4  # of a share, as it is shown
_CLEARLY_LOWER = 0.02  # of the demand
_STEERED, _ALONE = "if phones are steered to any station in reach", "if each phone uses its best server"


class Figure(NamedTuple):
    label: str
    value: str
    basis: str


class Served(NamedTuple):
    """A share of all demand. Its `basis` completes the sentence "It serves that share …"."""

    share: float
    basis: str
    interval: Interval | None = None

    def __str__(self) -> str:
        return f"{self.share:.2%} {self.basis}"


def headline(selection: SelectionResult, certificate: CertifyResult | None = None) -> list[Figure]:
    """What it serves, what it costs, and how much better a selection could be, unless it has no gap."""
    lowest, gap = served_shares(selection)[0], gap_figure(selection, certificate)
    leased = f"for {len(selection.station_ids):,} of {counted(len(selection.stations), 'station')}"
    fees = f", of which {money(paid)} in fees" if (paid := fees_of(selection)) else ""
    return [
        Figure("Demand served", f"{lowest.share:.2%}", lowest.basis),
        Figure("Lease cost", money(selection.lease_cost), leased + fees),
        *([gap] if gap else []),
    ]


def served_shares(selection: SelectionResult) -> list[Served]:
    """Every share that has been measured, from the least flattering up."""
    own = selection.backtest
    shares = validated_shares(selection.validation, " of the one map planned for" if own else "")
    if own:
        shares.append(Served(own.satisfaction, f"on all {own.steps:,} steps of the series"))
    for each in selection.observed:
        shares += observed_shares(each, selection.study)
    return _lowest_first(shares)


def validated_shares(validation: ValidationResult, of_what: str = "") -> list[Served]:
    """Under each association, unless they come to the same. The least flattering is first."""
    basis = f"on {validated_on(validation)}{of_what}"
    own = Served(validation.satisfaction, basis, validation.satisfaction_interval)
    ways = [(validation.satisfaction_any, _STEERED), (validation.satisfaction_best_server, _ALONE)]
    (_, own_way), (other, other_way) = ways if validation.association == "any" else reversed(ways)
    if other is None or round(other, _DIGITS) == round(own.share, _DIGITS):
        return [own]
    return _lowest_first([own._replace(basis=f"{basis}, {own_way}"), Served(other, f"{basis}, {other_way}")])


def observed_shares(observed: Observation, study: str) -> list[Served]:
    """Sliced ideally, and under the ratios if those cost anything. `study` is the selection's."""
    steps = counted(observed.steps, "step")
    basis = {
        "history": f"on all {steps} of its history, replayed as observed",
        "backtest": f"on the {steps} of backtest {observed.backtest_id}",
        "slicings": f"in the {counted(observed.steps, 'slicing')} so far",
    }[observed.source] + (f", for the study {observed.study}" if observed.study != study else "")
    shares, replayed = [Served(observed.satisfaction, basis)], observed.satisfaction_under_ratios
    if replayed is not None and round(replayed, _DIGITS) < round(observed.satisfaction, _DIGITS):
        shares.insert(0, Served(replayed, f"{basis}, each under the ratios of the one before"))
    return shares


def backtest_shares(backtest: Backtest) -> list[Served]:
    """Of one backtest by itself."""
    shares = backtest.satisfaction, backtest.satisfaction_under_ratios
    observed = Observation("backtest", backtest.study, backtest.steps, *shares, backtest.backtest_id)
    return observed_shares(observed, backtest.study)


def _lowest_first(shares: list[Served]) -> list[Served]:
    return sorted(shares, key=lambda each: round(each.share, _DIGITS))


def validated_on(validation: ValidationResult) -> str:
    """Such as "400 fresh scenarios" or "5 held-out days"."""
    return validation.judged_on if validation.held_out_days else f"{validation.scenarios:,} fresh scenarios"


def needs_steering(validation: ValidationResult) -> bool:
    """Whether the share served is clearly lower if each phone uses its best server."""
    alone = validation.satisfaction_best_server
    return alone is not None and alone < validation.satisfaction - _CLEARLY_LOWER


def fees_of(selection: SelectionResult) -> float:
    """The part of the lease cost that is paid for sites and providers."""
    fees = selection.lease_cost - float(selection.stations["cost"][selection.stations["selected"]].sum())
    return fees if fees > 1e-9 * selection.lease_cost else 0.0


def gap_figure(selection: SelectionResult, certificate: CertifyResult | None = None) -> Figure | None:
    """Both gaps are upper limits, so the closer one holds."""
    validation, what = selection.validation, _objective_noun(selection)
    if validation.gap is None:
        return None
    gap, proof = validation.gap, "by the mean-demand bound"
    if certificate and certificate.gap_high is not None and certificate.gap_high < gap:
        gap, proof = certificate.gap_high, "certified with 95% confidence"
    return Figure("Optimality gap", f"{gap:.2%}", f"of its {what} could be saved at most, {proof}")


def gap_sentence(selection: SelectionResult) -> str:
    validation = selection.validation
    if validation.gap is None:
        fault = "misses its targets" if selection.shortfalls else "costs more than its budget"
        return f"none is given, since it {fault}"
    unit = " Mbit/s" * (selection.goal == "budget")
    among = {"targets": "that meets the targets ", "budget": "within the budget "}.get(selection.goal, "")
    return (
        f"at most {validation.gap:.2%} of its {_objective_noun(selection)} of "
        f"{number(validation.objective)}{unit} "
        f"could be saved, since by the mean-demand bound no selection {among}"
        f"is under {number(validation.lower_bound)}"
    )


def _objective_noun(selection: SelectionResult) -> str:
    return {"targets": "lease cost", "budget": "unserved demand"}.get(selection.goal, "objective")
