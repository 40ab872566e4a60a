"""The points over which a risk is averaged: the posterior's, each with some values of z.

Given the unknowns, each cluster's z has a posterior of its own. It takes the Gauss-Hermite rule of
a normal, moved to that posterior's quantiles, so that all clusters have the same weights. Clusters
are independent given the unknowns, so z is averaged out of each before they are combined.
"""

import attrs
import numpy as np

from .._base.points import Values, shaped
from .._base.types import Array, Index
from .._engines.refinement import Refinement
from .._inference.prepared import PreparedRecords
from ..bayes import Posterior

SHARED_NODES = (5, 8, 12)
COARSEST = -3
"""A grid has rules below level 0, which are enough where its posterior is narrow."""


@attrs.frozen(eq=False)
class Nodes:
    """``values`` and ``weights`` have axes (point), and ``z`` (cluster, point).

    The points come in runs that differ only in z, whose weights within a run are ``inner``.
    """

    values: Values
    weights: Array
    z: Array | None = None
    inner: Array = attrs.Factory(lambda: np.ones(1))

    @classmethod
    def of(
        cls, prepared: PreparedRecords, posterior: Posterior, refinement: Refinement, level: int
    ) -> "Nodes":
        labels = prepared.engine.strata
        formulas = labels.groups[0].formulas
        own = prepared.engine.engines[0].costliest_first(formulas)
        order = [
            name for name in (*(formulas[n].base for n in own), *posterior) if isinstance(name, str)
        ]
        values, weights = posterior._finer_quadrature(level, list(dict.fromkeys(order)))
        if not labels.shared_by:
            return cls(values, weights)
        scores, inner = np.polynomial.hermite_e.hermegauss(SHARED_NODES[max(level, 0)])
        z, inner = prepared.z_quantiles(refinement, values, scores[None]), inner / inner.sum()
        values = {name: value.repeat(len(inner)) for name, value in values.items()}
        return cls(values, np.outer(weights, inner).ravel(), z.reshape(len(z), -1), inner)

    def take(self, which: Index) -> "Nodes":
        weights = self.weights[which] / self.weights[which].sum()
        return Nodes(
            shaped(self.values, which), weights, None if self.z is None else self.z[:, which]
        )

    def resampled(self, count: int) -> "Nodes":
        """At most so many points, chosen systematically by their weights."""
        if len(self.weights) <= count:
            return self
        places = np.cumsum(self.weights).searchsorted((np.arange(count) + 0.5) / count)
        which, times = np.unique(places, return_counts=True)
        return attrs.evolve(self.take(which), weights=times / count)

    def over_z(self, array: Array) -> Array:
        """The average over z, which shortens the last axis to the posterior's own points."""
        return np.asarray(array.reshape(*array.shape[:-1], -1, len(self.inner)) @ self.inner)

    @property
    def outer(self) -> tuple[Values, Array]:
        """The posterior's own points and weights."""
        weights = self.weights.reshape(-1, len(self.inner)).sum(axis=1)
        return shaped(self.values, slice(None, None, len(self.inner))), weights
