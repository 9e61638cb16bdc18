"""Symmetric positive definite band matrices: factor, solve and draw, in place.

A matrix A with p diagonals below the main one is held as `band[k, t] = A[t, t - k]`, of shape
(p + 1, n), with zeros where t < k. `factorize` turns it into A = L D L': row 0 then holds 1 / D and the
other rows the unit lower triangle L. Any p works; p = 4 has a faster path that stays in registers.
"""

import math

import numpy as np
from numpy.typing import NDArray

from cyclescope.models.kernels.compiled import fused_kernel
from cyclescope.models.kernels.random import RandomState, normal

Floats = NDArray[np.float64]


@fused_kernel
def factorize(band: Floats) -> bool:
    """Cholesky without square roots. False if the matrix is not positive definite."""
    width, size = band.shape
    if width == 5:
        return _factorize_four(band)
    for t in range(size):
        bandwidth = min(width - 1, t)
        for k in range(bandwidth, 0, -1):
            for j in range(bandwidth, k, -1):
                band[k, t] -= band[j, t] * band[j - k, t - k]
        pivot = band[0, t]
        for k in range(1, bandwidth + 1):
            scaled = band[k, t] * band[0, t - k]
            pivot -= scaled * band[k, t]
            band[k, t] = scaled
        if not pivot > 0.0:
            return False
        band[0, t] = 1.0 / pivot
    return True


@fused_kernel
def _factorize_four(band: Floats) -> bool:
    r1 = r2 = r3 = r4 = 0.0  # 1 / D of the last four rows
    l12 = l13 = l14 = l23 = l24 = l34 = 0.0  # lij = L[t - i, t - j]
    for t in range(band.shape[1]):
        e4 = band[4, t]
        e3 = band[3, t] - e4 * l34
        e2 = band[2, t] - e4 * l24 - e3 * l23
        e1 = band[1, t] - e4 * l14 - e3 * l13 - e2 * l12
        l1, l2, l3, l4 = e1 * r1, e2 * r2, e3 * r3, e4 * r4
        pivot = band[0, t] - e4 * l4 - e3 * l3 - e2 * l2 - (e1 * e1) * r1
        if not pivot > 0.0:
            return False
        r1, r2, r3, r4 = 1.0 / pivot, r1, r2, r3
        l12, l13, l14, l23, l24, l34 = l1, l2, l3, l12, l13, l23
        band[0, t], band[1, t], band[2, t], band[3, t], band[4, t] = r1, l1, l2, l3, l4
    return True


@fused_kernel
def solve_lower(factor: Floats, x: Floats) -> None:
    """Overwrite x with L⁻¹x."""
    width, size = factor.shape
    if width == 5:
        x1 = x2 = x3 = x4 = 0.0
        for t in range(size):
            x[t] = x[t] - factor[4, t] * x4 - factor[3, t] * x3 - factor[2, t] * x2 - factor[1, t] * x1
            x1, x2, x3, x4 = x[t], x1, x2, x3
        return
    for t in range(size):
        for k in range(min(width - 1, t), 0, -1):
            x[t] -= factor[k, t] * x[t - k]


@fused_kernel
def solve_upper(factor: Floats, x: Floats) -> None:
    """Overwrite x with (D L')⁻¹x."""
    width, size = factor.shape
    if width == 5:
        carry1 = carry2 = carry3 = carry4 = 0.0
        for back in range(size):
            t = np.uint64(size - 1 - back)  # unsigned, which spares the test for a negative index
            value = x[t] * factor[0, t] - carry1
            x[t] = value
            carry1, carry2 = carry2 + factor[1, t] * value, carry3 + factor[2, t] * value
            carry3, carry4 = carry4 + factor[3, t] * value, factor[4, t] * value
        return
    for row in range(size - 1, -1, -1):
        x[row] *= factor[0, row]
        for k in range(min(width - 1, size - 1 - row), 0, -1):
            x[row] -= factor[k, row + k] * x[row + k]


@fused_kernel
def solve(factor: Floats, x: Floats) -> None:
    """Overwrite x with A⁻¹x."""
    solve_lower(factor, x)
    solve_upper(factor, x)


@fused_kernel
def draw_gaussian(state: RandomState, factor: Floats, x: Floats) -> None:
    """Overwrite x with a draw from N(A⁻¹x, A⁻¹)."""
    solve_lower(factor, x)
    for t in range(factor.shape[1]):
        x[t] += normal(state) / math.sqrt(factor[0, t])
    solve_upper(factor, x)


@fused_kernel
def log_determinant(factor: Floats) -> float:
    total = 0.0
    for t in range(factor.shape[1]):
        total -= math.log(factor[0, t])
    return total
