"""Describes all that goes into a kernel's machine code, so that the cache can tell when it is out of date.

Numba freezes a function's callees and constants into it, wherever they were defined. The description follows
them all. It leaves out comments and line numbers, and whatever else shares their files.
"""

import hashlib
import inspect
from collections.abc import Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.extending import is_jitted

_LIBRARIES = ("math", "numba", "numpy")  # known by their versions
_SIMPLE = (bool, float, int, str, type(None))


def fingerprint(*things: object) -> str:
    """A digest that is the same in every process, of functions, constants and Numba types."""
    words, waiting, seen = [], list(things), set()
    while waiting:
        thing = waiting.pop()
        if isinstance(thing, FunctionType):
            if thing in seen:
                words.append(f"{thing.__module__}.{thing.__qualname__} again")
                continue
            seen.add(thing)
        label, parts = _take_apart(thing)
        words.append(f"{label} of {len(parts)}")
        waiting += parts
    return hashlib.sha256("\n".join(words).encode()).hexdigest()


def _take_apart(thing: Any) -> tuple[str, list[Any]]:
    """What the thing is, and what it holds."""
    if type(thing) in _SIMPLE:
        return repr(thing), []
    if is_jitted(thing):
        return "kernel", [thing.py_func, thing.targetoptions]
    if isinstance(thing, FunctionType) and not _is_library(thing.__module__):
        closure = [cell.cell_contents for cell in thing.__closure__ or ()]
        named = _named_in(thing.__code__, thing.__globals__)
        return thing.__qualname__, [thing.__code__, thing.__defaults__, vars(thing), closure, *named]
    if isinstance(thing, CodeType):
        return f"{thing.co_code.hex()} {thing.co_argcount} {thing.co_varnames} {thing.co_names}", [
            *thing.co_consts
        ]
    if isinstance(thing, types.BaseTuple):  # a named tuple's type does not print its class or its fields
        return str(thing), [getattr(thing, "instance_class", None), *thing.types]
    if isinstance(thing, types.Dispatcher):
        return "kernel as an argument", [thing.dispatcher]
    if isinstance(thing, EnumMeta):
        return thing.__qualname__, [thing.__members__.copy()]
    if isinstance(thing, type):
        fields = [getattr(thing, "_fields", None), getattr(thing, "_field_defaults", None)]
        return f"{thing.__module__}.{thing.__qualname__}", fields
    if isinstance(thing, np.ndarray):
        return f"{thing.dtype} {thing.shape} {thing.tobytes().hex()}", []
    if isinstance(thing, tuple | list):
        return "sequence", [type(thing), *thing]
    if isinstance(thing, dict):
        return "mapping", list(thing.items())
    if isinstance(thing, set | frozenset):
        return "set", sorted(map(repr, thing))
    if isinstance(thing, ModuleType) or inspect.isroutine(thing):
        return thing.__name__, []
    return f"{type(thing).__name__} {thing!r}", []


def _named_in(code: CodeType, namespace: dict[str, Any], outer: tuple[ModuleType, ...] = ()) -> list[Any]:
    """The values that the code may read from a namespace, and from the modules that it finds there."""
    found = []
    for name in _names(code):
        if name in namespace:
            value = namespace[name]
            found += [name, value]
            if isinstance(value, ModuleType) and value not in outer and not _is_library(value.__name__):
                found += _named_in(code, vars(value), (*outer, value))
    return found


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES
