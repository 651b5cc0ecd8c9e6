import shutil

import numpy as np
import pandas as pd
import pytest
from vnbgeo.dashboards.ceiling import JUDGED, ceiling, least_cost_of_targets, unbeaten
from vnbgeo.dashboards.source import Source

import vnbgeo
from tests.dashboards.stores import IDS, NAME


def bounds(*rows):
    return pd.DataFrame(rows, columns=["goal", "alpha", "budget", "lower_bound"]).assign(demand_mbps=10.0)


def at(curve, cost):
    return np.interp(cost, curve["lease_cost"], curve["satisfaction"])


def test_each_goal_s_bound_keeps_its_own_meaning():
    selections = bounds(("alpha", 2, None, 8), ("budget", None, 6, 3), ("targets", 5, None, 40))
    costs = [0, 1, 6, 6.001, 7, 8, 9]
    assert at(ceiling(selections, 10), costs) == pytest.approx([0.6, 0.65, 0.7, 0.90005, 0.95, 1, 1])
    assert least_cost_of_targets(selections) == 40
    assert least_cost_of_targets(selections[:2]) is None


@pytest.mark.parametrize("seed", range(5))
def test_exact_bounds_touch_the_best_selections_and_cut_off_none(seed):
    rng = np.random.default_rng(seed)
    cost, unserved = np.append(rng.uniform(0, 20, 40), 0), np.append(rng.uniform(0, 10, 40), 10)
    slopes = [("alpha", alpha, None, (cost + alpha * unserved).min()) for alpha in rng.uniform(0.2, 9, 3)]
    steps = [("budget", None, most, unserved[cost <= most].min()) for most in rng.uniform(0, 20, 3)]
    headroom = at(ceiling(bounds(*slopes, *steps), 20), cost) - (1 - unserved / 10)
    assert headroom.min() == pytest.approx(0, abs=1e-9)


def test_a_dearer_selection_must_serve_more_to_be_unbeaten():
    selections = pd.DataFrame({"lease_cost": [0, 1, 1, 2, 3], "satisfaction": [0, 0.4, 0.5, 0.5, 0.9]})
    assert unbeaten(selections).index.tolist() == [0, 2, 4]


@pytest.mark.slow
def test_only_selections_for_the_same_problem_share_a_bound(filled, tmp_path):
    store = shutil.copytree(filled.store, tmp_path / "store")
    others = [
        vnbgeo.plan(filled.study, store=store, overrides=overrides).selection_id
        for overrides in ({"selection.excluded": IDS[:1]}, {"services.voice.demand.scale": 3})
    ]
    judged = Source.now(str(store)).table(JUDGED, NAME).set_index("selection_id")
    assert judged["problem"][others].tolist() == others
    same = judged.drop(others)
    assert same["problem"].tolist() == [filled.first] * 4  # though their methods and α differ
    assert same["demand_mbps"].tolist() == pytest.approx([8] * 4)
    assert all(at(ceiling(same, 12), same["lease_cost"]) >= same["satisfaction_low"])
