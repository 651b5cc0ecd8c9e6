"""Whatever was released is still there. `surface.py` says how the list was made; never edit it to pass."""

from pathlib import Path

import numpy as np
import pytest

from tests.project import surface

LIST = Path(__file__).with_name("released_surface.txt").read_text(encoding="utf-8")
# The one default that is spelt differently: "iso" is read exactly as no time_format is.
RELEASED = LIST.replace('time_format | defaults to "iso"', "time_format | defaults to null").splitlines()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surface")
    surface.fill(folder)
    return folder


def breaks(released, today):
    """What was offered and is gone, and what a released thing needs that it did not. It may need less."""

    def owner(line):
        return line.rpartition(" | ")[0]

    def needs(lines):
        return {line for line in lines if f" | {surface.NEEDS} " in line}

    owners = set(map(owner, released))
    gone = set(released) - needs(released) - set(today)
    added = {line for line in needs(today) - needs(released) if owner(line) in owners}
    return sorted(gone | added)


@pytest.mark.parametrize("part", surface.PARTS, ids=lambda part: part.__name__)
def test_the_released_surface_is_kept(part, folder):
    released = [line for line in RELEASED if line.startswith(f"{part.__name__} | ")]
    assert released
    assert breaks(released, surface.lines(part, folder)) == []


def test_a_loss_or_a_new_need_is_a_break_and_an_addition_is_not():
    released = ["api | plan | takes study", "api | plan | takes method", "api | plan | needs study"]
    assert breaks(released, [*released[:2], "api | plan | takes seed", "api | new | needs study"]) == []
    assert breaks(released, [released[0], "api | plan | needs seed"]) == [
        "api | plan | needs seed",
        "api | plan | takes method",
    ]


def test_a_program_written_for_the_released_solver_runs():
    """Stations 0 and 1 each reach one point. Station 2 reaches both, and costs less than the two."""
    from vnbgeo.selection.clock import Clock
    from vnbgeo.selection.exact import Program, solve
    from vnbgeo.slicing import Links
    from vnbgeo.study.methods import Weights

    links = Links.of_pairs(np.array([0, 0, 1, 1]), np.array([0, 2, 1, 2]), 2, 3)
    one_scenario = np.array([0, 2]), np.ones(1)
    stations = np.full(3, 2.0), np.array([1.0, 1.0, 1.5]), np.zeros(3, bool)
    solution = solve(
        Program(links, np.ones(2), *one_scenario, *stations, Weights(1.0, 10.0)), 0.0, Clock(600)
    )
    assert (solution.leased.tolist(), solution.status) == ([False, False, True], "optimal")
    assert solution.objective == pytest.approx(1.5)
