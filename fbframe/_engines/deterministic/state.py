"""Lives under deterministic growth, carried forward as weighted crack paths."""

import functools
from typing import Self

import attrs
import numpy as np

from ..._base.arrays import ramps, run_starts
from ..._base.quadrature import NUDGE
from ..._base.scaled import Scaled, exponent_of_product
from ..._base.types import Array, Index, Mask
from ..._data.lives import Lives
from ..batch import Pairing
from ..uncracked import bound_initiation, log_all_unseen
from .paths import PathKernel, by_runs, cut
from .windows import narrowed

UPPER, CRITICAL = range(2)
"""Places among a state's sizes."""


@attrs.frozen(eq=False, slots=False)
class Panels:
    """Stretches of rank, each for a growth point and a life, with ``mass`` on (row, node, P)."""

    group: Index
    life: Index
    low: Array
    high: Array
    mass: Array

    @classmethod
    def of(cls, *parts: tuple["Panels", Mask]) -> "Panels":
        """Some rows of each of several. The masses are many, so they are copied just once."""
        rows = [np.flatnonzero(keep) for _, keep in parts]
        ends, columns = np.cumsum([len(some) for some in rows]), []
        for sources in zip(*(attrs.astuple(panels) for panels, _ in parts), strict=True):
            columns.append(np.empty((ends[-1], *sources[0].shape[1:]), sources[0].dtype))
            for source, some, end in zip(sources, rows, ends, strict=True):
                source.take(some, axis=0, out=columns[-1][end - len(some) : end], mode="clip")
        return cls(*columns)

    @functools.cached_property
    def sums(self) -> Array:
        """The masses on axes (row, P)."""
        return summed(self.mass, np.ones((1, self.mass.shape[1], 1)))

    def where(self, keep: Mask) -> "Panels":
        return Panels.of((self, keep))

    def joined(self, *others: "Panels") -> "Panels":
        columns = zip(*(attrs.astuple(panels) for panels in (self, *others)), strict=True)
        return Panels(*(np.concatenate(column) for column in columns))

    def merged(self) -> "Panels":
        """One panel for each growth point and life. Only for paths that all have one size."""
        if not len(self.life):
            return self
        key = self.group * (self.life.max() + 1) + self.life
        order = np.argsort(key, kind="stable")
        heads = run_starts(key[order])
        return Panels(
            self.group[order[heads]],
            self.life[order[heads]],
            np.minimum.reduceat(self.low[order], heads),
            np.maximum.reduceat(self.high[order], heads),
            np.add.reduceat(self.mass[order], heads),
        )


@attrs.frozen(eq=False)
class PathState:
    """A panel's masses are kept until a new critical rank cuts it, and only then redone."""

    paths: PathKernel
    pairing: Pairing
    lives: Lives
    panels: Panels
    sound: Array
    """The chance that a site ever serves, on axes (G or 1, 1, P or 1)."""
    turning: Array
    """The lowest rank that has reached each of ``sizes`` at age 0, on axes (G, life, size), with
    a new life last."""
    log_unit: Array
    """ln of the unit of the masses, on axes (G, life, P)."""
    sizes: Array
    """The size at which growth ends and the critical size, on axes (life, size)."""

    @classmethod
    def of(cls, paths: PathKernel, pairing: Pairing, critical: Array) -> Self:
        lives = paths.lives
        batch = narrowed(paths.observations, lives, pairing.batch)
        pairing, every = attrs.evolve(pairing, batch=batch), np.arange(len(lives) + 1)
        sizes = np.column_stack([np.full(len(lives), float(paths.size._upper)), critical])
        wanted, both = np.append(sizes, [paths.size._upper] * 2), every.repeat(2)
        turning = paths.crossings(batch, wanted, np.zeros(len(both)), both)
        turning = turning.reshape(len(turning), -1, 2)
        ceiling = turning[:, -1:, UPPER] if paths.culled else np.full((len(turning), 1), np.inf)
        group, life, low, high = paths.panels(lives, batch)
        high = np.minimum(high, ceiling[group, 0])
        group, life, low, high = (column[high > low] for column in (group, life, low, high))
        mass = _masses(paths, pairing, lives, group, life, low, high)
        largest = _log_uncracked(paths, pairing, lives, lives.last_age)
        tops = Scaled(mass.value.max(axis=1, keepdims=True), mass.exponent).log()
        np.maximum.at(largest, (group, life), tops[:, 0])
        unit = pairing.log_unit(largest, lives.length)
        panels = Panels(group, life, low, high, _in_units(mass, unit[group, life]))
        return cls(paths, pairing, lives, panels, paths.sound(batch, ceiling), turning, unit, sizes)

    def running(self) -> Array:
        panels = self.panels
        lasting = self._lasting(panels, self.lives.last_age)
        sums = panels.sums if lasting is None else summed(panels.mass, lasting)
        cracked = self._total(panels.group, panels.life, sums)
        return self.pairing.mix(cracked + self._uncracked(self.lives.last_age))

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        ages = self.lives.last_age[:, None] + spans
        floor = self._turning(ages * (1 + NUDGE * slope), CRITICAL)
        ceiling = (
            self._turning(ages * (1 - NUDGE), CRITICAL) if slope else np.full(floor.shape, np.inf)
        )
        unborn, held = self._unborn(ages.max(axis=1)), self.panels
        group, life, low, high = (
            np.append(mine, more) for mine, more in zip(attrs.astuple(held), unborn, strict=False)
        )
        first = np.maximum(low[:, None], floor[group, life])
        last = np.minimum(high[:, None], ceiling[group, life])
        whole = (first == low[:, None]) & (last == high[:, None])
        whole[len(held.life) :] = False
        row, column = np.nonzero((last > first) & ~whole)
        rule = attrs.evolve(self, paths=self.paths.midpoints) if slope else self
        parts = rule._weighed(group[row], life[row], first[row, column], last[row, column])
        totals = []
        for number in range(ages.shape[1]):
            kept, mine = np.flatnonzero(whole[:, number]), column == number
            rows = np.append(kept, row[mine])
            totals.append(
                self._total(group[rows], life[rows], np.vstack([held.sums[kept], parts.sums[mine]]))
            )
        total = self.pairing.mix(np.stack(totals, axis=2))
        return total / np.maximum(2 * NUDGE * ages[..., None], 1e-300) if slope else total

    def inspected(self, spans: Array, report: int) -> tuple[Self, Array]:
        paths, batch, ages = self.paths, self.pairing.batch, self.lives.last_age + spans
        turning = self._turning(ages[:, None])[..., 0]
        every = np.arange(len(ages))
        miss = paths.observations.one_pass(report)
        sizes = np.union1d(paths.cliffs, self._steep(int(miss.report[0])))
        cliffs = (paths.crossings(batch, np.full(len(ages), x), ages, every) for x in sizes)
        whole, parts = self._split(np.stack([turning, *cliffs], axis=-1), ages)
        kept, stopped = [], []
        for some, keep in ((self.panels, whole), (parts, True)):
            alive, growing = keep & some.sums.any(axis=1), some.low < turning[some.group, some.life]
            kept.append((some, alive & growing))
            stopped.append((some, alive & ~growing & (paths.size.at_critical == "arrest")))
        arrested = Panels.of(*stopped).merged()
        panels = Panels.of(*kept, (arrested, np.ones(len(arrested.life), dtype=bool)))
        panels = self._resolved(panels, ages)
        missed, lasting = (
            self._missed(panels, int(miss.report[0]), ages),
            self._lasting(panels, ages),
        )
        seen = summed(panels.mass, 1 - missed if lasting is None else (1 - missed) * lasting)
        found = self._total(panels.group, panels.life, seen)
        passes = log_all_unseen(paths.observations, miss, batch)[..., 0]
        false = self._uncracked(ages) * -np.expm1(passes)
        passed = attrs.evolve(
            self,
            lives=self.lives.then(ages, int(miss.report[0])),
            panels=attrs.evolve(panels, mass=np.multiply(panels.mass, missed, out=panels.mass)),
        )
        return passed, self.pairing.mix(found + false)

    def take(self, which: Index) -> Self:
        order = np.argsort(self.panels.life, kind="stable")
        counts = np.bincount(self.panels.life, minlength=len(self.lives))
        life, place = ramps(counts[which])
        rows = order[(np.cumsum(counts) - counts)[which][life] + place]
        panels = Panels(*(column[rows] for column in attrs.astuple(self.panels)))
        return attrs.evolve(
            self,
            pairing=self._with_slots(self.pairing.batch.slots(which)),
            lives=self.lives.take(which),
            panels=attrs.evolve(panels, life=life),
            turning=self.turning[:, np.append(which, -1)],
            log_unit=self.log_unit[:, which],
            sizes=self.sizes[which],
        )

    def joined(self, new: Self) -> Self:
        panels = attrs.evolve(new.panels, life=new.panels.life + len(self.lives))
        slots = [state.pairing.batch.slots(np.arange(len(state.lives))) for state in (self, new)]
        return attrs.evolve(
            self,
            pairing=self._with_slots(np.concatenate(slots)),
            lives=self.lives.joined(new.lives),
            panels=self.panels.joined(panels),
            turning=np.hstack([self.turning[:, :-1], new.turning]),
            log_unit=np.hstack([self.log_unit, new.log_unit]),
            sizes=np.vstack([self.sizes, new.sizes]),
        )

    def _missed(self, panels: Panels, report: int, ages: Array) -> Array:
        """The chance of a pass at each life's age, on axes (row, node, P or 1)."""
        paths, (few, pod) = self.paths, self.pairing.distinct_pods

        def chance(rows: slice) -> Scaled:
            group, life = panels.group[rows], panels.life[rows]
            rank, age = paths.ranks(panels.low[rows], panels.high[rows]), ages[life, None]
            size = paths.sizes_on(few, group, life, rank)(age)
            return Scaled(paths.factor(few, group, np.full(len(life), report), rank, age, size))

        missed = by_runs(chance, (*panels.mass.shape[:2], few.shape[1])).value
        return missed.take(pod, axis=2) if few.shape[1] > 1 else missed

    def _with_slots(self, slot: Index) -> Pairing:
        """The pairing, for lives that have these windows of speed."""
        if (batch := self.pairing.batch).windows is None:
            return self.pairing
        windows = attrs.evolve(batch.windows, slot=slot)
        return attrs.evolve(self.pairing, batch=attrs.evolve(batch, windows=windows))

    def _resolved(self, panels: Panels, ages: Array) -> Panels:
        """The panels, cut as finely as ``_lasting`` needs at each life's age."""
        return panels

    def _lasting(self, panels: Panels, ages: Array) -> Array | None:
        """Each path's chance of not failing short of the critical size by each life's age, on axes
        (row, node, 1). None if that is certain."""
        return None

    def _steep(self, report: int) -> Array:
        """Sizes about the threshold of a pass, where its chance falls fast."""
        knots, size = np.unique(self.paths.observations.knots[report]), self.paths.size
        inner = knots[(knots > size.initial) & (knots < size._upper)]
        # Every cut stays for all later inspections, and a panel can span three of a sizing
        # error's stretches. A word's knots may be corners, so all of those are kept.
        return inner[len(inner) // 2 % 3 :: 3] if self.paths.observations.crisp[report] else inner

    def _split(self, ranks: Array, ages: Array) -> tuple[Mask, Panels]:
        """The panels that ranks on axes (G, life, cut) leave whole; and the pieces of the others,
        and of those that are born by these ages. The first cut is the critical rank."""
        held = self.panels
        inner = ranks[held.group, held.life]
        split = np.asarray(((inner > held.low[:, None]) & (inner < held.high[:, None])).any(axis=1))
        every = zip(attrs.astuple(held), self._unborn(ages), strict=False)
        group, life, low, high = (np.append(mine[split], more) for mine, more in every)
        row, low, high = cut(low, high, ranks[group, life])
        group, life = group[row], life[row]
        stay = (low < ranks[group, life, 0]) | (self.paths.size.at_critical == "arrest")
        return ~split, self._weighed(group[stay], life[stay], low[stay], high[stay])

    def _weighed(self, group: Index, life: Index, low: Array, high: Array) -> Panels:
        mass = _masses(self.paths, self.pairing, self.lives, group, life, low, high)
        return Panels(group, life, low, high, _in_units(mass, self.log_unit[group, life]))

    def _turning(self, ages: Array, which: int = UPPER) -> Array:
        """The lowest rank that has reached one of ``sizes`` at ages on axes (life, span), for
        each growth point."""
        life = np.arange(len(ages))
        if not self.paths.flawed:
            return self.turning[:, :-1, which, None] - ages
        sizes = self.sizes[:, which].repeat(ages.shape[1])
        life = life.repeat(ages.shape[1])
        ranks = self.paths.crossings(self.pairing.batch, sizes, ages.ravel(), life)
        return ranks.reshape(-1, *ages.shape)

    def _unborn(self, ages: Array) -> tuple[Index, Index, Array, Array]:
        """The panels of cracks that start between now and these ages."""
        groups = 0 if self.paths.flawed else self.pairing.batch.shape[0]
        group, life = np.indices((groups, len(ages))).reshape(2, -1)
        return group, life, -ages[life], -self.lives.last_age[life]

    def _total(self, group: Index, life: Index, mass: Array) -> Array:
        """Sum rows onto axes (G, life, P)."""
        groups, pairs, _ = self.pairing.batch.shape
        total, key = np.zeros((groups * len(self.lives), pairs)), group * len(self.lives) + life
        if len(key):
            order = np.argsort(key, kind="stable")
            heads = run_starts(key[order])
            total[key[order][heads]] = np.add.reduceat(mass[order], heads)
        return total.reshape(groups, -1, pairs) / self.sound

    def _uncracked(self, ages: Array) -> Array:
        return np.exp(_log_uncracked(self.paths, self.pairing, self.lives, ages) - self.log_unit)


def summed(mass: Array, factor: Array) -> Array:
    """Σ mass × factor over the nodes. The factor has axes (row or 1, node, P or 1)."""
    if factor.shape[2] == 1 and mass.shape[2] > 1:
        return np.asarray((factor.swapaxes(1, 2) @ mass)[:, 0])
    return np.asarray(np.einsum("...np,...np->...p", mass, factor))


def _in_units(mass: Scaled, log_unit: Array) -> Array:
    """The masses as plain numbers, in their own memory, for units on axes (row, P)."""
    mass.value *= Scaled(np.ones(()), mass.exponent).times_exp(-log_unit[:, None])
    return mass.value


def _log_uncracked(paths: PathKernel, pairing: Pairing, lives: Lives, ages: Array) -> Array:
    """ln P(the lives' reports, and no crack at these ages), on axes (G, life, P)."""
    observations, batch = paths.observations, pairing.batch
    found = np.full((batch.shape[0], len(lives), batch.shape[1]), -np.inf)
    if not paths.flawed:
        logsf = np.array(bound_initiation(observations, batch).logsf(ages[:, None, None]), ndmin=4)
        found[:] = log_all_unseen(observations, lives, batch)[..., 0] + logsf[:, :, 0]
    return found


def _masses(
    paths: PathKernel,
    pairing: Pairing,
    lives: Lives,
    group: Index,
    life: Index,
    low: Array,
    high: Array,
) -> Scaled:
    """The chance of each node's path and the life's reports, on axes (row, node, P)."""
    rank = paths.ranks(low, high)
    batch, pod = pairing.distinct_pods
    fits = paths.fits(lives, batch, group, life, rank)
    if batch.shape[1] > 1:
        exponent = None if fits.exponent is None else fits.exponent.take(pod, axis=2)
        fits = Scaled(fits.value.take(pod, axis=2), exponent)

    def weighed(rows: slice) -> Scaled:
        some = group[rows], life[rows], low[rows], high[rows], rank[rows]
        chances = paths.chances(pairing.batch, *some)
        exponent = None if fits.exponent is None else fits.exponent[rows]
        exponent = exponent_of_product(exponent, chances.exponent)
        return Scaled(fits.value[rows] * chances.value, exponent)

    return by_runs(weighed, (*rank.shape, len(pod)))
