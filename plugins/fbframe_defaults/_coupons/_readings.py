"""What the likelihoods of deterministic and of random growth have in common."""

import abc
from collections.abc import Callable
from typing import Any, TypeAlias

import attrs
import numpy as np
from scipy import special

from fbframe import Array

from ._specimens import Index, Specimens

Chances: TypeAlias = tuple[Array, Callable[[], Array]]
"""On axes (reading, case), each given the readings before it: the logarithm of the reading's
chance or density, and a way to get the chance of one that shows slower growth."""

LOG_ROOT_2PI = 0.5 * float(np.log(2 * np.pi))


@attrs.frozen(eq=False)
class Readings(abc.ABC):
    """Specimens and how they were read.

    The methods take cases as :meth:`fbframe.ParameterPoints.integrate_growth` gives them.

    Attributes
    ----------
    timed
        Whether times were noted at set sizes, and not sizes at set times.
    error
        The standard deviation of a size reading, on axes (point), or None if there is none.
    resolution
        The step to which what was measured is rounded, or 0.
    """

    specimens: Specimens
    timed: bool
    error: Array | None
    resolution: float
    initial: float
    level: int

    @abc.abstractmethod
    def chances(self, growth: Any, specimen: Index, point: Index) -> Chances:
        """Those of every reading. What it gives for padding is not used."""

    @abc.abstractmethod
    def residuals(self, growth: Any, specimen: Index, point: Index) -> Array:
        """Rough standardised residuals, on axes (residual, case)."""

    @abc.abstractmethod
    def reaching(
        self, size: float, growth: Any, specimen: Index, point: Index
    ) -> Callable[[Array], Array]:
        """The chance of having reached a size, by the time since the last reading, on (case)."""

    def log_likelihood(self, growth: Any, specimen: Index, point: Index) -> Array:
        """Of all a specimen's readings, on axes (case)."""
        log = self.chances(growth, specimen, point)[0]
        return np.asarray(np.where(self.specimens.read[:, specimen], log, 0.0).sum(axis=0))

    def scores(self, growth: Any, specimen: Index, point: Index) -> Array:
        """Quantile residuals (Dunn and Smyth, 1996), on axes (reading, case), and 0 for padding.

        Under the model they are independent and standard normal. A rounded reading gets a random
        rank within its step.
        """
        log, slower = self.chances(growth, specimen, point)
        rank = slower()
        if self.resolution:
            rank = rank + np.random.default_rng(0).random(log.shape) * np.exp(np.minimum(log, 0))
        scores = special.ndtri(np.clip(rank, 1e-15, 1 - 1e-15))
        return np.where(self.specimens.read[:, specimen], scores, 0.0)


def log_between(low: Array, high: Array) -> Array:
    """ln(Φ(high) − Φ(low)), from whichever tail keeps its digits."""
    upper = low > -high
    low, high = np.where(upper, -high, low), np.where(upper, -low, high)
    found = np.log(special.ndtr(high) - special.ndtr(low))
    if (far := high < -30).any():
        top = special.log_ndtr(high[far])
        found[far] = top + np.log(-np.expm1(np.fmin(special.log_ndtr(low[far]) - top, -1e-300)))
    return np.asarray(found)
