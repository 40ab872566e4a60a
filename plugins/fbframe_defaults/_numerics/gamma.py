"""The upper tail of a gamma law, which is most of the work under random growth."""

import math

import numpy as np
from scipy import special

from fbframe import Array

REACH = 30.0
"""The largest x for which the series is summed."""
LEAST = 1e-6
"""Below this, 1 − P keeps under eight digits."""
BLOCK = 8
"""The terms of the series that are summed at once."""
CACHED = 2**14
"""Entries of the table to work on at once, few enough to stay in the processor's cache."""


def gamma_sf(shape: Array, x: Array) -> Array:
    """Q(a, x), the regularised upper incomplete gamma function."""
    shape, x = np.asarray(shape), np.asarray(x)
    # An operator asks for a table, with a time to each row and a pair of sizes to each column.
    if shape.shape[-1:] != (1,) or x.shape[-2:-1] not in ((), (1,)) or x.size < 256:
        return _one_by_one(shape, x)
    found, near = np.zeros(np.broadcast_shapes(shape.shape, x.shape)), x < REACH
    within = np.flatnonzero(near.reshape(-1, x.shape[-1]).any(axis=0))
    if len(within) == x.shape[-1]:
        found = _by_series(shape, np.where(near, x, 0.0))
    elif len(within):
        found[..., within] = _by_series(shape, np.where(near, x, 0.0)[..., within])
    if (rest := ~(near & (found > LEAST))).any():
        found[rest] = _one_by_one(*(np.broadcast_to(each, rest.shape)[rest] for each in (shape, x)))
    return found


def _by_series(shape: Array, x: Array) -> Array:
    """1 − P(a, x), for a on axes (..., row, 1) and x on axes (..., 1, column).

        P(a, x) = xᵃ exp(−x) / Γ(a + 1) · Σ xⁿ / ((a + 1) ⋯ (a + n))

    The series is that of Abramowitz and Stegun, 6.5.29.
    """
    whole = np.broadcast_shapes(shape.shape, x.shape)
    shared, columns = x.size == x.shape[-1], whole[-1]
    # The axes become (table, row, column). Rows that share their x are one table.
    shape = np.broadcast_to(shape, (*whole[:-1], 1))
    shape = shape.reshape(1, -1, 1) if shared else shape.reshape(-1, whole[-2], 1)
    x = (x if shared else np.broadcast_to(x, (*whole[:-2], 1, columns))).reshape(-1, 1, columns)
    found = np.empty((*shape.shape[:2], columns))
    rows = max(CACHED // columns, 1)
    tables = max(rows // shape.shape[1], 1)
    for table in range(0, len(x), tables):
        at = x[table : table + tables]
        # The terms fall like Poisson probabilities, and these reach 1e-16 of the sum.
        terms = BLOCK * math.ceil((at.max() + 8.5 * np.sqrt(at.max()) + 12) / BLOCK)
        powers = _powers(at)
        with np.errstate(divide="ignore"):
            log_x = np.log(at)
        for row in range(0, shape.shape[1], rows):
            some = slice(table, table + tables), slice(row, row + rows)
            with np.errstate(invalid="ignore"):
                log = shape[some] * log_x
            log -= at
            log -= special.gammaln(shape[some] + 1)
            total = _series(shape[some], powers, terms)
            total *= np.exp(log, out=log)
            np.subtract(1, total, out=found[some])
    return found.reshape(whole)


def _powers(x: Array) -> Array:
    """x, x², … for one block, on axes (table, 1, power, column)."""
    powers = np.empty((len(x), 1, BLOCK, x.shape[-1]))
    # Powers too small to count would be subnormal, and slow.
    powers[:, :, 0] = np.where(x > 1e-17, x, 0.0)
    for power in range(1, BLOCK):
        np.multiply(powers[:, :, power - 1], powers[:, :, 0], out=powers[:, :, power])
    return powers


def _series(shape: Array, powers: Array, terms: int) -> Array:
    """The sum, on axes (table, row, column).

    Each block of terms is a matrix product, and Horner's rule joins the blocks (Paterson and
    Stockmeyer, 1973). A row's rounding does not depend on which others came with it.
    """
    factors = np.cumprod(1 / (shape + np.arange(1, terms + 1)), axis=-1)
    blocks = factors.reshape(*shape.shape[:2], -1, BLOCK) @ powers
    total = blocks[:, :, -1]
    for block in range(blocks.shape[2] - 2, -1, -1):
        total *= powers[:, :, -1]
        total += blocks[:, :, block]
    return np.asarray(total + 1)


def _one_by_one(shape: Array, x: Array) -> Array:
    """Q(a, x) for any arrays.

    Where a and x are both small, scipy's own route is up to fifty times slower. There

        Q(a, x) = Q(a + 2, x) − xᵃ exp(−x) (1 + x / (a + 1)) / Γ(a + 1)

    (Abramowitz and Stegun, 6.5.21), which keeps eight digits or more.
    """
    slow = np.asarray((shape > 1e-6) & (shape < 1.25) & (x < 3))
    found = np.asarray(special.gammaincc(shape + 2 * slow, x))
    if slow.any():
        a, at, gamma = (
            np.broadcast_to(each, slow.shape)[slow] for each in (shape, x, special.gamma(shape + 1))
        )
        found[slow] -= at**a * np.exp(-at) * (1 + at / (a + 1)) / gamma
    return found
