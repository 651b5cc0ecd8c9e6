"""How far a selection can be from the true optimum, at 95% confidence.

Pilot rounds find how many scenarios a batch needs. The interval comes from a round drawn after that choice,
since the best of several rounds would flatter the selection.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from vnbgeo import progress
from vnbgeo.demand import Sampler
from vnbgeo.errors import InputError
from vnbgeo.problem import Bools, Problem
from vnbgeo.selection.clock import Clock
from vnbgeo.study.methods import CertifySettings, SelectionSettings
from vnbgeo.validation.batches import Design, Subject, Trial, judge_against, run_batches
from vnbgeo.validation.bound import mean_demand_bound
from vnbgeo.validation.certificate import Certificate, CertificateStatus

_FIRST_POINTS = 500  # in a batch
_MOST_POINTS = 5_000_000  # in a round
_MEAN_DEMAND_POINTS = 50_000  # in a batch that only judges the selection
_SOLVER_GAP = 0.1  # of the tolerance
# Shares of the time limit.
_PILOT_SLOT = 0.125
_PILOTS_UNTIL = 0.4
_MEAN_DEMAND_SLOT = 0.25


def certify(
    problem: Problem, leased: Bools, sampler: Sampler, selection: SelectionSettings, settings: CertifySettings
) -> Certificate:
    """Bound the gap between `leased` and the best selection for the goal of `selection`."""
    clock = Clock(settings.time_limit_s)
    solver_gap = max(selection.gap, _SOLVER_GAP * settings.tolerance)
    subject = Subject(problem, leased, selection.model_copy(update={"gap": solver_gap}))
    with progress.track("Certifying", settings.time_limit_s) as report:
        rounds = _Rounds(subject, sampler, settings, clock, report)
        return _conclude(rounds, _pilot(rounds))


@dataclass(frozen=True, eq=False)
class _Rounds:
    """Runs rounds, each on scenarios of its own, and lists them."""

    subject: Subject
    sampler: Sampler
    settings: CertifySettings
    clock: Clock
    report: progress.Report
    trials: list[Trial] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def points(self) -> int:
        return sum(service.points for service in self.subject.problem.services)

    @property
    def left_s(self) -> float:
        return self.clock.limit_s - self.clock.seconds

    def fits(self, design: Design) -> bool:
        return design.scenarios * self.points * self.settings.batches <= _MOST_POINTS

    def run(self, design: Design, slot_s: float, until: Clock, stage: str) -> Trial | None:
        """Nothing, if sdep refuses the size or time runs out."""
        if until.expired:
            return None
        self.report(self.clock.seconds, f"{stage} round of {design.scenarios:,} scenarios a batch")
        purpose = f"certify {stage} {len(self.trials)}"
        try:
            trial = run_batches(
                self.subject, self.sampler, design, self.settings.batches, purpose, slot_s, until
            )
        except InputError:
            stations, points = self.subject.problem.stations.leasable.sum(), design.scenarios * self.points
            self.warnings.append(f"sdep cannot take {points:,} points a batch among {stations:,} stations.")
            return None
        if trial:
            self.trials.append(trial)
        return trial


def _pilot(rounds: _Rounds) -> Trial | None:
    """Double the scenarios until more would not help, and return the round to repeat."""
    trials, until = rounds.trials, rounds.clock.share(_PILOTS_UNTIL)
    design = Design(math.ceil(_FIRST_POINTS / rounds.points), _first_alpha(rounds.subject))
    while trial := rounds.run(design, _PILOT_SLOT * rounds.clock.limit_s, until, "pilot"):
        if _settled(trials, rounds.settings.tolerance):
            if not trial.starved:
                return trial
            break
        design = Design(2 * design.scenarios, _next_alpha(rounds.subject, trials))
        if not rounds.fits(design) or (trial.starved and trial is not _best(trials)):
            break
    return _best(trials) if trials else None


def _best(trials: list[Trial]) -> Trial:
    return min(reversed(trials), key=lambda trial: trial.round.gap_high)


def _settled(trials: list[Trial], tolerance: float) -> bool:
    """Few scenarios also overstate the gap, so a small error is not enough while the gap is still falling."""
    last = trials[-1].round
    if last.sampling_error > tolerance:
        return False
    return last.gap_high <= tolerance or (len(trials) > 1 and trials[-2].round.gap - last.gap < tolerance / 4)


def _first_alpha(subject: Subject) -> float | None:
    """For targets: the slope at which they are met, if unserved demand fell exponentially with lease cost."""
    if subject.selection.goal != "targets":
        return subject.selection.alpha
    total_mbps = subject.problem.total_mbps
    allowed_mbps = max(subject.allowed_mbps, 1e-3 * total_mbps)
    return (subject.lease_cost or 1.0) / allowed_mbps / (1 + math.log(total_mbps / allowed_mbps))


def _next_alpha(subject: Subject, trials: list[Trial]) -> float | None:
    """For targets: the bound is highest at the α whose selections just meet them."""
    last = trials[-1]
    if subject.selection.goal != "targets" or last.design.alpha is None:
        return last.design.alpha
    short = sum(batch.short for batch in last.batches) / len(last.batches)
    return float(last.design.alpha * 2 ** (2 * short - 1))


def _conclude(rounds: _Rounds, pilot: Trial | None) -> Certificate:
    """Repeat the pilot on fresh batches, unless the mean-demand bound promises better."""
    subject = rounds.subject
    if pilot is None or pilot.starved or subject.selection.goal == "targets":
        slot_s = min(_MEAN_DEMAND_SLOT * rounds.clock.limit_s, rounds.left_s)
        bound = mean_demand_bound(subject.problem, subject.selection, subject.leased, slot_s)
        if pilot is None or bound > (1 - pilot.round.gap_high) * pilot.objective:
            return _by_mean_demand(rounds, bound)
    final = _repeat(rounds, pilot)
    if final is None:
        final = rounds.trials[-1]
        rounds.warnings.append("Time ran out before a final round, so the interval is the last pilot's.")
    if final.starved:
        rounds.warnings.append(
            f"{len(final.batches) - final.round.proven} of {len(final.batches)} batches ran out of time and "
            "gave a weaker bound, which overstates the gap. Raise certify.time_limit_s."
        )
    return _certificate(rounds, final, _sufficient(rounds.trials, final, rounds.settings.tolerance))


def _repeat(rounds: _Rounds, pilot: Trial) -> Trial | None:
    """Fresh batches in all the time that is left, and again with more scenarios if the error proves larger."""
    design, final = pilot.design, None
    while trial := rounds.run(design, rounds.left_s, rounds.clock, "final"):
        design, final = replace(design, scenarios=2 * design.scenarios), trial
        precise = trial.round.sampling_error <= rounds.settings.tolerance
        if precise or not rounds.fits(design) or rounds.left_s < 4 * trial.round.seconds:
            break
    return final


def _by_mean_demand(rounds: _Rounds, bound: float) -> Certificate:
    why = "the sDEP batches gave a weaker one" if rounds.trials else "no round of sDEP batches was solved"
    rounds.warnings.append(
        f"The lower bound is the mean-demand bound, because {why}. It holds, but it ignores chance and "
        "leases parts of stations, so the true gap may be much smaller."
    )
    count = max(1, _MEAN_DEMAND_POINTS // rounds.points)
    clock = Clock(min(_PILOT_SLOT * rounds.clock.limit_s, rounds.left_s))
    final = judge_against(bound, rounds.subject, rounds.sampler, count, rounds.settings.batches, clock)
    precise = final.round.sampling_error <= rounds.settings.tolerance
    return _certificate(rounds, final, final.design.scenarios if precise else None)


def _sufficient(trials: list[Trial], final: Trial, tolerance: float) -> int | None:
    """The lowest count tried that is above all those, up to the final one, whose error was too large."""
    if final.round.sampling_error > tolerance:
        return None
    tried = [each.round for each in trials if each.round.scenarios < final.round.scenarios]
    too_few = max((each.scenarios for each in tried if each.sampling_error > tolerance), default=0)
    return min(each.scenarios for each in [*tried, final.round] if each.scenarios > too_few)


def _certificate(rounds: _Rounds, final: Trial, sufficient: int | None) -> Certificate:
    status: CertificateStatus = "time_limit" if sufficient is None else "not_within_tolerance"
    if final.round.gap_high <= rounds.settings.tolerance:
        status = "within_tolerance"
    return Certificate(
        status=status,
        scenarios=final.design.scenarios,
        sufficient_scenarios=sufficient,
        batches=len(final.batches),
        objective=final.objective,
        lower_bound=final.lower_bound,
        gap=final.round.gap,
        gap_high=final.round.gap_high,
        sampling_error=final.round.sampling_error,
        seconds=rounds.clock.seconds,
        warnings=(*rounds.warnings, *_caveats(rounds.subject, final)),
        rounds=tuple(trial.round for trial in rounds.trials),
    )


def _caveats(subject: Subject, final: Trial) -> Iterator[str]:
    if not subject.admissible:
        yield (
            "The selection breaks the study's budget, or its required, excluded or down stations. It is "
            "compared with the best selection that does not."
        )
    if subject.selection.goal == "budget" and final.objective == 0:
        yield "No demand went unserved in any scenario drawn. Rarer shortfalls may still differ from the best."
    if subject.selection.goal == "targets" and final.lower_bound > final.objective:
        yield "The lower bound is above the selection's lease cost, so it is unlikely to meet the targets."
