"""The keys that say how to read a table. Inventories, point files, traces and zones all have them."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from vnbgeo.study.base import Name, Settings, TableOrigin

# One column, or those of the degrees, minutes, seconds and hemisphere.
Coordinate = str | Annotated[list[Name], Field(min_length=1, max_length=4)]


class TableOptions(Settings):
    """How to read a table, where the file itself does not settle it."""

    layer: str | None = None
    """The layer, the sheet or the file within an archive, if there are several."""
    where: str | None = None
    """An SQL filter on the file's rows, in its own column names."""
    crs: str | None = None
    """The CRS, if the file states none. Columns named as longitude and latitude need none."""
    encoding: str | None = None
    """The encoding of text that is neither UTF-8 nor UTF-16, such as `cp1250`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, to settle numbers such as `1,234`."""
    header: Annotated[list[Name], Field(min_length=1)] | PositiveInt | None = None
    """A name for each column of a file that has no header; or the number of the row that is the header."""
    skip_bad_rows: bool = False
    """Leave out rows with an error, rather than stop. They are counted, warned of and stored."""


class TableSource(TableOptions):
    """A file of rows, and how to read it."""

    path: TableOrigin
    """The file: CSV, xlsx, Parquet or a vector file such as a GeoPackage. It may be compressed."""


class PositionColumns(Settings):
    """The columns that place a row, where their names are not the usual ones."""

    x: Coordinate | None = None
    """The longitude or easting; or a list of the columns of degrees, minutes, seconds and hemisphere."""
    y: Coordinate | None = None
    """The latitude or northing, likewise."""
    geometry: str | None = None
    """A column of WKT, instead of `x` and `y`."""

    @model_validator(mode="after")
    def _one_position(self) -> Self:
        if (self.x or self.y) and self.geometry:
            raise ValueError("give x and y, or else geometry")
        return self

    @property
    def names(self) -> list[str]:
        """All the file's columns that are named here."""
        named = (each if isinstance(each, list) else [each] for each in self.model_dump().values())
        return [name for names in named for name in names if name]


class PointColumns(PositionColumns):
    """The file's name for each column of a point file, where it differs from ours."""

    demand_mbps: Name | None = None
    service: Name | None = None
    scenario: Name | None = None
    probability: Name | None = None
    time: Name | None = None


class PointOptions(TableOptions):
    """How to read a point file."""

    columns: PointColumns = PointColumns()
    """Column names, as ours = "theirs"."""
