"""The likelihood of lives under deterministic growth, by quadrature over whole crack paths.

One number, the path's *rank* u, fixes the size x(u, t) at every age t, and a higher rank is a
larger crack. It is minus the starting age; or the normal score of the initial flaw; or, where the
flaw has one size, the normal score of a growth parameter that varies. With p its density, and
O[k](x) the chance of the life's k-th report (see :mod:`..observations`),

    L = ∫ p(u) Π O[k](x(u, t[k])) du + P(no crack by the last age) Π unseen[k]

This is the likelihood of Ito and Itagaki (1990, eqs 11–20) when growth has no scatter. Each edge
of a report is one rank, so the integral splits into smooth *panels* however narrow the report.

A *row* is one panel of one life at one growth point. Ranks have axes (row, node), the chances of
reports (row, node, P), and those of the paths (row, node, I). See :mod:`..batch` for G, P and I.
"""

import copy
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special

from ..._base.arrays import distinct_rows, ramps, run_starts
from ..._base.points import Values
from ..._base.quadrature import NUDGE, end_graded
from ..._base.roots import falling_root, time_until
from ..._base.scaled import RESCALE_EVERY, Scaled, exponent_of_product
from ..._base.types import Array, Index
from ..._data.lives import Lives
from ..._plugins.interfaces import SizeDistribution
from ..batch import Batch, flaw_size, gathered
from ..initiation import start_weights
from ..observations import Observations
from ..random_effects import score_range
from ..refinement import Refinement
from ..uncracked import log_uncracked
from .windows import narrowed

NODES = 10
SCORES = (-7.0, 8.0)
LADDER = np.array([-4.0, -2.0, 0.0, 2.0, 4.0, 6.0])
WORK = 2**20


class PathKernel:
    """The kernel for :class:`DeterministicGrowth`.

    With an initial flaw the paths depend on the initiation's parameters, so those arrive among
    the batch's growth values.
    """

    def __init__(
        self,
        observations: Observations,
        lives: Lives,
        refinement: Refinement,
        ranking: tuple[str, float] | None,
        cliffs: Array,
    ) -> None:
        self.model = model = observations.model
        assert model.size is not None
        self.size, self.observations, self.lives = model.size, observations, lives
        self.flawed, self.ranking = model.flawed, ranking
        self.culled = self.flawed and self.size.at_critical == "fail"
        """Whether some sites fail when new, and so never serve."""
        self.cliffs = cliffs
        """Panels end where paths cross these sizes, or rules of any order might agree by chance."""
        self.nodes, self.weights = end_graded(NODES * 2**refinement.ages)
        self.scores = SCORES
        if ranking is not None:
            ends = ranking[1] * np.array(score_range(*model.varying()[ranking[0]], 8.0))
            self.scores = (float(ends.min()), float(ends.max()))

    @functools.cached_property
    def midpoints(self) -> "PathKernel":
        """The same with one node to a panel, which is enough for the slivers of a rate."""
        narrow = copy.copy(self)
        narrow.nodes, narrow.weights = np.array([0.5]), np.ones(1)
        return narrow

    def likelihoods(self, batch: Batch) -> Iterator[tuple[Index, Scaled]]:
        groups, pods, starts = batch.shape
        order = np.argsort(-self.lives.length, kind="stable")
        cost = (2 * self.lives.length[order] + len(LADDER)) * len(self.nodes)
        chunk = np.cumsum(cost * groups * max(pods, starts)) // (4 * WORK)
        for which in np.split(order, run_starts(chunk)[1:]):
            yield which, self.integrate(self.lives.take(which), batch.of_lives(which))

    def _sizes(self, values: Values) -> Callable[[Array, Array], Array]:
        """Sizes by rank and age, which broadcast against these growth values."""
        model, size = self.model, self.size
        fixed = None if self.ranking else model.growth_at(values)

        def sizes(rank: Array, age: Array) -> Array:
            growth: Any = fixed
            if self.ranking is not None:
                ranked = {**values, self.ranking[0]: self.ranking[1] * rank}
                growth = model.growth_at(ranked)
            start, elapsed = self.origins(values, rank, age)
            with np.errstate(over="ignore"):
                return np.asarray(growth.grow(start, elapsed, size.initial))

        return sizes

    def origins(self, values: Values, rank: Array, age: Array) -> tuple[Array, Array]:
        """The size at which each path starts, and how long it has grown by an age."""
        if not self.flawed:
            return np.array(self.size.initial), np.maximum(age + rank, 0.0)
        start = flaw_size(self.model.initiation_at(values), special.ndtr(-rank))
        return np.clip(start, self.size.initial, self.size.critical), age

    def crossings(self, batch: Batch, sizes: Array, ages: Array, life: Index) -> Array:
        """The lowest rank that has reached each size at each age, on axes (G, crossing)."""
        keys = [sizes, batch.slots(life).astype(float), *[ages] * self.flawed]
        kept, index = distinct_rows(keys, len(sizes))
        shape, wanted = (batch.shape[0], len(kept)), sizes[kept]
        values = batch.growth_at(np.arange(batch.shape[0])[:, None], life[kept])
        if self.flawed and self.ranking is None:
            initiation: Any = self.model.initiation_at(values)
            if isinstance(flaw := initiation.flaw(), SizeDistribution):
                start = self._flaws_reaching(values, wanted, ages[kept])
                ranks = np.where(start > 0, -special.ndtri(flaw.sf(start)), -np.inf)
                return np.broadcast_to(np.clip(ranks, *self.scores), shape)[:, index]
        size = self._sizes(values)
        if self.flawed:

            def shortfall(rank: Array) -> Array:
                return np.asarray(wanted / np.maximum(size(rank, ages[kept]), 1e-300) - 1)

            return falling_root(shortfall, *self.scores, shape)[:, index]
        taken = time_until(lambda time: size(np.zeros(()), time) >= wanted, shape)
        return np.where(wanted <= self.size.initial, 0.0, taken)[:, index] - ages

    def _flaws_reaching(self, values: Values, sizes: Array, ages: Array) -> Array:
        """The least flaw that has reached each size at each age; 0 if any flaw has.

        It does not depend on the flaws' law, so points that differ only in that share it.
        """
        growing = {name: values[name] for name in self.model.among(values, "growth")}
        groups = max((len(value) for value in growing.values()), default=1)
        columns = [column for value in growing.values() for column in np.unique(value, axis=1).T]
        kept, index = distinct_rows([column for column in columns if len(column) > 1], groups)
        growing = {name: v[kept] if len(v) > 1 else v for name, v in growing.items()}
        growth: Any = self.model.growth_at(growing)
        initial, critical = self.size.initial, self.size.critical
        least = np.log(max(initial, 1e-20 * critical))

        def shortfall(log: Array) -> Array:
            with np.errstate(over="ignore", divide="ignore"):
                return np.asarray(sizes / growth.grow(np.exp(log), ages, initial) - 1)

        found = falling_root(shortfall, least, np.log(critical), (len(kept), len(sizes)))
        return np.asarray(np.where(found > least, np.exp(found), 0.0)[index])

    def panels(self, lives: Lives, batch: Batch) -> tuple[Index, Index, Array, Array]:
        """The growth point, life and two ranks of each stretch on which a life is smooth."""
        observations, size, groups = self.observations, self.size, batch.shape[0]
        report, age, owner = lives.report, lives.age, ramps(lives.length)[0]
        failed = observations.failed[report]
        sized = np.flatnonzero(observations.sized[report])
        knots = observations.knots[report[sized]]
        found = self.crossings(
            batch,
            np.concatenate([np.full(len(age) + failed.sum(), size.critical), knots.ravel()]),
            np.concatenate(
                [
                    age * (1 + NUDGE * failed),
                    age[failed] * (1 - NUDGE),
                    np.repeat(age[sized], knots.shape[1]),
                ]
            ),
            np.concatenate([owner, owner[failed], owner[sized].repeat(knots.shape[1])]),
        )
        turns, earlier, edges = np.split(found, [len(age), len(age) + failed.sum()], axis=1)
        edges = edges.reshape(groups, *knots.shape)

        # Each step may bound the rank from below and from above.
        floor = np.where(observations.final[report], turns, -np.inf)
        sound = (size.at_critical == "fail") & ~observations.critical[report]
        ceiling = np.where(sound, turns, np.inf)
        ceiling[:, failed] = earlier
        sure = observations.certain[report[sized]]
        floor[:, sized[sure]] = edges[:, sure, 0]
        capped = sure & (knots[:, -1] < size.critical)
        ceiling[:, sized[capped]] = edges[:, capped, -1]
        low, high = np.empty((2, len(lives), groups))
        if self.flawed:
            low[:], high[:] = self.scores
            extra, extra_owner = (
                np.tile(LADDER, len(lives)),
                np.arange(len(lives)).repeat(len(LADDER)),
            )
        else:
            # A failure's window reaches past its age, and so may the start of a very fast crack.
            reach = np.zeros(len(lives))
            np.maximum.at(reach, owner, age * (1 + NUDGE * failed))
            low[:], high[:] = -reach[:, None], 0.0
            floor = np.where(observations.certain[report], np.maximum(floor, -age), floor)
            extra, extra_owner = -age, owner
        np.maximum.at(low, owner, floor.T)
        np.minimum.at(high, owner, ceiling.T)
        high = np.maximum(high, low)

        every = np.arange(len(lives))
        turns = np.hstack(
            [turns, *(self.crossings(batch, np.full(len(age), x), age, owner) for x in self.cliffs)]
        )
        turned = np.tile(owner, 1 + len(self.cliffs))
        life = np.concatenate(
            [turned, owner[sized].repeat(knots.shape[1]), extra_owner, every, every]
        )
        ranks = np.hstack(
            [turns, edges.reshape(groups, -1), np.tile(extra, (groups, 1)), low.T, high.T]
        )
        ranks = np.clip(ranks, low[life].T, high[life].T)
        order = np.lexsort((ranks, np.broadcast_to(life, ranks.shape)), axis=1)
        ranks, life = np.take_along_axis(ranks, order, axis=1), np.sort(life)
        group, column = np.nonzero((np.diff(ranks, axis=1) > 0) & (np.diff(life) == 0))
        order = np.lexsort((group, life[column]))
        column, group = column[order], group[order]
        return group, life[column], ranks[group, column], ranks[group, column + 1]

    def ranks(self, low: Array, high: Array) -> Array:
        """The quadrature nodes of some panels."""
        return low[:, None] + (high - low)[:, None] * self.nodes

    def fits(self, lives: Lives, batch: Batch, group: Index, life: Index, rank: Array) -> Scaled:
        """The chance of a life's reports on each of some paths, on axes (row, node, P)."""
        observations = self.observations
        fits = Scaled(np.ones((*rank.shape, batch.shape[1])))
        first, length = lives.first[life], lives.length[life]
        telling = observations.miss | observations.find | observations.passed
        for depth in range(length.max(initial=0)):
            rows = np.flatnonzero(length > depth)
            report = lives.report[first[rows] + depth]
            for number in range(len(observations.methods)):
                mine = telling[report] & (observations.method[report] == number)
                if len(some := rows[mine]):
                    age = lives.age[first[some] + depth, None]
                    factor = self.factor(
                        batch, group[some], life[some], report[mine], rank[some], age
                    )
                    fits.value[some] *= factor
            if (depth + 1) % RESCALE_EVERY == 0:
                fits = fits.rescaled(axis=1)
        return fits

    def critical_when_new(self, batch: Batch) -> Array:
        """The lowest rank that is critical at age 0, on axes (G, 1)."""
        new = np.array([np.iinfo(np.intp).max])
        return self.crossings(batch, np.array([self.size.critical]), np.zeros(1), new)

    def integrate(self, lives: Lives, batch: Batch) -> Scaled:
        groups, pods, starts = batch.shape
        observations = self.observations
        batch = narrowed(observations, lives, batch)
        group, life, low, high = self.panels(lives, batch)
        total = Scaled(np.zeros((groups, len(lives), pods, starts)))
        if len(life):
            rank = self.ranks(low, high)
            fits = self.fits(lives, batch, group, life, rank)
            chances = self.chances(batch, group, life, low, high, rank)
            exponent = None if fits.exponent is None else fits.exponent.swapaxes(1, 2)
            shares = Scaled(
                fits.value.swapaxes(1, 2) @ chances.value,
                exponent_of_product(exponent, chances.exponent),
            )
            heads = run_starts(life * groups + group)
            total.add(shares.summed(heads), (group[heads], life[heads]))
        last = np.append(0, lives.report)[np.cumsum(lives.length)]
        failed = np.flatnonzero((lives.length > 0) & observations.failed[last])
        total.value[:, failed] /= np.maximum(2 * NUDGE * lives.last_age[failed, None, None], 1e-300)
        if batch.windows is not None:
            total.value *= batch.windows.share[:, batch.windows.slot, None, None]
        if not self.flawed:
            total.add(Scaled.exp(self.log_uncracked(lives, batch)))
        if self.culled:
            total.value /= special.ndtr(self.critical_when_new(batch))[..., None, None]
        return total

    def log_uncracked(self, lives: Lives, batch: Batch) -> Array:
        return log_uncracked(self.observations, lives, batch)

    def factor(
        self, batch: Batch, group: Index, life: Index, report: Index, rank: Array, age: Array
    ) -> Array:
        """The chance of one report on each of some paths. The reports are by one method."""
        observations = self.observations
        method = observations.bind(observations.method[report[0]], gathered(batch.pod, group))
        sizes = self._sizes(batch.growth_at(group[:, None], life[:, None]))
        size = np.minimum(sizes(rank, age), self.size.critical)[..., None]
        detection = method.pod.detection(size)
        if not self.flawed:
            detection = detection * (age + rank > 0)[..., None]
        seen, unseen = observations.weights(report, method)
        factor = unseen * (1 - detection)
        if not observations.miss[report].all():
            factor = factor + seen * detection * observations.membership(report, size, method)
        return np.asarray(factor)

    def chances(
        self, batch: Batch, group: Index, life: Index, low: Array, high: Array, rank: Array
    ) -> Scaled:
        """The probability that each node stands for, on axes (row, node, I)."""
        if self.flawed:
            side = np.where(low > 0, -1.0, 1.0)
            mass = np.abs(special.ndtr(side * high) - special.ndtr(side * low))[:, None]
            density = np.exp(-(rank**2) / 2) * self.weights
            return Scaled((density * (mass / density.sum(axis=1, keepdims=True)))[..., None])
        values = batch.initiation_at(group, life)
        initiation: Any = self.model.initiation_at(values)
        first, last = -high[:, None, None] + 0.0, -low[:, None, None]
        return start_weights(initiation, first, last, -rank[..., None], self.weights)
