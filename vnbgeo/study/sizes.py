"""The counts and spans in a study, held to their limits before any file is read."""

from collections.abc import Iterator

from pydantic import BaseModel

from vnbgeo.errors import ErrorCollector
from vnbgeo.runtime import limits
from vnbgeo.study.schema import Study

_DAY_S = 86_400
_SPANS = ("interval_s", "step_s", "settle_s", "silent_s", "_days")  # those that are added to times


def require_workable(study: Study, origin: str) -> None:
    """It is no part of the schema, since a study that is in a store must open whatever it holds."""
    points, fresh = study.drawn_points, study.validation.scenarios or 1
    counts: list[tuple[limits.Limit, float, str, str]] = [
        (limits.SERVICES, len(study.services), "services", "join those that are alike"),
        (limits.INVENTORIES, len(study.inventories), "inventories", "join their files"),
        (limits.VALIDATION_SCENARIOS, fresh, "validation.scenarios", "lower it"),
        (limits.BATCHES, study.certify.batches, "certify.batches", "lower it"),
        (limits.POPULATION, study.selection.thesis.population, "selection.thesis.population", "lower it"),
    ]
    if fresh <= limits.VALIDATION_SCENARIOS.most and points <= limits.POINTS.most:
        fix = "lower it, or each service's points"
        counts.append((limits.VALIDATION_POINTS, points * fresh, "validation.scenarios", fix))
    for key, number in _numbers(study, ""):
        if isinstance(number, int) and abs(number) > limits.WHOLE_NUMBER.most:
            counts.append((limits.WHOLE_NUMBER, abs(number), key, "lower it"))
        elif key.endswith(_SPANS) and not key.startswith("drift."):
            days = number if key.endswith("_days") else number / _DAY_S
            counts.append((limits.SPAN_DAYS, days, key, "lower it"))
    errors = ErrorCollector()
    for limit, count, key, fix in counts:
        with errors.gather():
            limit.require(count, origin + key, fix)
    errors.raise_any()


def _numbers(value: object, key: str) -> Iterator[tuple[str, float]]:
    if isinstance(value, int | float):
        yield key, value
    elif isinstance(value, BaseModel | list):
        for name, each in enumerate(value) if isinstance(value, list) else value:
            yield from _numbers(each, f"{key}.{name}".lstrip("."))
