"""Named fields that a kernel can change in place, which those of a named tuple cannot be.

>>> class Tally(Record):
...     count: int
...     total: float
>>> tallies = Tally.zeros(3)
>>> tallies[1].count += 2
>>> tallies["count"]
array([0, 2, 0])
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, Protocol, Self, TypeVar, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

R_co = TypeVar("R_co", covariant=True)


class Records(Protocol[R_co]):
    """A structured array, as the type checker should see it."""

    nbytes: int
    shape: tuple[int, ...]

    @overload
    def __getitem__(self, place: int | tuple[int, int], /) -> R_co: ...
    @overload
    def __getitem__(self, field: str, /) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, places: slice | NDArray[Any], /) -> Self: ...
    def __setitem__(self, place: Any, value: Any, /) -> None: ...
    def __iter__(self) -> Iterator[R_co]: ...
    def __len__(self) -> int: ...
    def copy(self) -> Self: ...


class Record:
    """A subclass only declares fields. What it makes are NumPy's records, which Numba knows."""

    @classmethod
    @cache
    def dtype(cls) -> np.dtype[Any]:
        return np.dtype((np.record, np.dtype(list(get_type_hints(cls).items()), align=True)))

    @classmethod
    def zeros(cls, *shape: int) -> Records[Self]:
        array: Any = np.zeros(shape, cls.dtype())
        return array

    @classmethod
    def of(cls, **fields: float) -> Self:
        """One record, with 0 in the fields that are not given."""
        array = cls.zeros(1)
        for name, value in fields.items():
            array[name] = value
        return array[0]
