"""Greedy construction and local search, judged by slicing."""
