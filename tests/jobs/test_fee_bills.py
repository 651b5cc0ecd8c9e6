"""Fees from a study's files to its bills."""

import pytest

import vnbgeo
from tests.village import AWKWARD, QUARTERS, stations
from vnbgeo.outputs.summaries import summarise_selection
from vnbgeo.store import Store
from vnbgeo.store.integrity import broken_rules
from vnbgeo.store.schema import connected

KEYS = {
    "inventories.0.columns": {"site_id": "mast_id", "site_fee": "rent"},
    "providers": [{"name": "North", "fee": 8}],
}


@pytest.mark.slow
def test_bills_by_provider_station_and_service_each_sum_to_the_lease_cost(village, store):
    frame = stations(mast_id=["a", "a", "a", None, "b"], rent=[4, 4, 2, 2, 7], cost=[1, 3, 1, 1, 10])
    frame.to_file(village.parent / "stations.gpkg")
    result = vnbgeo.evaluate(village, QUARTERS, overrides=KEYS)

    assert result.lease_cost == 22
    assert result.provider_bills == {"North": 16, AWKWARD: 6}
    assert sum(result.service_bills.values()) == pytest.approx(22)
    by_station = dict(vnbgeo.sql("SELECT station_id, bill FROM station_bills").rows)
    assert by_station == pytest.approx({"ne": 4, "nw": 12, "se": 3, "sw": 3})
    query = "SELECT stations, sites, site_fees, provider_fee FROM provider_bills ORDER BY provider"
    assert vnbgeo.sql(query).rows == [[2, 1, 4, 8], [2, 2, 4, 0]]
    assert summarise_selection(result).facts["Lease cost"] == "22, of which 16 in fees"

    assert vnbgeo.verify().faults == []
    with connected(Store(store).layout.private) as db:
        db.execute("UPDATE kept.stations SET site_fee = 0")
        assert broken_rules(db) == ["a selection's stations do not add up to its lease cost (1 rows)"]
