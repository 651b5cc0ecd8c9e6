"""Times as they are written in a time column, a band's description or a file's name."""

import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import Notes

_DATED = re.compile(
    r"""(?<!\d) (?P<year>(?:19|20)\d\d) (?P<dash>[-_./]?) (?P<month>\d\d) (?P=dash) (?P<day>\d\d)
    (?: [T_ -]? (?P<hour>\d\d) (?: (?P<colon>[-:_.h]?) (?P<minute>\d\d)
    (?: (?P=colon) (?P<second>\d\d) (?P<fraction>[.,]\d+)? )? )?
    (?: [ _]? (?P<offset>Z(?![a-z])|UTC|[+-]\d\d:?\d\d|\+\d\d) )? )? (?!\d)""",
    re.VERBOSE,
)
_EPOCH = re.compile(r"(?<!\d)(1\d{9})(\d{3})?(?!\d)")


def time_in(text: str, timezone: str | None, origin: object, notes: Notes) -> datetime | None:
    """The time that `text` holds, in UTC: from the year down, or as seconds or milliseconds since 1970."""
    if found := _DATED.search(text):
        part = found.groupdict("00")
        stamp = "{year}-{month}-{day}T{hour}:{minute}:{second}".format_map(part) + (found["fraction"] or "")
        try:
            moment = datetime.fromisoformat(stamp + (found["offset"] or "").replace("UTC", "Z"))
        except ValueError:
            raise InputError(
                f"{origin}: {found[0]!r} is no real time; write it as 2024-03-31T18:40Z"
            ) from None
        return (moment if moment.tzinfo else _placed(moment, timezone, origin, notes)).astimezone(UTC)
    if found := _EPOCH.search(text):
        return datetime.fromtimestamp(int(found[1]) + int(found[2] or 0) / 1000, UTC)
    return None


def _placed(moment: datetime, timezone: str | None, origin: object, notes: Notes) -> datetime:
    if timezone is None:
        notes.warnings.append("times that state no offset count as UTC; set the feed's timezone to say so")
    zone = ZoneInfo(timezone or "UTC")
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() != second.utcoffset():
        raise InputError(
            f"{origin}: the clocks change in {timezone} at {moment:%Y-%m-%d %H:%M}, so that time comes twice "
            "or never; write it with its offset, or in UTC"
        )
    return first
