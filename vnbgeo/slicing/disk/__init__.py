"""Slicing under disk coverage, by maximum flow."""
