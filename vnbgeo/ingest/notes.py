"""What the readers have to tell the user, short of an error."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from vnbgeo.errors import InputError
from vnbgeo.ingest.inputs import Rejection, Source

_MOST_LISTED = 10


@dataclass(frozen=True)
class Notes:
    sources: list[Source] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def extend(self, other: "Notes") -> None:
        self.sources.extend(other.sources)
        self.rejections.extend(other.rejections)
        self.warnings.extend(other.warnings)

    def extend_once(self, other: "Notes") -> None:
        """Of a file that may have been read before."""
        if news := [each for each in other.warnings if each not in self.warnings]:
            self.extend(Notes(other.sources, other.rejections, list(dict.fromkeys(news))))


def listed(items: Iterable[object], count: int = 0) -> str:
    """The first few items, and how many more there are. `count` is of them all, if only some are given.

    >>> listed(range(12))
    '0, 1, 2, 3, 4, 5, 6, 7, 8, 9 and 2 more'
    """
    texts = [str(item) for item in items]
    count = count or len(texts)
    more = f" and {count - _MOST_LISTED:,} more" if count > _MOST_LISTED else ""
    return ", ".join(texts[:_MOST_LISTED]) + more


def require_file(path: Path) -> None:
    if not path.exists():
        raise InputError(
            f"{path}: no such file; check the path (in a study, it is relative to the study file)"
        )
