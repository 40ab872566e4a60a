"""Lives carried forward through future inspections, for each kind of growth.

A cohort's chances are joint with its lives' reports so far, on axes (life, ..., parameter
point). The last of its observations is a miss by the method of the future inspections.
"""

from typing import Any, Protocol, Self

import attrs
import numpy as np

from .._types import Array
from .batch import Pairing
from .evaluation import Numerics
from .lives import Lives
from .markov_cohort import MarkovCohort
from .observations import Observations
from .onset import Onset, all_unseen, bound_initiation, uncracked
from .path_cohort import PathCohort
from .paths import Paths
from .quadrature import chance_between


class Cohort(Protocol):
    """Lives that are inspected together from now on, each until a crack is reported."""

    def running(self) -> Array:
        """The chance that each life goes on."""

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        """The chance of a critical crack, or its rate, after spans on axes (life or 1, span)."""

    def inspected(self, span: float) -> tuple[Self, Array]:
        """The lives that pass an inspection after this span, and the chance of a find."""

    def renewed(self) -> Self:
        """The same lives, and one more that is new."""


def start(numerics: Numerics, observations: Observations, lives: Lives, pairing: Pairing) -> Cohort:
    """A cohort at the end of these lives' records."""
    if numerics.model.growth is None:
        return OnsetCohort.of(observations, lives, pairing)
    if numerics.random:
        return MarkovCohort.of(observations, lives, numerics.fineness, pairing)
    return PathCohort.of(Paths(observations, lives, numerics.fineness, numerics.ranking), pairing)


@attrs.frozen(eq=False)
class OnsetCohort:
    """With no growth model, any crack counts as critical. Arrays have axes (G, life, 1, P)."""

    pairing: Pairing
    initiation: Any
    passes: Array
    age: Array
    clear: Array
    cracked: Array

    @classmethod
    def of(cls, observations: Observations, lives: Lives, pairing: Pairing) -> Self:
        batch = pairing.batch
        ((_, total),) = Onset(observations, lives).likelihoods(batch)
        cracked = np.diagonal(total - uncracked(observations, lives, batch), axis1=2, axis2=3)
        return cls(
            pairing,
            bound_initiation(observations, batch),
            all_unseen(observations, observations.one_miss(), batch).swapaxes(2, 3),
            lives.last_age,
            all_unseen(observations, lives, batch).swapaxes(2, 3),
            np.maximum(cracked[:, :, None], 0.0),
        )

    def running(self) -> Array:
        return self.pairing.mix(self.cracked + self.clear * np.exp(self._logsf(0.0)))[:, 0]

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        if slope:
            ages = np.maximum(self.age[:, None] + spans, 1e-300)
            return self.pairing.mix(self.clear * self.initiation.pdf(ages[..., None]))
        started = chance_between(self._logsf(0.0), self._logsf(spans))
        return self.pairing.mix(self.cracked + self.clear * started)

    def inspected(self, span: float) -> tuple[Self, Array]:
        false = self.pairing.mix(self.clear * np.exp(self._logsf(span)) * (1 - self.passes))
        passed = attrs.evolve(
            self, age=self.age + span, clear=self.clear * self.passes, cracked=0 * self.cracked
        )
        return passed, (self.critical(np.array([[span]])) + false)[:, 0]

    def renewed(self) -> Self:
        row = ((0, 0), (0, 1), (0, 0), (0, 0))
        clear, cracked = np.pad(self.clear, row, constant_values=1), np.pad(self.cracked, row)
        return attrs.evolve(self, age=np.append(self.age, 0.0), clear=clear, cracked=cracked)

    def _logsf(self, spans: Array | float) -> Array:
        return np.array(self.initiation.logsf((self.age[:, None] + spans)[..., None]), ndmin=4)
