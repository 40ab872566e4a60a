"""Censored readings, and what a fitted model predicts of them."""

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from fbframe import Array, InputError, ParameterPoints


@attrs.frozen(eq=False)
class Readings:
    """Arrays on axes (trial), by rising size. A censored signal stands at its limit."""

    size: Array
    signal: Array
    side: Array
    """−1 at the floor, 1 at saturation, and otherwise 0."""
    threshold: float

    @property
    def hit(self) -> NDArray[np.bool_]:
        """A reading at the floor is below the threshold, even if the two are the same."""
        return (self.signal >= self.threshold) & (self.side >= 0)

    def classes(self, fewest: int, most: int) -> list[NDArray[np.intp]]:
        """The trials in classes of about equal number. Equal sizes stay together."""
        count = len(self.size)
        rank = np.searchsorted(self.size, self.size) * np.clip(count // fewest, 1, most) // count
        return [np.flatnonzero(rank == each) for each in np.unique(rank)]


@attrs.frozen(eq=False)
class Response:
    """The normal law of the signal at some sizes, on axes (size, node, point)."""

    mean: Array
    sd: Array
    weights: Array

    @classmethod
    def at(
        cls, size: Array, threshold: float, points: ParameterPoints, method: str | None
    ) -> "Response":
        bound, weights = points.method(method)
        if not hasattr(bound.pod, "response"):
            raise InputError('signal trials need a POD curve with a signal. Use model = "signal".')
        mean, sd = bound.pod.response(size[:, None, None])
        shape = len(size), len(weights), points.count
        return cls(np.broadcast_to(threshold + mean, shape), np.broadcast_to(sd, shape), weights)

    def scores(self, signal: Array | float) -> Array:
        """The normal scores of one signal, or of one for each size."""
        return np.asarray((np.reshape(signal, (-1, 1, 1)) - self.mean) / self.sd)

    def below(self, signal: Array | float) -> Array:
        """The chance of a lower signal, on axes (size, point)."""
        return np.asarray(self.weights @ special.ndtr(self.scores(signal)))

    def quantile(self, chance: float) -> Array:
        """Of the mixture over nodes and points, on axes (size), by bisection."""
        each = self.mean + self.sd * special.ndtri(chance)
        low, high = each.min(axis=(1, 2)), each.max(axis=(1, 2))
        for _ in range(24):
            middle = (low + high) / 2
            short = self.below(middle).mean(axis=1) < chance
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.asarray((low + high) / 2)


def log_chances(score: Array, sd: Array | float, side: Array) -> Array:
    """ln of each reading's density, φ(z)/sd; or of its tail, Φ(∓z), if it is censored."""
    found = -0.5 * score**2 - np.log(sd * np.sqrt(2 * np.pi))
    for sign in (-1, 1):
        found[side == sign] = special.log_ndtr(-sign * score[side == sign])
    return np.asarray(found)
