"""The likelihood of lives under deterministic growth, by quadrature over whole crack paths.

One number, the path's *rank* u, fixes the size x(u, t) at every age t, and a higher rank is a
larger crack. It is minus the starting age; or a measure of the initial flaw (see :mod:`.flaws`);
or, where the flaw has one size, the normal score of a growth parameter. With p its density, and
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

from ..._base.arrays import distinct_rows, ramps, run_starts
from ..._base.points import ALL, Values
from ..._base.quadrature import NUDGE, end_graded
from ..._base.roots import falling_root, time_until
from ..._base.scaled import RESCALE_EVERY, Scaled, exponent_of_product
from ..._base.types import Array, Index, Mask
from ..._data.lives import Lives
from ..._plugins.interfaces import SizeDistribution
from ..batch import Batch, gathered
from ..initiation import start_weights
from ..observations import Observations
from ..refinement import Refinement
from ..uncracked import log_uncracked
from .flaws import Flaws
from .windows import narrowed

NODES = 10
WORK = 2**20
CACHED = 2**15
"""Numbers in an array, few enough that the temporaries of a model's formula stay in the cache."""


class PathKernel:
    """The kernel for :class:`DeterministicGrowth`."""

    def __init__(
        self,
        observations: Observations,
        lives: Lives,
        refinement: Refinement,
        ranking: tuple[str, float] | None,
        flaws: Flaws | None,
        cliffs: Array,
    ) -> None:
        self.model = model = observations.model
        assert model.size is not None
        self.size, self.observations, self.lives = model.size, observations, lives
        self.flawed, self.flaws, self.ranking = model.flawed, flaws, ranking
        self.culled = self.flawed and self.size.at_critical == "fail"
        """Whether some sites fail when new, and so never serve."""
        self.cliffs = cliffs
        """Panels end where paths cross these sizes, or rules of any order might agree by chance."""
        self._reaching: dict[object, Array] = {}
        self.nodes, self.weights = end_graded(NODES * 2**refinement.ages)

    @functools.cached_property
    def midpoints(self) -> "PathKernel":
        """The same with one node to a panel, which is enough for the slivers of a rate."""
        narrow = copy.copy(self)
        narrow.nodes, narrow.weights = np.array([0.5]), np.ones(1)
        return narrow

    def likelihoods(self, batch: Batch) -> Iterator[tuple[Index, Scaled]]:
        groups, pods, starts = batch.shape
        order = np.argsort(-self.lives.length, kind="stable")
        rungs = 6 if self.flaws is None else self.flaws.ladder(batch).shape[2]
        cost = (2 * self.lives.length[order] + rungs) * len(self.nodes)
        chunk = np.cumsum(cost * groups * max(pods, starts)) // (4 * WORK)
        for which in np.split(order, run_starts(chunk)[1:]):
            yield which, self.integrate(self.lives.take(which), batch.of_lives(which))

    def _sizes(self, values: Values, rank: Array) -> Callable[[Array], Array]:
        """Sizes by age, on paths of these ranks and growth values, which all broadcast."""
        if self.ranking is not None:
            values = {**values, self.ranking[0]: self.ranking[1] * rank}
        growth, start = self.model.growth_at(values), self.start(values, rank)

        def sizes(age: Array) -> Array:
            with np.errstate(over="ignore"):
                return np.asarray(growth.grow(start, self.elapsed(rank, age), self.size.initial))

        return sizes

    def start(self, values: Values, rank: Array) -> Array:
        """The size at which each path starts."""
        if self.flaws is None:
            return np.array(self.size.initial)
        return np.clip(self.flaws.size(values, rank), self.size.initial, self.size._upper)

    def elapsed(self, rank: Array, age: Array) -> Array:
        """How long each path has grown by an age."""
        return age if self.flawed else np.maximum(age + rank, 0.0)

    def crossings(self, batch: Batch, sizes: Array, ages: Array, life: Index) -> Array:
        """The lowest rank that has reached each size at each age, on axes (G, crossing)."""
        keys = [sizes, batch.slots(life).astype(float), *[ages] * self.flawed]
        kept, index = distinct_rows(keys, len(sizes))
        shape, wanted = (batch.shape[0], len(kept)), sizes[kept]
        values = batch.growth_at(np.arange(batch.shape[0])[:, None], life[kept])
        if self.flaws is not None:
            if self.ranking is None and self._flaws_differ:
                start = self._flaws_reaching(values, wanted, ages[kept])
                return np.broadcast_to(self.flaws.rank(values, start), shape)[:, index]

            def shortfall(rank: Array) -> Array:
                size = self._sizes(values, rank)(ages[kept])
                return np.asarray(wanted / np.maximum(size, 1e-300) - 1)

            low, high = self.flaws.ladder(batch)[0, 0, [0, -1]]
            return falling_root(shortfall, low, high, shape)[:, index]
        taken = self._times_to(values, wanted, shape)
        return np.where(wanted <= self.size.initial, 0.0, taken)[:, index] - ages

    def _times_to(self, values: Values, sizes: Array, shape: tuple[int, int]) -> Array:
        """How long a new crack takes to reach each size, on axes (G, size)."""

        def reaching(values: Values, sizes: Array) -> Callable[[Array], Mask]:
            size = self._sizes(values, np.zeros(()))
            return lambda time: size(time) >= sizes

        reached = reaching(values, sizes)
        if min(shape) < 4 or any(value.shape[1] > 1 for value in values.values()):
            return time_until(reached, shape)
        # Growth points often differ only in speed. One row and one column then give all the rest.
        middle = {name: value[len(value) // 2, None] for name, value in values.items()}
        row = time_until(reaching(middle, sizes), (1, shape[1]))
        column = time_until(reaching(values, sizes.max()), (shape[0], 1))
        guess = row * (column / column[shape[0] // 2])
        right = reached(guess * (1 + 1e-11)) & ~reached(guess * (1 - 1e-11))
        return guess if right[:, sizes > self.size.initial].all() else time_until(reached, shape)

    @functools.cached_property
    def _flaws_differ(self) -> bool:
        return isinstance(self.model.initiation_at(self.model.typical).flaw(), SizeDistribution)

    def _flaws_reaching(self, values: Values, sizes: Array, ages: Array) -> Array:
        """The least flaw that has reached each size at each age; 0 if any flaw has.

        A forecast asks again and again at the same ages, so the latest answers are kept.
        """
        growing = {name: values[name] for name in self.model.among(values, "growth")}
        key = tuple((x.shape, x.tobytes()) for x in (sizes, ages, *growing.values()))
        if (known := self._reaching.get(key)) is not None:
            return known
        growth, initial = self.model.growth_at(growing), self.size.initial
        least = np.log(max(initial, 1e-20 * self.size._upper))

        def shortfall(log: Array) -> Array:
            with np.errstate(over="ignore", divide="ignore"):
                grown = growth.grow(np.exp(log), ages, initial)
                return np.asarray(np.maximum(np.log(sizes / grown), -50.0))

        shape = np.broadcast_shapes((1, len(sizes)), *(x.shape for x in growing.values()))
        found = falling_root(shortfall, least, np.log(self.size._upper), shape)
        if len(self._reaching) >= min(128, WORK // max(found.size, 1)):
            self._reaching.clear()
        self._reaching[key] = found = np.where(found > least, np.exp(found), 0.0)
        return found

    def panels(self, lives: Lives, batch: Batch) -> tuple[Index, Index, Array, Array]:
        """The growth point, life and two ranks of each stretch on which a life is smooth."""
        observations, size, groups = self.observations, self.size, batch.shape[0]
        report, age, owner = lives.report, lives.age, ramps(lives.length)[0]
        failed = observations.failed[report]
        sized = np.flatnonzero(observations.sized[report])
        knots = observations.few_knots[report[sized]]
        ends = np.where(
            observations.critical[report], observations.critical_sizes(report), size._upper
        )
        found = self.crossings(
            batch,
            np.concatenate([ends, np.full(failed.sum(), size._upper), knots.ravel()]),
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
        capped = sure & (knots[:, -1] < size._upper)
        ceiling[:, sized[capped]] = edges[:, capped, -1]
        low, high = np.empty((2, len(lives), groups))
        if self.flaws is not None:
            ladder = self.flaws.ladder(batch)
            ladder = np.broadcast_to(ladder, (groups, len(lives), ladder.shape[2]))
            low[:], high[:] = ladder[..., 0].T, ladder[..., -1].T
            extra = ladder[..., 1:-1].reshape(groups, -1)
            extra_owner = np.arange(len(lives)).repeat(ladder.shape[2] - 2)
        else:
            # A failure's window reaches past its age, and so may the start of a very fast crack.
            reach = np.zeros(len(lives))
            np.maximum.at(reach, owner, age * (1 + NUDGE * failed))
            low[:], high[:] = -reach[:, None], 0.0
            floor = np.where(observations.certain[report], np.maximum(floor, -age), floor)
            extra, extra_owner = np.tile(-age, (groups, 1)), owner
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
        ranks = np.hstack([turns, edges.reshape(groups, -1), extra, low.T, high.T])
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
        return by_runs(
            lambda rows: self._fits(lives, batch, group[rows], life[rows], rank[rows]),
            (*rank.shape, batch.shape[1]),
        )

    def _fits(self, lives: Lives, batch: Batch, group: Index, life: Index, rank: Array) -> Scaled:
        observations = self.observations
        fits = Scaled(np.ones((*rank.shape, batch.shape[1])))
        first, length = lives.first[life], lives.length[life]
        sizes = self.sizes_on(batch, group, life, rank)
        telling = observations.miss | observations.find | observations.passed
        for depth in range(length.max(initial=0)):
            step = first + np.minimum(depth, length - 1)
            report = lives.report[step]
            if (told := (length > depth) & telling[report]).any():
                age = lives.age[step, None]
                size = sizes(age)
                for number in np.unique(observations.setup[report[told]]).tolist():
                    mine = told & (observations.setup[report] == number)
                    some = ALL if mine.all() else np.flatnonzero(mine)
                    fits.value[some] *= self.factor(
                        batch, group[some], report[some], rank[some], age[some], size[some]
                    )
            if (depth + 1) % RESCALE_EVERY == 0:
                fits = fits.rescaled(axis=1)
        return fits

    def sizes_on(
        self, batch: Batch, group: Index, life: Index, rank: Array
    ) -> Callable[[Array], Array]:
        """Sizes on the paths of some rows, by ages on axes (row, 1)."""
        sizes = self._sizes(batch.growth_at(group[:, None], life[:, None]), rank)
        return lambda age: np.minimum(sizes(age), self.size._upper)

    def critical_when_new(self, batch: Batch) -> Array:
        """The lowest rank that is critical at age 0, on axes (G, 1)."""
        new = np.array([np.iinfo(np.intp).max])
        return self.crossings(batch, np.array([self.size._upper]), np.zeros(1), new)

    def integrate(self, lives: Lives, batch: Batch) -> Scaled:
        groups, pods, starts = batch.shape
        observations = self.observations
        batch = narrowed(observations, lives, batch)
        group, life, low, high = self.panels(lives, batch)
        total = Scaled(np.zeros((groups, len(lives), pods, starts)))
        if len(life):
            rank = self.ranks(low, high)
            fits = self.fits(lives, batch, group, life, rank)
            for rows in _runs(len(life), len(self.nodes) * max(pods, starts)):
                own, of = group[rows], life[rows]
                chances = self.chances(batch, own, of, low[rows], high[rows], rank[rows])
                exponent = None if fits.exponent is None else fits.exponent[rows].swapaxes(1, 2)
                shares = Scaled(
                    fits.value[rows].swapaxes(1, 2) @ chances.value,
                    exponent_of_product(exponent, chances.exponent),
                )
                heads = run_starts(of * groups + own)
                total.add(shares.summed(heads), (own[heads], of[heads]))
        last = np.append(0, lives.report)[np.cumsum(lives.length)]
        failed = np.flatnonzero((lives.length > 0) & observations.failed[last])
        total.value[:, failed] /= np.maximum(2 * NUDGE * lives.last_age[failed, None, None], 1e-300)
        if batch.windows is not None:
            total.value *= batch.windows.share[:, batch.windows.slot, None, None]
        if not self.flawed:
            total.add(Scaled.exp(self.log_uncracked(lives, batch)))
        if self.culled:
            total.value /= self.sound(batch, self.critical_when_new(batch))[:, :, None]
        return total

    def sound(self, batch: Batch, critical: Array) -> Array:
        """The chance that a site ever serves, on axes (G, life or 1, I or 1)."""
        if self.flaws is None or not self.culled:
            return np.ones((1, 1, 1))
        return self.flaws.below(batch, critical)

    def log_uncracked(self, lives: Lives, batch: Batch) -> Array:
        return log_uncracked(self.observations, lives, batch)

    def factor(
        self, batch: Batch, group: Index, report: Index, rank: Array, age: Array, size: Array
    ) -> Array:
        """The chance of one report on each of some paths. The reports have one setup."""
        observations = self.observations
        method = observations.bind(observations.setup[report[0]], gathered(batch.pod, group))
        size = size[..., None]
        detection = method.reported(size)
        if not self.flawed:
            detection = detection * (age + rank > 0)[..., None]
        seen, unseen = observations.weights(report, method)
        factor = unseen * (1 - detection)
        if not observations.miss[report].all():
            factor = factor + seen * detection * observations.membership(report, size, method)
        return method.averaged(factor)

    def chances(
        self, batch: Batch, group: Index, life: Index, low: Array, high: Array, rank: Array
    ) -> Scaled:
        """The probability that each node stands for, on axes (row, node, I)."""
        if self.flaws is not None:
            ends = np.column_stack([low, high])
            return Scaled(self.flaws.chances(batch, group, life, ends, rank, self.weights))
        values = batch.initiation_at(group, life)
        initiation: Any = self.model.initiation_at(values)
        first, last = -high[:, None, None] + 0.0, -low[:, None, None]
        return start_weights(initiation, first, last, -rank[..., None], self.weights)


def _runs(rows: int, width: int) -> Iterator[slice]:
    """Wide rows overflow the cache, since each run must bind the models anew."""
    stride = max(min(512, WORK // width), CACHED // width, 1)
    return (slice(first, first + stride) for first in range(0, rows, stride))


def by_runs(compute: Callable[[slice], Scaled], shape: tuple[int, ...]) -> Scaled:
    """Chances on axes (row, node, point), a few rows at a time."""
    found = Scaled(np.empty(shape))
    for rows in _runs(shape[0], shape[1] * shape[2]):
        some = compute(rows)
        found.value[rows] = some.value
        if some.exponent is not None:
            if found.exponent is None:
                found.exponent = np.zeros((shape[0], 1, shape[2]))
            found.exponent[rows] = some.exponent
    return found


def cut(low: Array, high: Array, ranks: Array) -> tuple[Index, Array, Array]:
    """Panels cut at ranks on axes (panel, cut): the panel that each piece is of, and its ends."""
    ends = low[:, None], high[:, None]
    edges = np.sort(np.hstack([ends[0], np.clip(ranks, *ends), ends[1]]), axis=1)
    row, column = np.nonzero(np.diff(edges, axis=1) > 0)
    return row, edges[row, column], edges[row, column + 1]
