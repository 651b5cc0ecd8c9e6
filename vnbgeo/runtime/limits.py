"""The largest inputs that vnbgeo takes on. Past one it refuses at once, before memory runs out."""

from dataclasses import dataclass

from vnbgeo.errors import InputError

_MOST_SHOWN = 10**19


@dataclass(frozen=True)
class Limit:
    most: int
    what: str

    def require(self, count: float, origin: object, fix: str) -> None:
        """`origin` is the file or key to name, and `fix` names the setting that helps."""
        if count > self.most:
            shown = f"{count:,.0f}" if count < _MOST_SHOWN else f"over {_MOST_SHOWN:,}"
            raise InputError(f"{origin}: {shown} {self.what}, and the limit is {self.most:,}; {fix}")

    def require_so_far(self, count: float, origin: object, fix: str) -> None:
        """For a count that is still growing."""
        if count > self.most:
            raise InputError(f"{origin}: {self.exceeded(count)}; {fix}")

    def exceeded(self, count: float = 0) -> str:
        return f"at least {max(count, self.most + 1):,.0f} {self.what}, and the limit is {self.most:,}"


PIXELS = Limit(50_000_000, "pixels in one demand grid")
OBSERVED_PIXELS = Limit(10_000_000, "pixels with demand to slice as observed")
STATIONS = Limit(200_000, "stations that reach the region")
SIGNAL_PIXELS = Limit(25_000_000, "pixels of one signal raster around the region")
KEPT_SIGNAL_PIXELS = Limit(500_000_000, "pixels kept of one inventory's signal rasters")
POINTS = Limit(1_000_000, "points in one scenario")
SCENARIO_POINTS = Limit(20_000_000, "points in all the selection's scenarios")
LINKS = Limit(400_000_000, "links between one scenario's points and the stations in their reach")
SEARCH_PAIRS = Limit(64_000_000_000, "pairs of a station and a point at its latitude, over all scenarios")
STEPS = Limit(65_535, "time steps")  # the bands that a TIFF can hold
SESSION_STEPS = Limit(1_000_000_000, "time steps that the sessions last, added up")
PLACES = Limit(5_000_000, "positions that stand for squares or cells")
STEP_PIXELS = Limit(5_000_000_000, "pixels over all time steps")
HISTORY_PIXELS = Limit(500_000_000, "pixels with demand over all the steps of a history to plan on")
HISTORY_ROWS = Limit(30_000_000, "positions over all the steps of a history to plan on")

SERVICES = Limit(1_000, "services")
INVENTORIES = Limit(10_000, "inventories")
VALIDATION_SCENARIOS = Limit(1_000_000, "scenarios to validate on")
VALIDATION_POINTS = Limit(2_000_000_000, "points in all the scenarios to validate on")
BATCHES = Limit(10_000, "batches to certify with")
POPULATION = Limit(100_000, "individuals in a generation")
GENES = Limit(200_000_000, "individuals times stations in a generation")
TERMS = Limit(1_000_000, "terms of a synthetic field")
TERM_PIXELS = Limit(2_000_000_000_000, "terms times pixels of a synthetic field")
WHOLE_NUMBER = Limit(2**63 - 1, "units in a whole number")
SPAN_DAYS = Limit(365_000, "days in a span of time")

STUDY_BYTES = Limit(2**24, "bytes in a study file")
FILE_BYTES = Limit(2**36, "bytes in one file of rows")
DOCUMENT_BYTES = Limit(2**28, "bytes in a workbook, a GeoJSON file or an XML file, unpacked")
FREELY_UNPACKED_BYTES = 2**27  # a file that unpacks to no more is harmless, however tightly it is packed
PACKING_RATIO = Limit(200, "bytes unpacked for each byte of the file")
ARCHIVE_FILES = Limit(100_000, "files in one archive")
ARCHIVE_DEPTH = Limit(4, "archives within each other")
NESTING = Limit(100, "levels of nesting")
ROW_CHARACTERS = Limit(2**24, "characters in one row")
COLUMNS = Limit(16_384, "columns")  # as in Excel
SHEET_CELLS = Limit(10_000_000, "cells in one sheet")
TABLE_ROWS = Limit(20_000_000, "rows in a table that is read whole")
TABLE_BYTES = Limit(2**31, "bytes of memory for one table")
INVENTORY_ROWS = Limit(2_000_000, "rows of one inventory in or near the region")
SHAPES = Limit(5_000_000, "zones, or polygons of a region")
BAD_ROWS = Limit(1_000_000, "bad rows to leave out of one file")


def is_too_deep(document: object) -> bool:
    """Whether its lists and dicts lie within each other past `NESTING`."""
    level = [document]
    for _ in range(NESTING.most):
        inner = (
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        )
        level = [each for values in inner for each in values if isinstance(each, dict | list)]
    return bool(level)
