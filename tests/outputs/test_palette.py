"""What a map's colours must tell apart stays apart for the colour-blind, and in grey."""

from itertools import combinations, product

import numpy as np
import pytest
from matplotlib.colors import to_rgba_array

from vnbgeo.outputs import palette
from vnbgeo.outputs.scales import Scale, density_limits

# On linear RGB: Machado, Oliveira and Fernandes's simulations at full severity.
EYES = {
    "usual": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
RAMPS = palette.DEMAND_COLOURS, palette.OUT_OF_REACH_COLOURS, palette.SHORTAGE_COLOURS


def lab(colours, eyes="usual"):
    rgb = to_rgba_array(colours)[:, :3]
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = (linear @ np.transpose(EYES[eyes])).clip(0, 1) @ TO_XYZ.T / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("eyes", EYES)
def test_the_meanings_of_the_ground_and_the_providers_stay_apart(eyes):
    for one, other in combinations(RAMPS, 2):
        assert min(np.linalg.norm(a - b) for a, b in product(lab(one, eyes), lab(other, eyes))) > 15
    assert min(np.linalg.norm(a - b) for a, b in combinations(lab(palette.PROVIDER_COLOURS, eyes), 2)) > 12


def test_in_grey_ramps_darken_shortage_is_darkest_and_providers_differ_in_shape():
    for ramp in (*RAMPS, palette.SIGNAL_COLOURS):
        assert (np.diff(lab(ramp)[:, 0]) < -8).all()
    assert lab(palette.SHORTAGE_COLOURS)[:, 0].max() < lab([*RAMPS[0], *RAMPS[1]])[:, 0].min() - 12
    assert len(set(map(palette.shape_of, palette.PROVIDER_COLOURS))) == len(palette.PROVIDER_COLOURS)


def test_no_colour_has_two_meanings():
    meanings = [*RAMPS, [palette.OVERLOADED], *zip(palette.PROVIDER_COLOURS)]
    for one, other in combinations(meanings, 2):
        assert min(np.linalg.norm(a - b) for a, b in product(lab(one), lab(other))) > 20


@pytest.mark.parametrize("spread", [0, 0.3, 2, 9])
@pytest.mark.parametrize("size", [0, 1e-7, 1, 3e6])
def test_any_densities_get_a_few_classes_that_hold_their_lower_limits(size, spread):
    densities = size * np.random.default_rng(1).lognormal(0, spread, 500)
    scale = Scale.along(palette.DEMAND_COLOURS, "", "", density_limits(densities))
    assert 3 <= len(set(scale.colours)) == len(scale.labels) <= 7
    values = np.append(densities, scale.limits)
    assert scale.classes(values).tolist() == np.digitize(values, scale.limits).tolist()
