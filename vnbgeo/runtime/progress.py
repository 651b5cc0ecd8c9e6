"""Long work reports its progress here, and whoever listens draws it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Protocol


class Report(Protocol):
    def __call__(self, done: float, note: str = "") -> None: ...


Listener = Callable[[str, float | None], AbstractContextManager[Report]]

_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)


def track(label: str, total: float | None = None) -> AbstractContextManager[Report]:
    """Announce a piece of work. Call the result with how much of `total` is done."""
    listener = _listener.get()
    return listener(label, total) if listener else nullcontext(lambda done, note="": None)


def unheard() -> AbstractContextManager[None]:
    """Within this, work reports to nobody."""
    return listening(lambda label, total: nullcontext(lambda done, note="": None))


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
