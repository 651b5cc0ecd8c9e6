"""The keys that name slices to a radio network, and say where their ratios go."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from vnbgeo.study.base import Settings, StudyPath


def _matching(pattern: str, meaning: str) -> AfterValidator:
    def checked(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{text!r} is not {meaning}")
        return text

    return AfterValidator(checked)


class Snssai(Settings):
    """A slice's identity in the network (3GPP's S-NSSAI)."""

    sst: Annotated[int, Field(ge=0, le=255)]
    """The slice and service type."""
    sd: Annotated[str, _matching("[0-9A-Fa-f]{6}", "six hex digits"), AfterValidator(str.upper)] | None = None
    """The slice differentiator: six hex digits."""


class Plmn(Settings):
    """The mobile network that the slices belong to."""

    mcc: Annotated[str, _matching("[0-9]{3}", "three digits")]
    """The country code: three digits, in quotes."""
    mnc: Annotated[str, _matching("[0-9]{2,3}", "two or three digits")]
    """The network code: two or three digits, in quotes."""


class PolicySettings(Settings):
    """The ratios that each slicing gives, for the providers' networks."""

    path: StudyPath | None = None
    """A folder that gets the latest ratios, one file per provider. It needs `plmn`, and each `snssai`."""
    plmn: Plmn | None = None
    """Default: the test network, 001 01."""


TEST_NETWORK = Plmn(mcc="001", mnc="01")
