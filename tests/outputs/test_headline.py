"""Which figure leads, and that each says what its number is."""

from types import SimpleNamespace

import pandas as pd
import pytest

from vnbgeo.outputs.headline import gap_sentence, headline, served_shares
from vnbgeo.outputs.report.style import style_sheet
from vnbgeo.outputs.wording import from_to, number, with_interval
from vnbgeo.results import Observation, ValidationResult


def selection(served=0.96, alone=0.96, observed=(), gap=1 - 112 / 1261, **others):
    validation = ValidationResult(
        400, 1261.0, (1250.0, 1270.0), served, (0.9, 1.0), 4.0, 112.0, gap, {}, "any", served, alone
    )
    stations = pd.DataFrame({"cost": [3.0, 5.0], "selected": [True, False]})
    fields = {"study": "town", "goal": "alpha", "backtest": None, "shortfalls": [], "lease_cost": 4.0}
    return SimpleNamespace(
        **fields | others, validation=validation, observed=observed, stations=stations, station_ids=["a"]
    )


@pytest.mark.parametrize(
    ("lowest", "words"),
    [
        (0, "on 400 fresh scenarios, if each phone uses its best server"),
        (1, "on all 9 steps of its history, replayed as observed"),
        (2, "on the 24 steps of backtest 7, for the study stress"),
        (3, "in the 2 slicings so far, each under the ratios of the one before"),
    ],
)
def test_the_lowest_share_leads_whatever_measured_it(lowest, words):
    alone, history, backtest, under_ratios = (0.85 if place == lowest else 0.95 for place in range(4))
    observed = [
        Observation("history", "town", 9, history),
        Observation("backtest", "stress", 24, backtest, backtest, 7),
        Observation("slicings", "town", 2, 0.97, under_ratios),
    ]
    judged = selection(alone=alone, observed=observed)
    assert headline(judged)[0] == ("Demand served", "85.00%", words)
    assert [each.share for each in served_shares(judged)] == [0.85, 0.95, 0.95, 0.95, 0.96, 0.97]


def test_associations_that_agree_or_were_not_recorded_make_one_figure():
    for alone in (0.96, None):
        assert [str(each) for each in served_shares(selection(alone=alone))] == [
            "96.00% on 400 fresh scenarios"
        ]


def test_an_interval_of_no_width_is_not_shown_as_certainty():
    assert with_interval(0.9997, (0.9997, 0.9997 + 1e-12)) == "99.97% (no interval: no spread was seen)"
    assert with_interval(0.9997, (0.99, 1.0)) == "99.97% (99.00% to 100.00%)"
    assert from_to((1250.0, 1270.0), number) == "1,250 to 1,270"


def test_the_gap_is_worded_as_a_share_of_the_objective():
    assert gap_sentence(selection()) == (
        "at most 91.12% of its objective of 1,261 could be saved, since by the mean-demand bound no "
        "selection is under 112"
    )
    closer, wider = (SimpleNamespace(gap_high=gap) for gap in (0.02, 0.95))
    assert [headline(selection(), each)[2].value for each in (closer, wider)] == ["2.00%", "91.12%"]


def test_a_selection_that_misses_its_targets_has_no_gap():
    missing = selection(gap=None, goal="targets", shortfalls=["video misses its target"])
    assert [each.label for each in headline(missing)] == ["Demand served", "Lease cost"]
    assert headline(missing)[1].basis == "for 1 of 2 stations, of which 1 in fees"
    assert gap_sentence(missing) == "none is given, since it misses its targets"


def test_a_name_in_the_footer_stays_text():
    assert r'content: "a\000022\00003c\00002fstyle\00003e\00005c";' in style_sheet('a"</style>\\')
