import os
import signal
import threading
from typing import NamedTuple

import numba
import numpy as np
import pytest

from vnbgeo.runtime.interrupts import clean_interrupts


class Pair(NamedTuple):
    values: np.ndarray
    total: float


@numba.njit(nogil=True)
def grind(steps):
    total = 0.0
    for step in range(steps):
        total += np.sin(step)
    return Pair(np.zeros(1), total)


def grind_until_ctrl_c():
    threading.Timer(0.02, os.kill, (os.getpid(), signal.SIGINT)).start()
    while True:
        grind(2_000_000)


def test_ctrl_c_during_a_kernel_is_a_keyboard_interrupt():
    grind(1)
    for _ in range(5):
        with pytest.raises(KeyboardInterrupt), clean_interrupts():
            grind_until_ctrl_c()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
