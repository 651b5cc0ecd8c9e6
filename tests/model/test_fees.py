"""Shared fees, against sums made by hand."""

import itertools

import numpy as np
import pytest

from tests.builders import stations_at, with_fees

SITES, PROVIDERS = ["a", "a", "a", "", "", "b"], ["P", "P", "Q", "Q", "Q", "R"]
SITE_FEES, PROVIDER_FEES = [10, 10, 20, 40, 80, 0], [100, 100, 200, 200, 200, 0]
COSTS = [1, 3, 0, 0, 0, 5]


def stations():
    return with_fees(stations_at(np.zeros(6), 0.0, cost=COSTS), SITES, SITE_FEES, PROVIDERS, PROVIDER_FEES)


def test_each_fee_is_paid_once_and_bills_sum_to_the_lease_cost():
    for leased in map(np.array, itertools.product([False, True], repeat=6)):
        own = np.flatnonzero(leased)
        sites = {(PROVIDERS[s], SITES[s] or s): SITE_FEES[s] for s in own}
        providers = {PROVIDERS[s]: PROVIDER_FEES[s] for s in own}
        expected = sum(COSTS[s] for s in own) + sum(sites.values()) + sum(providers.values())
        taken = stations().take(leased)
        assert stations().lease_cost(leased) == stations().lease_cost(own) == taken.lease_cost() == expected
        assert taken.billed_cost.sum() == pytest.approx(expected)


def test_a_fee_is_shared_by_cost_or_equally_if_that_is_zero():
    third = 200 / 3
    assert stations().billed_cost == pytest.approx([28.5, 85.5, 20 + third, 40 + third, 80 + third, 5])


def test_stations_with_no_fee_above_zero_have_none():
    assert with_fees(stations_at([0.0], 0.0), "a").fees is None
    assert stations().take(np.array([5])).fees is None


@pytest.mark.parametrize("site_fee", [[1, 2], [1, 0], [0, 1], [-1, -1], [np.nan, np.nan]])
def test_a_site_has_one_fee(site_fee):
    with pytest.raises(ValueError, match="must agree"):
        with_fees(stations_at([0.0, 0.0], 0.0), "a", site_fee)
