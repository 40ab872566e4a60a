"""The state of each kind of group today, from which every search starts."""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from ..._base.arrays import run_starts
from ..._base.types import Index
from ..problem import ForecastProblem
from .groups import Kinds
from .states import GroupStates, Members

KEPT = 16


@attrs.frozen(eq=False, slots=False)
class Block:
    """Kinds whose lives are filtered together. ``fleet`` has just those lives."""

    fleet: ForecastProblem
    kinds: Kinds
    stride: int

    def starts(self, kinds: Index, spread: int = 1) -> Iterator[tuple[Index, GroupStates]]:
        """Groups of these kinds as they are today, a few at a time, with their places in ``kinds``.

        Each may grow into ``spread`` candidates.
        """
        load = np.cumsum(self.kinds.length[kinds]) * spread // self.stride
        for some in np.split(np.arange(len(kinds)), run_starts(load)[1:]):
            member, group = self.kinds.members(kinds[some])
            which, own = self.kinds.life[member], (self.kinds.count[member], self.kinds.lag[member])
            now = self._now.members
            members = Members(group, now.stratum[which], now.new_life[which], *own)
            yield some, self._now.regrouped(which, members)

    def detached(self) -> "Block":
        return attrs.evolve(self, fleet=self.fleet.detached())

    @functools.cached_property
    def _now(self) -> GroupStates:
        return GroupStates.of(self.fleet.now)


@attrs.frozen(eq=False, slots=False)
class Today:
    """All the kinds, in blocks that do not depend on the workers."""

    fleet: ForecastProblem
    kinds: Kinds

    @functools.cached_property
    def stride(self) -> int:
        """The sites in a block."""
        nodes = max(engine.nodes for engine in self.fleet.engine.engines)
        room = self.fleet.engine.room * (1 if self.fleet.prepared.site.growth else 16)
        return max(16, room // (len(self.fleet.weights) * nodes))

    def by_block(self, kinds: Index) -> list[Index]:
        """Places in ``kinds``, parted by their blocks."""
        return _parted(self._number[kinds])

    def block(self, kinds: Index) -> tuple[Block, Index]:
        """The one block of these kinds, and their numbers in it."""
        own = self._kinds_of[number := int(self._number[kinds[0]])]
        if number not in self._kept:
            if len(self._kept) >= KEPT:
                self._kept.popitem()
            some = self.kinds.take(own)
            lives, life = np.unique(some.life, return_inverse=True)
            some = attrs.evolve(some, life=life)
            self._kept[number] = Block(self.fleet.of_sites(lives), some, self.stride)
        return self._kept[number], own.searchsorted(kinds)

    @functools.cached_property
    def _number(self) -> Index:
        """Each kind's block. Neighbouring lives tend to share a stratum."""
        kinds = self.kinds
        order = np.argsort(kinds.life[kinds.first], kind="stable")
        block = np.empty(len(kinds), dtype=np.intp)
        block[order] = np.cumsum(kinds.length[order]) // self.stride
        return np.unique(block, return_inverse=True)[1]

    @functools.cached_property
    def _kinds_of(self) -> list[Index]:
        return _parted(self._number)

    @functools.cached_property
    def _kept(self) -> dict[int, Block]:
        return {}


def _parted(labels: Index) -> list[Index]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, run_starts(labels[order]))[1:]
