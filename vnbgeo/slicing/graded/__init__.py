"""Slicing under graded coverage."""
