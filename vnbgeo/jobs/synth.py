"""Synthesises a demand raster and writes it out."""

from pathlib import Path

import numpy as np
import shapely

from vnbgeo.demand import sslt
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import Area, crs_name, parse_crs, working_crs
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.rasters.regrid import grid_over
from vnbgeo.model import Raster
from vnbgeo.outputs.geotiff import write_geotiff
from vnbgeo.results import SynthResult
from vnbgeo.runtime import seeds
from vnbgeo.study.demand import SsltDemand
from vnbgeo.study.sources import RegionSource


def synth(path: Path, field: SsltDemand, region: RegionSource, seed: int) -> SynthResult:
    assert region.bounds
    assert region.crs
    area = Area(shapely.box(*region.bounds), parse_crs(region.crs, "crs"), "bounds")
    crs = working_crs([area], None, [area.crs], Notes())
    grid = grid_over(area.in_crs(crs), field.pixel_m)
    rng = seeds.stream(seed, "sslt")
    density = sslt(grid, field.omega_max, field.mu, field.sigma, field.terms, rng).mbps_per_km2
    if field.total_mbps:
        density = density * field.total_mbps / (density.sum() * grid.pixel_km2)
    try:
        write_geotiff(path, Raster(grid, density), crs)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return SynthResult(path, crs_name(crs), grid.columns, grid.rows, float(np.sum(density) * grid.pixel_km2))
