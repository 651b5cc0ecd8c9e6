"""Frames and rasters that stand in a study where the path of a file would."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

Form = Literal["frame", "raster", "rasters"]  # the last is a raster for each station

_STORED = re.compile(r"<(.*): (frame|raster|rasters) in memory, fingerprint (\w+)>", re.DOTALL)


@dataclass(frozen=True, repr=False)
class InMemory:
    """Messages name it as they would a file. A stored study keeps all of it but the `data`."""

    name: str  # its place in the study, such as inventories[0]
    form: Form
    fingerprint: str  # of its content
    data: Any = field(default=None, compare=False)

    @classmethod
    def from_stored(cls, text: str) -> Self | None:
        """The reverse of `repr`. None for the path of a file."""
        found: Any = _STORED.fullmatch(text)
        return cls(*found.groups()) if found else None

    @property
    def described(self) -> str:
        return f"{self.form} in memory, fingerprint {self.fingerprint}"

    def __deepcopy__(self, memo: object) -> Self:
        """The data may be large, or an open file, and is never changed."""
        return self

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<{self.name}: {self.described}>"


Origin = Path | InMemory  # where a table or a raster is read from


def stored_form(origin: Origin) -> str:
    return repr(origin) if isinstance(origin, InMemory) else str(origin)


def noun_for(origin: Origin) -> str:
    """What messages call it."""
    return origin.form if isinstance(origin, InMemory) else "file"


def holds_data(keys: object) -> bool:
    """Whether there is data in memory anywhere among them."""
    if isinstance(keys, Mapping | list):
        return any(map(holds_data, keys.values() if isinstance(keys, Mapping) else keys))
    return isinstance(keys, InMemory)
