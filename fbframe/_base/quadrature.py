"""Quadrature rules, and extrapolation from a coarse and a fine mesh."""

import functools

import numpy as np

from .scaled import Scaled, finite
from .types import Array

NUDGE = 1e-5
"""A density in time is a chance within this share of an age, over the width of that window."""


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


def extrapolate(fine: Array, coarse: Array) -> Array:
    """Richardson's estimate from a mesh and one of twice its spacing, kept positive."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = np.fmax(np.fmin(fine / coarse, 3.0), 1 / 3)
    return np.asarray(np.maximum(fine, 0.0) * np.cbrt(ratio))


def extrapolate_log(fine: Array, coarse: Array) -> Array:
    """:func:`extrapolate` for logarithms."""
    with np.errstate(invalid="ignore"):
        log_ratio = np.fmax(np.fmin(fine - coarse, np.log(3.0)), -np.log(3.0))
    return np.asarray(fine + log_ratio / 3)


def extrapolate_scaled(fine: Scaled, coarse: Scaled) -> Scaled:
    """:func:`extrapolate` for chances that may carry exponents."""
    if fine.exponent is None and coarse.exponent is None:
        return Scaled(extrapolate(fine.value, coarse.value))
    exponent = finite(fine.log())
    return Scaled(extrapolate(fine.times_exp(-exponent), coarse.times_exp(-exponent)), exponent)


def lagrange_weights(nodes: Array, at: Array) -> Array:
    """The weights that interpolate between some nodes, on axes (place, node).

    ``nodes`` has axes (node), or (place, node) where each place has its own.
    """
    others = np.stack([np.delete(nodes, i, axis=-1) for i in range(nodes.shape[-1])], axis=-2)
    return np.asarray(np.prod((at[:, None, None] - others) / (nodes[..., None] - others), axis=2))
