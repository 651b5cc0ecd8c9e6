"""Prices on mean demand. They bound the optimum, and say which stations are worth having."""
