"""Each service's demand, on a grid in the working CRS and at its stated scale."""

import math

from pyproj import CRS

from vnbgeo.demand import pixel_mbps, sslt
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import crs_name
from vnbgeo.ingest.inputs import Source
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.rasters.bands import percent
from vnbgeo.ingest.rasters.regrid import grid_over, keeps_grid, to_working_grid
from vnbgeo.ingest.rasters.window import DemandWindow
from vnbgeo.model import Raster, Region, Service
from vnbgeo.runtime import seeds
from vnbgeo.study.demand import SsltDemand
from vnbgeo.study.schema import ServiceSettings

_NOTABLE_GAP_SHARE = 1e-6  # less may come of moving the region between coordinate systems


def place_service(
    settings: ServiceSettings, window: DemandWindow | None, region: Region, crs: CRS, seed: int, notes: Notes
) -> Service:
    """`window` is what was read for the service, unless its demand is synthesised."""
    key, source = f"services.{settings.name}.demand", settings.demand
    try:
        if source.kind == "sslt":
            raster, understood = _synthesised(source, settings.name, region, seed, notes)
        else:
            assert window is not None
            raster, understood = placed_window(window, region, crs, notes)
    except InputError as error:
        raise InputError(*(f"{key}: {message}" for message in error.faults)) from None

    unscaled_mbps = float(pixel_mbps(raster, region).sum())
    total_mbps = source.total_mbps or unscaled_mbps * source.scale
    if not (0 < unscaled_mbps < math.inf and 0 < total_mbps < math.inf):
        raise InputError(
            f"{key}: no usable demand in the region: it sums to {unscaled_mbps:g}; check its values"
        )
    grid = raster.grid
    understood["grid"] = (
        f"{grid.columns} × {grid.rows} pixels of {grid.pixel_width_m:g} × {grid.pixel_height_m:g} m"
    )
    understood["total"] = f"{total_mbps:{',.6g' if total_mbps < 1e5 else ',.0f'}} Mbit/s"
    notes.sources.append(Source(key, window.path if window else None, understood))
    scaled = raster.scaled(total_mbps / unscaled_mbps if source.total_mbps else source.scale)
    return Service(
        settings.name,
        scaled,
        total_mbps,
        settings.points or 1,  # as observed, `with_resolution` settles it
        settings.priority,
        settings.target_satisfaction,
        settings.target_availability,
        as_observed=settings.points is None,
    )


def _synthesised(
    source: SsltDemand, name: str, region: Region, seed: int, notes: Notes
) -> tuple[Raster, dict[str, str]]:
    if source.omega_max * source.pixel_m > math.pi:
        notes.warnings.append(
            f"services.{name}.demand: hot spots of about {math.pi / source.omega_max:.3g} m are smaller than "
            "a pixel, so the field is only noise; lower pixel_m or omega_max, which is in rad/m"
        )
    grid, rng = grid_over(region, source.pixel_m), seeds.stream(seed, "sslt", name)
    raster = sslt(grid, source.omega_max, source.mu, source.sigma, source.terms, rng)
    return raster, {"kind": f"SSLT of {source.terms:,} terms"}


def placed_window(
    window: DemandWindow, region: Region, crs: CRS, notes: Notes
) -> tuple[Raster, dict[str, str]]:
    notes.warnings.extend(f"{window.path}: {text}" for text in window.warnings)
    if window.gap_share > _NOTABLE_GAP_SHARE:
        whole = "raster" if window.outline is None else "region"
        notes.warnings.append(
            f"{window.path}: {percent(window.gap_share)} of the {whole} has no data, "
            "and counts as having no demand"
        )
    regridded = "" if keeps_grid(window, crs) else f", regridded to {crs_name(crs)}"
    return to_working_grid(window, region, crs), {"crs": crs_name(window.crs) + regridded} | window.understood
