"""What a row's value means: a rate, a volume or a count, and for how long."""

from typing import get_args

from vnbgeo.study.traces import TraceSource, VolumeUnit

_MILAN_INTERVAL_S = 600
# Megabits in each volume, and Mbit/s in each rate. A count is left to the study's scale.
_MEGA = {
    **{"bps": 1e-6, "kbps": 1e-3, "mbps": 1.0, "gbps": 1e3, "bits": 1e-6, "megabits": 1.0},
    **{"bytes": 8e-6, "kilobytes": 8e-3, "megabytes": 8.0, "gigabytes": 8e3, "sessions": 1.0},
}

SECONDS_IN = {
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), 3600.0),
}


def interval_s(source: TraceSource) -> int:
    """A rate with no time needs no interval, and any will do."""
    return (source.interval_s or 1) if source.kind == "trace" else _MILAN_INTERVAL_S


def is_rate(source: TraceSource) -> bool:
    """Counts are like rates: they hold for as long as their rows last."""
    return source.kind != "trace" or source.unit not in get_args(VolumeUnit)


def in_days(source: TraceSource) -> bool:
    """Whether rows stand for whole days."""
    return interval_s(source) % 86_400 == 0


def mbps_per_value(source: TraceSource) -> float:
    if source.kind != "trace":
        return 1.0
    return _MEGA[source.unit] / (1 if is_rate(source) else interval_s(source))
