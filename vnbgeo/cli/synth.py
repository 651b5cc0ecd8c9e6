"""`vnbgeo synth`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting
from vnbgeo.runtime import defaults


def synth(
    out: Annotated[Path, Argument(metavar="OUT.tif", help="The GeoTIFF to write.")],
    bounds: Annotated[
        tuple[float, float, float, float], Option(metavar="W S E N", help="The area, in --crs.")
    ] = defaults.SYNTH_BOUNDS,
    crs: Annotated[
        str, Option(help="The CRS of --bounds, and of the raster if it is in true metres.")
    ] = defaults.SYNTH_CRS,
    pixel_m: Annotated[float, Option(help="The side of a pixel.")] = defaults.SYNTH_PIXEL_M,
    omega_max: Annotated[
        float, Option(help="In rad/m. Hot spots are about π / omega-max across.", show_default="2π/600")
    ] = defaults.SYNTH_OMEGA_MAX,
    mu: Annotated[float, Option(help="The mean of ln(Mbit/s per km²).")] = 0.0,
    sigma: Annotated[float, Option(help="Its standard deviation.")] = 1.0,
    terms: Annotated[int, Option(help="The number of cosine products.")] = 1000,
    total_mbps: Annotated[float | None, Option(help="Rescale to this total.")] = None,
    seed: Annotated[int, Option(help="The same seed gives the same raster.")] = 1,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Write a synthetic (SSLT) demand raster, in Mbit/s per km²."""
    from vnbgeo.outputs.summaries import summarise_synth

    with reporting(as_json):
        result = vnbgeo.synth(
            out,
            bounds=bounds,
            crs=crs,
            pixel_m=pixel_m,
            omega_max=omega_max,
            mu=mu,
            sigma=sigma,
            terms=terms,
            total_mbps=total_mbps,
            seed=seed,
        )
    show(result, as_json, summarise_synth(result))
