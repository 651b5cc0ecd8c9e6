"""Fills an export's folder."""

from pathlib import Path

from vnbgeo.files.writing import FileNames
from vnbgeo.outputs.basemap import Basemap
from vnbgeo.outputs.contents import Contents
from vnbgeo.outputs.geopackage import write_geopackage
from vnbgeo.outputs.geotiff import write_cog, write_ground
from vnbgeo.outputs.ground import signal_ground
from vnbgeo.outputs.layers import vector_layers
from vnbgeo.outputs.map import draw_map, draw_signal_map
from vnbgeo.outputs.policies import write_policies
from vnbgeo.outputs.qgis.project import write_project
from vnbgeo.outputs.qgis.styles import qml, vector_styles
from vnbgeo.outputs.report import write_report
from vnbgeo.outputs.spreadsheet import write_spreadsheet


def write_folder(folder: Path, contents: Contents, basemap: Basemap | None = None) -> FileNames:
    names = FileNames.of(contents.selection.study, contents.result_id, list(contents.demands))
    layers = vector_layers(contents)
    styles = vector_styles(contents, layers)
    write_geopackage(folder / names.geopackage, layers, {name: qml(style) for name, style in styles.items()})
    densities = [
        *((names.demands[service], surface, "demand") for service, surface in contents.demands.items()),
        (names.total_demand, contents.total_demand, "demand"),
        (names.unserved, contents.shortage, "unserved demand"),
    ]
    for name, surface, description in densities:
        write_cog(
            folder / name, surface.grid, surface.mbps_per_km2, contents.crs, description, "mbps_per_km2"
        )
    write_ground(folder / names.ground, contents.ground, contents.crs)
    if signal := contents.antennas.signal:
        description, unit = "the best server's signal", signal.unit.split()[0]
        write_cog(folder / names.signal, signal.grid, signal.values, contents.crs, description, unit)
        draw_signal_map(folder / names.signal_map, contents, signal_ground(signal, contents.region))
    if contents.moment and contents.moment.policies:
        write_policies(folder / names.policies, contents.moment.policies)
    write_project(folder / names.project, contents, names, styles, basemap)
    draw_map(folder / names.map, contents)
    write_spreadsheet(folder / names.lease_schedule, contents)
    write_report(folder / names.report, folder, contents, names)
    return names
