"""The demand in some bands of an open raster, over a region, in bounded memory."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from affine import Affine
from pyproj import CRS

from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.rasters.files import RasterFile
from vnbgeo.ingest.rasters.lattice import Lattice, block_sums, moved
from vnbgeo.ingest.rasters.scan import ROUNDING_SHARE, VALUES_AT_ONCE, Cutout, Strip, around, whole
from vnbgeo.ingest.rasters.window import DemandWindow
from vnbgeo.model import Floats, Region
from vnbgeo.runtime import limits
from vnbgeo.study.scaling import Unit

_MOST_UNMERGED = 2**21  # pixels that `BandMaps` keeps apart despite `pixel_m`; more take more memory


def read_bands(
    file: RasterFile, crs: CRS, bands: Sequence[int], unit: Unit, region: Area | None, pixel_m: float | None
) -> DemandWindow:
    """One band, or each pixel's mean over the bands in which it has data. It may hold no demand at all."""
    cutout, lattice, (across, down) = _plan(file, crs, region, pixel_m)
    merged = lattice.merged(across, down)
    is_merged = across * down > 1
    if is_merged:  # whole blocks, which may pass the edge of the file
        outline = cutout.outline if region else moved(merged.box, Affine.scale(across, down))
        weigh = _weights(cutout, lattice, unit)
        cutout = replace(cutout, columns=merged.columns * across, rows=merged.rows * down, outline=outline)
    sums = np.zeros((3, merged.rows, merged.columns))
    patchy = 0.0
    for strip in cutout.strips():
        mean, counts = _mean(strip, bands)
        share = strip.in_region
        patchy += share[(counts > 0) & (counts < len(bands))].sum()
        layers = mean * weigh(strip) * share if is_merged else mean, share, share * (counts > 0)
        for total, layer in zip(sums, layers, strict=True):
            np.add.at(total, (strip.top + np.arange(len(layer))) // down, block_sums(layer, across, 1))
    values, inside, with_data = sums
    in_region = inside / (across * down)
    if is_merged:  # a block astride the boundary takes the density of its part inside, so the total is kept
        values = np.divide(values, in_region, out=np.zeros_like(values), where=in_region > 0)
    extent = cutout.outline.area if region else lattice.box.area
    warning = (
        f"{percent(patchy / extent)} of the area has data in some bands only; the mean there is "
        "over those bands, so if nodata means no demand, store zeros instead"
    )
    return DemandWindow(
        path=file.path,
        lattice=merged,
        unit="mbps_per_pixel" if is_merged else unit,
        values=np.where(with_data > 0, values, 0.0),
        has_data=with_data > 0,
        in_region=in_region,
        outline=moved(cutout.outline, Affine.scale(1 / across, 1 / down)) if region else None,
        gap_share=max(0.0, 1 - with_data.sum() / extent),
        pixel_m=pixel_m,
        understood={"merged": f"{across} × {down} pixels into one"} if is_merged else {},
        warnings=(warning,) if patchy > ROUNDING_SHARE else (),
    )


def band_totals(
    file: RasterFile, crs: CRS, unit: Unit, region: Area | None, pixel_m: float | None
) -> tuple[Floats, Floats]:
    """For each band, its Mbit/s in the region and how many pixels there have data."""
    cutout, lattice, _ = _plan(file, crs, region, pixel_m)
    weigh = _weights(cutout, lattice, unit)
    mbps, pixels = np.zeros((2, len(file.bands)))
    for strip in cutout.strips():
        weights, first = weigh(strip) * strip.in_region, 0
        for values in strip.batches(file.bands):
            batch, first = slice(first, first + len(values)), first + len(values)
            mbps[batch] += np.nansum(values * weights, axis=(1, 2))
            pixels[batch] += (~np.isnan(values) * strip.in_region).sum(axis=(1, 2))
    return mbps, pixels


@dataclass(frozen=True, eq=False)
class BandMaps:
    """The bands one by one, in the file's own grid."""

    cutout: Cutout
    lattice: Lattice  # of the maps
    outline: Region  # the region, in their pixels
    block: tuple[int, int]  # the file's pixels in one of theirs, across and down
    weigh: Callable[[Strip], Floats | float]

    @classmethod
    def of(
        cls, file: RasterFile, crs: CRS, unit: Unit, region: Area | None, pixel_m: float | None
    ) -> "BandMaps":
        cutout, lattice, (across, down) = _plan(file, crs, region, pixel_m)
        if lattice.columns * lattice.rows <= _MOST_UNMERGED:
            across = down = 1
        outline = moved(cutout.outline, Affine.scale(1 / across, 1 / down))
        return cls(
            cutout, lattice.merged(across, down), outline, (across, down), _weights(cutout, lattice, unit)
        )

    def read(self, bands: Sequence[int], pixels_with_data: list[float] | None = None) -> Iterator[Floats]:
        """Each band's Mbit/s in each pixel ∩ region. How many pixels there have data is added to the list."""
        size, (across, down) = max(1, VALUES_AT_ONCE // (self.cutout.columns * self.cutout.rows)), self.block
        for first in range(0, len(bands), size):
            batch = bands[first : first + size]
            mbps, pixels = (
                np.zeros((len(batch), self.lattice.rows, self.lattice.columns)),
                np.zeros(len(batch)),
            )
            for strip in self.cutout.strips():
                [values] = strip.batches(batch)
                missing = np.isnan(values)
                pixels += np.einsum("bij,ij->b", ~missing, strip.in_region)
                values[missing] = 0
                values *= self.weigh(strip) * strip.in_region
                rows, tops = np.unique((strip.top + np.arange(values.shape[1])) // down, return_index=True)
                if across * down > 1:
                    values = np.add.reduceat(values, np.arange(0, values.shape[2], across), axis=2)
                    values = np.add.reduceat(values, tops, axis=1)
                mbps[:, rows[0] : rows[-1] + 1] += values
            if pixels_with_data is not None:
                pixels_with_data += pixels.tolist()
            yield from mbps


def percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def _plan(
    file: RasterFile, crs: CRS, region: Area | None, pixel_m: float | None
) -> tuple[Cutout, Lattice, tuple[int, int]]:
    """The pixels to read, where they lie, and how many to merge across and down."""
    dataset = file.dataset
    lattice = Lattice(crs, dataset.transform, dataset.width, dataset.height, str(file.path))
    cutout = around(region, file, lattice) if region else whole(file)
    lattice = lattice.part(cutout.column, cutout.row, cutout.columns, cutout.rows)
    across = down = 1
    if pixel_m:
        across, down = (
            min(max(1, math.floor(pixel_m / side_m + 1e-6)), count)
            for side_m, count in zip(lattice.sides_m(), (lattice.columns, lattice.rows), strict=True)
        )
    merged = lattice.merged(across, down)
    fix = f"{'raise' if pixel_m else 'set'} pixel_m to merge them, or give a smaller [region]"
    limits.PIXELS.require(merged.columns * merged.rows, file.path, fix)
    return cutout, lattice, (across, down)


def _weights(cutout: Cutout, lattice: Lattice, unit: Unit) -> Callable[[Strip], Floats | float]:
    """What turns a strip's values into Mbit/s."""
    if unit == "mbps_per_pixel":
        return lambda _: 1.0
    measuring_crs = lattice.measuring_crs(cutout.outline)
    return lambda strip: lattice.part(0, strip.top, *strip.in_region.shape[::-1]).km2(measuring_crs)


def _mean(strip: Strip, bands: Sequence[int]) -> tuple[Floats, Floats]:
    """Each pixel's mean, and the number of bands that it is over."""
    total, counts = np.zeros((2, *strip.in_region.shape))
    for values in strip.batches(bands):
        total += np.nansum(values, axis=0)
        counts += (~np.isnan(values)).sum(axis=0)
    return total / np.maximum(counts, 1), counts
