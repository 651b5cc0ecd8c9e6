"""Empirical path loss, and the radius at which a link budget runs out."""

from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats
from vnbgeo.model.coverage import PathLossModel

PHONE_HEIGHT_M = 1.5
ERP_DBW_TO_EIRP_DBM = 32.15
_COST_231_ABOVE_MHZ = 1500.0
# 3GPP TR 38.901, without and with line of sight: dB at 1 m and 1 GHz, per decade of metres, and of GHz.
_3GPP = {
    "uma": ((13.54, 39.08, 20.0), (28.0, 22.0, 20.0)),
    "umi": ((22.4, 35.3, 21.3), (32.4, 21.0, 20.0)),
}


class FittedRange(NamedTuple):
    """The lowest and highest values among the measurements behind a model."""

    radius_m: tuple[float, float]
    frequency_mhz: tuple[float, float]
    height_m: tuple[float, float]


def fitted_range(model: PathLossModel) -> FittedRange:
    if model in _3GPP:
        return FittedRange((10, 5000), (500, 100_000), (0, np.inf))
    return FittedRange((1000, 20_000), (150, 2000), (30, 200))


def path_loss_db(
    model: PathLossModel,
    distance_m: Floats,
    frequency_mhz: Floats,
    height_m: Floats,
    phone_m: float = PHONE_HEIGHT_M,
) -> Floats:
    """The loss between an antenna and a phone.

    Parameters
    ----------
    distance_m
        Along the ground.
    height_m, phone_m
        The heights of the antenna and of the phone, above the ground.
    """
    if model in _3GPP:
        distance_m = np.hypot(distance_m, height_m - phone_m)
    lines = _lines(model, frequency_mhz, height_m, phone_m)
    return np.max([at_1_m + slope * np.log10(distance_m) for at_1_m, slope in lines], axis=0)


def radius_at_loss_m(
    model: PathLossModel, loss_db: Floats, frequency_mhz: Floats, height_m: Floats
) -> Floats:
    """The distance along the ground at which `path_loss_db` reaches `loss_db`. It is 0 if it does at once.

    >>> radius_at_loss_m("uma", np.array([144.7641]), np.array([5000.0]), np.array([25.0])).round()
    array([1000.])
    """
    lines = _lines(model, frequency_mhz, height_m, PHONE_HEIGHT_M)
    distance_m = np.min([10 ** ((loss_db - at_1_m) / slope) for at_1_m, slope in lines], axis=0)
    if model in _3GPP:
        return np.sqrt(np.maximum(distance_m**2 - (height_m - PHONE_HEIGHT_M) ** 2, 0))
    return distance_m


def _lines(
    model: PathLossModel, frequency_mhz: Floats, height_m: Floats, phone_m: float
) -> list[tuple[Floats, Floats | float]]:
    """Each model is the highest of some lines in log distance: the loss at 1 m, and the dB per decade."""
    lg_f, lg_h = np.log10(frequency_mhz), np.log10(height_m)
    if model in _3GPP:
        return [(base + per_ghz * (lg_f - 3), slope) for base, slope, per_ghz in _3GPP[model]]
    at_1_km = np.where(frequency_mhz > _COST_231_ABOVE_MHZ, 46.3 + 33.9 * lg_f, 69.55 + 26.16 * lg_f)
    at_1_km -= 13.82 * lg_h + (1.1 * lg_f - 0.7) * phone_m - (1.56 * lg_f - 0.8)
    if model == "hata-suburban":
        at_1_km -= 2 * np.log10(frequency_mhz / 28) ** 2 + 5.4
    elif model == "hata-open":
        at_1_km -= 4.78 * lg_f**2 - 18.33 * lg_f + 40.94
    slope = 44.9 - 6.55 * lg_h
    return [(at_1_km - 3 * slope, slope)]
