"""Layers and their default QGIS styles as a GeoPackage."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from vnbgeo.outputs.layers import Layer


def write_geopackage(path: Path, layers: Mapping[str, Layer], styles: Mapping[str, str]) -> None:
    """`styles` has each layer's QML."""
    try:
        for name, layer in layers.items():
            pyogrio.write_dataframe(
                layer.frame,
                path,
                layer=name,
                driver="GPKG",
                geometry_type=layer.geometry_type,
                promote_to_multi=layer.geometry_type.startswith("Multi"),
                dataset_options={"VERSION": "1.3"},  # QGIS 3.22 warns of 1.4
            )
        pyogrio.write_dataframe(_style_table(styles), path, layer="layer_styles", driver="GPKG")
    except (DataLayerError, DataSourceError) as error:  # how GDAL reports a full disk
        raise OSError(str(error)) from error


def _style_table(styles: Mapping[str, str]) -> pd.DataFrame:
    """With all the columns that QGIS fills when a user saves a style of their own."""
    return pd.DataFrame(
        {
            "f_table_name": list(styles),
            "f_geometry_column": "geom",
            "styleName": list(styles),
            "styleQML": list(styles.values()),
            "useAsDefault": True,
            "update_time": pd.NaT,
            **dict.fromkeys(
                ("f_table_catalog", "f_table_schema", "styleSLD", "description", "owner", "ui"), ""
            ),
        }
    )
