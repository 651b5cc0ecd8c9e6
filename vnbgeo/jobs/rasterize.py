"""Writes a service's demand as a GeoTIFF."""

from pathlib import Path

import numpy as np

from vnbgeo.errors import InputError
from vnbgeo.ingest import read_inputs
from vnbgeo.ingest.coordinates import crs_name
from vnbgeo.ingest.notes import Notes, listed
from vnbgeo.ingest.read import InventoryReader
from vnbgeo.ingest.region import read_region
from vnbgeo.ingest.traces.trace import open_trace
from vnbgeo.outputs.geotiff import write_geotiff
from vnbgeo.results import RasterizeResult
from vnbgeo.study import Study
from vnbgeo.study.schema import ServiceSettings
from vnbgeo.study.traces import TraceSource


def rasterize(study: Study, service: str | None, out: Path) -> RasterizeResult:
    """A trace gets a band per time step, and its total is that of the map which `over_time` makes of them."""
    settings = _chosen(study, service)
    paths = [getattr(each.demand, "path", None) for each in study.services]
    if any(isinstance(path, Path) and out.resolve().match(str(path)) for path in paths):
        raise InputError(f"{out}: the study reads its demand from there; write to another file")
    try:
        if isinstance(settings.demand, TraceSource):
            return _write_trace(study, settings.demand, out)
        return _write_working_raster(study, settings, out)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror or error}") from None


def _chosen(study: Study, name: str | None) -> ServiceSettings:
    services = {service.name: service for service in study.services}
    if name is None and len(services) == 1:
        return study.services[0]
    if name is None or name not in services:
        cause = "several services" if name is None else f"no service {name!r}"
        raise InputError(f"the study has {cause}; set --service to one of {listed(services)}")
    return services[name]


def _write_trace(study: Study, source: TraceSource, out: Path) -> RasterizeResult:
    notes = Notes()
    region = read_region(study.region, study.crs) if study.region else None
    with open_trace(source, region, notes, InventoryReader(study).stations_near) as trace:
        unscaled_mbps = float(np.nansum(trace.one_map(source.over_time)[0] * trace.in_region))
        total_mbps = source.total_mbps or unscaled_mbps * source.scale
        trace.write(out, total_mbps / unscaled_mbps if source.total_mbps else source.scale)
    size = trace.grid.columns, trace.grid.rows, len(trace.labels)
    return RasterizeResult(out, crs_name(trace.crs), *size, total_mbps, notes.warnings)


def _write_working_raster(study: Study, settings: ServiceSettings, out: Path) -> RasterizeResult:
    inputs = read_inputs(study)
    service = next(each for each in inputs.problem.services if each.name == settings.name)
    write_geotiff(out, service.demand, inputs.crs)
    size = service.demand.grid.columns, service.demand.grid.rows, 1
    return RasterizeResult(out, crs_name(inputs.crs), *size, service.total_mbps, list(inputs.warnings))
