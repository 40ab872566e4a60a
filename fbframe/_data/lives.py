"""Records cut into lives, each from new to the next repair or the last record."""

import functools

import attrs
import numpy as np

from .._base.arrays import ramps, tidy
from .._base.types import Array, Index, Mask
from .records import Action, Columns


@attrs.frozen(eq=False)
class Lives:
    """Lives laid end to end. A step is one report at one age; a life may have none yet."""

    length: Index
    age: Array
    report: Index

    def __len__(self) -> int:
        return len(self.length)

    @classmethod
    def new(cls, count: int = 1) -> "Lives":
        return cls(np.zeros(count, dtype=np.intp), np.empty(0), np.empty(0, dtype=np.intp))

    @functools.cached_property
    def first(self) -> Index:
        """Where each life's steps begin."""
        return np.cumsum(self.length) - self.length

    @property
    def last_age(self) -> Array:
        """Each life's age at its last step."""
        return np.where(self.length > 0, np.append(0.0, self.age)[np.cumsum(self.length)], 0.0)

    @property
    def age_before(self) -> Array:
        """For each step, the age at the step before, or 0."""
        before = np.append(0.0, self.age)[:-1]
        before[self.first[self.length > 0]] = 0.0
        return before

    def steps(self, which: Index, length: Index | None = None) -> Index:
        """The steps of these lives, or the first ``length`` of each."""
        life, place = ramps(self.length[which] if length is None else length)
        return self.first[which][life] + place

    def take(self, which: Index, length: Index | None = None) -> "Lives":
        """These lives, cut to ``length`` steps where that is given."""
        steps = self.steps(which, length)
        kept = self.length[which] if length is None else length
        return Lives(kept, self.age[steps], self.report[steps])

    def then(self, age: Array, report: Index | int) -> "Lives":
        """The same lives, each with one more step."""
        ends = np.cumsum(self.length)
        return Lives(
            self.length + 1, np.insert(self.age, ends, age), np.insert(self.report, ends, report)
        )

    def joined(self, other: "Lives") -> "Lives":
        pairs = zip(attrs.astuple(self), attrs.astuple(other), strict=True)
        return Lives(*(np.concatenate(pair) for pair in pairs))

    def so_far(self, amount: Array | Mask) -> Array:
        """For each step, the sum of an amount over its life's earlier steps."""
        each = np.asarray(amount, dtype=float)
        before = np.cumsum(each) - each
        return np.asarray(before - np.append(before, 0.0)[self.first].repeat(self.length))

    def distinct(self, stratum: Index | None = None) -> tuple[Index, Index]:
        """One life of each kind in each stratum, longest first, and which of those each equals."""
        _, age = np.unique(self.age, return_inverse=True)
        _, step = np.unique(
            age * (self.report.max(initial=0) + 1) + self.report, return_inverse=True
        )
        first, kinds = self.first, step.max(initial=0) + 1
        label = np.zeros(len(self), dtype=np.intp) if stratum is None else stratum.copy()
        used, active = label.max(initial=0) + 1, np.arange(len(self))
        for depth in range(self.length.max(initial=0)):
            active = active[self.length[active] > depth]
            seen, rank = np.unique(
                label[active] * kinds + step[first[active] + depth], return_inverse=True
            )
            label[active] = used + rank
            used += len(seen)
        _, examples, index = np.unique(-label, return_index=True, return_inverse=True)
        return examples, index


@attrs.frozen(eq=False)
class History:
    """Every life in some records, with step i being row i."""

    table: Columns
    lives: Lives

    @classmethod
    def of(cls, table: Columns, report: Index, pace: Array | None = None) -> "History":
        """``pace`` is the age that a unit of each site's time adds; 1 by default."""
        opens_site = np.diff(table.site, prepend=-1) != 0
        opens = opens_site | np.roll(table.action != Action.LEAVE, 1)
        first = np.flatnonzero(opens)
        born = np.where(opens_site[first], 0.0, table.time[first - 1])
        length = np.diff(first, append=len(opens))
        ages = table.time - np.repeat(born, length)
        ages = ages if pace is None else ages * pace[table.site]
        return cls(table, Lives(length, tidy(ages), report))

    @property
    def site(self) -> Index:
        """Each life's site."""
        return self.table.site[self.lives.first]

    @property
    def origin(self) -> Index:
        """The action that began each life. A site's first is a new part."""
        before = self.table.action[self.lives.first - 1]
        return np.where(np.diff(self.site, prepend=-1) == 0, before, Action.REPLACE)

    @property
    def counts(self) -> Index:
        """How many sites each life stands for."""
        return self.table.counts[self.site]

    def in_service(self) -> tuple[Index, Index]:
        """The last life of each site that is not retired, and that life's last row."""
        last = np.cumsum(self.lives.length) - 1
        ends_site = np.diff(self.site, append=-1) != 0
        which = np.flatnonzero(ends_site & (self.table.action[last] != Action.RETIRE))
        return which, last[which]
