"""The released import path of `Links`, which `vnbgeo.selection.exact.Program` takes."""

from vnbgeo.coverage.links import Links

__all__ = ["Links"]
