"""The upper tail of a gamma law, which is most of the work under random growth."""

import numpy as np
from scipy import special

from fbframe import Array

REACH = 30.0
"""The largest x for which the series is summed."""
LEAST = 1e-6
"""Below this, 1 − P keeps under eight digits."""
CACHED = 2**16


def gamma_sf(shape: Array, x: Array) -> Array:
    """Q(a, x), the regularised upper incomplete gamma function."""
    shape, x = np.asarray(shape), np.asarray(x)
    # An operator asks for a table, with a time to each row and a pair of sizes to each column.
    if shape.shape[-1:] != (1,) or x.shape[-2:-1] not in ((), (1,)) or x.size < 256:
        return _one_by_one(shape, x)
    found = np.zeros(np.broadcast_shapes(shape.shape, x.shape))
    within = np.flatnonzero((x < REACH).reshape(-1, x.shape[-1]).all(axis=0))
    if len(within) == x.shape[-1]:
        found = _by_series(shape, x)
    elif len(within):
        found[..., within] = _by_series(shape, x[..., within])
    if (rest := ~(found > LEAST)).any():
        found[rest] = _one_by_one(*(np.broadcast_to(each, rest.shape)[rest] for each in (shape, x)))
    return found


def _by_series(shape: Array, x: Array) -> Array:
    """1 − P(a, x), for a on axes (..., row, 1) and x on axes (..., 1, column).

        P(a, x) = xᵃ exp(−x) / Γ(a + 1) · Σ xⁿ / ((a + 1) ⋯ (a + n))

    (Abramowitz and Stegun, 6.5.29). The rows share the powers of x, so the sum is a matrix product.
    It is taken a row at a time, so that no row's rounding depends on which others came with it.
    """
    terms = int(x.max() + 8.5 * np.sqrt(x.max()) + 13)
    factors = np.cumprod(1 / (shape + np.arange(1, terms + 1)), axis=-1)[..., None, :]
    total = np.empty(np.broadcast_shapes(shape.shape, x.shape))
    stride = max(CACHED * x.shape[-1] // (terms * x.size), 64)
    for first in range(0, x.shape[-1], stride):
        some = slice(first, first + stride)
        total[..., some] = (factors @ _powers(x[..., some], terms))[..., 0, :]
    total += 1
    with np.errstate(divide="ignore", invalid="ignore"):
        log = shape * np.log(x)
    log -= x
    log -= special.gammaln(shape + 1)
    total *= np.exp(log, out=log)
    return np.subtract(1, total, out=total)


def _powers(x: Array, count: int) -> Array:
    """x, x², … on a new last axis but one."""
    powers, done = np.empty((*x.shape[:-1], count, x.shape[-1])), 1
    powers[..., 0, :] = x
    while done < count:
        more, top = min(done, count - done), powers[..., done - 1 : done, :]
        # Powers too small to count would soon be subnormal, and slow.
        top = np.where(top > 1e-40, top, 0.0)
        np.multiply(powers[..., :more, :], top, out=powers[..., done : done + more, :])
        done += more
    return powers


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
