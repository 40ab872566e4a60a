"""Schedules for many groups, as arrays."""

import attrs
import numpy as np

from ..._base.types import Array, Index


@attrs.frozen(eq=False)
class Schedules:
    """One for each of some groups, on axes (group, inspection). Times end in infinities."""

    kind: Index
    times: Array
    methods: Index

    def __len__(self) -> int:
        return len(self.kind)

    @classmethod
    def empty(cls, kind: Index) -> "Schedules":
        return cls(kind, np.empty((len(kind), 0)), np.empty((len(kind), 0), dtype=np.intp))

    @classmethod
    def stacked(cls, parts: list["Schedules"]) -> "Schedules":
        parts = [part.widened(max(each.times.shape[1] for each in parts)) for part in parts]
        return cls(*map(np.concatenate, zip(*map(attrs.astuple, parts), strict=True)))

    @property
    def counts(self) -> Index:
        return np.asarray(np.isfinite(self.times).sum(axis=1))

    @property
    def lives(self) -> int:
        """About how many lives a site has on average, as repairs begin them."""
        return 1 + int(self.counts.mean() / 2)

    def take(self, which: Index) -> "Schedules":
        return Schedules(self.kind[which], self.times[which], self.methods[which])

    def widened(self, width: int) -> "Schedules":
        more = ((0, 0), (0, width - self.times.shape[1]))
        times = np.pad(self.times, more, constant_values=np.inf)
        return Schedules(self.kind, times, np.pad(self.methods, more))

    def replaced(self, which: Index, others: "Schedules") -> "Schedules":
        order = np.arange(len(self))
        order[which] = len(self) + np.arange(len(others))
        return Schedules.stacked([self, others]).take(order)

    def distinct(self) -> tuple[Index, Index]:
        """One of each, and which of those each equals."""
        rows = np.column_stack([self.kind, self.times, self.methods * np.isfinite(self.times)])
        _, kept, index = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        return kept, index.ravel()
