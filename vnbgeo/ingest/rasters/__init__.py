"""Demand rasters."""
