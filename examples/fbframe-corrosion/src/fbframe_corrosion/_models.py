"""When pits start, how they deepen, and how often they are found."""

import attrs
import numpy as np
from scipy import special

from fbframe import Array, parameter


@attrs.frozen(kw_only=True)
class CoatingLife:
    """A pit starts when the coating fails, at a log-logistic age.

    The chance of an intact coating at age t is 1 / (1 + (t / median)^shape).
    """

    median: float = parameter(above=0)
    shape: float = parameter(above=0)

    def logsf(self, age: Array) -> Array:
        return np.asarray(-np.log1p((age / self.median) ** self.shape))

    def pdf(self, age: Array) -> Array:
        odds = (age / self.median) ** self.shape
        return np.asarray(self.shape / age * odds / (1 + odds) ** 2)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.median * np.exp(rng.logistic(size=count) / self.shape)

    @classmethod
    def examples(cls) -> list[object]:
        return [cls(median=25.0, shape=3.0)]


@attrs.frozen(kw_only=True)
class PitGrowth:
    """Pits that deepen as first_year · t^power, on a clock that runs at a random pace.

    A pit of depth x has the apparent age (x / first_year)^(1 / power). In a time Δt that age
    gains an inverse Gaussian amount with mean Δt and variance ``scatter`` Δt. Such gains add up
    to another of the same kind, so the depth is a Markov process.
    """

    first_year: float = parameter(above=0)
    power: float = parameter(above=0, at_most=1)
    scatter: float = parameter(above=0)

    def exceedance(self, size: Array, start: Array, elapsed: Array, initial: float) -> Array:
        root = np.sqrt(np.maximum(self._age(size) - self._age(start), 1e-100))
        near = (root - elapsed / root) / np.sqrt(2 * self.scatter)
        far = (root + elapsed / root) / np.sqrt(2 * self.scatter)
        # The inverse Gaussian survival function, in a form that cannot overflow.
        chance = (special.erfc(near) - np.exp(-(near**2)) * special.erfcx(far)) / 2
        return np.asarray(np.clip(chance, 0.0, 1.0))

    def sample(
        self, start: Array, elapsed: Array, initial: float, rng: np.random.Generator
    ) -> Array:
        gain = np.maximum(rng.wald(elapsed, elapsed**2 / self.scatter), 0.0)
        return np.asarray(self.first_year * (self._age(start) + gain) ** self.power)

    def _age(self, depth: Array) -> Array:
        return np.asarray((depth / self.first_year) ** (1 / self.power))

    @classmethod
    def examples(cls) -> list[object]:
        return [(cls(first_year=0.8, power=0.6, scatter=1.5), (0.0, 6.0))]


@attrs.frozen(kw_only=True)
class FluxLeakagePod:
    """An in-line magnetic tool: ceiling · (1 − exp(−(x / depth)²)) for a pit of depth x.

    The ``ceiling`` is below 1 where welds and debris hide some pits of any depth.
    """

    depth: float = parameter(above=0)
    ceiling: float = parameter(above=0, at_most=1, default=1.0)

    def detection(self, size: Array) -> Array:
        return np.asarray(-self.ceiling * np.expm1(-((size / self.depth) ** 2)))

    @classmethod
    def examples(cls) -> list[object]:
        return [cls(depth=2.0, ceiling=0.95)]
