"""The records' log-likelihood as a sum of terms, and its evaluation.

    ln L = Σ(clusters) ln ∫ Π L(term | z) φ(z) dz − ln ∫ Π L(given | z) φ(z) dz

A term is a life, or the sum in :mod:`.lost`. What the records are conditional on, such as having
been sound at entry, is *given*: a term with a negative count. It is divided out after the integral,
since it too says something of z. Without a spread there is no integral.
"""

import functools
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from .._base.arrays import distinct_rows, run_starts
from .._base.points import Values, point_count, shaped
from .._base.scaled import finite
from .._base.types import Array, Index, Mask
from .._data.lives import Lives
from .._data.reports import Reports
from .._model.strata import Strata
from .engine import FleetEngine, FleetLikelihood
from .lost import LostHistories, LostLikelihood
from .shared import SharedRule

SHARD = 2048
"""Terms to a unit of work. It is fixed, so that results do not depend on the workers."""
ROOM = 2**21
"""The most entries of a table by cluster and point."""


@attrs.frozen(eq=False)
class Terms:
    """The lives and then the lost histories. ``strata`` and ``counts`` cover both."""

    lives: Lives
    lost: LostHistories | None
    strata: Index
    counts: Array
    scale: float = 1.0
    """How many clusters each of these stands for."""

    def __len__(self) -> int:
        return len(self.counts)

    def take(self, which: Index, counts: Array | None = None) -> "Terms":
        """Some of the terms, given with the lives first."""
        plain = which < len(self.lives)
        lost = (
            None
            if self.lost is None or plain.all()
            else self.lost.take(which[~plain] - len(self.lives))
        )
        counts = self.counts[which] if counts is None else counts
        return Terms(self.lives.take(which[plain]), lost, self.strata[which], counts, self.scale)

    def merged(self, labels: Strata) -> "Terms":
        """With one term for equal lives whose strata differ only in what the likelihood ignores."""
        count = len(self.lives)
        strata, counts = self.strata[:count], self.counts[:count]
        alike = distinct_rows(
            [labels.cluster[strata], labels.variant[strata], np.sign(counts)], count
        )
        examples, same = self.lives.distinct(alike[1])
        lost = np.arange(count, len(self))
        return self.take(
            np.append(examples, lost), np.append(np.bincount(same, counts), self.counts[lost])
        )

    def shards(self, engine: FleetEngine) -> list["Terms"]:
        """Parts that can be evaluated apart: each holds whole clusters."""
        part = np.arange(len(self)) // SHARD
        if engine.strata.shared_by:
            cluster = engine.strata.cluster[self.strata]
            sizes = np.bincount(cluster)
            part = ((np.cumsum(sizes) - sizes) // SHARD)[cluster]
        order = np.argsort(part, kind="stable")
        return [self.take(some) for some in np.split(order, run_starts(part[order]))[1:]]

    def thinned(self, engine: FleetEngine, most: int) -> "Terms":
        """A sample that stands for them all: of whole clusters, or else with all the commonest."""
        if len(self) <= most:
            return self
        if engine.strata.shared_by:
            cluster, stride = engine.strata.cluster[self.strata], -(-len(self) // most)
            kept = np.flatnonzero(np.unique(cluster, return_inverse=True)[1] % stride == 0)
            return attrs.evolve(self.take(kept), scale=len(self) / len(kept))
        order = np.argsort(-np.abs(self.counts), kind="stable")
        common, rest = order[: most // 4], np.sort(order[most // 4 :])
        some = rest[np.linspace(0, len(rest) - 1, most - len(common)).astype(np.intp)]
        scale = np.abs(self.counts[rest]).sum() / np.abs(self.counts[some]).sum()
        which, counts = (
            np.append(common, some),
            np.append(self.counts[common], self.counts[some] * scale),
        )
        order = np.argsort(which >= len(self.lives), kind="stable")
        return self.take(which[order], counts[order])


class TermsLikelihood:
    """Some terms, ready to be evaluated at any points."""

    def __init__(self, engine: FleetEngine, reports: Reports, terms: Terms) -> None:
        self._engine, self._reports, self._terms = engine, reports, terms
        self.clusters, self._cluster = np.unique(
            engine.strata.cluster[terms.strata], return_inverse=True
        )
        # With a spread, what is given is summed in rows of its own, after the clusters'.
        self._sign = np.ones(len(self.clusters))
        self._row, self._counts = self._cluster, terms.counts
        if engine.strata.shared_by and (terms.counts < 0).any():
            self._row = self._cluster + len(self.clusters) * (terms.counts < 0)
            self._sign, self._counts = np.append(self._sign, -self._sign), np.abs(terms.counts)
        self._lost = (
            None if terms.lost is None else LostLikelihood(engine, reports.each, terms.lost)
        )

    def __call__(self, points: Values) -> Array:
        """ln L on axes (point)."""
        if not self._engine.strata.shared_by:
            return np.asarray(self._by_cluster(points, None)[0])
        rule = self._rule
        parts = [rule.log_integral(log, self._events) for _, log in self._at_nodes(points, rule)]
        log, given = np.hstack(parts), self._sign < 0
        return np.asarray(self._terms.scale * (log[~given].sum(0) - finite(log[given]).sum(0)))

    def z_quantiles(self, points: Values, scores: Array) -> Array:
        """Each cluster's z given its records, at the ranks of normal scores on axes (point or 1,
        score). The result has axes (cluster, point, score)."""
        rule = attrs.evolve(self._rule, parts=max(2 * self._rule.parts, 8))
        parts = [
            rule.quantiles(log, self._events, scores[some] if len(scores) > 1 else scores)
            for some, log in self._at_nodes(points, rule)
        ]
        return np.hstack(parts)[: len(self.clusters)]

    def _at_nodes(self, points: Values, rule: SharedRule) -> Iterator[tuple[slice, Array]]:
        """Some points at a time, with ℓ at the rule's nodes."""
        count, nodes = point_count(points), len(rule.nodes)
        stride = max(1, ROOM // max(len(self._sign) * len(rule.fine), len(self._terms) * nodes))
        for first in range(0, count, stride):
            some = slice(first, first + stride)
            wide = {name: value.repeat(nodes) for name, value in shaped(points, some).items()}
            log = self._by_cluster(wide, np.tile(rule.nodes, min(stride, count - first)))
            yield some, log.reshape(len(self._sign), -1, nodes)

    def _by_cluster(self, points: Values, z: Array | None) -> Array:
        total = np.zeros((len(self._sign), point_count(points) if z is None else len(z)))
        likelihood, counts, given = self._lives
        for lives, some, found in likelihood.chunks(points, z):
            if (rows := given[lives]).any():
                # Where what is given cannot happen, nor can the life that holds it.
                found[rows] = finite(found[rows])
            total[:, some] += counts[:, lives] @ found
        if self._lost is not None:
            lost = slice(len(self._terms.lives), None)
            found = self._lost.terms(points, z) * self._terms.counts[lost, None]
            np.add.at(total, self._row[lost], found)
        return total

    @functools.cached_property
    def _lives(self) -> tuple[FleetLikelihood, Any, Mask]:
        """The lives to evaluate, their counts by cluster, and which are only given."""
        terms, reports, labels = self._terms, self._reports.each, self._engine.strata
        lives = terms.lives
        strata, counts = terms.strata[: len(lives)], self._counts[: len(lives)]
        if not labels.shared_by:
            return self._engine.likelihood(reports, lives, strata), counts[None], counts < 0
        from scipy import sparse

        # At one z, like lives of different clusters have one likelihood.
        examples, same = lives.distinct(labels.variant[strata])
        shape = (len(self._sign), len(examples))
        table = sparse.csc_array((counts, (self._row[: len(lives)], same)), shape=shape)
        alike = np.unique(labels.variant, return_index=True)[1][labels.variant[strata[examples]]]
        likelihood = self._engine.likelihood(reports, lives.take(examples), alike)
        return likelihood, table, np.zeros(len(examples), dtype=bool)

    @functools.cached_property
    def _rule(self) -> SharedRule:
        sites = np.bincount(self._cluster, np.maximum(self._terms.counts, 0.0)).max()
        return SharedRule.for_clusters_of(float(sites), self._engine.refinement.shared)

    @functools.cached_property
    def _events(self) -> Array:
        """How many finds and failures each cluster has."""
        terms, event = self._terms, self._reports.find | self._reports.failed
        lives = terms.lives if terms.lost is None else terms.lives.joined(terms.lost.lives)
        each = np.add.reduceat(event[lives.report].astype(float), lives.first)
        return np.asarray(np.bincount(self._row, each * self._counts, len(self._sign)), float)
