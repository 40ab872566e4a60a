"""The likelihood of sites' lives, and of any further steps, at draws from a posterior.

A prediction is a ratio of such likelihoods, so it needs nothing else of an engine. Under a spread
each draw has one z for each cluster, from that cluster's own posterior given the unknowns.
"""

from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np
from scipy import special

from ..._base.arrays import run_starts
from ..._base.points import Values, point_count, shaped
from ..._base.types import Array, Index
from ..._data.findings import Finding, Kind
from ..._data.lives import Lives
from ..._data.reports import SiteReport
from ..._engines.refinement import Refinement
from ...bayes import Posterior
from ..lost import LostLikelihood
from ..prepared import PreparedRecords
from ..terms import SHARD

FEWEST, MOST = 32, 1024
PER_POINT = 4
"""Values of z to a point of the unknowns. Finding z's posterior costs more than using it."""
AGREEMENT = 0.01
"""The relative difference allowed to coarser numerics. A few dozen draws are no closer."""
ROOM = 2**19
"""Lives times draws to hold at once."""


@attrs.frozen(eq=False)
class Pasts:
    """Some lives so far. ``term`` is each one's place among the lost histories, or −1."""

    lives: Lives
    strata: Index
    term: Index

    def __len__(self) -> int:
        return len(self.lives)

    def take(self, which: Index, length: Index | None = None) -> "Pasts":
        return Pasts(self.lives.take(which, length), self.strata[which], self.term[which])

    def then(self, age: Array, report: Index | int) -> "Pasts":
        return attrs.evolve(self, lives=self.lives.then(age, report))

    def distinct(self) -> tuple[Index, Index]:
        """One of each kind, and which of those each equals."""
        label = self.strata * (self.term.max(initial=-1) + 2) + self.term + 1
        return self.lives.distinct(np.unique(label, return_inverse=True)[1])


@attrs.frozen(eq=False)
class Draws:
    """Equally likely points: ``values`` on axes (draw), and ``z`` on (cluster, draw)."""

    prepared: PreparedRecords
    refinement: Refinement
    values: Values
    z: Array | None

    @classmethod
    def of(
        cls,
        prepared: PreparedRecords,
        posterior: Posterior,
        refinement: Refinement,
        count: int,
        seed: int,
    ) -> "Draws":
        """So many, which is a power of 2, given these records."""
        if not prepared.engine.strata.shared_by:
            values = posterior.sample(count, seed) if posterior.names else {}
            return cls(prepared, refinement, values, None)
        rng, points = np.random.default_rng(seed), count // PER_POINT
        values = posterior.sample(points, seed) if posterior.names else {}
        # The ranks are the middles of equal strata, and each point's are spread over them all.
        ranks = (np.arange(count).reshape(PER_POINT, points).T + 0.5) / count
        scores = special.ndtri(ranks.reshape(point_count(values), -1))
        z = prepared.z_quantiles(refinement, values, scores).reshape(-1, points, PER_POINT)
        # Clusters are independent given the unknowns, so they must not share their ranks.
        values = {name: value.repeat(PER_POINT) for name, value in values.items()}
        return cls(prepared, refinement, values, rng.permuted(z, axis=2).reshape(-1, count))

    def __len__(self) -> int:
        return point_count(self.values) if self.z is None else int(self.z.shape[1])

    def thinned(self, count: int) -> "Draws":
        """At most so many of them, with whole sets of z whose ranks are still evenly spread."""
        if count >= len(self):
            return self
        stride = len(self) // count
        kept = np.flatnonzero(np.arange(len(self)) // PER_POINT % stride == stride // 2)
        return self._take(kept)

    def middle(self) -> "Draws":
        """The one in the middle of their order."""
        return self._take(np.array([len(self) // 2]))

    def _take(self, kept: Index) -> "Draws":
        z = None if self.z is None else self.z[:, kept]
        return attrs.evolve(self, values=shaped(self.values, kept), z=z)

    def parts(self, count: int, rivals: int) -> Iterator[Index]:
        """So many cases, in runs that fit in memory. Each is a task for a worker."""
        stride = max(1, min(ROOM // (len(self) * rivals), SHARD))
        for first in range(0, count, stride):
            yield np.arange(first, min(first + stride, count))

    def only(self, pasts: Pasts) -> tuple["Draws", Pasts]:
        """No more than these lives need, and the same lives in its terms."""
        labels, kept, clusters = self.prepared.engine.strata.only(pasts.strata)
        bare = PreparedRecords.empty(attrs.evolve(self.prepared.engine, strata=labels))
        used, lost = np.unique(pasts.term[pasts.term >= 0]), self.prepared.terms.lost
        terms = attrs.evolve(bare.terms, lost=None if lost is None else lost.take(used).among(kept))
        bare = attrs.evolve(bare, reports=self.prepared.reports, terms=terms)
        term = np.where(pasts.term < 0, -1, used.searchsorted(pasts.term))
        return (
            attrs.evolve(self, prepared=bare, z=None if self.z is None else self.z[clusters]),
            Pasts(pasts.lives, kept.searchsorted(pasts.strata), term),
        )

    def log(self, pasts: Pasts, reports: Sequence[SiteReport] = ()) -> Array:
        """ln L on axes (life, draw). Steps index the records' reports, and then ``reports``."""
        examples, index = pasts.distinct()
        pasts, every = pasts.take(examples), (*self.prepared.reports.each, *reports)
        engine, found = self.prepared.engine.at(self.refinement), np.zeros((len(pasts), len(self)))
        begun = pasts.lives.length > 0
        if len(known := np.flatnonzero(begun & (pasts.term < 0))):
            likelihood = engine.likelihood(every, pasts.lives.take(known), pasts.strata[known])
            found[known] = likelihood.table(self.values, self.z)
        if len(late := np.flatnonzero(begun & (pasts.term >= 0))):
            assert self.prepared.terms.lost is not None
            lost = self.prepared.terms.lost.take(pasts.term[late])
            lost = attrs.evolve(lost, lives=pasts.lives.take(late))
            found[late] = LostLikelihood(engine, every, lost).terms(self.values, self.z)
        return found[index]

    def log_now(self, pasts: Pasts) -> Array:
        """ln L of lives that are in service, which leaves out flaws that fail when new."""
        skipped = [SiteReport(Finding(Kind.SKIPPED))]
        return self.after(pasts, pasts.lives.last_age, skipped, np.zeros(len(pasts), dtype=np.intp))

    def after(self, pasts: Pasts, age: Array, reports: Sequence[SiteReport], which: Index) -> Array:
        """ln L with one more step, on the axes of ``which`` and then (draw).

        ``which`` indexes ``reports``, on axes (life) or (life, rival).
        """
        life = np.arange(len(pasts)).repeat(which.size // len(pasts))
        longer = pasts.take(life).then(age[life], len(self.prepared.reports) + which.ravel())
        return self.log(longer, reports).reshape(*which.shape, -1)


def on_coarsest_numerics(
    work: Callable[..., Array], draws: Draws, pasts: Pasts, *by_life: Array | Index
) -> Array:
    """``work(draws, pasts, *by_life)``, on axes (life, any).

    A life takes coarser numerics than the fit's if they give it the same result at one draw.
    """
    coarse = attrs.evolve(
        draws, refinement=draws.prepared.engine.at(draws.refinement).for_one_site()
    )
    if coarse.refinement == draws.refinement or len(draws) == 1:
        return work(draws, pasts, *by_life)
    rough, fine = (work(each.middle(), pasts, *by_life) for each in (coarse, draws))
    agree = np.isclose(rough, fine, rtol=AGREEMENT, atol=1e-6, equal_nan=True).all(axis=1)
    found = np.empty(fine.shape)
    for each, lives in ((coarse, np.flatnonzero(agree)), (draws, np.flatnonzero(~agree))):
        if len(lives):
            found[lives] = work(each, pasts.take(lives), *(column[lives] for column in by_life))
    return found


def affordable(prepared: PreparedRecords, pasts: Pasts, budget: float) -> int:
    """How many draws a budget buys for these lives, in the engines' own unit of work."""
    pasts = pasts.take(pasts.distinct()[0])
    lives = pasts.lives.then(pasts.lives.last_age, len(prepared.reports))
    last = np.cumsum(lives.length) - 1
    depth = np.arange(len(lives.age)) - lives.first.repeat(lives.length)
    readings = lives.so_far(np.append(prepared.reports.sized, False)[lives.report])
    engine = prepared.engine.engines[0]
    work = engine.work(lives, depth, readings)[0][last].sum() + engine.work_per_point
    return int(np.clip(2 ** np.floor(np.log2(budget / max(work, 1e-9))), FEWEST, MOST))


def latest_methods(prepared: PreparedRecords) -> Index:
    """For each site, the method of its last inspection; or, if it has none, the commonest."""
    assert prepared.history is not None
    table, report = prepared.history.table, prepared.history.lives.report
    rows = np.flatnonzero((prepared.reports.miss | prepared.reports.find)[report])[::-1]
    method = prepared.reports.method[report]
    found = np.full(len(table.sites), np.bincount(method[rows], minlength=1).argmax())
    last = rows[run_starts(table.site[rows])]
    found[table.site[last]] = method[last]
    return found
