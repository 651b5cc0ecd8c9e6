"""The released import path of `Clock`, which `vnbgeo.selection.exact.solve` takes."""

from vnbgeo.runtime.clock import Clock

__all__ = ["Clock"]
