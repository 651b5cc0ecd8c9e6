"""The study file: its schema, and how it is read."""

from vnbgeo.study.load import load_study
from vnbgeo.study.schema import Study

__all__ = ["Study", "load_study"]
