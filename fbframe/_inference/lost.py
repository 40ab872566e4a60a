"""Sites that were inspected and repaired before their records begin, with the results lost.

With inspections 1 … K lost, the life in which the records begin started at one of them, or at 0.
Let R[k] be the chance that a life passes k inspections: R₀ for a new one, R₁ after a repair. The
chance of a repair at inspection j follows the renewal equation, as in a forecast:

    r[j] = R₀[j−1] − R₀[j] + Σ(0 < i < j) r[i] (R₁[j−i−1] − R₁[j−i]),    r[0] = 1
    L = Σ r[j] L(misses at j+1 … K, then the records, in a life begun at j)

A *term* is one such sum, and a *component* one life of it.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from .._base.arrays import distinct_rows, ramps, run_starts, tidy
from .._base.points import Values
from .._base.scaled import finite, log_of
from .._base.types import Array, Index
from .._data.lives import Lives
from .._data.reports import SiteReport
from .._model.strata import Strata
from .engine import FleetEngine


@attrs.frozen(eq=False)
class LostHistories:
    """Some terms. Each has its life as recorded from time 0, its stratum, its K and its miss."""

    lives: Lives
    strata: Index
    lost: Index
    miss: Index
    every: float

    def __len__(self) -> int:
        return len(self.lives)

    def take(self, which: Index) -> "LostHistories":
        parts = self.strata[which], self.lost[which], self.miss[which]
        return LostHistories(self.lives.take(which), *parts, self.every)

    def among(self, strata: Index) -> "LostHistories":
        """The same terms, where only these strata are numbered."""
        return attrs.evolve(self, strata=strata.searchsorted(self.strata))

    def components(self, labels: Strata) -> tuple[Index, Index, Lives, Index]:
        """Each component's term, its j, its life and its stratum, in the order of the terms."""
        term, begun = ramps(self.lost + 1)
        gap, misses = self.every * labels.pace[self.strata[term]], self.lost[term] - begun
        recorded = self.lives.take(term)
        life, place = ramps(misses + recorded.length)
        early = place < misses[life]
        age, report = gap[life] * (place + 1), self.miss[term][life]
        age[~early] = recorded.age - (gap * begun).repeat(recorded.length)
        report[~early] = recorded.report
        strata = np.where(begun > 0, labels.repaired[self.strata[term]], self.strata[term])
        return term, begun, Lives(misses + recorded.length, tidy(age), report), strata


class LostLikelihood:
    """Some terms, ready to be evaluated at any points."""

    def __init__(self, engine: FleetEngine, reports: Sequence[SiteReport], terms: LostHistories):
        labels = engine.strata
        self.term, self._begun, lives, strata = terms.components(labels)
        self._components = engine.likelihood(reports, lives, strata)
        # R₀ and R₁ for k = 1 … K, once for each stratum and method.
        kinds, self._kind = distinct_rows([terms.strata, terms.miss], len(terms))
        self._most = int(terms.lost.max())
        origin, kind, k = np.indices((2, len(kinds), self._most)).reshape(3, -1)
        new = terms.strata[kinds][kind]
        life, place = ramps(k + 1)
        ages = tidy(terms.every * labels.pace[new][life] * (place + 1))
        passing = Lives(k + 1, ages, terms.miss[kinds][kind][life])
        self._passing = engine.likelihood(
            reports, passing, np.where(origin, labels.repaired[new], new)
        )

    def components(self, points: Values, z: Array | None) -> Array:
        """ln(r[j] L) on axes (component, point)."""
        table = self._passing.table(points, z)
        passed = np.exp(table).reshape(2, -1, self._most, table.shape[1])
        first, later = -np.diff(passed, axis=2, prepend=1.0)
        repairs = np.concatenate([np.ones_like(first[:, :1]), first], axis=1)
        for j in range(1, self._most):
            repairs[:, j + 1 :] += repairs[:, j, None] * later[:, : self._most - j]
        begins = log_of(repairs[self._kind[self.term], self._begun])
        return np.asarray(begins + self._components.table(points, z))

    def terms(self, points: Values, z: Array | None) -> Array:
        """ln L on axes (term, point)."""
        return np.logaddexp.reduceat(self.components(points, z), run_starts(self.term))

    def shares(self, points: Values, z: Array | None) -> Array:
        """Each component's share of its term: the chance that the life began just then."""
        log = self.components(points, z)
        total = np.logaddexp.reduceat(log, run_starts(self.term))
        return np.asarray(np.exp(log - finite(total)[self.term]))
