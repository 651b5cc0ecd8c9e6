"""How kernels are compiled.

A kernel that Python calls is an entry: it gets a wrapper that unpacks its arguments, and a file in the cache.
Where another kernel calls it, it gets neither, and becomes a part of its caller's code.
"""

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar
from weakref import WeakSet

import numba
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import _FunctionCompiler  # type: ignore[attr-defined]
from numba.core.registry import CPUDispatcher

from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import clocks_stopped
from vnbgeo.runtime.jit.cache import KernelCache
from vnbgeo.runtime.jit.fingerprints import fingerprint
from vnbgeo.runtime.jit.pipeline import CalleeCompiler, EntryCompiler, quick_compiling

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. Division follows IEEE rules, as in NumPy."""
    return _compiled(function)


def inlined(function: F) -> F:
    """A kernel that is always written out within its callers, however long it is."""
    vars(function)["is_inlined"] = True
    return _compiled(function)


def reassociated(function: F) -> F:
    """A kernel whose sums may be taken in any order, so that they can use vector instructions."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def _compiled(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return function
    # Numba would otherwise let a caller's `fastmath` spread to whichever callees it is the first to compile.
    usual = {"nopython": True, "nogil": True, "error_model": "numpy", "fastmath": False}
    return Kernel(function, usual | {"no_cfunc_wrapper": True} | options)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it."""

    imported: ClassVar[WeakSet["Kernel"]] = WeakSet()

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._callees: dict[str, _Callee] = {}
        super().__init__(function, targetoptions=options, pipeline_class=EntryCompiler)
        self._cache = KernelCache(self)
        self._compiler = _Announcing(function, self.targetdescr, options, {}, EntryCompiler)
        self.imported.add(self)

    @property
    def is_cached(self) -> bool:
        """Whether another process would find on disk all that this one has compiled or loaded."""
        with global_compiler_lock:
            return all(self._cache.load_overload(each, self.targetctx) for each in self.signatures)

    def compile(self, signature: Any) -> Any:
        with quick_compiling(), clocks_stopped():
            return super().compile(signature)

    def add_overload(self, compiled: Any) -> None:
        """Callees need their environments if they `print`."""
        for environment in compiled._find_referenced_environments():
            compiled.library.codegen.set_env(environment.env_name, environment)
        super().add_overload(compiled)

    def __reduce__(self) -> str:
        """Pickled by name, like a plain function."""
        return self.py_func.__qualname__

    @property
    def _numba_type_(self) -> Any:
        """What another kernel finds under this one's name. It is compiled anew if a constant was changed."""
        if self.is_compiling:  # it calls itself
            return types.Dispatcher(self)
        version = fingerprint(self)
        if version not in self._callees:
            self._callees[version] = _Callee(self.py_func, {}, self.targetoptions, CalleeCompiler)
        return types.Dispatcher(self._callees[version])


class _Announcing(_FunctionCompiler):  # type: ignore[misc]
    """Numba turns to this only if the cache has nothing."""

    def compile(self, args: Any, return_type: Any) -> Any:
        with progress.track("Compiling (the first time only)"):
            return super().compile(args, return_type)


class _Callee(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels call it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba takes each integer literal for a type of its own, and would compile once more for each."""
        plain = {name: types.unliteral(kind) for name, kind in kws.items()}
        return super().get_call_template([types.unliteral(kind) for kind in args], plain)

    def add_overload(self, compiled: Any) -> None:
        """There is no machine code for Python to call."""
        self.overloads[compiled.signature.args] = compiled
