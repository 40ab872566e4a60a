"""The posterior on fine numerics, from a sample that was drawn on coarse ones.

With ℓ the log-likelihood on fine numerics and ℓ̃ that on coarse ones,

    ℓ = ℓ̃ + δ

δ is only an error of discretisation, so across the posterior it is small and nearly a quadratic in
the unknowns. Least squares at some draws from the posterior gives that quadratic, and each point of
the sample then gains the weight exp(δ). This takes about a hundred values of ℓ, where a second fit
would take thousands. The quadratic is used only if it predicts each draw from the others.
"""

from collections.abc import Mapping

import attrs
import numpy as np

from .._base.points import Values
from .._base.types import Array
from ..bayes import Prior
from ..bayes._problem import LogLikelihood, to_axis

DRAWS_PER_TERM = 2
MOST_SPREAD = 0.5
"""The greatest standard deviation of δ. The weights then cost a fifth of the effective draws."""
TOLERANCE = 0.04
"""On the root mean square of the leave-one-out errors. What least squares leaves is uncorrelated
with the unknowns, so with n draws it shifts a posterior mean by only about 0.04 / √n standard
deviations. That is under 0.006, which is well within the error allowed to the numerics."""
REACH = 5.0
"""Beyond so many standard deviations the quadratic levels off, since no draw has tested it."""


@attrs.frozen(eq=False)
class QuadraticBasis:
    """The products of up to two unknowns, each centred and whitened along its prior's axis."""

    priors: Mapping[str, Prior]
    centre: Array
    whitening: Array

    @classmethod
    def around(cls, priors: Mapping[str, Prior], draws: Values) -> "QuadraticBasis":
        places = _places(priors, draws)
        centre, sds = places.mean(axis=0), np.maximum(places.std(axis=0), 1e-300)
        correlation = np.atleast_2d(np.cov(((places - centre) / sds).T))
        variances, axes = np.linalg.eigh(correlation)
        return cls(priors, centre, axes / sds[:, None] / np.sqrt(np.maximum(variances, 1e-12)))

    def __call__(self, values: Values) -> Array:
        """On axes (point, term)."""
        scores = (_places(self.priors, values) - self.centre) @ self.whitening
        factors = np.column_stack([np.ones(len(scores)), np.clip(scores, -REACH, REACH)])
        first, second = np.triu_indices(factors.shape[1])
        return np.asarray(factors[:, first] * factors[:, second])


def draws_needed(unknowns: int) -> int:
    terms = (unknowns + 1) * (unknowns + 2) // 2
    return DRAWS_PER_TERM * terms + 32


def is_correctable(coarse: Array, fine: Array) -> bool:
    """Whether δ varies so little over some draws that weights can make it good."""
    if not (np.isfinite(coarse).all() and np.isfinite(fine).all()):
        return False
    return bool((fine - coarse).std() <= MOST_SPREAD)


def correction(
    coarse: LogLikelihood, fine: LogLikelihood, priors: Mapping[str, Prior], draws: Values
) -> LogLikelihood | None:
    """δ as a function of the unknowns, or None if no quadratic will do."""
    at_coarse, at_fine = coarse(draws), fine(draws)
    if not is_correctable(at_coarse, at_fine):
        return None
    known = at_fine - at_coarse
    basis = QuadraticBasis.around(priors, draws)
    design = basis(draws)
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ known
    leverage = np.einsum("pt,tp->p", design, inverse)
    errors = (known - design @ coefficients) / np.maximum(1 - leverage, 1e-9)
    if np.sqrt(np.mean(errors**2)) > TOLERANCE:
        return None
    return lambda values: basis(values) @ coefficients


def _places(priors: Mapping[str, Prior], values: Values) -> Array:
    return np.column_stack([to_axis(prior, values[name]) for name, prior in priors.items()])
