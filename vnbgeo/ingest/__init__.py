"""Users' files in; arrays in metres and Mbit/s out."""

from vnbgeo.ingest.inputs import Inputs
from vnbgeo.ingest.read import read_inputs

__all__ = ["Inputs", "read_inputs"]
