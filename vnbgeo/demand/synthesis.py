"""SSLT: a spatially correlated, log-normal demand field [2.8-2.11]."""

import numpy as np

from vnbgeo.errors import InputError
from vnbgeo.model import Floats, Grid, Raster
from vnbgeo.runtime import limits

_COSINES_PER_BATCH = 2**21  # more take more memory, and fewer more calls
_LARGEST_LOG_DENSITY = 200.0  # leaves room to sum and square densities without overflow


def sslt(
    grid: Grid, omega_max: float, mu: float, sigma: float, terms: int, rng: np.random.Generator
) -> Raster:
    """A field whose logarithm has mean `mu` and deviation `sigma` over the pixels; ω is in rad/m."""
    limits.TERMS.require(terms, "terms", "lower it")
    limits.TERM_PIXELS.require(terms * grid.columns * grid.rows, "terms", "lower it, or raise pixel_m")
    field = _cosine_sum(grid, omega_max, terms, rng)
    field -= field.mean()
    log_density = sigma * field / (field.std() or 1.0) + mu
    if log_density.max() > _LARGEST_LOG_DENSITY:
        raise InputError(
            f"mu = {mu:g} and sigma = {sigma:g} give absurd demand; "
            "they are the mean and deviation of ln(Mbit/s per km²), so mu = 5 means about 150"
        )
    return Raster(grid, np.exp(log_density))


def _cosine_sum(grid: Grid, omega_max: float, terms: int, rng: np.random.Generator) -> Floats:
    """Σ cos(i·x + φ)·cos(j·y + ψ) at the pixel centres: a matrix product, taken in batches of terms."""
    x = (np.arange(grid.columns) + 0.5) * grid.pixel_width_m
    y = (np.arange(grid.rows) + 0.5) * grid.pixel_height_m
    batch = max(1, _COSINES_PER_BATCH // (grid.columns + grid.rows))
    total = np.zeros((grid.rows, grid.columns))
    for done in range(0, terms, batch):
        draws = rng.random((min(batch, terms - done), 4)) * (omega_max, omega_max, 2 * np.pi, 2 * np.pi)
        i, j, phi, psi = draws.T[:, :, None]
        total += np.cos(j * y + psi).T @ np.cos(i * x + phi)
    return total
