"""The keys that say where a service's observed demand arrives."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from vnbgeo.study.base import Settings, StudyPath, TimeFormat, TimeZone
from vnbgeo.study.demand import RasterDemand
from vnbgeo.study.tables import PointOptions
from vnbgeo.study.traces import TelecomItaliaDemand, TraceDemand


class Watched(Settings):
    settle_s: NonNegativeFloat = 2.0
    """A file waits until it has stood unchanged for this long."""
    timezone: TimeZone | None = None
    """Of times that state no offset, in a file or its name. Without it they count as UTC, with a warning."""
    silent_s: PositiveFloat | None = None
    """The feed is silent after this long without a new frame. Default: three times its usual wait."""

    @model_validator(mode="after")
    def _frames_keep_their_own_demand(self) -> Self:
        if getattr(self, "total_mbps", None):
            raise ValueError("each frame has its own total, so a feed takes scale, not total_mbps")
        if getattr(self, "over_time", None):
            raise ValueError("each band or time step is a frame, so a feed takes no over_time")
        return self


class RasterFeed(Watched, RasterDemand):
    """Rasters that match the pattern in `path`, with a file or a band for each time."""

    path: StudyPath
    """A pattern, such as "incoming/*.tif"."""


class TraceFeed(TraceDemand, Watched):
    """Traces that match the pattern in `path`. Each time step is a frame, and must lie within one file."""

    path: StudyPath
    """A pattern, such as "incoming/*.csv"."""


class TelecomItaliaFeed(Watched, TelecomItaliaDemand):
    """Telecom Italia's Milan files that match the pattern in `path`."""


class PointsFeed(Watched, PointOptions):
    """Point files, which may have a `time` column. Each service takes its own rows."""

    kind: Literal["points"]
    path: StudyPath
    """A pattern, such as "incoming/*.csv"."""
    scale: PositiveFloat = 1.0
    """Multiplies the demand."""
    time_format: TimeFormat | None = None
    """For times that could mean two things: a pattern such as "%d/%m/%Y %H:%M"."""


class SimulatedFeed(Settings):
    """Made-up frames: the study's demand, rising and falling once a day. The first is a day old."""

    kind: Literal["simulated"]
    step_s: Annotated[int, Field(ge=1, le=86_400)] = 600
    """The time between frames."""
    peak_hour: Annotated[float, Field(ge=0, le=24)] = 20.0
    """The busiest hour, in UTC."""
    peak: PositiveFloat = 1.0
    """The demand then, as a multiple of the study's. Twelve hours later it is a third of that."""


FileFeed = RasterFeed | TraceFeed | TelecomItaliaFeed | PointsFeed
Feed = Annotated[FileFeed | SimulatedFeed, Field(discriminator="kind")]
