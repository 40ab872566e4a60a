"""The distribution of the margin R − S, with its relative accuracy kept far into the tail."""

import numpy as np

from fbframe import Array, InputError

from ._distributions import Law

REACH = 11.0
"""Each law is followed to this normal score, which leaves out 2e-28 of it."""


class Margin:
    """P(R − S < d) = ∫ F_R(s + d) dF_S(s), by Gauss panels.

    Panels end at quantiles of both laws, so neither changes much within one, however their widths
    differ, and the end of a bounded law is the end of a panel. Each panel's mass comes from the
    nearer tail of S, and the Gauss nodes only average F_R over it. A constant needs no integral.
    """

    def __init__(self, resistance: Law, load: Law, *, per_score: int = 2) -> None:
        self._resistance, self._load = resistance, load
        scores = np.linspace(-REACH, REACH, round(2 * REACH * per_score) + 1)
        quantiles = [law.at_scores(scores) for law in (resistance, load)]
        self._strengths, self._loads = (values[np.isfinite(values)] for values in quantiles)

    def below(self, offsets: Array) -> Array:
        """The chance that the margin is below each of ``offsets``."""
        distinct, back = np.unique(offsets, return_inverse=True)
        if not self._load.sd:
            chance = self._resistance.cdf(self._load.mean + distinct)
        elif not self._resistance.sd:
            chance = self._load.sf(self._resistance.mean - distinct)
        else:
            chance = self._integral(distinct[:, None])
        if not np.isfinite(chance).all():
            raise InputError(
                "the distribution function of the resistance or the load is not a number "
                "somewhere in its tails. Use a distribution that is defined there."
            )
        return np.asarray(np.clip(chance, 0, 1)[back].reshape(np.shape(offsets)))

    def _integral(self, shift: Array) -> Array:
        loads = np.broadcast_to(self._loads, (len(shift), len(self._loads)))
        strengths = np.clip(self._strengths - shift, self._loads.min(), self._loads.max())
        edges = np.sort(np.hstack([loads, strengths]), axis=1)
        lower, upper = self._load.cdf(edges), self._load.sf(edges)
        mass = np.maximum(np.where(lower[:, 1:] < 0.5, np.diff(lower), -np.diff(upper)), 0)

        nodes, weights = np.polynomial.legendre.leggauss(6)
        at = edges[:, :-1, None] + np.diff(edges)[..., None] * (nodes + 1) / 2
        density = weights * self._load.pdf(at)
        total = density.sum(axis=-1, keepdims=True)
        density = np.where(np.isfinite(total) & (total > 0), density, weights)
        weaker = self._resistance.cdf(at + shift[..., None])
        mean = (density * weaker).sum(axis=-1) / density.sum(axis=-1)
        return np.asarray((mass * mean).sum(axis=-1))
