"""The CPU seconds that Numba spends compiling, as JSON. `first_run` runs this file in each of its clones.

So it uses only the released API. Its jobs reach every kernel of the release. A later version then compiles
the rest of its own.
"""

import json
import os
import tempfile
import threading
import time
from typing import Any

from numba.core import event

import vnbgeo


class CompilerTime(event.Listener):  # type: ignore[misc]
    """Counts each thread's own CPU time while it holds the compiler's lock, which it may take repeatedly."""

    def __init__(self) -> None:
        self.seconds, self._thread = 0.0, threading.local()

    def on_start(self, event: Any) -> None:
        vars(self._thread).setdefault("began", []).append(time.thread_time())

    def on_end(self, event: Any) -> None:
        began = self._thread.began.pop()
        if not self._thread.began:
            self.seconds += time.thread_time() - began


def main() -> None:
    compiler, seconds = CompilerTime(), {}
    event.register("numba:compiler_lock", compiler)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["VNBGEO_STORE"] = f"{folder}/store"
        study = vnbgeo.init(folder).study
        for method in "ga", "sdep":
            vnbgeo.plan(study, method=method, overrides={"scenarios.count": 8})
    seconds["released"] = compiler.seconds
    if hasattr(vnbgeo, "compile"):
        vnbgeo.compile()
    print(json.dumps(seconds | {"all": compiler.seconds}))


if __name__ == "__main__":
    main()
