"""How good a selection is on demand that it has not seen."""

from vnbgeo.validation.estimate import Estimate
from vnbgeo.validation.fresh import Validation, validate

__all__ = ["Estimate", "Validation", "validate"]
