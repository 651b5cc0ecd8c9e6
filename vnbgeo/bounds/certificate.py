"""What `certify` returns. Gaps and sampling errors are shares of the objective."""

from dataclasses import dataclass
from typing import Literal

CertificateStatus = Literal["within_tolerance", "not_within_tolerance", "time_limit"]


@dataclass(frozen=True)
class Round:
    """One set of independent batches."""

    scenarios: int  # per batch
    gap: float
    gap_high: float
    sampling_error: float
    proven: int  # the batches whose sDEP was solved before its time ran out
    seconds: float  # that this round took


@dataclass(frozen=True)
class Certificate:
    """How far a selection can be from the true optimum."""

    status: CertificateStatus
    scenarios: int  # per batch, of the reported interval
    sufficient_scenarios: int | None  # the count from which the sampling error stayed within the tolerance
    batches: int
    objective: float  # the selection's, on those batches
    lower_bound: float  # the mean of their bounds, or the mean-demand bound where a warning says so
    gap: float  # an estimate, which errs on the high side
    gap_high: float  # its one-sided 95% limit
    sampling_error: float  # what that limit allows for chance
    seconds: float
    warnings: tuple[str, ...]
    rounds: tuple[Round, ...]
