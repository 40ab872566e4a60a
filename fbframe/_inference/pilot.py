"""A large fleet's posterior from a sample of its lives, and two or three passes over them all.

With ℓ the log-likelihood of all the lives and ℓ̃ that of a sample, scaled up to stand for them,

    ℓ = ℓ̃ + δ

δ is only the error of sampling, so it is far smaller than ℓ and bends far less. A polynomial
through a few points gives it wherever the sample leaves room for the posterior, and the grid can
then spend its many rounds on ℓ̃. The result is held against ℓ itself, in its middle and its tails.
"""

from collections.abc import Callable, Mapping

import attrs
import numpy as np

from .._base.points import Values
from .._base.quadrature import lagrange_weights
from .._base.types import Array
from ..bayes import Posterior, Prior

LogLikelihood = Callable[[Values], Array]
NODES = 5
REACH = 5.0
"""How far a box reaches on each side, in sds of what is known of the posterior's place."""
RULED_OUT = 8.0
"""The least fall in the sample's own, unscaled log-likelihood that counts a point out."""
CHECKED = (0.001, 0.5, 0.999)
"""The quantiles of each unknown at which the result is held against the whole likelihood."""
TOLERANCE = 0.005
"""The error allowed there. It could move a mean by 0.002 sd."""


@attrs.frozen(eq=False)
class Box:
    """A range of each unknown, or of its logarithm if its prior is on that scale."""

    priors: Mapping[str, Prior]
    ends: dict[str, Array]

    @classmethod
    def around(cls, posterior: Posterior, priors: Mapping[str, Prior], reach: float) -> "Box":
        ends = {}
        for name, prior in priors.items():
            low, middle, high = _place(prior, posterior[name].quantile([0.16, 0.5, 0.84]))
            wide = middle + reach * np.array([low - middle, high - middle])
            ends[name] = np.clip(wide, *_place(prior, np.array(prior.bounds)))
        return cls(priors, ends)

    def shares(self, values: Values) -> list[Array]:
        """Where the points lie along each side, from 0 to 1 within the box."""
        return [
            (_place(self.priors[name], values[name]) - low) / (high - low)
            for name, (low, high) in self.ends.items()
        ]

    def corrected(self, rough: LogLikelihood, exact: LogLikelihood) -> LogLikelihood | None:
        """``rough`` plus a polynomial that meets ``exact`` at Chebyshev's nodes, if one can.

        Outside the box, the polynomial keeps its value on the nearest side.
        """
        nodes, sides = (1 + np.polynomial.chebyshev.chebpts1(NODES)) / 2, {}
        for name, (low, high) in self.ends.items():
            places = low + (high - low) * nodes
            sides[name] = np.exp(places) if self.priors[name].log_scale else places
        gaps = _gaps(rough, exact, sides)

        def log_likelihood(values: Values) -> Array:
            gap = gaps[None]
            for share in self.shares(values):
                weights = lagrange_weights(nodes, np.clip(share, 0.0, 1.0))
                gap = weights[:, None] @ gap.reshape(len(gap), NODES, -1)
            return rough(values) + gap.ravel()

        return log_likelihood if np.isfinite(gaps).all() else None


@attrs.frozen(eq=False)
class Pilot:
    """A fit to a sample in which a life stands for ``scale``, with the points that it tried."""

    sample: LogLikelihood
    scale: float
    posterior: Posterior
    tried: list[tuple[Values, Array]]

    @classmethod
    def of(
        cls, sample: LogLikelihood, scale: float, fit: Callable[[LogLikelihood], Posterior]
    ) -> "Pilot":
        tried: list[tuple[Values, Array]] = []

        def noted(values: Values) -> Array:
            tried.append((dict(values), sample(values)))
            return tried[-1][1].copy()

        return cls(sample, scale, fit(noted), tried)

    def extended(
        self,
        whole: LogLikelihood,
        priors: Mapping[str, Prior],
        fit: Callable[[LogLikelihood], Posterior],
    ) -> Posterior | None:
        """The posterior of the whole fleet, or None if it cannot be had in this way."""
        box, rough = Box.around(self.posterior, priors, REACH * self.scale**0.5), self.sample
        if not self._rules_out_all_but(box):
            return None
        for _ in range(2):
            if (close := box.corrected(rough, whole)) is None:
                return None
            found = fit(close)
            checked = {name: found[name].quantile(CHECKED) for name in priors}
            if np.abs(_gaps(close, whole, checked)).max() <= TOLERANCE:
                return found
            # The larger the fleet, the less of the first box its posterior fills.
            box, rough = Box.around(found, priors, REACH), close
        return None

    def _rules_out_all_but(self, box: Box) -> bool:
        """It does not if there is a second mode, or a long tail."""
        least = max(log.max() for _, log in self.tried) - RULED_OUT * self.scale
        return all(
            (np.abs(share[log > least] - 0.5) <= 0.5 + 1e-9).all()
            for values, log in self.tried
            for share in box.shares(values)
        )


def _gaps(rough: LogLikelihood, exact: LogLikelihood, sides: Values) -> Array:
    """``exact`` less ``rough`` at every combination of these values."""
    grids = np.meshgrid(*sides.values(), indexing="ij")
    values = {name: grid.ravel() for name, grid in zip(sides, grids, strict=True)}
    with np.errstate(invalid="ignore"):
        return np.asarray(exact(values) - rough(values))


def _place(prior: Prior, value: Array) -> Array:
    return np.log(value) if prior.log_scale else value
