"""Helsinki's planning file as a feed, against the baseline of a third of its stations."""

import numpy as np
import pytest

from vnbgeo.demand.recent import sketch, sketch_grid
from vnbgeo.demand.series import as_history
from vnbgeo.ingest import read_inputs
from vnbgeo.ingest.feeds.frames import StudyArea, frames_in
from vnbgeo.ingest.notes import Notes
from vnbgeo.model import Raster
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
    leased, region = problem.stations.take(np.arange(len(problem.stations)) % 3 == 0), problem.region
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
        """A quarter of it, some kilometres to the east."""
        density = demand.mbps_per_km2
        return Raster(demand.grid, 0.75 * density + 0.25 * np.roll(density, demand.grid.columns // 3, axis=1))

    found = (
        [shift(day), shift(day[:6]), shift(day[12:18])],
        shift([each.scaled(1.4) for each in day]),
        shift(list(map(moved, day))),
    )
    print(found)
    assert max(found[0]) < 0.05
    assert min(found[1:]) > 0.3
    assert is_allowed(day[worst - first])
    assert not is_allowed(day[worst - first].scaled(1.2))
