"""What inspectors' words mean, and how engineers' opinions are pooled."""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np
from scipy import special

from fbframe import Array, Belief, InputError, parameter


@attrs.frozen(kw_only=True)
class Band:
    """The values from ``low`` to ``high``, with logistic edges of scale ``blur``.

    Either end may be left open. Bands that meet end to end with one blur sum to 1.
    """

    low: float | None = parameter(default=None)
    high: float | None = parameter(default=None)
    blur: float = parameter(above=0)

    def degree(self, value: Array) -> Array:
        low = -np.inf if self.low is None else self.low
        high = np.inf if self.high is None else self.high
        past_low, past_high = (special.expit((value - end) / self.blur) for end in (low, high))
        return np.asarray(past_low - past_high)

    def check(self) -> None:
        if self.low is not None and self.high is not None and self.high <= self.low:
            raise InputError(f"{self.high:g} is not above low, {self.low:g}. Raise it.", "high")

    @classmethod
    def examples(cls) -> list[object]:
        return [cls(low=2.0, high=4.0, blur=0.3), cls(high=2.0, blur=0.3)]


@attrs.frozen
class Average:
    """The mean of the beliefs, for engineers who drew on the same experience.

    Repeating an opinion then adds nothing to it. The conflict is the mean clash of two beliefs.
    """

    def combine(self, beliefs: Sequence[Belief]) -> tuple[Belief, Array]:
        yes, no, vague = np.mean([(b.yes, b.no, b.vague) for b in beliefs], axis=0)
        clashes = [a.yes * b.no + a.no * b.yes for a, b in itertools.combinations(beliefs, 2)]
        return Belief(yes, no, vague), np.mean(clashes, axis=0) if clashes else np.zeros_like(yes)
