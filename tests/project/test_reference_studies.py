import pandas as pd
import pytest

import vnbgeo

pytestmark = pytest.mark.slow


def test_central_milan_is_served_for_at_most_40(reference, store):
    result = vnbgeo.plan(reference / "studies/milan/centre.toml")
    assert len(result.stations) == 4167
    assert result.validation.satisfaction >= 0.99
    assert result.lease_cost <= 40


@pytest.mark.parametrize(
    ("region", "keys"), [("whole", {}), ("notched", {"region.path": "notched-region.gpkg"})]
)
def test_exported_cell_loads_match_the_reference(reference, store, region, keys):
    folder = reference / "studies/hetnet-75"
    expected = pd.read_csv(folder / "expected-cells.csv").query("region == @region").set_index("station_id")
    cells = vnbgeo.evaluate(folder / "study.toml", expected.index, overrides=keys).cells.set_index(
        "station_id"
    )
    columns = ["load_mbps", "uncovered_mbps"]
    pd.testing.assert_frame_equal(cells[columns], expected[columns], rtol=0, atol=1e-3)
