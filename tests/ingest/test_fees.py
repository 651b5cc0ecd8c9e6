from tests.ingest.antennas import listing
from tests.ingest.files import read, refusal

HEADER = "station_id,provider,Mast,Rent"
ROWS = ("a", "North", "m", 10), ("b", "North", "m", "€10"), ("c", "South", "m", 20), ("d", "South", "", 5)


def sites(folder, *rows, **keys):
    usual = {"columns": {"site_id": "Mast", "site_fee": "Rent"}, "defaults": {"radius_m": 400.0}}
    return listing(folder, HEADER, *((5, 5, *row) for row in rows), **usual | keys)


def test_a_site_is_one_providers_and_each_fee_is_paid_once(tmp_path):
    inputs = read(tmp_path, inventories=[sites(tmp_path, *ROWS)], providers=[{"name": "South", "fee": 100}])
    cost = inputs.problem.stations.lease_cost
    assert [cost([0]), cost([0, 1]), cost([2]), cost()] == [11, 12, 121, 4 + 10 + 20 + 5 + 100]
    understood = inputs.sources[-1].understood
    assert (understood["sites"], understood["provider fees"]) == (
        "3, with a fee of 5 to 20 each",
        "South 100",
    )


def test_a_site_with_two_fees_is_refused_or_left_out_whole(tmp_path):
    rows = *ROWS, ("e", "North", "m", 12)
    message = refusal(tmp_path, inventories=[sites(tmp_path, *rows)])
    assert (
        "rows 2 (a: m at 10), 3 (b: m at 10), 6 (e: m at 12): rows of one site differ in site_fee" in message
    )
    inputs = read(tmp_path, inventories=[sites(tmp_path, *rows, skip_bad_rows=True)])
    assert inputs.problem.stations.station_id.tolist() == ["c", "d"]


def test_a_site_may_span_inventories_that_agree(tmp_path):
    def both(fee):
        return [sites(tmp_path, ROWS[0]), sites(tmp_path, ("z", "North", "m", fee), name="b.csv")]

    assert read(tmp_path, inventories=both(10)).problem.stations.lease_cost() == 12
    assert "differ in the site_fee of m of North" in refusal(tmp_path, inventories=both(11))


def test_a_fee_without_sites_is_each_stations_own_and_warned_of(tmp_path):
    inputs = read(tmp_path, inventories=[sites(tmp_path, *ROWS, columns={"site_fee": "Rent"})])
    assert inputs.problem.stations.lease_cost() == 4 + 45
    assert [each for each in inputs.warnings if "as if it were a site alone" in each]


def test_a_negative_fee_and_an_unknown_provider_are_refused(tmp_path):
    message = refusal(tmp_path, inventories=[sites(tmp_path, ("a", "North", "m", -1))])
    assert "row 2 (a: -1): Rent (site_fee) must be zero or more" in message
    message = refusal(tmp_path, inventories=[sites(tmp_path, *ROWS)], providers=[{"name": "NORTH", "fee": 1}])
    assert "no inventory has a station of 'NORTH', so its fee is never due; did you mean 'North'?" in message
