"""Traffic logs, as a grid of demand for each time step."""
