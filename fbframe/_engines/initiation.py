"""The chance that a crack starts between two ages, and its share among quadrature nodes."""

import numpy as np

from .._base.quadrature import NUDGE
from .._base.scaled import LOG_SMALL, SMALL, Scaled, finite, log_of
from .._base.types import Array, Mask
from .._plugins.interfaces import Initiation

UNDERFLOW = -500.0
"""The logarithm of a chance below which its density may not keep its digits."""


def log_chance_between(initiation: Initiation, first: Array, last: Array) -> Array:
    """ln(F(last) − F(first)), with full precision in both tails."""
    with np.errstate(over="ignore", invalid="ignore"):
        log_first, log_last = initiation.logsf(first), initiation.logsf(last)
    found = _log_drop(log_first, log_last)
    # Far enough into the lower tail, ln(1 − F) rounds to 0 and only ln F can tell ages apart.
    early = (log_last > -SMALL) & (last > first)
    if hasattr(initiation, "logcdf") and early.any():
        lower = _log_drop(initiation.logcdf(last), initiation.logcdf(first))
        # A subclass may have changed logsf and not logcdf: trust only a chance as small.
        return np.where(early & (lower < LOG_SMALL), lower, found)
    return found


def log_density(initiation: Initiation, age: Array) -> Array:
    """ln f(age), from the chance within a sliver of that age, so that it cannot underflow."""
    age = np.maximum(age, 1e-300)
    before, after = age * (1 - NUDGE), age * (1 + NUDGE)
    return np.asarray(log_chance_between(initiation, before, after) - np.log(after - before))


def _log_drop(log_high: Array, log_low: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray(log_high + log_of(-np.expm1(np.fmin(log_low - log_high, 0.0))))


def start_weights(
    initiation: Initiation, first: Array, last: Array, ages: Array, weights: Array
) -> Scaled:
    """Share the chance of a start between two ages among quadrature nodes.

    The nodes lie along the last axis but one. Each weight is positive and their sum is exact,
    however sharp the density.
    """
    mass = Scaled.exp(log_chance_between(initiation, first, last))
    ages = np.where(ages > 0, ages, 1e-300)
    with np.errstate(over="ignore"):
        density = initiation.pdf(ages) * weights[:, None]
    if mass.exponent is not None and (lost := mass.exponent < UNDERFLOW).any():
        np.multiply(_tail_shape(initiation, ages, lost), weights[:, None], out=density, where=lost)
    density += 1e-300 * weights[:, None]
    density *= mass.value / density.sum(axis=-2, keepdims=True)
    return Scaled(density, mass.exponent)


def _tail_shape(initiation: Initiation, ages: Array, lost: Mask) -> Array:
    """The density, up to a factor, where it may underflow: it then follows its tail's chance."""
    with np.errstate(over="ignore"):
        log = initiation.logsf(ages)
    top = log.max(axis=-2, keepdims=True)
    if hasattr(initiation, "logcdf") and (lost & (top > np.log(0.5))).any():
        log = np.minimum(log, initiation.logcdf(ages))
        top = log.max(axis=-2, keepdims=True)
    return np.asarray(np.exp(log - finite(top)))
