"""Keeps compiled kernels on disk, each under a fingerprint of all that went into it.

Numba's own cache checks only the caller's file, so that after an upgrade a caller would run its callee's old
code. It also refuses to start where it cannot write.
"""

import pickle
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

from vnbgeo.runtime.jit.fingerprints import fingerprint

_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")  # Numba's


class KernelCache(NullCache):  # type: ignore[misc]
    """One file for each list of argument types, which starts with the fingerprint.

    A file that is missing, out of date or damaged, or that cannot be written, only costs the time to compile.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        stamp = self._stamp(signature)
        for path in self._paths(signature, context):
            try:
                content = path.read_bytes()
                if not content.startswith(stamp):
                    continue
                parts = pickle.loads(content[len(stamp) :])
            except (OSError, EOFError, pickle.UnpicklingError):
                continue
            return CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        content = self._stamp(signature) + dumps(compiled._reduce())
        for path in self._paths(signature, compiled.target_context):
            with suppress(OSError):
                _write_whole(path, content)
                return

    def _stamp(self, signature: Any) -> bytes:
        settings = [getattr(numba.config, name) for name in _SETTINGS]
        return fingerprint(self._kernel, signature, settings, _compiler()).encode()

    def _paths(self, signature: Any, context: Any) -> list[Path]:
        source = Path(self._kernel.py_func.__code__.co_filename).absolute()
        variant = fingerprint(signature, context.codegen().magic_tuple(), sys.implementation.cache_tag)
        name = f"{source.stem}.{self._kernel.py_func.__name__}.{variant[:12]}.nbc"
        return [folder / name for folder in _folders(source.parent)] if source.exists() else []


@cache
def _compiler() -> str:
    """What turns a kernel into machine code: the libraries, and our own changes to them."""
    ours = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    return fingerprint(numba.__version__, llvmlite.__version__, np.__version__, ours)


def _folders(package: Path) -> list[Path]:
    """`NUMBA_CACHE_DIR` if it is set. Otherwise beside the source, and then the user's cache folder."""
    own = f"{package.name}-{fingerprint(str(package))[:12]}"
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, own)]
    users = Path(user_cache_dir("vnbgeo", appauthor=False), own)  # starts with "~" if there is no home
    return [package / "__pycache__", *([users] if users.is_absolute() else [])]


def _write_whole(path: Path, content: bytes) -> None:
    """Other processes see the old file or the new one, and never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
