import pytest

from vnbgeo.ingest import read_inputs
from vnbgeo.study import load_study


@pytest.mark.parametrize(
    ("study", "reaching", "total_mbps", "scenarios"),
    [
        ("uniform-60/fixed-scenarios", 60, 13.8959, 20),
        ("hetnet-75/fixed-scenarios", 75, 17_739.90, 45),
        ("milan/centre", 4167, 9241.9, 0),
        ("milan/city", 16_331, 59_971.3, 0),
    ],
)
def test_reference_studies(reference, study, reaching, total_mbps, scenarios):
    inputs = read_inputs(load_study(reference / "studies" / f"{study}.toml"))
    assert len(set(inputs.problem.stations.station_id)) == reaching
    assert inputs.problem.total_mbps == pytest.approx(total_mbps, rel=1e-5)
    assert len(inputs.fixed_scenarios or ()) == scenarios
