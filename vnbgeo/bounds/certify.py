"""How far a selection can be from the true optimum, at 95% confidence.

Pilot rounds find how many scenarios a batch needs. The interval comes from a round drawn after that choice,
since the best of several rounds would flatter the selection.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from vnbgeo.bounds.batches import Design, Subject, Trial, judge_against, run_batches
from vnbgeo.bounds.certificate import Certificate, CertificateStatus
from vnbgeo.bounds.mean_demand import mean_demand_bound
from vnbgeo.demand import Sampler
from vnbgeo.errors import InputError
from vnbgeo.model import Bools, Problem
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.defaults import MOST_STATIONS_CERTIFIED
from vnbgeo.study.methods import CertifySettings, SelectionSettings

_FEWEST_SCENARIOS, _FEWEST_POINTS = 8, 500  # in a first batch: fewer would only waste a pilot round
_MOST_POINTS = 5_000_000  # in a round, which bounds the memory
_JUDGED_SCENARIOS, _JUDGED_POINTS = 200, 100_000  # at most, in a batch that only judges the selection
_SOLVER_GAP = 0.1  # of the tolerance: a smaller gap tightens the bound, and slows each batch
_CONFIDENCE = 0.95
_CONTESTED = 0.975  # for each of two limits, so that the lower still holds at 95%
_HOPELESS = 4  # a pilot's gap over the mean-demand gap, which more time is not expected to make up
_PILOT_SLOT = 0.125  # of the time limit
_PILOTS_UNTIL = 0.4  # of the time limit
_MEAN_DEMAND_SLOT = 0.4  # of the time that is left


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
        return self.subject.problem.scenario_points

    @property
    def left_s(self) -> float:
        return self.clock.limit_s - self.clock.seconds

    @property
    def pilot_slot_s(self) -> float:
        return _PILOT_SLOT * self.clock.limit_s

    def run(self, design: Design, slot_s: float, until: Clock, stage: str) -> Trial | None:
        """Nothing, if the round is too large or time runs out."""
        points = design.scenarios * self.points
        if until.expired:
            return None
        if points * self.settings.batches > _MOST_POINTS:
            self.warnings.append(f"A round holds at most {_MOST_POINTS:,} points, which stopped it growing.")
            return None
        if (stations := self.subject.problem.stations.leasable.sum()) > MOST_STATIONS_CERTIFIED:
            self.warnings.append(f"sdep cannot prove enough in a batch among {stations:,} stations.")
            return None
        self.report(self.clock.seconds, f"{stage} round of {design.scenarios:,} scenarios a batch")
        purpose = f"certify {stage} {len(self.trials)}"
        try:
            trial = run_batches(
                self.subject, self.sampler, design, self.settings.batches, purpose, slot_s, until
            )
        except InputError:
            self.warnings.append(f"sdep cannot take {points:,} points a batch among {stations:,} stations.")
            return None
        if trial:
            self.trials.append(trial)
        return trial


def _pilot(rounds: _Rounds) -> Trial | None:
    """Double the scenarios until more would not help, and return the round to repeat."""
    trials, until = rounds.trials, rounds.clock.share(_PILOTS_UNTIL)
    count = max(_FEWEST_SCENARIOS, math.ceil(_FEWEST_POINTS / rounds.points))
    design = Design(count, _first_alpha(rounds.subject), _CONFIDENCE)
    while trial := rounds.run(design, rounds.pilot_slot_s, until, "pilot"):
        if _settled(trials, rounds.settings.tolerance):
            return trial
        design = replace(design, scenarios=2 * design.scenarios, alpha=_next_alpha(rounds.subject, trials))
        no_time = until.seconds + trial.round.seconds > until.limit_s
        if no_time or (trial.timed_out and trial is not _best(trials)):
            break
    return _best(trials) if trials else None


def _best(trials: list[Trial]) -> Trial:
    return min(reversed(trials), key=lambda trial: trial.round.gap_high)


def _settled(trials: list[Trial], tolerance: float) -> bool:
    """Few scenarios also overstate the gap, so a small error is not enough while the gap is still falling."""
    last = trials[-1].round
    if last.sampling_error > tolerance:
        return False
    fall = trials[-2].round.gap - last.gap if len(trials) > 1 else math.inf
    # A gap that rises is chance, unless α has changed.
    level = (fall if trials[0].design.alpha == trials[-1].design.alpha else abs(fall)) < tolerance / 4
    return last.gap_high <= tolerance or (level and not trials[-1].timed_out)


def _first_alpha(subject: Subject) -> float | None:
    """For targets: the slope at which they are met, if unserved demand fell exponentially with lease cost."""
    if not subject.selection.goal.binds_targets:
        return subject.selection.alpha
    total_mbps = subject.problem.total_mbps
    allowed_mbps = max(subject.allowed_mbps, 1e-3 * total_mbps)
    return (subject.lease_cost or 1.0) / allowed_mbps / (1 + math.log(total_mbps / allowed_mbps))


def _next_alpha(subject: Subject, trials: list[Trial]) -> float | None:
    """For targets: bisect for the α whose selections just meet them, where the bound is highest."""
    if not subject.selection.goal.binds_targets:
        return subject.selection.alpha
    tried = [(trial.design.alpha or 0.0, trial.short) for trial in trials]
    low = max((alpha for alpha, short in tried if short), default=None)
    high = min((alpha for alpha, short in tried if not short), default=None)
    if low and high:
        return math.sqrt(low * high)
    return tried[-1][0] * (3 if low else 1 / 3)


def _conclude(rounds: _Rounds, pilot: Trial | None) -> Certificate:
    """Repeat the pilot on fresh batches. Where their bounds may be weak, the mean-demand bound competes."""
    if pilot is None:
        return _from_mean_demand(rounds, _judge_by_mean_demand(rounds, _CONFIDENCE))
    settled = _settled(rounds.trials, rounds.settings.tolerance)
    if not rounds.subject.selection.goal.binds_targets and (settled or not pilot.timed_out):
        return _from_batches(rounds, _repeat(rounds, pilot.design, settled))
    by_mean_demand = _judge_by_mean_demand(rounds, _CONTESTED)
    if pilot.round.gap < _HOPELESS * by_mean_demand.round.gap:
        final = _repeat(rounds, replace(pilot.design, confidence=_CONTESTED), settled)
        if final and final.round.gap_high < by_mean_demand.round.gap_high:
            return _from_batches(rounds, final)
    return _from_mean_demand(rounds, by_mean_demand)


def _repeat(rounds: _Rounds, design: Design, settled: bool) -> Trial | None:
    """Fresh batches in all the time that is left. If most of it is to spare, more scenarios may follow."""
    overrun_s = max(0.0, *(trial.round.seconds - rounds.pilot_slot_s for trial in rounds.trials))
    final = None
    while trial := rounds.run(
        design, max(rounds.left_s - overrun_s, rounds.left_s / 2), rounds.clock, "final"
    ):
        design, final = replace(design, scenarios=2 * design.scenarios), trial
        enough = settled and trial.round.sampling_error <= rounds.settings.tolerance
        if enough or rounds.left_s < 3 * trial.round.seconds:
            break
    return final


def _judge_by_mean_demand(rounds: _Rounds, confidence: float) -> Trial:
    subject = rounds.subject
    slot_s = _MEAN_DEMAND_SLOT * rounds.left_s
    bound = mean_demand_bound(subject.problem, subject.selection, subject.leased, slot_s)
    most = Design(min(_JUDGED_SCENARIOS, math.ceil(_JUDGED_POINTS / rounds.points)), None, confidence)
    return judge_against(bound, subject, rounds.sampler, most, rounds.settings.batches, Clock(slot_s / 4))


def _from_batches(rounds: _Rounds, final: Trial | None) -> Certificate:
    is_too_large = bool(
        rounds.warnings
    )  # so far only a round's size is warned of, and time does not cure that
    if final is None:
        final = rounds.trials[-1]
        rounds.warnings.append("Time ran out before a final round, so the interval is the last pilot's.")
    if final.timed_out:
        rounds.warnings.append(
            f"{len(final.batches) - final.round.proven} of {len(final.batches)} batches ran out of time and "
            "gave a weaker bound, which overstates the gap. Raise certify.time_limit_s."
        )
    elif final.round.sampling_error > rounds.settings.tolerance and not is_too_large:
        rounds.warnings.append(
            "Time ran out with the sampling error over the tolerance. Raise certify.time_limit_s."
        )
    return _certificate(rounds, final, _sufficient(rounds.trials, final, rounds.settings.tolerance))


def _from_mean_demand(rounds: _Rounds, final: Trial) -> Certificate:
    why = "the sDEP batches gave a weaker one" if rounds.trials else "no round of sDEP batches was solved"
    why += " within certify.time_limit_s" * (not rounds.trials and not rounds.warnings)
    rounds.warnings.append(
        f"The lower bound is the mean-demand bound, because {why}. It holds, but it leases parts of "
        "stations and makes light of chance, so the true gap may be much smaller."
    )
    return _certificate(rounds, final, _sufficient([], final, rounds.settings.tolerance))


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
        warnings=(*dict.fromkeys(rounds.warnings), *_caveats(rounds.subject, final)),
        rounds=tuple(trial.round for trial in rounds.trials),
    )


def _caveats(subject: Subject, final: Trial) -> Iterator[str]:
    if steps := subject.problem.steps:
        yield (
            f"This compares selections over the history's own {len(steps):,} steps, held out or not. On "
            "other days the best selection may be another."
        )
    if not subject.admissible:
        yield (
            "The selection breaks the study's budget, or its required, excluded or down stations. It is "
            "compared with the best selection that does not."
        )
    if subject.selection.goal.budget is not None and final.objective == 0:
        yield "No demand went unserved in any scenario drawn. Another selection may fall short more rarely."
    if subject.selection.goal.binds_targets and final.lower_bound > final.objective:
        yield "The lower bound is above the selection's lease cost, so it is unlikely to meet the targets."
