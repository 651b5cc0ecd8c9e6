"""The exceptions that vnbgeo raises on purpose."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager


class VnbgeoError(Exception):
    """The root of all of them."""


class InputError(VnbgeoError):
    """Something the user gave is wrong. Each of `faults` names its file, row or key, and the fix."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class StoreError(VnbgeoError):
    """The store cannot be opened or written."""


_PASSING = {
    errno.EAGAIN,
    errno.EBUSY,
    errno.EDQUOT,
    errno.EIO,
    errno.EMFILE,
    errno.ENOSPC,
    errno.ESTALE,
    errno.ETIMEDOUT,
}


def is_passing(error: BaseException | None) -> bool:
    """Whether trying again may help: the disk or the network failed, rather than the input or the code."""
    while error is not None:
        if isinstance(error, OSError) and (error.errno in _PASSING or isinstance(error, ConnectionError)):
            return True
        if isinstance(error, StoreError):
            return error.__cause__ is not None
        error = error.__context__
    return False


class ErrorCollector:
    """Gathers input errors, so that the user hears of all of them at once."""

    def __init__(self) -> None:
        self._found: list[str] = []

    def add(self, message: str) -> None:
        self._found.append(message)

    @contextmanager
    def gather(self) -> Iterator[None]:
        """Note an `InputError` raised in the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self._found.extend(error.faults)

    def raise_any(self) -> None:
        if self._found:
            raise InputError(*dict.fromkeys(self._found))
