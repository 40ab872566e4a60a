"""The state of each kind of group today, from which every search starts."""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from ..._base.arrays import ramps, run_starts
from ..._base.types import Index
from ..problem import ForecastProblem
from .groups import Kinds
from .states import GroupStates, Members

ROOM = 2**14
"""Sites times parameter points to start from at once."""
KEPT = 16


@attrs.frozen(eq=False, slots=False)
class Today:
    fleet: ForecastProblem
    kinds: Kinds

    def starts(self, kinds: Index, spread: int = 1) -> Iterator[tuple[Index, GroupStates]]:
        """Groups of these kinds as they are today, a few at a time, with their places in ``kinds``.

        Each may grow into ``spread`` candidates.
        """
        for block in np.unique(self._block[kinds]).tolist():
            lives, today = self._today(block)
            mine = np.flatnonzero(self._block[kinds] == block)
            load = np.cumsum(self.kinds.length[kinds[mine]]) * spread // self._stride
            for some in np.split(mine, run_starts(load)[1:]):
                member, group = self.kinds.members(kinds[some])
                which = lives.searchsorted(self.kinds.life[member])
                own = self.kinds.count[member], self.kinds.lag[member]
                yield (
                    some,
                    today.regrouped(which, Members(group, today.members.stratum[which], *own)),
                )

    @functools.cached_property
    def _stride(self) -> int:
        nodes = max(engine.nodes for engine in self.fleet.engine.engines)
        room = ROOM * (1 if self.fleet.prepared.site.growth else 16)
        return max(16, room // (len(self.fleet.weights) * nodes))

    @functools.cached_property
    def _block(self) -> Index:
        """Kinds whose lives are filtered together. Neighbouring lives tend to share a stratum."""
        kinds = self.kinds
        order = np.argsort(kinds.life[np.cumsum(kinds.length) - kinds.length], kind="stable")
        block = np.empty(len(kinds), dtype=np.intp)
        block[order] = np.cumsum(kinds.length[order]) // self._stride
        return block

    def _today(self, block: int) -> tuple[Index, GroupStates]:
        if block not in self._kept:
            if len(self._kept) >= KEPT:
                self._kept.popitem()
            mine = self._block[ramps(self.kinds.length)[0]] == block
            lives = np.unique(self.kinds.life[mine])
            self._kept[block] = lives, GroupStates.of(self.fleet.of_sites(lives).now)
        return self._kept[block]

    @functools.cached_property
    def _kept(self) -> dict[int, tuple[Index, GroupStates]]:
        return {}
