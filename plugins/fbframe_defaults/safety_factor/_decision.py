"""The expected cost of future structures, and the safety factor that makes it least."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import optimize

from fbframe import Array

from ._inputs import Costs
from ._member import log_survival


@attrs.frozen
class Choice:
    """A safety factor and what follows from it, averaged over the model factor's mean.

    Attributes
    ----------
    factor
        γ.
    cost
        The expected cost of building all the future structures and of their failures.
    member_failure_probability, failure_probability
        The chance that one member, and one structure, fails within its life.
    """

    factor: float
    cost: float
    member_failure_probability: float
    failure_probability: float


@attrs.frozen(eq=False)
class Outlook:
    """Future structures under one belief about μ, given as weighted points."""

    odds: Callable[[Array], Array]
    girders: int
    means: Array
    weights: Array
    costs: Costs

    def failure(self, factor: float, girders: int) -> float:
        """The chance that any of so many members fails within its life."""
        lost = -np.expm1(log_survival(self.odds(self.means * factor), girders))
        return float(self.weights @ lost)

    def building(self, factor: float) -> float:
        """The cost of building one structure."""
        return self.costs.fixed + self.costs.steel_price * self.costs.steel_weight * factor

    def choice(self, factor: float, social_loss: float) -> Choice:
        chance, building = self.failure(factor, self.girders), self.building(factor)
        each = building + (self.costs.rebuilding * building + social_loss) * chance
        member = chance if self.girders == 1 else self.failure(factor, 1)
        return Choice(factor, self.costs.structures * each, member, chance)

    def curve(self, factors: Array, social_loss: float) -> tuple[Choice, ...]:
        return tuple(self.choice(factor, social_loss) for factor in factors.tolist())

    def best(self, curve: tuple[Choice, ...], social_loss: float) -> Choice:
        """The cheapest factor, refined about the cheapest point of a curve."""
        place = min(range(len(curve)), key=lambda place: curve[place].cost)
        near = curve[max(place - 1, 0)].factor, curve[min(place + 1, len(curve) - 1)].factor
        found = optimize.minimize_scalar(
            lambda factor: self.choice(factor, social_loss).cost,
            bounds=near,
            method="bounded",
            options={"xatol": 1e-7},
        )
        refined = self.choice(float(found.x), social_loss)
        return refined if refined.cost < curve[place].cost else curve[place]

    def implied_loss(self, factor: float, factors: Array) -> float | None:
        """The social loss that makes ``factor`` the cheapest, or None if there is none.

        The cost is linear in the loss, so a zero slope at ``factor`` gives it directly.
        """
        step = 1e-4 * factor
        before, at, after = (self.failure(factor + k * step, self.girders) for k in (-1, 0, 1))
        slope = (after - before) / (2 * step)
        if slope > -1e-250:
            return None
        costs = self.costs
        rise = costs.steel_price * costs.steel_weight * (1 + costs.rebuilding * at)
        loss = -rise / slope - costs.rebuilding * self.building(factor)
        least = min(choice.cost for choice in self.curve(factors, loss))
        return loss if loss >= 0 and self.choice(factor, loss).cost <= least * (1 + 1e-7) else None
