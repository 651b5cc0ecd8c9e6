"""The released import path of the array types that `vnbgeo.selection.exact.Program` takes."""

from vnbgeo.model import Bools, Floats, Ints

__all__ = ["Bools", "Floats", "Ints"]
