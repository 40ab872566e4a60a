"""All that a search for a list of work needs."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import attrs
import numpy as np

from ..._base.parallel import ordered_map
from ..._base.types import Array, Index
from ..costs import Costs
from ..limits import Terms
from ..problem import ForecastProblem
from ..risks import Risks
from .groups import Kinds
from .states import GroupStates, WholeGroups
from .times import Times
from .today import Block, Today

T = TypeVar("T")
R = TypeVar("R")


@attrs.frozen(eq=False, slots=False)
class WorkProblem:
    """``methods`` are the numbers of those to choose among. ``whole`` puts the limit on groups.

    ``today`` is a block in the problems that :meth:`each_block` hands out.
    """

    today: Today | Block
    terms: Terms
    times: Times
    methods: Index
    costs: Costs | None
    whole: bool = False
    by: str = "site"

    @property
    def fleet(self) -> ForecastProblem:
        return self.today.fleet

    @property
    def kinds(self) -> Kinds:
        return self.today.kinds

    def of_fleet(self, fleet: ForecastProblem) -> "WorkProblem":
        return attrs.evolve(self, today=Today(fleet, self.kinds))

    def each_block(
        self,
        task: str,
        work: Callable[["WorkProblem", Index, T], R],
        kinds: Index,
        own: Callable[[Index], T],
        spread: int = 1,
    ) -> tuple[Index, list[R]]:
        """Some work on groups of these kinds, a block at a time, on any workers.

        The work is given the block's problem, the kinds as that numbers them, and what ``own``
        makes of their places in ``kinds``. Those places are returned, in the order of the results.
        """
        today, executor, progress = self.today, self.fleet.executor, self.fleet.progress
        assert isinstance(today, Today)
        places = today.by_block(kinds)
        # A few groups are done sooner here, where their blocks are kept.
        if len(places) == 1 or self.kinds.length[kinds].sum() * spread <= today.stride:
            executor, progress = None, None

        def part(mine: Index) -> tuple[WorkProblem, Index, T]:
            block, numbers = today.block(kinds[mine])
            block = block if executor is None else block.detached()
            return attrs.evolve(self, today=block), numbers, own(mine)

        if executor is None:
            # Each block's state is made when its turn comes, and only a few are kept.
            found = ordered_map(lambda mine: work(*part(mine)), places, None, progress, task)
        else:
            found = ordered_map(
                lambda sent: work(*sent), map(part, places), executor, progress, task
            )
        return np.concatenate(places), found

    def starts(self, kinds: Index, spread: int = 1) -> Iterator[tuple[Index, GroupStates]]:
        """Within a block: see :meth:`Block.starts`."""
        assert isinstance(self.today, Block)
        return self.today.starts(kinds, spread)

    def measured(self, measure: Callable[[GroupStates], Array], kinds: Index) -> Array:
        """Something of a group of each of these kinds as it is today, on axes (group, ...)."""

        def work(block: WorkProblem, numbers: Index, _: None) -> Array:
            return np.concatenate([measure(state) for _, state in block.starts(numbers)])

        places, found = self.each_block("Weighing the sites", work, kinds, lambda _: None)
        return np.concatenate(found)[np.argsort(places)]

    def limited(self, state: GroupStates) -> tuple[Risks, Index, Index]:
        """What the limit applies to; the group of each of its rows; and each group's first row."""
        if not self.whole:
            return state, state.members.group, state.heads
        shared_by, every = self.fleet.engine.strata.shared_by, np.arange(len(state))
        return WholeGroups(state, shared_by in ("", self.by)), every, every

    def inspection_cost(
        self, state: GroupStates, methods: Index, times: Array, repairs: Array
    ) -> Array:
        """What each group's inspection costs, discounted, on axes (kind of cost, group)."""
        assert self.costs is not None
        costs, names = self.costs, list(self.fleet.prepared.site.methods)
        price = np.zeros(len(names))
        price[self.methods] = [costs._price(names[number]) for number in self.methods.tolist()]
        serving = state.serving @ state.weights
        # A group is opened up unless all its sites have retired.
        opened = -np.expm1(state.by_group(np.log1p(-np.minimum(serving, 1 - 1e-16))))
        parts = (
            price[methods] * state.by_group(serving),
            costs.visit * opened,
            costs.repair * repairs,
        )
        return np.asarray(np.stack(parts) * (1 + costs.discount_rate) ** -times)

    def critical_cost(self, state: GroupStates, since: Array, until: Array) -> Array:
        assert self.costs is not None
        discount = (1 + self.costs.discount_rate) ** -((since + until) / 2)
        return np.asarray(self.costs.critical * discount * state.turned(until - since))
