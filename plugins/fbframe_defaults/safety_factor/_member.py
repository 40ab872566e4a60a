"""The chances that a member survives some years, and that it fails in the next.

They depend on the model factor's mean μ, the safety factor γ and the weakness η only through the
capacity x = μγ/η. Each is integrated over the margin Q on a table of x, and interpolated.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from fbframe import Array

from ._inputs import Design, remaining_section

TINY = 1e-300
_REACH = 12.0
"""The margin is followed this many standard deviations above its mean."""


class Member:
    """One design's chances, for capacities from ``low`` to ``high``.

    ``refine`` multiplies the number of nodes in every rule, for tests of convergence.
    """

    def __init__(self, design: Design, low: float, high: float, *, refine: int = 1) -> None:
        self.design = design
        self.dead = design.dead_bias * design.dead_share
        self.live = design.live_bias * design.stress_ratio * (1 - design.dead_share)
        live_cov = math.hypot(design.live_cov, design.stress_ratio_cov)
        self.gumbel_scale = self.live * live_cov * math.sqrt(6) / math.pi
        self.gumbel_mode = self.live - np.euler_gamma * self.gumbel_scale
        self._cov = math.hypot(design.model_cov, design.strength_cov)

        # With under a fiftieth of the mean load, or over a thousand times it, nothing changes.
        balanced = (self.dead + self.live) / design.strength_bias
        low = min(max(low, 0.02 * balanced), balanced) / 1.05
        high = max(min(high, 1000 * balanced) * 1.05, 2 * low)
        step = min(self._cov / 5, 0.03) / refine
        count = math.ceil(math.log(high / low) / step) + 1
        self._log_x = np.linspace(math.log(low), math.log(high), count)
        strength = np.exp(self._log_x) * design.strength_bias
        self._q, weights = self._margins(strength[0], strength[-1], 6 * refine)
        self._lost, density = self._margin_law(strength, 24 * refine)
        self._mass = density * weights

    def failure_odds(self, years: int, rate: float) -> Callable[[Array], Array]:
        """The log odds of having failed within ``years``, by capacity."""
        exposure = self._exposure(years, rate).sum(axis=0)
        failed = self._lost + self._mass @ -np.expm1(-exposure)
        return self._odds(failed, self._mass @ np.exp(-exposure))

    def hazard_odds(self, years: int, rate: float) -> Callable[[Array], Array]:
        """The log odds that a member which has survived ``years`` fails in the next."""
        exposure = self._exposure(years + 1, rate)
        standing = np.exp(-exposure[:-1].sum(axis=0))
        fails, lasts = standing * -np.expm1(-exposure[-1]), standing * np.exp(-exposure[-1])
        return self._odds(self._mass @ fails, self._mass @ lasts)

    def _exposure(self, years: int, rate: float) -> Array:
        """Minus the log of the chance that each year's load stays below each margin."""
        left = remaining_section(self.design, rate, years)[:, None]
        multiplier = (self.dead / self.live * (1 - left) + 1) / left
        reduced = (self.gumbel_mode - self._q / multiplier) / self.gumbel_scale
        return np.asarray(np.exp(np.minimum(reduced, 600)))

    def _odds(self, happens: Array, otherwise: Array) -> Callable[[Array], Array]:
        odds = np.log(np.maximum(happens, TINY)) - np.log(np.maximum(otherwise, TINY))
        spline, ends = CubicSpline(self._log_x, odds), np.exp(self._log_x[[0, -1]])
        return lambda capacity: np.asarray(spline(np.log(np.clip(capacity, *ends))))

    def _margins(self, weakest: float, strongest: float, order: int) -> tuple[Array, Array]:
        """Gauss panels over Q > 0 that resolve both the load's law and the margin's."""
        scale, mode = self.gumbel_scale, max(self.gumbel_mode, 0)
        edges = [0.0]
        while (q := edges[-1]) < strongest * (1 + _REACH * self._cov):
            load_width = max(scale, q / (mode / scale + 10))
            edges.append(q + min(load_width, self._cov * max(q + self.dead, weakest)))
        nodes, weights = np.polynomial.legendre.leggauss(order)
        half = np.diff(edges)[:, None] / 2
        return (np.array(edges[:-1])[:, None] + half * (nodes + 1)).ravel(), (
            half * weights
        ).ravel()

    def _margin_law(self, strength: Array, order: int) -> tuple[Array, Array]:
        """P(Q ≤ 0) and the density of Q, for each mean strength.

        K·R is a product of two normals. Given the one that varies less, Q is normal and wide
        enough for a Gauss–Hermite rule over that one to be smooth.
        """
        narrow, wide = sorted((self.design.model_cov, self.design.strength_cov))
        lost, density = np.zeros(len(strength)), np.zeros((len(strength), len(self._q)))
        scores, weights = np.polynomial.hermite_e.hermegauss(order)
        for score, weight in zip(scores, weights / weights.sum(), strict=True):
            given = strength * (1 + narrow * score)
            sd = np.maximum(np.hypot(wide * given, self.design.dead_cov * self.dead), 1e-12)
            lost += weight * special.ndtr((self.dead - given) / sd)
            z = (self._q - (given - self.dead)[:, None]) / sd[:, None]
            density += np.exp(-z * z / 2) * (weight / (sd * math.sqrt(2 * math.pi)))[:, None]
        return lost, density


def log_survival(odds: Array, girders: float) -> Array:
    """The log of the chance that none of ``girders`` members with these log odds fails."""
    return np.asarray(-girders * np.logaddexp(0, odds))
