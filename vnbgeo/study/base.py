"""What every table of the study file has in common."""

from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, ConfigDict, Strict, StringConstraints, ValidationInfo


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


# Relative to the study file when written, absolute once read: Prefect workers run in another folder.
StudyPath = Annotated[Path, Strict(False), AfterValidator(_beside_study)]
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
