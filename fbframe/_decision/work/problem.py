"""All that a search for a list of work needs."""

import attrs
import numpy as np

from ..._base.types import Array, Index
from ..costs import Costs
from ..limits import Terms
from ..problem import ForecastProblem
from ..risks import Risks
from .groups import Kinds
from .states import GroupStates, WholeGroups
from .times import Times
from .today import Today


@attrs.frozen(eq=False, slots=False)
class WorkProblem:
    """``methods`` are the numbers of those to choose among. ``whole`` puts the limit on groups."""

    today: Today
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
