"""Defaults that the commands and the Python API share. Importing this costs nothing."""

import math

STORE_VARIABLE = "VNBGEO_STORE"
STORE = "vnbgeo-store"
FRONTIER_POINTS = 8
RUNS_LISTED = 20
# With more on offer, a batch of `certify` is far from solved in its time, and bounds less than mean demand.
MOST_STATIONS_CERTIFIED = 6_000

# `synth` with no options: a 2 km square with hot spots some 300 m across.
SYNTH_BOUNDS = (500_000.0, 5_000_000.0, 502_000.0, 5_002_000.0)
SYNTH_CRS = "EPSG:32632"
SYNTH_OMEGA_MAX = 2 * math.pi / 600
SYNTH_PIXEL_M = 20.0
