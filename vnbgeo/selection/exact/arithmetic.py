"""The loops that the solver spends its time in, compiled so that they use vector instructions."""

from vnbgeo.model import Floats
from vnbgeo.runtime.kernels import reassociated


@reassociated
def row_times(matrix: Floats, row: int, vector: Floats) -> float:
    total = 0.0
    for column in range(matrix.shape[1]):
        total += matrix[row, column] * vector[column]
    return total


@reassociated
def row_squared(matrix: Floats, row: int) -> float:
    total = 0.0
    for column in range(matrix.shape[1]):
        total += matrix[row, column] * matrix[row, column]
    return total
