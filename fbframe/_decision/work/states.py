"""Groups of sites that each follow a schedule of their own.

The renewal equation is that of :mod:`..fleet_state`. But no two sites need share their
inspections, so each life that a repair begins belongs to one site, and has the chance of that
repair as its weight. A *member* is one of a group's distinct sites.
"""

import functools
from collections.abc import Callable

import attrs
import numpy as np

from ..._base.arrays import ramps, run_starts
from ..._base.points import require_numbers
from ..._base.types import Array, Index
from ..._data.records import Action
from ..._engines.engine import FilteredState
from ..._engines.graded.state import GradedState
from ..._model.policy import Policy
from ..._model.site import SiteModel
from ..fleet_state import FleetState
from ..risks import Risks


@attrs.frozen(eq=False)
class Part:
    """Lives of one stratum: each one's member, and its weight on axes (life, point)."""

    lives: FilteredState
    owner: Index
    weight: Array

    def take(self, which: Index, owner: Index) -> "Part":
        return Part(self.lives.take(which), owner, self.weight[which])

    def joined(self, other: "Part") -> "Part":
        owner, weight = np.append(self.owner, other.owner), np.vstack([self.weight, other.weight])
        return Part(self.lives.joined(other.lives), owner, weight)


@attrs.frozen(eq=False)
class Members:
    """By member, in the order of their groups.

    ``lag`` is the usage since its last record or inspection. ``stratum`` is a place in the
    fleet's state, ``new_life`` one among that stratum's new lives, and ``count`` the number of
    sites that it stands for.
    """

    group: Index
    stratum: Index
    new_life: Index
    count: Array
    lag: Array

    def take(self, which: Index, group: Index) -> "Members":
        return Members(
            group, self.stratum[which], self.new_life[which], self.count[which], self.lag[which]
        )


@attrs.frozen(eq=False, slots=False)
class GroupStates(Risks):
    """Its risks are by member. ``parts`` are by their stratum and their place in it."""

    fleet: FleetState
    members: Members
    parts: dict[tuple[int, int], Part]
    _serving: Array

    @classmethod
    def of(cls, fleet: FleetState) -> "GroupStates":
        """Each site of a fleet at its last record, as a group by itself."""
        parts: dict[tuple[int, int], Part] = {}
        strata: list[int] = []
        for number, stratum in enumerate(fleet.strata):
            edges = np.cumsum([0, *stratum.sizes])
            for place, lives in enumerate(stratum.parts):
                mine = slice(edges[place], edges[place + 1])
                parts[number, place] = Part(
                    lives, stratum.owner[mine] + len(strata), stratum.weight[mine]
                )
            strata += [number] * len(stratum.serving)
        count = len(strata)
        new_life = np.concatenate([stratum.new_life for stratum in fleet.strata])
        members = Members(
            np.arange(count), np.array(strata), new_life, np.ones(count), np.zeros(count)
        )
        return cls(fleet, members, parts, fleet.serving)

    def __len__(self) -> int:
        return len(self.heads)

    @property
    def weights(self) -> Array:  # type: ignore[override]
        return self.fleet.weights

    @property
    def model(self) -> SiteModel:
        return self.fleet.model

    @property
    def serving(self) -> Array:
        return self._serving

    @functools.cached_property
    def heads(self) -> Index:
        """Each group's first member."""
        return run_starts(self.members.group)

    def regrouped(self, which: Index, members: Members) -> "GroupStates":
        """Copies of these members, which become those."""
        order = np.argsort(which, kind="stable")
        copies = np.bincount(which, minlength=len(self._serving))
        first, parts = np.cumsum(copies) - copies, {}
        for key, part in self.parts.items():
            life, place = ramps(copies[part.owner])
            if len(life):
                parts[key] = part.take(life, order[first[part.owner[life]] + place])
        return GroupStates(self.fleet, members, parts, self._serving[which])

    def take(self, groups: Index) -> "GroupStates":
        if np.array_equal(groups, np.arange(len(self))):
            return self
        group, place = ramps(np.diff(self.heads, append=len(self._serving))[groups])
        which = self.heads[groups][group] + place
        return self.regrouped(which, self.members.take(which, group))

    def by_group(self, values: Array) -> Array:
        """Sum values by member over each group's sites."""
        return np.asarray(np.add.reduceat((values.T * self.members.count).T, self.heads))

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        def each(lives: FilteredState, own: Array, pace: float) -> Array:
            return lives.critical(own, slope=slope) * (pace if slope else 1.0)

        return self._summed(self.parts, each, self.members.lag[:, None] + spans)

    def turned(self, spans: Array) -> Array:
        """How many of each group's sites are expected to turn critical within its span."""

        def each(lives: FilteredState, own: Array, _: float) -> Array:
            return lives.entries(own) if isinstance(lives, GradedState) else lives.critical(own)

        ends = self.members.lag[:, None] + spans[self.members.group, None] * [0.0, 1.0]
        gain = np.diff(self._summed(self.parts, each, ends) @ self.weights, axis=1)[:, 0]
        return self.by_group(np.maximum(gain, 0.0))

    def after(self, spans: Array, methods: Index) -> tuple["GroupStates", Array]:
        """Just after each group's inspection by one method; and how many repairs it expects."""
        members, policy = self.members, self.fleet.policy
        own = members.lag + spans[members.group]
        parts: dict[tuple[int, int], Part] = {}
        found = np.zeros_like(self._serving)
        for key, part in self.parts.items():
            method = methods[members.group[part.owner]]
            for number in (used := np.unique(method).tolist()):
                mine = np.flatnonzero(method == number)
                some = part if len(used) == 1 else part.take(mine, part.owner[mine])
                ages = own[some.owner] * self.fleet.strata[key[0]].pace
                lives, finds = some.lives.inspected(ages, 0 if self.recovers else number)
                _add(found, some.owner, finds * some.weight)
                passed = attrs.evolve(some, lives=lives)
                parts[key] = parts[key].joined(passed) if key in parts else passed
        found *= policy.on_find is not Action.LEAVE
        self._renew(parts, policy, found, spans)
        serving = self._serving
        if policy.retires(self.model):
            serving = self._summed(parts, lambda lives, *_: lives.running()[:, None], own[:, None])[
                :, 0
            ]
        state = GroupStates(self.fleet, attrs.evolve(members, lag=0 * own), parts, serving)
        return state, self.by_group(found @ self.weights)

    def _renew(
        self, parts: dict[tuple[int, int], Part], policy: Policy, found: Array, spans: Array
    ) -> None:
        """Add to some parts the lives that finds and failures begin."""
        on_find, on_failure = policy.renews(self.model)
        if not (on_find or on_failure):
            return
        ended = found * on_find
        if on_failure:
            ended = ended + self.critical(spans[self.members.group, None])[:, 0]
        for number in np.unique(self.members.stratum).tolist():
            stratum, mine = (
                self.fleet.strata[number],
                np.flatnonzero(self.members.stratum == number),
            )
            new, key = (
                Part(stratum.new().take(self.members.new_life[mine]), mine, ended[mine]),
                (number, stratum.new_part),
            )
            parts[key] = parts[key].joined(new) if key in parts else new

    def _summed(
        self,
        parts: dict[tuple[int, int], Part],
        each: Callable[[FilteredState, Array, float], Array],
        spans: Array,
    ) -> Array:
        """A chance of each life after its member's spans, summed by member."""
        total = np.zeros((*spans.shape, len(self.weights)))
        for (number, _), part in parts.items():
            pace = self.fleet.strata[number].pace
            _add(
                total,
                part.owner,
                each(part.lives, spans[part.owner] * pace, pace) * part.weight[:, None],
            )
        require_numbers(total, {}, np.arange(total.shape[-1]))
        return total


@attrs.frozen(eq=False, slots=False)
class WholeGroups(Risks):
    """The same states, with a row for each group: the chance that any of its sites is critical.

    Sites are independent at a point unless they lie in different levels of a spread, whose values
    of z the points pair off. Their chances are then added, which is an upper bound.
    """

    states: GroupStates
    independent: bool

    @property
    def weights(self) -> Array:  # type: ignore[override]
        return self.states.weights

    @property
    def model(self) -> SiteModel:
        return self.states.model

    @property
    def serving(self) -> Array:
        return np.ones((len(self.states), len(self.weights)))

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        states = self.states
        chance = states.critical(self._own(spans), slope=slope)
        chance = chance / np.maximum(states.serving[:, None], 1e-300)
        if slope or not self.independent:
            return np.minimum(states.by_group(chance), np.inf if slope else 1.0)
        return np.asarray(-np.expm1(states.by_group(np.log1p(-np.minimum(chance, 1 - 1e-16)))))

    def rate_and_integral(self, spans: Array) -> tuple[Array, Array]:
        rate, integral = self.states.rate_and_integral(self._own(spans))
        return self.states.by_group(rate), self.states.by_group(integral)

    def _own(self, spans: Array) -> Array:
        spans = np.atleast_2d(spans)
        return spans[self.states.members.group] if len(spans) > 1 else spans


def _add(total: Array, owner: Index, values: Array) -> None:
    order = np.argsort(owner, kind="stable")
    heads = run_starts(owner[order])
    total[owner[order][heads]] += np.add.reduceat(values[order], heads)
