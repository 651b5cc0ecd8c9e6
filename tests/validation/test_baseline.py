"""Helsinki's planning file as a feed, against the baseline of a tenth of its stations."""

import numpy as np
import pytest

from vnbgeo.demand import pixel_mbps
from vnbgeo.demand.recent import sketch, sketch_grid
from vnbgeo.demand.series import as_history
from vnbgeo.ingest import read_inputs
from vnbgeo.ingest.feeds.frames import StudyArea, frames_in
from vnbgeo.ingest.notes import Notes
from vnbgeo.model import M2_PER_KM2, Raster
from vnbgeo.slicing import slice_points
from vnbgeo.slicing.observed import Observer
from vnbgeo.study import load_study
from vnbgeo.study.feeds import RasterFeed
from vnbgeo.validation.backtest import quick_backtest
from vnbgeo.validation.baseline import baselines


@pytest.mark.slow
def test_helsinki_is_no_drift_from_itself_but_growth_and_a_move_are(reference, tmp_path):
    inputs = read_inputs(load_study(reference / "studies/helsinki/study.toml"))
    problem, history = inputs.problem, as_history(inputs.problem)
    leased, region = problem.stations.take(np.arange(len(problem.stations)) % 10 == 0), problem.region
    rates = quick_backtest(history, leased, problem.services)
    baseline = baselines(problem, leased, history, rates)["data"]

    feed = RasterFeed(kind="raster", path=reference / "studies/helsinki/history.tif", unit="mbps_per_pixel")
    area = StudyArea(region, inputs.crs, ["data"], problem.stations)
    worst = int((baseline.unserved_mbps / baseline.demand_mbps).argmax())
    first = max(0, worst - 12)
    frames = frames_in(feed.path, feed, 0, area, tmp_path, Notes())[first : first + 24]
    day, grid = [each.read(Notes()) for each in frames], sketch_grid(problem.densities[0].grid, region)

    def shift(maps):
        sketches = [sketch(each, grid, region) for each in maps]
        return baseline.pattern.compared(sketches, region, len(maps), True).shift

    def is_allowed(demand):
        points = Observer(0, region, leased).of_map(demand)
        served_mbps = slice_points(points, leased, problem.services).rate_mbps.sum()
        return baseline.allows(served_mbps / points.demand_mbps.sum(), np.zeros(1))

    def moved(demand):
        """Two fifths of it, to lie evenly over the region."""
        evenly = pixel_mbps(demand, region).sum() / (region.area / M2_PER_KM2)
        return Raster(demand.grid, 0.6 * demand.mbps_per_km2 + 0.4 * evenly)

    assert max(shift(day), shift(day[:6]), shift(day[12:18])) < 0.05
    assert shift([each.scaled(1.5) for each in day]) > 0.3
    assert shift(list(map(moved, day))) > 0.3
    assert is_allowed(day[worst - first])
    assert not is_allowed(day[worst - first].scaled(1.5))
