"""Lives that may fail under load, carried forward as weighted crack paths.

The panels' masses leave out the survival S, which is applied at whatever age is asked about.
"""

import functools
from typing import Self

import attrs
import numpy as np

from ..._base.types import Array, Index, Mask
from ..batch import Pairing
from ..deterministic.paths import PathKernel, cut
from ..deterministic.state import Panels, PathState
from .kernel import LoadedPaths, Outgrowing, lost_between
from .survival import NEGLIGIBLE


@attrs.frozen(eq=False, slots=False)
class LoadedPathState(PathState):
    unbroken: Array = attrs.field(factory=lambda: np.empty((0, 0)))
    """At most the chance of ever reaching the critical size, on axes (life, point). Inspections
    can only lower that, so it is found once."""

    @classmethod
    def of(cls, paths: PathKernel, pairing: Pairing, critical: Array) -> Self:
        state = super().of(paths, pairing, critical)
        state = attrs.evolve(state, panels=state._resolved(state.panels, state.lives.last_age))
        certain = np.full((len(state.lives), len(pairing.points)), np.inf)
        return attrs.evolve(
            state, unbroken=state._outgrowing.running() if paths.flawed else certain
        )

    def take(self, which: Index) -> Self:
        return attrs.evolve(super().take(which), unbroken=self.unbroken[which])

    def joined(self, new: Self) -> Self:
        return attrs.evolve(super().joined(new), unbroken=np.vstack([self.unbroken, new.unbroken]))

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        # A rate is asked for along with its integral, and the two share nearly all their work.
        if (key := (spans.shape, spans.tobytes())) not in self._latest:
            self._latest.clear()
            self._latest[key] = self._failing(spans)
        chance, rate = self._latest[key]
        return rate + self.outgrown(spans, slope=True) if slope else chance.copy()

    def outgrown(self, spans: Array, *, slope: bool = False) -> Array:
        """The part of ``critical`` that comes from reaching the critical size."""
        if self._never_outgrown:
            return np.zeros((len(self.lives), spans.shape[1], len(self.pairing.points)))
        return self._outgrowing.critical(spans, slope=slope)

    def _failing(self, spans: Array) -> tuple[Array, Array]:
        """The chance of failing within each span, and the rate of failing under load after it."""
        now = self.lives.last_age
        ages = now[:, None] + spans
        panels, column, past, before = self._pieces(ages)
        total, rate = self._survival(panels.where(~past), ages[panels.life, column][~past])
        weights = np.zeros((*before.shape, 2))
        weights[past, :, 0], weights[~past, :, 0] = (
            np.exp(-before[past]),
            lost_between(before[~past], total),
        )
        weights[~past, :, 1] = rate * np.exp(-total)
        lost = weights.swapaxes(1, 2) @ panels.mass
        found = np.zeros((self.pairing.batch.shape[0], *ages.shape, *lost.shape[1:]))
        np.add.at(found, (panels.group, panels.life, column), lost)
        found = self.pairing.mix(found / self.sound[:, :, None, None])
        return found[:, :, 0], found[:, :, 1]

    @functools.cached_property
    def _latest(self) -> dict[object, tuple[Array, Array]]:
        return {}

    @functools.cached_property
    def _gathered(self) -> Array:
        """H now, at the nodes of the panels."""
        return self._survival(self.panels, self.lives.last_age[self.panels.life])[0]

    @functools.cached_property
    def _never_outgrown(self) -> bool:
        return self.paths.flawed and bool((self.unbroken <= NEGLIGIBLE * self.running()).all())

    @property
    def _loaded(self) -> LoadedPaths:
        assert isinstance(self.paths, LoadedPaths)
        return self.paths

    @functools.cached_property
    def _outgrowing(self) -> PathState:
        paths, held = Outgrowing(self.paths, self._loaded.survival), self.panels
        rank = paths.ranks(held.low, held.high)
        lasting = paths.lasting(self.pairing.batch, held.group, held.life, rank, held.mass)
        panels = attrs.evolve(held, mass=held.mass * lasting)
        rest = self.sound, self.turning, self.log_unit, self.sizes
        return PathState(paths, self.pairing, self.lives, panels, *rest)

    def _resolved(self, panels: Panels, ages: Array) -> Panels:
        ranks = self._loaded.rungs(self.pairing.batch, ages, np.arange(len(ages)))[..., :-1]
        wide = _too_wide(panels.low, panels.high, ranks[panels.group, panels.life])
        rows = np.flatnonzero(wide)
        group, life = panels.group[rows], panels.life[rows]
        row, low, high = cut(panels.low[rows], panels.high[rows], ranks[group, life])
        parts = self._weighed(group[row], life[row], low, high)
        return Panels.of((panels, ~wide), (parts, np.ones(len(row), dtype=bool)))

    def _lasting(self, panels: Panels, ages: Array) -> Array:
        now = panels is self.panels and (ages == self.lives.last_age).all()
        total = self._gathered if now else self._survival(panels, ages[panels.life])[0]
        return np.asarray(np.exp(-total)[..., None])

    def _pieces(
        self,
        ages: Array,
    ) -> tuple[Panels, Index, Mask, Array]:
        """The panels at ages on axes (life, span), their spans, which are critical, and H now."""
        lives, count = ages.shape
        ranks = self._loaded.rungs(self.pairing.batch, ages.ravel(), np.arange(lives).repeat(count))
        ranks = ranks.reshape(len(ranks), lives, count, -1)
        turning, ranks, held = ranks[..., -1], ranks[..., :-1], self.panels
        every = zip(attrs.astuple(held), self._unborn(ages.max(axis=1)), strict=False)
        group, life, low, high = (np.append(mine, more).repeat(count) for mine, more in every)
        panel, column = np.divmod(np.arange(len(life)), count)
        edge, ranks = turning[group, life, column], ranks[group, life, column]
        split = _too_wide(low, np.minimum(high, edge), ranks) | (low < edge) & (edge < high)
        split |= panel >= len(held.life)
        row, first, last = cut(low[split], high[split], np.column_stack([ranks, edge])[split])
        row = np.flatnonzero(split)[row]
        wanted = self.paths.flawed | (last > -ages[life[row], column[row]])
        row, first, last = row[wanted], first[wanted], last[wanted]
        whole = np.flatnonzero(~split)
        kept = Panels(*(column[panel[whole]] for column in attrs.astuple(held)))
        parts = self._weighed(group[row], life[row], first, last)
        before = self._survival(parts, self.lives.last_age[parts.life])[0]
        pieces, row = kept.joined(parts), np.append(whole, row)
        before = np.vstack([self._gathered[panel[whole]], before])
        return pieces, column[row], pieces.low >= edge[row], before

    def _survival(self, panels: Panels, ages: Array) -> tuple[Array, Array]:
        """H and h at each node, for an age of each panel."""
        rank = self.paths.ranks(panels.low, panels.high)
        if not len(rank):
            return rank, rank
        paths = self._loaded.traced(
            self.pairing.batch, panels.group, panels.life, rank, ages, panels.mass
        )
        return self._loaded.survival.along(paths)


def _too_wide(low: Array, high: Array, ranks: Array) -> Mask:
    """One rung within a panel does no harm, and a cut would last for all later inspections."""
    return np.asarray(((ranks > low[:, None]) & (ranks < high[:, None])).sum(axis=1) > 1)
