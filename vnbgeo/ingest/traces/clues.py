"""The columns that a trace does not use, as far as they may show why rows add up."""

from collections.abc import Sequence
from dataclasses import dataclass

from vnbgeo.ingest.tables.names import words
from vnbgeo.ingest.time_columns import Sample, holds_times

# Each column that is looked at slows reading a little.
CLUE_KEYS, _MOST_OTHERS = ("clue_0", "clue_1", "clue_2"), 6
_TOTAL = (
    r"(?i)(?:grand )?(?:total[e]?|totaal|all|both|tous|tod[ao]s|ambos|(?:ins)?gesamt|ensemble)(?: .*)?|_T"
)
_MEASURES = {"kpi", "counter", "metric", "indicator", "measure", "variable", "unit", "parameter"}


@dataclass(frozen=True)
class Clue:
    """An unused column of times or of measures, or one that marks some rows as totals."""

    key: str  # in the tally
    name: str
    advice: str
    is_time: bool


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
        Clue(key, name, advice[name], name in times)
        for key, name in zip(CLUE_KEYS, varied_first, strict=False)
    ]


def other_keys(unused: Sequence[str], clues: Sequence[Clue], needs_all: bool) -> dict[str, str]:
    """Our names for the unused columns that are read, to tell rows apart."""
    found = {clue.key: clue.name for clue in clues if clue.name in unused}
    others = [name for name in unused if name not in found.values()][: None if needs_all else _MOST_OTHERS]
    return found | {f"other_{at}": name for at, name in enumerate(others)}
