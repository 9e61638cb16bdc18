"""Symmetric matrices stored by row from each row's first nonzero column to the diagonal.

Entry (i, j) is at `offset[i] + j`. Factors and the part of the inverse that we need fit in the same
storage. Indices are unsigned, which spares numba a test for negative ones and lets the loops vectorize.
"""

import math

import numpy as np
from numpy.typing import NDArray

from cyclescope.models.core.panel import Floats
from cyclescope.models.kernels.compiled import fast_kernel

Indices = NDArray[np.uint64]
_ONE = np.uint64(1)


@fast_kernel
def factorize(first: Indices, offset: Indices, matrix: Floats, inverse_pivots: Floats) -> float:
    """Overwrite the matrix with the L of L D L' and return log |det|.

    There is no pivoting, which is sound for a positive and a negative definite block in any interleaving.
    """
    log_determinant = 0.0
    for i in range(np.uint64(len(first))):
        row, start = offset[i], first[i]
        for j in range(start, i):
            other, total = offset[j], matrix[row + j]
            for k in range(max(start, first[j]), j):
                total -= matrix[row + k] * matrix[other + k]
            matrix[row + j] = total
        pivot = matrix[row + i]
        for j in range(start, i):
            scaled = matrix[row + j] * inverse_pivots[j]
            pivot -= scaled * matrix[row + j]
            matrix[row + j] = scaled
        inverse_pivots[i] = 1.0 / pivot
        log_determinant += math.log(abs(pivot))
    return log_determinant


@fast_kernel
def solve(first: Indices, offset: Indices, lower: Floats, inverse_pivots: Floats, vector: Floats) -> float:
    """Overwrite b with K⁻¹b and return b'K⁻¹b."""
    size, quadratic = np.uint64(len(first)), 0.0
    for i in range(size):
        row, total = offset[i], vector[i]
        for j in range(first[i], i):
            total -= lower[row + j] * vector[j]
        vector[i] = total
        quadratic += total * total * inverse_pivots[i]
    for i in range(size):
        vector[i] *= inverse_pivots[i]
    for back in range(size):
        k = size - _ONE - back
        row, value = offset[k], vector[k]
        for j in range(first[k], k):
            vector[j] -= lower[row + j] * value
    return quadratic


@fast_kernel
def invert(first: Indices, offset: Indices, lower: Floats, inverse_pivots: Floats, inverse: Floats) -> None:
    """The entries of K⁻¹ inside the skyline, by Takahashi's recurrence from the last row up."""
    size = np.uint64(len(first))
    for entry in range(len(inverse)):
        inverse[entry] = 0.0
    for back in range(size):
        i = size - _ONE - back
        row, start = offset[i], first[i]
        diagonal = inverse[row + i] + inverse_pivots[i]
        inverse[row + i] = diagonal
        for j in range(start, i):
            inverse[row + j] -= diagonal * lower[row + j]
        for step in range(i - start):
            k = i - _ONE - step
            other, value = offset[k], inverse[row + k]
            inverse[other + k] -= value * lower[row + k]
            for j in range(max(start, first[k]), k):
                inverse[row + j] -= value * lower[other + j]
                inverse[other + j] -= value * lower[row + j]
