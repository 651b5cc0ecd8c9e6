"""Slicing where each point uses only its best server, under disk or graded coverage."""
