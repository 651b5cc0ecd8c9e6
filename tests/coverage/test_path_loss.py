import numpy as np
import pytest

from vnbgeo.coverage.path_loss import path_loss_db, radius_at_loss_m

MODELS = ["hata-urban", "hata-suburban", "hata-open", "uma", "umi"]


def loss(model, distance_m, frequency_mhz, height_m, **phone):
    return path_loss_db(model, *np.broadcast_arrays(distance_m, frequency_mhz, height_m), **phone)


def test_hata_and_cost_231_give_the_values_of_ns_3():
    urban = loss("hata-urban", 2000.0, [869.0, 2114.0], 30.0, phone_m=1.0)
    assert urban == pytest.approx([137.88, 150.64], abs=0.01)


def test_suburbs_and_open_country_lose_less_than_towns():
    """At 1,000 MHz lg f is 3, and at 280 MHz lg(f/28) is 1."""
    urban, suburban, open_country = (loss(model, 5000.0, [280.0, 1000.0], 40.0) for model in MODELS[:3])
    assert (urban - suburban)[0] == pytest.approx(2 + 5.4)
    assert (urban - open_country)[1] == pytest.approx(4.78 * 9 - 18.33 * 3 + 40.94)


@pytest.mark.parametrize(
    ("model", "height_m", "expected"),
    [
        ("uma", 25.0, [82.5131, 106.1356, 144.7641, 172.0753]),
        ("umi", 10.0, [76.7563, 107.9432, 143.1886, 167.8617]),
    ],
)
def test_3gpp_models_give_their_check_values(model, height_m, expected):
    assert loss(model, [10.0, 100, 1000, 5000], 5000.0, height_m) == pytest.approx(expected, abs=1e-4)


def test_the_loss_is_never_under_that_with_line_of_sight():
    assert loss("uma", [2.0], 1000.0, 1.5) == pytest.approx(28 + 22 * np.log10(2))
    assert loss("umi", [2.0], 1000.0, 1.5) == pytest.approx(32.4 + 21 * np.log10(2))


@pytest.mark.parametrize("model", MODELS)
def test_the_radius_is_where_the_loss_is_reached(model):
    rng = np.random.default_rng(1)
    distance_m, frequency_mhz, height_m = 10 ** rng.uniform([0, 2.5, 0.2], [4.5, 3.7, 2], (200, 3)).T
    loss_db = path_loss_db(model, distance_m, frequency_mhz, height_m)
    assert radius_at_loss_m(model, loss_db, frequency_mhz, height_m) == pytest.approx(distance_m)
