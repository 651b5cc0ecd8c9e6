"""Writes a kernel's LLVM code without reference counting, where that is safe.

Numba counts a reference whenever an array is named, and a named tuple of arrays counts for all of them. Most
kernels only borrow: each array is an argument or a view of one, so the caller keeps it alive. Leaving the
counts out makes such a kernel quicker both to compile and to run.
"""

from collections import Counter
from typing import Any

from numba import types
from numba.core import ir
from numba.core.lowering import Lower

_ARRAYS = types.Array | types.ArrayIterator | types.BaseTuple | types.MemInfoPointer | types.Pair
_REPACKING = ("build_tuple", "cast", "exhaust_iter", "getiter", "iternext", "pair_first")
_INDEXING = ("getitem", "static_getitem")


class BorrowingLower(Lower):  # type: ignore[misc]
    """Anything that is not known to borrow is left to Numba."""

    context: Any

    def lower_normal_function(self, description: Any) -> None:
        counting = self.context
        self._fixed: dict[str, Any] = {}
        if self._only_borrows():
            self._fixed = dict.fromkeys(self._set_once_at_the_start())
            self.context = counting.subtarget(enable_nrt=False)
            vars(self.context).pop("nrt", None)  # a cached property, which would go on counting
        super().lower_normal_function(description)
        self.context = counting  # the wrapper for Python does count

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._fixed:
            self._fixed[name] = value
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> Any:
        return self._fixed[name] if name in self._fixed else super().loadvar(name)

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt:
            super().delvar(name)

    def _set_once_at_the_start(self) -> list[str]:
        """These need no place on the stack, from which a whole tuple would be loaded to read one field."""
        steps = [step for block in self.blocks.values() for step in block.find_insts(ir.Assign)]
        times_set = Counter(step.target.name for step in steps)
        first = [step.target.name for step in self.blocks[self.firstblk].find_insts(ir.Assign)]
        return [name for name in first if times_set[name] == 1]

    def _only_borrows(self) -> bool:
        """Whether the function makes no array and returns none, and has no list, string or the like."""
        models, kinds = self.context.data_model_manager, set(self.fndesc.typemap.values())
        parts = {part for kind in kinds if self._is_counted(kind) for part in models[kind].traverse_types()}
        return (
            not self._is_counted(self.fndesc.restype)
            and all(isinstance(part, _ARRAYS) for part in parts if self._is_counted(part))
            and all(self._borrows(step) for block in self.blocks.values() for step in block.body)
        )

    def _borrows(self, step: Any) -> bool:
        if isinstance(step, ir.SetItem | ir.StaticSetItem):
            return not any(map(self._is_counted, self.fndesc.calltypes[step].args[1:]))
        if not isinstance(step, ir.Assign) or not isinstance(step.value, ir.Expr):
            return not isinstance(step, ir.Print | ir.DynamicRaise)
        expression = step.value
        if not self._is_counted(self.typeof(step.target.name)) or expression.op in _REPACKING:
            return True
        if expression.op == "call":
            return isinstance(self.typeof(expression.func.name), types.NamedTupleClass)
        if expression.op not in ("getattr", *_INDEXING):
            return False
        if isinstance(self.typeof(expression.value.name), types.BaseTuple):
            return True
        # Indexing by numbers and slices gives a view. Indexing by an array gives a copy.
        return expression.op in _INDEXING and not self._is_counted(self.fndesc.calltypes[expression].args[1])

    def _is_counted(self, kind: Any) -> bool:
        return self.context.data_model_manager[kind].contains_nrt_meminfo()
