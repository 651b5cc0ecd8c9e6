"""The keys of running unattended."""

import re
from datetime import datetime
from typing import Annotated

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt, ValidationInfo

from vnbgeo.study.base import Name, Settings, TimeZone

_CRON_NAMES = ("@hourly", "@daily", "@midnight", "@weekly", "@monthly", "@yearly", "@annually")


def _valid_cron(text: str, info: ValidationInfo) -> str:
    """A stored study is read without a context. Its schedule is history, and is not checked again."""
    if info.context and text.lower() not in _CRON_NAMES and (error := _cron_error(text.upper().split())):
        raise ValueError(f'{text!r} is no cron expression ({error}); write one such as "*/10 * * * *"')
    return text


def _cron_error(fields: list[str]) -> str | None:
    """Prefect takes seconds to import, so cronsim checks, less what only cronsim knows.

    Prefect takes a sixth field for the seconds, which cronsim puts first, and a seventh for the year.
    """
    if not 5 <= len(fields) <= 7:
        return "Wrong number of fields"
    minute, hour, day, month, weekday, second, year = [*fields, "*", "*"][:7]
    day, weekday = ("*" if each == "?" else each for each in (day, weekday))
    if "W" in day or "L/" in day:
        return "Bad day-of-month"
    if "L" in weekday or ("#" in weekday and not all("#" in each for each in weekday.split(","))):
        return "Bad day-of-week"
    if len(fields) > 5 and re.search(r"(^|[,-])0*7", weekday):
        return "With seconds, Sunday is 0"
    if not re.fullmatch(r"(\*|20\d\d(-20\d\d)?)(/[1-9]\d*)?(,20\d\d(-20\d\d)?)*", year, re.ASCII):
        return "Bad year"
    try:
        CronSim(" ".join([second, minute, hour, day, month, weekday]), datetime.now())
    except CronSimError as error:
        return str(error)
    return None


Cron = Annotated[str, AfterValidator(_valid_cron)]


class ScheduleSettings(Settings):
    """When `vnbgeo serve` runs the study's jobs."""

    slicing: Cron | None = None
    """When to slice the feeds' new frames, as a cron expression."""
    selection: Cron | None = None
    """When to select again, if the inputs or recent demand have changed."""
    timezone: TimeZone = "UTC"
    """Of both expressions; and of reports, charts and daily views, unless a demand states a zone."""
    certify: bool = True
    """Whether each scheduled selection is followed by `certify`."""
    settle_s: NonNegativeFloat = 2.0
    """Unattended jobs read the study and its files only once they have stood unchanged for this long."""


class DriftSettings(Settings):
    """When the selection in force no longer fits. It is looked at after each slicing of the feeds."""

    frames: PositiveInt = 6
    """A service that stays under its target for this many frames has drifted."""
    window: PositiveInt = 144
    """Recent demand is the mean of the busiest quarter of this many frames. Let them span a day."""
    demand_shift: PositiveFloat = 0.3
    """Demand has drifted once this share of what was planned for has come, gone or moved."""
    reselect: bool = False
    """Whether drift leads to a new selection, rather than only to an event."""
    min_interval_s: NonNegativeFloat = 21_600.0
    """The least time between two selections that drift of demand or satisfaction leads to."""
    inventory_loss: Annotated[float, Field(gt=0, le=1)] = 0.25
    """A sudden loss is held back if over this share of the stations is gone, or twice that gone or down."""
    inventory_hold_s: NonNegativeFloat = 21_600.0
    """How long such a loss must last before it is believed."""


class RetentionSettings(Settings):
    """How long the bulkiest details are kept. All else is kept for good."""

    point_days: NonNegativeFloat = 7.0
    """The days for which a slicing keeps its points and their rates."""


class DaskSettings(Settings):
    """Where GA restarts, frontier points and certify batches run."""

    scheduler: Name | None = None
    """The address of a Dask scheduler, such as "tcp://127.0.0.1:8786". Default: this process."""
