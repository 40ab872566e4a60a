"""The a90/95 that MIL-HDBK-1823A (2009, appendix G) gives for signal trials.

A censored regression of the signal on ln a is fitted by maximum likelihood. The bound is
exp(ln a90 + 1.645 se): Wald's, one-sided, with se from the observed information. No prior enters.

With y the signal less the threshold, the normal score is z = γ·y − α − β·ln a. The log-likelihood
is concave in (α, β, γ) (Olsen, 1978), and ln a90 = (Φ⁻¹(0.9) − α)/β.
"""

import attrs
import numpy as np
from scipy import special

from fbframe import Array

from ._readings import Readings, log_chances

STEPS = 200


@attrs.frozen
class HandbookFit:
    """The maximum-likelihood curve and its bound. ``reason`` says why a figure is None."""

    a50: float | None = None
    a90: float | None = None
    a90_95: float | None = None
    reason: str | None = None


def handbook_fit(readings: Readings) -> HandbookFit:
    side, exact = readings.side, readings.side == 0
    x, y = np.log(readings.size), readings.signal - readings.threshold
    centre = x.mean()
    design = np.column_stack([-np.ones(len(x)), centre - x, y / (np.abs(y).max() or 1.0)])
    if exact.sum() < 3 or np.linalg.matrix_rank(design[exact], rtol=1e-6) < 3:
        return HandbookFit(reason="the uncensored readings do not show both a line and its scatter")
    if (fitted := _maximum(design, side)) is None:
        return HandbookFit(reason="the search for the greatest likelihood did not converge")
    (level, slope, _), covariance = fitted
    z90, z95 = special.ndtri([0.9, 0.95])
    # Wald's bound is finite for any slope, but the true one is not (Fieller, 1954).
    if slope <= z95 * np.sqrt(covariance[1, 1]):
        return HandbookFit(reason="the signal does not clearly rise with size")
    at90 = (z90 - level) / slope
    gradient = np.array([1.0, at90, 0.0]) / slope
    bound = at90 + z95 * np.sqrt(gradient @ covariance @ gradient)
    return HandbookFit(*np.exp(centre + np.array([-level / slope, at90, bound])).tolist())


def _maximum(design: Array, side: Array) -> tuple[Array, Array] | None:
    """(α, β, γ) and their covariance, by Newton's method with halved steps. z = design @ them."""
    exact, last = side == 0, np.array([0.0, 0.0, 1.0])

    def height(at: Array) -> float:
        return float(log_chances(design @ at, 1 / at[2], side).sum()) if at[2] > 0 else -np.inf

    point = last
    for _ in range(STEPS):
        z = design @ point
        inside = -side * z
        mills = np.exp(-0.5 * inside**2 - special.log_ndtr(inside)) / np.sqrt(2 * np.pi)
        gradient = np.where(exact, -z, -side * mills) @ design + exact.sum() / point[2] * last
        information = design.T * np.where(exact, 1.0, mills * (inside + mills)) @ design
        covariance = np.linalg.inv(information + exact.sum() / point[2] ** 2 * np.diag(last))
        step = covariance @ gradient
        if gradient @ step < 1e-9:
            return point + step, covariance
        while height(point + step) < height(point):
            step /= 2
        point = point + step
    return None
