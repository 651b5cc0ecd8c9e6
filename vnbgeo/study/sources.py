"""The keys that say where the region and the stations come from."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from vnbgeo.model.coverage import PathLossModel
from vnbgeo.study.base import Name, Settings, SignalOrigin, TableOrigin
from vnbgeo.study.tables import PositionColumns, TableSource

Status = Literal["candidate", "required", "excluded", "down"]
EdgeDbm = Annotated[float, Field(ge=-200, le=20)]


class RegionSource(Settings):
    """The area to serve. Without it, the region is where the demand has data."""

    path: TableOrigin | None = None
    """A file of polygons; the region is their union."""
    layer: str | None = None
    """The layer, if the file has several."""
    where: str | None = None
    """An SQL filter on the file's rows."""
    bounds: Annotated[list[float], Field(min_length=4, max_length=4)] | None = None
    """A rectangle instead: west, south, east, north."""
    crs: str | None = None
    """The CRS of a file that states none, or of `bounds` (by default the study's `crs`)."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.path is None) == (self.bounds is None):
            raise ValueError("give either path or bounds")
        if self.bounds and not (self.bounds[0] < self.bounds[2] and self.bounds[1] < self.bounds[3]):
            raise ValueError("bounds must be [west, south, east, north], with west < east and south < north")
        return self


class StationColumns(PositionColumns):
    """The file's name for each station column, where it differs from ours. `""` ignores the file's own."""

    station_id: str | None = None
    provider: str | None = None
    cost: str | None = None
    capacity_mbps: str | None = None
    radius_m: str | None = None
    status: str | None = None
    azimuth_deg: str | None = None
    """Degrees clockwise from true north. It and the next three count only if named here or in `defaults`."""
    beamwidth_deg: str | None = None
    site_id: str | None = None
    site_fee: str | None = None
    height_m: str | None = None
    """This and the next three are for `link_budget`."""
    frequency_mhz: str | None = None
    eirp_dbm: str | None = None
    erp_dbw: str | None = None
    radio: Name | None = None
    """The radio type, for `defaults_by_radio` and for a preset."""
    mcc: Name | None = None
    """This and the next three make up a cell's id under `format = "opencellid"`."""
    net: Name | None = None
    area: Name | None = None
    cell: Name | None = None


class StationScales(Settings):
    """What to multiply a column by, to get our unit. It replaces a unit in its name, such as `km`."""

    cost: PositiveFloat | None = None
    capacity_mbps: PositiveFloat | None = None
    radius_m: PositiveFloat | None = None
    site_fee: PositiveFloat | None = None


class StationAmounts(Settings):
    """Values for one kind of station, where the file lacks them or leaves them empty."""

    cost: NonNegativeFloat | None = None
    capacity_mbps: PositiveFloat | None = None
    radius_m: PositiveFloat | None = None
    """It also stands in for a radius of 0, with a warning."""
    beamwidth_deg: PositiveFloat | None = None
    """A sector's whole width at half power."""
    site_fee: NonNegativeFloat | None = None
    """Paid once if any station of the site is leased."""
    height_m: PositiveFloat | None = None
    """The antenna's height above the ground."""
    frequency_mhz: PositiveFloat | None = None
    eirp_dbm: float | None = None
    """The power radiated along the beam, against an isotropic antenna."""
    erp_dbw: float | None = None
    """The same against a dipole, as registers give it."""


class StationDefaults(StationAmounts):
    """Values for station columns that the file lacks or leaves empty."""

    provider: str | None = None
    status: Status | None = None
    azimuth_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    """Without it, a station with an empty azimuth is round."""


class LinkBudget(Settings):
    """Gives a missing radius, roughly, from `height_m`, `frequency_mhz`, and `eirp_dbm` or `erp_dbw`."""

    model: PathLossModel
    """Hata's path loss, with COST-231 above 1,500 MHz; or 3GPP's urban macro or micro cell."""
    edge_dbm: EdgeDbm
    """The received power at the radius. It is that of the whole carrier, and so far above the RSRP."""


class SignalSource(Settings):
    """Each station's predicted signal in dBm, in place of a radius."""

    path: SignalOrigin
    """A raster for each station, as in `signal/{station_id}.tif`; or one whose bands are described by id."""
    edge_dbm: EdgeDbm
    """The weakest signal that is in reach."""
    crs: str | None = None
    """The CRS of rasters that state none."""


class ProviderSettings(Settings):
    """A provider that charges a fee of its own."""

    name: Name
    """As in the inventories' `provider`."""
    fee: NonNegativeFloat = 0.0
    """Paid once if any of its stations is leased."""


class InventorySource(TableSource):
    """A file of stations that can be leased."""

    format: Literal["opencellid"] | None = None
    """A preset for the ids, providers, radii and defaults of a known kind of file."""
    columns: StationColumns = StationColumns()
    """Column names, as ours = "theirs"."""
    scale: StationScales = StationScales()
    """Factors for columns in other units, such as `{ radius_m = 1000 }`. Defaults are not scaled."""
    defaults: StationDefaults = StationDefaults()
    """Values for columns that are missing or empty."""
    defaults_by_radio: dict[str, StationAmounts] = Field(default_factory=dict)
    """Defaults by the file's `radio` column, such as `{ LTE = { cost = 2 } }`. These beat `defaults`."""
    defaults_by: dict[str, dict[str, StationAmounts]] = Field(default_factory=dict)
    """Defaults by any column, such as `{ band = { 800 = { radius_m = 5000 } } }`. The first to match wins."""
    statuses: dict[str, Status] = Field(default_factory=dict)
    """What the file's own statuses mean, as theirs = "ours"."""
    max_radius_m: PositiveFloat | None = None
    """Larger radii are cut down to this."""
    merge_by: Name | Annotated[list[Name], Field(min_length=1)] | None = None
    """A column, or several, whose values make the station's id. Rows that share them become one station."""
    merge_sum: list[Literal["cost", "capacity_mbps"]] = Field(default_factory=list)
    """What to add up over a station's rows. Otherwise they must agree, and the value counts once."""
    link_budget: LinkBudget | None = None
    signal: SignalSource | None = None

    @model_validator(mode="after")
    def _one_coverage(self) -> Self:
        if self.link_budget and self.signal:
            raise ValueError("give signal or link_budget; for stations of both kinds, use two inventories")
        return self

    @model_validator(mode="after")
    def _one_id(self) -> Self:
        if self.merge_sum and not self.merge_by:
            raise ValueError("merge_sum needs merge_by")
        if self.merge_by and self.columns.station_id and [self.columns.station_id] != self.merge_columns:
            raise ValueError("merge_by gives the station's id; remove columns.station_id")
        return self

    def stated_defaults(self, name: str) -> list[float]:
        """All that the study gives for that column, for any kind of station."""
        rules = (self.defaults_by_radio, *self.defaults_by.values())
        every = (self.defaults, *(amounts for rule in rules for amounts in rule.values()))
        return [amount for each in every if (amount := getattr(each, name, None)) is not None]

    def names(self, name: str) -> bool:
        """Whether the study gives that column a name or a default."""
        return bool(getattr(self.columns, name) or self.stated_defaults(name))

    @property
    def merge_columns(self) -> list[str]:
        return [self.merge_by] if isinstance(self.merge_by, str) else self.merge_by or []
