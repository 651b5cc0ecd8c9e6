"""Numba's compiler, less the work that kernels do not need.

Left to itself, Numba optimises every function three times over, wraps it for Python and turns it into machine
code, and then does all that again within each of its callers. Here a callee stays plain LLVM code until an
entry takes it in, and the entry is optimised once. `python -m benchmarks.first_run` measures the saving.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering

from vnbgeo.runtime.jit.borrowing import BorrowingLower

_WRAPPER = "_ZN7cpython"  # how the name of a wrapper for Python starts


class _EntryCode(JITCodeLibrary):  # type: ignore[misc]
    """The code of an entry, with that of all the kernels that it reaches."""

    def add_linking_library(self, library: Any) -> None:
        if library not in self._linking_libraries:
            super().add_linking_library(library)
            for inner in library._linking_libraries if isinstance(library, _CalleeCode) else ():
                self.add_linking_library(inner)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.name.startswith(_WRAPPER):  # it is long, and little but calls to Numba's C code
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _CalleeCode(_EntryCode):
    def finalize(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _LowerEntry(NativeLowering):  # type: ignore[misc]
    _name = "vnbgeo_lower_entry"
    lowering_class = BorrowingLower

    def run_pass(self, state: Any) -> bool:
        state.library = _EntryCode(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().run_pass(state)


@register_pass(mutates_CFG=True, analysis_only=False)
class _LowerCallee(NativeLowering):  # type: ignore[misc]
    _name = "vnbgeo_lower_callee"
    lowering_class = BorrowingLower

    def run_pass(self, state: Any) -> bool:
        state.library = _CalleeCode(state.targetctx.codegen(), state.func_id.func_qualname)
        # Set only now, because Numba compiles `min`, `np.empty` and the like again for each set of flags.
        state.flags.no_cpython_wrapper = state.flags.no_compile = True
        state.flags.forceinline = getattr(state.func_id.func, "is_inlined", False)
        super().run_pass(state)
        state["cr"] = lowered = state["cr"]._replace(cfunc=object())  # callers look it up by this
        state.targetctx.insert_user_function(lowered.cfunc, lowered.fndesc, [state.library])
        return True


class EntryCompiler(CompilerBase):  # type: ignore[misc]
    lowering: Any = _LowerEntry

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (self.lowering if step is NativeLowering else step, purpose) for step, purpose in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


class CalleeCompiler(EntryCompiler):
    lowering = _LowerCallee


@contextmanager
def quick_compiling() -> Iterator[None]:
    """Spare Numba two chores for the length of one entry, during which no other thread can compile.

    It works out the type of each `a + b` and `a[i]` several times, by trying every rule that it has. And it
    makes so many objects that Python keeps searching them all for garbage.
    """
    known: dict[object, Any] = {}

    def remembered(function: Any, context: Any, args: Any, kws: Any) -> Any:
        if kws or getattr(function.typing_key, "__module__", None) != "_operator":
            return resolve(function, context, args, kws)
        if (key := (function.typing_key, *args)) not in known:
            known[key] = resolve(function, context, args, kws)
        return known[key]

    with global_compiler_lock:
        resolve, collecting = types.BaseFunction.get_call_type, gc.isenabled()
        try:
            types.BaseFunction.get_call_type = remembered
            gc.disable()
            yield
        finally:
            types.BaseFunction.get_call_type = resolve
            if collecting:
                gc.enable()
