"""A raster as it is stored, in a file or in memory: its CRS, its bands, and their values."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NodataShadowWarning, NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from vnbgeo.errors import ErrorCollector, InputError
from vnbgeo.ingest.coordinates import crs_name, parse_crs, same_crs
from vnbgeo.ingest.memory.raster_array import RasterArray
from vnbgeo.ingest.notes import listed, require_file
from vnbgeo.ingest.rasters.arrays import ArrayDataset
from vnbgeo.ingest.rasters.tiff import is_cut_short, is_tiff
from vnbgeo.model import Floats
from vnbgeo.study.in_memory import InMemory, Origin, noun_for

_NO_MASK = ([MaskFlags.all_valid], [MaskFlags.nodata])
_GDAL_OPTIONS = {
    "GDAL_CACHEMAX": 256 * 2**20,
    "AAIGRID_DATATYPE": "Float64",
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",  # files beside the raster are looked for by their exact names
}


class RasterFile:
    """An open raster. What rasterio would look up band by band on each use is kept, for there may be many."""

    def __init__(self, path: Origin, dataset: DatasetReader | ArrayDataset) -> None:
        if dataset.dtypes[0].startswith("complex"):
            raise InputError(f"{path}: the raster holds complex numbers; save its values as real ones")
        self.path, self.dataset = path, dataset
        roles = dict(zip(dataset.indexes, dataset.colorinterp, strict=True))
        self.bands: list[int] = [band for band, role in roles.items() if role != ColorInterp.alpha]
        self._alphas = [band for band, role in roles.items() if role == ColorInterp.alpha]
        self._has_mask = any(flags not in _NO_MASK for flags in dataset.mask_flag_enums)
        self._nodata = np.array(dataset.nodatavals, dtype=float)
        self._scales, self._offsets = np.array(dataset.scales), np.array(dataset.offsets)

    @property
    def is_placed(self) -> bool:
        """Whether it says where its pixels lie."""
        transform = self.dataset.transform
        return not (transform.is_identity or transform.is_degenerate) and all(np.isfinite(transform[:6]))

    def crs(self, stated: str | None) -> CRS:
        """The file's own, or else the one that the study states."""
        errors = ErrorCollector()
        if not (self.dataset.crs or stated):
            errors.add(
                f'{self.path}: the raster has no CRS; state it beside path, such as crs = "EPSG:32632"'
            )
        if not self.is_placed:
            errors.add(
                f"{self.path}: the raster does not say where its pixels lie; "
                "georeference it, or if it has control points, put it on a grid with gdalwarp"
            )
        errors.raise_any()
        if not self.dataset.crs:
            return parse_crs(str(stated), f"{self.path}: crs")
        own = parse_crs(self.dataset.crs.to_wkt(), str(self.path))
        given = parse_crs(stated, f"{self.path}: crs") if stated else own
        if not same_crs(own, given) and (crs_name(own) != crs_name(given) or not own.to_authority()):
            raise InputError(
                f"{self.path}: the {noun_for(self.path)} is in {crs_name(own)}, but the study says {stated}; "
                f"leave crs out, or fix the {noun_for(self.path)}"
            )
        return own

    def band(self, wanted: int | str) -> int:
        """The band with this number or description."""
        descriptions = self.dataset.descriptions
        found = [band for band in self.bands if wanted in (band, (descriptions[band - 1] or "").strip())]
        if len(found) != 1:
            raise InputError(
                f"{self.path}: {len(found) or 'no'} bands of values match band = {wanted!r}; "
                f"give the number of one of {self.named(found or self.bands)}"
            )
        return found[0]

    def named(self, bands: Sequence[int]) -> str:
        texts = self.dataset.descriptions
        return listed(f"{band} ({texts[band - 1]})" if texts[band - 1] else band for band in bands)

    def values(self, bands: Sequence[int], window: Window) -> Floats:
        """By [band, row, column], and NaN where there is no data.

        Nodata is a stored value, so it is masked before scale and offset. GDAL heeds only one of a mask,
        a nodata value and an alpha band; here each of them hides a pixel.
        """
        at = np.subtract(bands, 1)[:, None, None]
        stored = self.dataset.read(list(bands), window=window)
        values, nodata = stored.astype(float), self._nodata[at]
        if self._has_mask:
            values[self.dataset.read_masks(list(bands), window=window) == 0] = np.nan
        for alpha in self._alphas:
            values[:, self.dataset.read([alpha], window=window)[0] == 0] = np.nan
        if stored.dtype.kind == "f":  # the tag is text, and is often rounded
            values[np.isclose(values, nodata, rtol=np.where(np.abs(nodata) > 1e30, 1e-5, 2e-7), atol=0)] = (
                np.nan
            )
        else:
            values[values == nodata] = np.nan
        values *= self._scales[at]
        values += self._offsets[at]
        if self._offsets.any():  # a zero must not come out negative by rounding
            values[np.abs(values) < 1e-12 * np.abs(self._offsets[at])] = 0
        return values


@contextmanager
def open_raster(path: Origin) -> Iterator[RasterFile]:
    """A dataset that the user has opened stays open."""
    try:
        with rasterio.Env(**_GDAL_OPTIONS), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            warnings.simplefilter("ignore", NodataShadowWarning)
            with _opened(path) as dataset:
                yield RasterFile(path, dataset)
    except (RasterioError, OSError) as error:
        raise InputError(
            f"{path}: cannot be read as a raster ({error.__cause__ or error}); if it is damaged, "
            "copy it again, and if it is no GeoTIFF or ASCII grid, convert it with gdal_translate"
        ) from None


def _opened(path: Origin) -> AbstractContextManager[DatasetReader | ArrayDataset]:
    """Only GeoTIFF and ESRI ASCII grids are opened: other formats, such as VRT, can send GDAL to a server."""
    if isinstance(path, InMemory):
        return nullcontext(ArrayDataset(path.data) if isinstance(path.data, RasterArray) else path.data)
    require_file(path)
    _check_whole(path)
    return rasterio.open(path, driver="GTiff" if is_tiff(path) else "AAIGrid")


def _check_whole(path: Path) -> None:
    """GDAL opens a mask beside the file by itself, in whatever format it finds."""
    masks = filter(Path.exists, (Path(f"{path}.msk"), Path(f"{path}.MSK")))
    for each in (path, *masks):
        if is_tiff(each) and is_cut_short(each):
            raise InputError(f"{each}: the file is cut short or damaged; copy it again")
        if each != path and not is_tiff(each):
            raise InputError(f"{each}: the raster's mask is no TIFF; remove it, or save it as one")
