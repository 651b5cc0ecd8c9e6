"""The ratios of random frames, against the rules of 3GPP's RRMPolicyRatio and against the slicing."""

import string
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.builders import points_at, stations_at
from vnbgeo import InputError
from vnbgeo.model import CoverageModel
from vnbgeo.policies import NO_RATIO, minimum_ratios, served_under_ratios_mbps
from vnbgeo.slicing import slice_points
from vnbgeo.study.load import validated
from vnbgeo.study.policies import Plmn, Snssai

SEEDS = st.integers(0, 2**32)
MODELS = st.builds(
    CoverageModel, st.sampled_from(["disk", "graded"]), association=st.sampled_from(["any", "best-server"])
)
DISK = CoverageModel()


def services_of(*priorities):
    return [
        SimpleNamespace(name=f"s{place}", priority=priority, target_satisfaction=None)
        for place, priority in enumerate(priorities)
    ]


def random_frame(seed, model=DISK):
    """From idle to five times overloaded, with services of very unequal size."""
    rng = np.random.default_rng(seed)
    count, kinds, size = rng.integers(1, 6), rng.integers(1, 6), rng.integers(0, 40)
    stations = stations_at(*rng.uniform(0, 1000, (2, count)), 450, rng.uniform(0.5, 3, count))
    service = rng.integers(0, kinds, size)
    demand_mbps = rng.exponential(rng.uniform(0.02, 2), size) * (10 ** rng.uniform(-2.5, 0, kinds))[service]
    points = points_at(*rng.uniform(0, 1000, (2, size)), demand_mbps, service)
    return points, replace(stations, coverage=model), services_of(*rng.integers(0, 3, kinds))


def ratios_of(points, stations, services, previous=None):
    slices = slice_points(points, stations, services)
    return minimum_ratios(points, stations, services, slices, previous), slices


def percent_used(points, stations, services, slices):
    used = np.zeros((len(stations), len(services)))
    for point, station, mbps in zip(slices.point, slices.station, slices.used_mbps, strict=True):
        used[station, points.service[point]] += 100 * mbps / stations.capacity_mbps[station]
    return used


def served(points, services, slices):
    return np.bincount(points.service[slices.point], slices.rate_mbps, len(services))


@settings(max_examples=60)
@given(SEEDS, MODELS)
def test_minima_are_whole_percentages_that_fill_the_station_and_cover_the_capacity_used(seed, model):
    points, stations, services = random_frame(seed, model)
    minima, slices = ratios_of(points, stations, services)
    used = percent_used(points, stations, services, slices)
    assert minima.dtype.kind == "i"
    assert (minima >= 0).all()
    assert (minima.sum(axis=1) == 100).all()
    assert (minima > used - 1).all()
    roomy = np.ceil(used).sum(axis=1) <= 100
    assert (minima[roomy] >= used[roomy] - 1e-6).all()


@settings(max_examples=40)
@given(SEEDS, MODELS)
def test_ratios_that_are_kept_follow_the_rules_and_trail_demand_by_little(seed, model):
    points, stations, services = random_frame(seed, model)
    rng, minima = np.random.default_rng(seed), None
    for _ in range(4):
        points = replace(points, demand_mbps=points.demand_mbps * rng.lognormal(0, 0.1, len(points)))
        minima, slices = ratios_of(points, stations, services, minima)
        assert (minima >= 0).all()
        assert (minima.sum(axis=1) == 100).all()
        assert (minima >= 0.98 * percent_used(points, stations, services, slices) - 1 - 1e-6).all()


def test_ratios_do_not_flap_when_demand_barely_moves():
    """In the last two frames, the slicing itself swings by some 20 points."""
    changes = {"kept": [], "fresh": []}
    for seed in [*range(20), 181, 183]:
        points, stations, services = random_frame(seed)
        rng, total_mbps = (
            np.random.default_rng(seed),
            np.bincount(points.service, points.demand_mbps, len(services)),
        )
        kept, fresh = ([ratios_of(points, stations, services)[0]] for _ in range(2))
        for _ in range(6):
            moved = replace(points, demand_mbps=points.demand_mbps * rng.uniform(0.995, 1.005, len(points)))
            slices = slice_points(moved, stations, services)
            kept.append(minimum_ratios(moved, stations, services, slices, kept[-1], total_mbps))
            fresh.append(minimum_ratios(moved, stations, services, slices))
        for name, history in (("kept", kept), ("fresh", fresh)):
            changes[name] += np.abs(np.diff(history, axis=0)).sum(axis=0).max(axis=1).tolist()
    assert max(changes["fresh"]) > 50
    assert max(changes["kept"]) <= 1, "a ratio may settle by a point, but never go back and forth"


def test_ratios_follow_demand_that_moves_although_its_totals_stay():
    stations, services = stations_at([0, 2000], [0, 0]), services_of(0, 0)
    before, after = (points_at([0, 2000], [0, 0], 1.0, service) for service in ([0, 1], [1, 0]))
    previous, slices = ratios_of(before, stations, services)[0], slice_points(after, stations, services)
    assert minimum_ratios(after, stations, services, slices, previous, np.ones(2)).tolist() == [
        [0, 100],
        [100, 0],
    ]


ONE = stations_at([0], [0], capacity_mbps=10.0)


def at_one_station(*demand_mbps):
    count = len(demand_mbps)
    return points_at([1] * count, [1] * count, demand_mbps, range(count))


@pytest.mark.parametrize(
    ("demand_mbps", "priorities", "previous", "minima"),
    [
        ((3, 1), (0, 0), None, [75, 25]),  # 30 and 10, and the spare by demand
        ((20, 3.31), (0, 1), None, [66, 34]),  # priority rounds up
        ((20, 0.01), (0, 0), None, [99, 1]),  # whoever uses anything gets something
        ((0, 0, 0), (0, 0, 0), None, [34, 33, 33]),
        ((3, 1), (0, 0), [70, 30], [70, 30]),
        ((3, 1), (0, 0), [50, 50], [75, 25]),  # it would do, but lies far from demand
        ((20, 2), (0, 1), [81, 19], [80, 20]),
        ((0, 0), (0, 0), [90, 10], [90, 10]),
        ((3, 0), (0, 0), [100, NO_RATIO], [100, 0]),
    ],
)
def test_minima_by_hand(demand_mbps, priorities, previous, minima):
    previous = previous and np.array([previous])
    assert ratios_of(at_one_station(*demand_mbps), ONE, services_of(*priorities), previous)[0].tolist() == [
        minima
    ]


@pytest.mark.parametrize(
    ("demand_mbps", "minima", "served_mbps"),
    [
        ((9, 6), (70, 30), (7, 3)),  # priority no longer helps
        ((9, 2), (20, 80), (8, 2)),  # what one leaves of its minimum, the other uses
        ((2, 3), (100, 0), (2, 3)),
        ((1, 9, 6), (40, 30, 30), (1, 5, 4)),  # 3 are left, for wants of 6 and 3
        ((15, 5), (NO_RATIO, NO_RATIO), (7.5, 2.5)),
        ((5, 20), (40, 60), (4, 6)),  # the ideal gives the first nothing
    ],
)
def test_replay_by_hand(demand_mbps, minima, served_mbps):
    points = at_one_station(*demand_mbps)
    slices = slice_points(points, ONE, services_of(*range(len(minima))))
    assert served_under_ratios_mbps(points, ONE, slices, np.array([minima])) == pytest.approx(served_mbps)


def test_ratios_move_no_user_to_another_station():
    stations = stations_at([0, 300], [0, 0], capacity_mbps=1.0)
    points = points_at([-400, 700, 100], [0, 0, 0], [1, 1, 1], [1, 1, 0])
    slices = slice_points(points, stations, services_of(0, 1))
    for minima, served_mbps in (([[50, 50], [0, 100]], [0.5, 1.5]), ([[0, 100], [50, 50]], [0, 2])):
        assert served_under_ratios_mbps(points, stations, slices, np.array(minima)) == pytest.approx(
            served_mbps
        )


def test_ratios_are_shares_of_the_capacity_used_and_not_of_the_rate():
    stations = replace(ONE, coverage=CoverageModel("graded"))
    points, services = points_at([1, 500], [0, 0], [20, 0.6], [0, 1]), services_of(0, 1)
    edge = 1 / np.log2(101)  # Shannon's rate at 0 dB, over that at 20 dB
    minima, slices = ratios_of(points, stations, services)
    assert minima[0, 1] == np.ceil(100 * 0.6 / edge / 10)
    replayed = served_under_ratios_mbps(points, stations, slices, np.array([[80, 20]]))
    assert replayed == pytest.approx([8, 2 * edge])


@settings(max_examples=60)
@given(SEEDS, MODELS)
def test_a_frame_under_its_own_ratios_gets_the_ideal_but_for_rounding(seed, model):
    points, stations, services = random_frame(seed, model)
    minima, slices = ratios_of(points, stations, services)
    used = percent_used(points, stations, services, slices)
    kept_share = np.minimum(1, np.divide(minima, used, out=np.ones(used.shape), where=used > 0))
    kept = replace(
        slices, rate_mbps=slices.rate_mbps * kept_share[slices.station, points.service[slices.point]]
    )
    replayed = served_under_ratios_mbps(points, stations, slices, minima)
    assert (replayed >= served(points, services, kept) - 1e-6).all()
    assert (replayed <= np.bincount(points.service, points.demand_mbps, len(services)) + 1e-6).all()


@settings(max_examples=40)
@given(SEEDS)
def test_under_disk_coverage_any_ratios_change_who_is_served_but_not_how_much(seed):
    points, stations, services = random_frame(seed)
    slices = slice_points(points, stations, services)
    minima = np.random.default_rng(seed).multinomial(
        100, np.ones(len(services)) / len(services), len(stations)
    )
    replayed = served_under_ratios_mbps(points, stations, slices, minima)
    assert replayed.sum() == pytest.approx(slices.rate_mbps.sum())


CODES = st.text("09", max_size=7) | st.text("07aFg -\n٣²", max_size=7)


@given(CODES, st.integers(-2, 257))
def test_a_study_takes_exactly_the_identifiers_that_a_network_does(code, number):
    def is_taken(model, **keys):
        try:
            validated(model, keys)
        except InputError:
            return False
        return True

    digits, hexadecimal = (set(code) <= set(allowed) for allowed in (string.digits, string.hexdigits))
    assert is_taken(Plmn, mcc=code, mnc="01") == (digits and len(code) == 3)
    assert is_taken(Plmn, mcc="001", mnc=code) == (digits and len(code) in (2, 3))
    assert is_taken(Snssai, sst=1, sd=code) == (hexadecimal and len(code) == 6)
    assert is_taken(Snssai, sst=number) == (0 <= number <= 255)
