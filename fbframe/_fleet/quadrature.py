"""Quadrature rules and root finding that the kernels share."""

import functools
from collections.abc import Callable

import numpy as np

from .._interfaces import Initiation
from .._types import Array, Index, Mask


@functools.cache
def gauss(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@functools.cache
def end_graded(count: int) -> tuple[Array, Array]:
    """A rule on 0 to 1 that crowds both ends, where starting densities and POD may be singular."""
    nodes, weights = gauss(count)
    weights = weights * np.sin(np.pi * nodes)
    return np.sin(np.pi * nodes / 2) ** 2, weights / weights.sum()


def subdivided(knots: Array, parts: int) -> Array:
    """These knots, with each gap cut into so many equal parts."""
    return np.interp(np.arange(parts * (len(knots) - 1) + 1) / parts, range(len(knots)), knots)


def bisect(
    reached: Callable[[Array], Mask], low: float, high: float, shape: tuple[int, ...], steps: int
) -> Array:
    """Where a condition turns true: ``low`` if it always is, ``high`` if it never is."""
    point = np.full(shape, (low + high) / 2)
    half = (high - low) / 2
    for _ in range(steps):
        half /= 2
        point = point + np.where(reached(point), -half, half)
    return np.where(point < low + 2 * half, low, np.where(point > high - 2 * half, high, point))


def time_until(reached: Callable[[Array], Mask], shape: tuple[int, ...], steps: int = 48) -> Array:
    """The time, in any unit and between 1e-26 and 1e26, at which a condition turns true."""
    with np.errstate(over="ignore"):
        return np.exp(bisect(lambda log: reached(np.exp(log)), -60.0, 60.0, shape, steps))


def chance_between(log_first: Array, log_last: Array) -> Array:
    """The drop between two log survival chances, with full precision in both tails."""
    with np.errstate(invalid="ignore"):
        drop = np.fmin(log_last - log_first, 0.0)
    return np.asarray(-np.exp(log_first) * np.expm1(drop))


def start_weights(
    initiation: Initiation, first: Array, last: Array, ages: Array, weights: Array
) -> Array:
    """Share the chance of a start between two ages among quadrature nodes.

    The nodes lie along the last axis but one. Each weight is positive and their sum is exact,
    however sharp the density.
    """
    with np.errstate(over="ignore"):
        mass = chance_between(initiation.logsf(first), initiation.logsf(last))
        density = initiation.pdf(np.where(ages > 0, ages, 1.0)) * weights[:, None]
    density += 1e-300 * weights[:, None]
    density *= mass / density.sum(axis=-2, keepdims=True)
    return density


def extrapolate(fine: Array, coarse: Array) -> Array:
    """Richardson's estimate from a mesh and one of twice its spacing, kept positive."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = np.fmax(np.fmin(fine / coarse, 3.0), 1 / 3)
    return np.asarray(np.maximum(fine, 0.0) * np.cbrt(ratio))


def ramps(lengths: Index) -> tuple[Index, Index]:
    """For runs of these lengths laid end to end: each item's run, and its place in the run."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


def run_starts(keys: Index) -> Index:
    """Where each run of equal, non-negative keys begins."""
    return np.flatnonzero(np.diff(keys, prepend=-1))


def tidy(times: Array) -> Array:
    """Round to 40 bits, so that 1.05 - 0.9 and 0.15 count as one time."""
    mantissa, exponent = np.frexp(times)
    return np.asarray(np.ldexp(np.round(mantissa * 2.0**40), exponent - 40))
