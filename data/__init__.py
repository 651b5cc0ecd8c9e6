"""Bundled data, installed as `vnbgeo.data`."""
