"""Where a trace's rows lie, if each has a polygon of its own."""

from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.traces.areas import Canvas, projected, reaching, spread_over, valid
from vnbgeo.ingest.traces.places import spread_places
from vnbgeo.ingest.traces.rows import Rows
from vnbgeo.ingest.traces.tally import Located, Tally
from vnbgeo.runtime import limits
from vnbgeo.study.traces import PlacedRows


class OwnPolygons:
    """Only those that reach the region are kept, each once. They are numbered as they come."""

    def __init__(self, crs: CRS, region: Area | None, source: PlacedRows) -> None:
        self._crs, self._region, self._source = crs, region, source
        self._numbers: dict[bytes, int] = {}

    def locate(self, rows: Rows, crs: CRS | None) -> Located:
        encoded = rows.cells["polygon"].dictionary_encode(null_encoding="encode")
        which = encoded.indices.to_numpy()
        shapes = valid(shapely.from_wkb(encoded.dictionary.to_numpy(zero_copy_only=False)))
        inside = shapely.area(shapes) > 0
        rows.note(~inside[which], "the geometry is missing or is no polygon; fix or remove the row")
        if inside.any():
            shapes[inside] = projected(shapes[inside], crs or self._crs, self._crs, str(self._source.path))
            inside[inside] = reaching(shapes[inside], self._crs, self._region)
        number, known = np.full(len(shapes), -1), self._numbers
        number[inside] = [known.setdefault(each, len(known)) for each in shapely.to_wkb(shapes[inside])]
        limits.SHAPES.require_so_far(len(known), self._source.path, "give a smaller [region], or set where")
        return Located.by_number(number[which], inside[which])

    def canvas(self, tally: Tally) -> Canvas:
        tally.require_demand()
        shapes, source = shapely.from_wkb(np.array(list(self._numbers), object)), self._source
        areas = spread_over(shapes, self._crs, self._region, source.pixel_m, str(source.path))
        places = tally.places()
        canvas = spread_places(tally, places, areas, places["x"].to_numpy(int), "each row's own polygon")
        return replace(canvas, extent=areas.outline())
