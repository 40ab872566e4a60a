"""Lives under deterministic growth, carried forward as weighted crack paths."""

from typing import Self

import attrs
import numpy as np
from scipy import special

from ..._base.arrays import ramps, run_starts
from ..._base.quadrature import NUDGE
from ..._base.scaled import Scaled, exponent_of_product
from ..._base.types import Array, Index, Mask
from ..._data.lives import Lives
from ..batch import Pairing
from ..uncracked import bound_initiation, log_all_unseen
from .paths import PathKernel
from .windows import narrowed


@attrs.frozen(eq=False)
class Panels:
    """Stretches of rank, each for a growth point and a life, with ``mass`` on (row, node, P)."""

    group: Index
    life: Index
    low: Array
    high: Array
    mass: Array

    def where(self, keep: Mask) -> "Panels":
        return Panels(*(column[keep] for column in attrs.astuple(self)))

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
    turning: Array
    """The lowest rank that is critical at age 0, on axes (G, life), with a new life last."""
    log_unit: Array
    """ln of the unit of the masses, on axes (G, life, P)."""

    @classmethod
    def of(cls, paths: PathKernel, pairing: Pairing) -> Self:
        lives = paths.lives
        batch = narrowed(paths.observations, lives, pairing.batch)
        pairing, every = attrs.evolve(pairing, batch=batch), np.arange(len(lives) + 1)
        critical = np.full(len(every), paths.size.critical, dtype=float)
        turning = paths.crossings(batch, critical, np.zeros(len(every)), every)
        ceiling = turning[:, -1:] if paths.culled else np.full((len(turning), 1), np.inf)
        group, life, low, high = paths.panels(lives, batch)
        high = np.minimum(high, ceiling[group, 0])
        group, life, low, high = (column[high > low] for column in (group, life, low, high))
        mass = _masses(paths, pairing, lives, group, life, low, high)
        largest = _log_uncracked(paths, pairing, lives, lives.last_age)
        tops = Scaled(mass.value.max(axis=1, keepdims=True), mass.exponent).log()
        np.maximum.at(largest, (group, life), tops[:, 0])
        unit = pairing.log_unit(largest, lives.length)
        panels = Panels(group, life, low, high, mass.times_exp(-unit[group, life, None]))
        return cls(paths, pairing, lives, panels, special.ndtr(ceiling), turning, unit)

    def running(self) -> Array:
        panels = self.panels
        mass = self._in_service(panels, self.lives.last_age)
        cracked = self._total(panels.group, panels.life, mass.sum(axis=1))
        return self.pairing.mix(cracked + self._uncracked(self.lives.last_age))

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        ages = self.lives.last_age[:, None] + spans
        floor = self._turning(ages * (1 + NUDGE * slope))
        ceiling = self._turning(ages * (1 - NUDGE)) if slope else np.full(floor.shape, np.inf)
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
        cut = rule._weighed(group[row], life[row], first[row, column], last[row, column])
        masses, parts = held.mass.sum(axis=1), cut.mass.sum(axis=1)
        totals = []
        for number in range(ages.shape[1]):
            kept, mine = np.flatnonzero(whole[:, number]), column == number
            rows = np.append(kept, row[mine])
            totals.append(
                self._total(group[rows], life[rows], np.vstack([masses[kept], parts[mine]]))
            )
        total = self.pairing.mix(np.stack(totals, axis=2))
        return total / np.maximum(2 * NUDGE * ages[..., None], 1e-300) if slope else total

    def inspected(self, spans: Array, report: int) -> tuple[Self, Array]:
        paths, batch, ages = self.paths, self.pairing.batch, self.lives.last_age + spans
        turning = self._turning(ages[:, None])[..., 0]
        panels = self.panels.joined(self._weighed(*self._unborn(ages)))
        every = np.arange(len(ages))
        miss = paths.observations.one_pass(report)
        sizes = np.union1d(paths.cliffs, self._steep(int(miss.report[0])))
        cliffs = (paths.crossings(batch, np.full(len(ages), x), ages, every) for x in sizes)
        panels = self._cut(panels, np.stack([turning, *cliffs], axis=-1))
        alive = np.asarray(panels.mass.any(axis=(1, 2)))
        growing = panels.low < turning[panels.group, panels.life]
        arrested = alive & ~growing & (paths.size.at_critical == "arrest")
        panels = panels.where(alive & growing).joined(panels.where(arrested).merged())
        panels = self._resolved(panels, ages)
        missed = np.ones((1, 1, 1))
        if len(panels.life):
            told, rank = (
                miss.report.repeat(len(panels.life)),
                paths.ranks(panels.low, panels.high),
            )
            few, pod = self.pairing.distinct_pods
            missed = paths.factor(
                few, panels.group, panels.life, told, rank, ages[panels.life, None]
            )
            missed = missed.take(pod, axis=2) if missed.shape[2] > 1 else missed
        seen = np.einsum("rnp,rnp->rp", self._in_service(panels, ages), 1 - missed)
        found = self._total(panels.group, panels.life, seen)
        passes = log_all_unseen(paths.observations, miss, batch)[..., 0]
        false = self._uncracked(ages) * -np.expm1(passes)
        passed = attrs.evolve(
            self,
            lives=self.lives.then(ages, int(miss.report[0])),
            panels=attrs.evolve(panels, mass=panels.mass * missed),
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
        )

    def _with_slots(self, slot: Index) -> Pairing:
        """The pairing, for lives that have these windows of speed."""
        if (batch := self.pairing.batch).windows is None:
            return self.pairing
        windows = attrs.evolve(batch.windows, slot=slot)
        return attrs.evolve(self.pairing, batch=attrs.evolve(batch, windows=windows))

    def _resolved(self, panels: Panels, ages: Array) -> Panels:
        """The panels, cut as finely as ``_in_service`` needs at each life's age."""
        return panels

    def _in_service(self, panels: Panels, ages: Array) -> Array:
        """The masses that have not failed, short of the critical size, by each life's age."""
        return panels.mass

    def _steep(self, report: int) -> Array:
        """Sizes about the threshold of a pass, where its chance falls fast."""
        knots, size = np.unique(self.paths.observations.knots[report]), self.paths.size
        inner = knots[(knots > size.initial) & (knots < size.critical)]
        # Every cut stays for all later inspections, and a panel can span three of a sizing
        # error's stretches. A word's knots may be corners, so all of those are kept.
        return inner[len(inner) // 2 % 3 :: 3] if self.paths.observations.crisp[report] else inner

    def _cut(self, panels: Panels, ranks: Array) -> Panels:
        """The panels, cut at ranks on axes (G, life, cut)."""
        low, high = panels.low[:, None], panels.high[:, None]
        inner = np.clip(ranks[panels.group, panels.life], low, high)
        split = np.asarray(((inner > low) & (inner < high)).any(axis=1))
        edges = np.sort(np.hstack([low, inner, high])[split], axis=1)
        row, column = np.nonzero(np.diff(edges, axis=1) > 0)
        group, life = panels.group[split][row], panels.life[split][row]
        parts = self._weighed(group, life, edges[row, column], edges[row, column + 1])
        return panels.where(~split).joined(parts)

    def _weighed(self, group: Index, life: Index, low: Array, high: Array) -> Panels:
        mass = _masses(self.paths, self.pairing, self.lives, group, life, low, high)
        return Panels(group, life, low, high, mass.times_exp(-self.log_unit[group, life, None]))

    def _turning(self, ages: Array) -> Array:
        """The lowest rank that is critical at ages on axes (life, span), for each growth point."""
        life = np.arange(len(ages))
        if not self.paths.flawed:
            return self.turning[:, life, None] - ages
        sizes = np.full(ages.size, self.paths.size.critical)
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
        return total.reshape(groups, -1, pairs) / self.sound[..., None]

    def _uncracked(self, ages: Array) -> Array:
        return np.exp(_log_uncracked(self.paths, self.pairing, self.lives, ages) - self.log_unit)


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
    mass = fits.value.take(pod, axis=2)
    exponent = None if fits.exponent is None else fits.exponent.take(pod, axis=2)
    if len(life):
        chances = paths.chances(pairing.batch, group, life, low, high, rank)
        mass *= chances.value
        exponent = exponent_of_product(exponent, chances.exponent)
    return Scaled(mass, exponent)
