"""Which rated factor governs a method's result."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from ._methods import Estimate, Method, combined
from ._ratings import Factor


@attrs.frozen
class Influence:
    """One factor's part in one method's result.

    Attributes
    ----------
    factor
        The factor.
    role
        ``governs``, ``counts``, ``masked`` (other factors' ratings cover its own, so the maximum
        passes it over) or ``none`` (its rating moves nothing in this method).
    alone, without
        The estimate with only this factor, and with all the others.
    """

    factor: Factor
    role: str
    alone: Estimate
    without: Estimate


@attrs.frozen
class Outcome:
    """One method's result.

    Attributes
    ----------
    adjusted, unadjusted
        The estimate with the rated factors, and with none.
    influences
        The part that each factor plays, in the order given.
    """

    adjusted: Estimate
    unadjusted: Estimate
    influences: tuple[Influence, ...] = attrs.field(repr=False)

    @property
    def governing(self) -> tuple[Factor, ...]:
        """The unmasked factor that alone moves the result furthest in the way that it went.

        There are several if they tie, and none if the ratings change nothing.
        """
        return tuple(each.factor for each in self.influences if each.role == "governs")


def danger(estimate: Estimate) -> float:
    """A method's own measure, on a scale that rises with the risk."""
    if estimate.failure_probability is None:
        return -(estimate.safety_index or 0.0)
    return math.log(max(estimate.failure_probability, 1e-300))


def weigh(method: Method, factors: Sequence[Factor]) -> Outcome:
    """Apply a method to all the factors, to each alone, and to all but each."""
    prints = [method.footprint(factor) for factor in factors]
    together = combined(method, prints)
    adjusted, unadjusted = method.estimate(together), method.estimate(combined(method, []))
    alone = [method.estimate(own) for own in prints]
    roles = []
    for own in prints:
        covered = any((other >= own).all() and (other > own + 1e-12).any() for other in prints)
        masked = covered or not np.isclose(own, together)[own > 0].any()
        roles.append("none" if not own.any() else "masked" if masked else "counts")

    moved = danger(adjusted) - danger(unadjusted)
    pulls = {
        place: math.copysign(1, moved) * (danger(alone[place]) - danger(unadjusted))
        for place, role in enumerate(roles)
        if role == "counts" and abs(moved) > 1e-12
    }
    most = max(pulls.values(), default=0.0)
    for place in (place for place, pull in pulls.items() if pull >= most - 1e-12):
        roles[place] = "governs"

    rests = (combined(method, prints[:i] + prints[i + 1 :]) for i in range(len(prints)))
    without = [adjusted if (rest == together).all() else method.estimate(rest) for rest in rests]
    return Outcome(adjusted, unadjusted, tuple(map(Influence, factors, roles, alone, without)))
