"""Looking ahead: the remaining lives of specimens, and the path of a new one."""

from typing import Any

import numpy as np

from fbframe import Array, DeterministicGrowth, ParameterPoints, RandomGrowth

from ._readings import Readings

LEVELS = (0.05, 0.5, 0.95)
DRAWS = 1024
"""Of a specimen's own parameters, over all the draws of the unknowns."""
REACH = 1e4
"""Lives are sought within this factor of the longest test."""


def is_deterministic(growth: Any) -> bool:
    """By the rule of :class:`fbframe.DeterministicGrowth`."""
    if not isinstance(growth, RandomGrowth):
        return True
    return isinstance(growth, DeterministicGrowth) and bool(getattr(growth, "deterministic", False))


def remaining_lives(readings: Readings, points: ParameterPoints, critical: float) -> Array:
    """Quantiles of the time from the last reading to a size, on axes (specimen, level).

    P(life ≤ t) is the mean, over draws of the unknowns and of the specimen's own parameters given
    its readings, of the chance of having reached the size by t. A life beyond reach is infinite.
    """
    count, longest = len(readings.specimens), readings.specimens.time.max()
    draws = -(-DRAWS // points.count)
    cases = points.sample_growth(count, readings.log_likelihood, readings.residuals, draws=draws)
    reached, found = readings.reaching(critical, *cases), []
    for level in LEVELS:
        log, half = np.zeros(count), np.log(REACH)
        for _ in range(18):
            half /= 2
            chance = reached(longest * np.exp(log)[cases[1]]).reshape(count, -1).mean(axis=1)
            log += np.where(chance >= level, -half, half)
        ends = np.abs(log) > np.log(REACH) - 2 * half
        found.append(np.where(ends, np.where(log > 0, np.inf, 0.0), longest * np.exp(log)))
    return np.array(found).T


def new_specimen(points: ParameterPoints, start: float, times: Array, initial: float) -> Array:
    """Quantiles of a new specimen's true size at times above 0, on axes (level, time)."""
    draws = -(-4 * DRAWS // points.count)
    growth, cases, _ = points.sample_growth(1, lambda _, k, __: np.zeros(len(k)), draws=draws)
    first, elapsed = np.broadcast_arrays(np.full(len(cases), start), times[:, None])
    if is_deterministic(growth):
        sizes = growth.grow(first, elapsed, initial)
    else:
        # One seed for all times keeps the band smooth.
        pairs = zip(first, elapsed, strict=True)
        sizes = [growth.sample(a, t, initial, np.random.default_rng(0)) for a, t in pairs]
    return np.asarray(np.quantile(sizes, LEVELS, axis=1, method="nearest"))
