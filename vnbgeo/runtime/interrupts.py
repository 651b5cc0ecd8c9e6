"""Makes Ctrl-C safe while kernels run.

A signal that arrives during a kernel is handled in the next Python code to run. That is often Numba's own,
in the midst of handing back the result, where a KeyboardInterrupt would come out as a SystemError. So there
it is put off until the next line of the kernel's caller.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, NoReturn


@contextmanager
def clean_interrupts() -> Iterator[None]:
    """A handler that someone else has set is left alone."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _on_interrupt(number: int, frame: FrameType | None) -> None:
    while frame is not None and frame.f_globals.get("__name__") != "numba.core.serialize":
        frame = frame.f_back
    while frame is not None and frame.f_globals.get("__name__", "").startswith("numba."):
        frame = frame.f_back
    if frame is None:
        raise KeyboardInterrupt
    frame.f_trace = _interrupt  # Python stops tracing once this has raised
    sys.settrace(lambda *event: None)


def _interrupt(*event: Any) -> NoReturn:
    raise KeyboardInterrupt
