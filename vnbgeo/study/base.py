"""What every table of the study file has in common."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    Strict,
    StringConstraints,
    ValidationInfo,
    WithJsonSchema,
)

from vnbgeo.study.in_memory import Form, InMemory, Origin, stored_form


class Settings(BaseModel):
    """Frozen, strictly typed, and closed to unknown keys. Each key's docstring is its documentation."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    if any(character < " " for character in str(path)):
        raise ValueError(
            "a backslash in double quotes is an escape; write paths with / or in 'single quotes'"
        )
    if not (folder / path).exists():
        path = Path(str(path).replace("\\", "/"))  # the study may have been written on Windows
    return (folder / path.expanduser()).resolve()


def _path_or(wanted: str, *forms: Form) -> PlainValidator:
    """Accepts a path, or data in memory of one of those `forms`. `wanted` says so to the user."""

    def checked(value: Any, info: ValidationInfo) -> Origin:
        if info.mode == "json" and isinstance(value, str):
            value = InMemory.from_stored(value) or value
        if isinstance(value, str | PathLike):
            return _beside_study(Path(value), info)
        if isinstance(value, InMemory) and value.form in forms:
            return value
        given = value.data if isinstance(value, InMemory) else value
        raise ValueError(f"give a path, or in Python {wanted}; this is of type {type(given).__name__}")

    return PlainValidator(checked)


# Relative to the study file when written, absolute once read: Prefect workers run in another folder.
StudyPath = Annotated[Path, Strict(False), AfterValidator(_beside_study)]
_AS_TEXT, _AS_PATH = PlainSerializer(stored_form), WithJsonSchema({"type": "string", "format": "path"})
_RASTER = "a vnbgeo.RasterArray(values, transform, crs) or an open rasterio dataset"
TableOrigin = Annotated[Origin, _path_or("a DataFrame or a GeoDataFrame", "frame"), _AS_TEXT, _AS_PATH]
RasterOrigin = Annotated[Origin, _path_or(_RASTER, "raster"), _AS_TEXT, _AS_PATH]
SignalOrigin = Annotated[
    Origin, _path_or(f"a dict with {_RASTER} for each station id", "raster", "rasters"), _AS_TEXT, _AS_PATH
]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


def _known_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'{name!r} is no known time zone; write one such as "Europe/Rome"') from None
    return name


TimeZone = Annotated[Name, AfterValidator(_known_timezone)]


def _dated_format(text: str) -> str:
    if text not in ("iso", "epoch") and "%y" not in text.lower():
        raise ValueError('write "epoch", or a pattern with the date, such as "%d/%m/%Y %H:%M"')
    return text


TimeFormat = Annotated[Name, AfterValidator(_dated_format)]
