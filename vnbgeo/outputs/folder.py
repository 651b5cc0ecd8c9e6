"""Fills an export's folder."""

from pathlib import Path

from vnbgeo.files.writing import FileNames
from vnbgeo.outputs.contents import Contents
from vnbgeo.outputs.geopackage import write_geopackage
from vnbgeo.outputs.geotiff import write_cog
from vnbgeo.outputs.layers import vector_layers
from vnbgeo.outputs.map import draw_map
from vnbgeo.outputs.policies import write_policies
from vnbgeo.outputs.qgis.project import write_project
from vnbgeo.outputs.qgis.styles import qml, vector_styles
from vnbgeo.outputs.report import write_report


def write_folder(folder: Path, contents: Contents) -> FileNames:
    names = FileNames.of(contents.selection.study, contents.result_id, list(contents.demands))
    layers = vector_layers(contents)
    styles = vector_styles(contents, layers)
    write_geopackage(folder / names.geopackage, layers, {name: qml(style) for name, style in styles.items()})
    for service, surface in contents.demands.items():
        write_cog(folder / names.demands[service], surface, contents.crs, "demand")
    write_cog(folder / names.total_demand, contents.total_demand, contents.crs, "demand")
    write_cog(folder / names.unserved, contents.shortage, contents.crs, "unserved demand")
    if contents.moment and contents.moment.policies:
        write_policies(folder / names.policies, contents.moment.policies)
    write_project(folder / names.project, contents, names, styles)
    draw_map(folder / names.map, contents)
    write_report(folder / names.report, contents, names, (folder / names.map).read_bytes())
    return names
