"""Lives that may fail under load, carried forward as weighted crack paths.

The panels' masses leave out the survival S, which is applied at whatever age is asked about.
"""

import functools
from typing import Self

import attrs
import numpy as np

from ..._base.types import Array, Index, Mask
from ..batch import Pairing
from ..deterministic.paths import PathKernel
from ..deterministic.state import Panels, PathState
from .kernel import LoadedPaths, Outgrowing, cut, lost_between


@attrs.frozen(eq=False, slots=False)
class LoadedPathState(PathState):
    @classmethod
    def of(cls, paths: PathKernel, pairing: Pairing) -> Self:
        state = super().of(paths, pairing)
        return attrs.evolve(state, panels=state._resolved(state.panels, state.lives.last_age))

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        now = self.lives.last_age
        ages = now[:, None] + spans
        panels, column, past = self._pieces(ages, past_too=not slope)
        weight = np.zeros(panels.mass.shape[:2])
        total, rate = self._survival(panels.where(~past), ages[panels.life, column][~past])
        if slope:
            weight[:] = rate * np.exp(-total)
        else:
            before = self._survival(panels, now[panels.life])[0]
            weight[past], weight[~past] = np.exp(-before[past]), lost_between(before[~past], total)
        lost = np.einsum("rnp,rn->rp", panels.mass, weight)
        groups, count = self.pairing.batch.shape[0], ages.shape[1]
        found = np.zeros((groups, len(now), count, lost.shape[1]))
        np.add.at(found, (panels.group, panels.life, column), lost)
        found = self.pairing.mix(found / self.sound[..., None, None])
        return found + self.outgrown(spans, slope=True) if slope else found

    def outgrown(self, spans: Array, *, slope: bool = False) -> Array:
        """The part of ``critical`` that comes from reaching the critical size."""
        return self._outgrowing.critical(spans, slope=slope)

    @property
    def _loaded(self) -> LoadedPaths:
        assert isinstance(self.paths, LoadedPaths)
        return self.paths

    @functools.cached_property
    def _outgrowing(self) -> PathState:
        paths, held = Outgrowing(self.paths, self._loaded.survival), self.panels
        rank = paths.ranks(held.low, held.high)
        lasting = paths.lasting(self.pairing.batch, held.group, held.life, rank)
        panels = attrs.evolve(held, mass=held.mass * lasting)
        rest = self.sound, self.turning, self.log_unit
        return PathState(paths, self.pairing, self.lives, panels, *rest)

    def _resolved(self, panels: Panels, ages: Array) -> Panels:
        ranks = self._loaded.rungs(self.pairing.batch, ages, np.arange(len(ages)))
        wide = _too_wide(panels.low, panels.high, ranks[panels.group, panels.life])
        return panels.where(~wide).joined(self._cut(panels.where(wide), ranks))

    def _in_service(self, panels: Panels, ages: Array) -> Array:
        return np.asarray(
            panels.mass * np.exp(-self._survival(panels, ages[panels.life])[0])[..., None]
        )

    def _pieces(self, ages: Array, *, past_too: bool) -> tuple[Panels, Index, Mask]:
        """The panels for ages on axes (life, span); each one's span; and which are critical."""
        lives, count = ages.shape
        ranks = self._loaded.rungs(self.pairing.batch, ages.ravel(), np.arange(lives).repeat(count))
        ranks = ranks.reshape(len(ranks), lives, count, -1)
        turning, held = self._turning(ages), self.panels
        every = zip(attrs.astuple(held), self._unborn(ages.max(axis=1)), strict=False)
        group, life, low, high = (np.append(mine, more).repeat(count) for mine, more in every)
        panel, column = np.divmod(np.arange(len(life)), count)
        edge, ranks = turning[group, life, column], ranks[group, life, column]
        split = _too_wide(low, np.minimum(high, edge), ranks) | (low < edge) & (edge < high)
        split |= panel >= len(held.life)
        row, first, last = cut(low[split], high[split], np.column_stack([ranks, edge])[split])
        row = np.flatnonzero(split)[row]
        wanted = past_too | (first < edge[row])
        if not self.paths.flawed:
            wanted &= last > -ages[life[row], column[row]]
        row, first, last = row[wanted], first[wanted], last[wanted]
        whole = np.flatnonzero(~split & (past_too | (low < edge)))
        kept = Panels(*(column[panel[whole]] for column in attrs.astuple(held)))
        pieces, row = (
            kept.joined(self._weighed(group[row], life[row], first, last)),
            np.append(whole, row),
        )
        return pieces, column[row], pieces.low >= edge[row]

    def _survival(self, panels: Panels, ages: Array) -> tuple[Array, Array]:
        """H and h at each node, for an age of each panel."""
        rank = self.paths.ranks(panels.low, panels.high)
        if not len(rank):
            return rank, rank
        paths = self._loaded.traced(self.pairing.batch, panels.group, panels.life, rank, ages)
        return self._loaded.survival.along(paths)


def _too_wide(low: Array, high: Array, ranks: Array) -> Mask:
    """One rung within a panel does no harm, and a cut would last for all later inspections."""
    return np.asarray(((ranks > low[:, None]) & (ranks < high[:, None])).sum(axis=1) > 1)
