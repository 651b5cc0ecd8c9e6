"""The columns that a trace does not use, as far as they may show why rows add up."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vnbgeo.ingest.tables.names import words
from vnbgeo.ingest.time_columns import ColumnReader, Sample, holds_times
from vnbgeo.ingest.times import DAY_US, US_PER_S
from vnbgeo.ingest.traces.time_choice import ANY_DAY
from vnbgeo.ingest.traces.units import SECONDS_IN

# Each column that is looked at slows reading a little.
CLUE_KEYS, _MOST_OTHERS = ("clue_0", "clue_1", "clue_2"), 6
_TOTAL = (
    r"(?i)(?:grand )?(?:total[e]?|totaal|all|both|tous|tod[ao]s|ambos|(?:ins)?gesamt|ensemble)(?: .*)?|_T"
)
_MEASURES = {"kpi", "counter", "metric", "indicator", "measure", "variable", "unit", "parameter"}
_PERIODS = {"period", "granularity", "interval", "duration", "gp", "rop"}
_SHORTEST_BEAT_US = 300 * US_PER_S  # times that are closer are taken for those of events, which fill no day


@dataclass(frozen=True)
class Clue:
    """An unused column of times or of measures, or one that marks some rows as totals."""

    key: str  # in the tally
    name: str
    advice: str
    is_time: bool
    per_day: int = 0  # if it holds times of day on a beat: how many a whole day has


@dataclass(frozen=True)
class StatedPeriod:
    """An unused column that says how long every row lasts."""

    name: str
    text: str
    seconds: tuple[float, ...]  # several if it states no unit


def find_clues(unused: Sequence[str], sample: Sample, time: Sequence[str], takes_times: bool) -> list[Clue]:
    """`time` names the columns that hold the time so far."""
    advice, times = {}, set()
    for name in unused:
        cells = sample(name)
        if holds_times(name, cells):
            times.add(name)
            columns = ", ".join(f'"{each}"' for each in [*time, name])
            setting = f"set columns.time = {f'[{columns}]' if time else columns}, or " * takes_times
            advice[name] = f"if that is a time, {setting}keep one of its values with where"
        elif cells.str.fullmatch(_TOTAL).any():
            advice[name] = "it marks totals beside their parts, so keep one or the other with where"
        elif (own := set(words(name)) - {"name", "id", "code"}) and own <= _MEASURES:
            advice[name] = "if it says what is measured, keep one of its values with where"
    varied_first = sorted(advice, key=lambda name: sample(name).nunique() < 2)
    return [
        Clue(key, name, advice[name], name in times, _per_day(sample(name)) if name in times else 0)
        for key, name in zip(CLUE_KEYS, varied_first, strict=False)
    ]


def _per_day(cells: pd.Series) -> int:
    cells = cells.drop_duplicates()
    times_us = ColumnReader(None, None).read([pd.Series(ANY_DAY, cells.index), cells]).us
    gaps_us = np.diff(np.unique(times_us[~np.isnan(times_us)])).astype(np.int64)
    beat_us = int(np.gcd.reduce(gaps_us))
    return DAY_US // beat_us if beat_us >= _SHORTEST_BEAT_US and not DAY_US % beat_us else 0


def stated_period(unused: Sequence[str], sample: Sample) -> StatedPeriod | None:
    for name in unused:
        if _PERIODS.isdisjoint(words(name)) or sample(name).nunique() != 1:
            continue
        text = sample(name).iloc[0]
        if match := re.fullmatch(r"(?:pt)?([1-9]\d{0,6})(?:[.,]0+)? ?([a-z]*)", text.lower()):
            units = [SECONDS_IN[word] for word in (match[2], *words(name)) if word in SECONDS_IN]
            return StatedPeriod(
                name, text, tuple(int(match[1]) * each for each in units[:1] or (1, 60, 3600))
            )
    return None


def other_keys(unused: Sequence[str], clues: Sequence[Clue], needs_all: bool) -> dict[str, str]:
    """Our names for the unused columns that are read, to tell rows apart."""
    found = {clue.key: clue.name for clue in clues if clue.name in unused}
    others = [name for name in unused if name not in found.values()][: None if needs_all else _MOST_OTHERS]
    return found | {f"other_{at}": name for at, name in enumerate(others)}
