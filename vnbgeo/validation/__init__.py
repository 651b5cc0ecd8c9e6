"""How good a selection is on demand that it has not seen."""

from vnbgeo.validation.estimate import Estimate, Validation
from vnbgeo.validation.fresh import validate

__all__ = ["Estimate", "Validation", "validate"]
