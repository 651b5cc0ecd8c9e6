"""The Lagrangian relaxation of the program on mean demand. It bounds the optimum, and ranks the stations."""
