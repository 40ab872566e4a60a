"""The checks of growth models."""

import abc
import functools
import itertools
from typing import Any

import numpy as np

from .._base.types import Array
from .._model.rate_growth import Integrator
from .._model.sizes import Sizes
from .._plugins.interfaces import GrowthRate, needs_integrating
from ._probe import DRAWS, ROUNDING, Call, fail, generator, near
from ._suite import SHARED, Suite

MARKOV = "Growth must depend on the present size alone, not on the crack's age or past."


class GrowthSuite(Suite):
    """What the two kinds of growth share: the sizes and times at which they are tried."""

    def __init__(self, model: Any, sizes: tuple[float, float]) -> None:
        super().__init__(model, sizes)
        self.initial, self.critical = sizes

    def across(self, shares: Array | list[float]) -> Array:
        """The sizes that lie these shares of the way through the size range."""
        return np.asarray(self.initial + (self.critical - self.initial) * np.asarray(shares))

    @abc.abstractmethod
    def reached(self, size: Array, start: Array, elapsed: Array) -> bool:
        """Whether a typical crack gets so far."""

    @functools.cached_property
    def life(self) -> float:
        """About the time in which a small crack crosses the size range, or what it can of it."""
        start = self.across([0.05])
        with np.errstate(all="ignore"):
            for share, power in itertools.product((1, 0.5, 0.1), range(-80, 160)):
                if self.reached(self.across([share]), start, np.array([2 ** (power / 2)])):
                    if power == -80:
                        break
                    return float(2 ** (power / 2))
        fail(
            f"A crack with start={start[0]:g} either never grows or reaches {self.critical:g} in "
            "no time. Check the formula, and give an example whose size range suits it."
        )


class DeterministicSuite(GrowthSuite):
    """Of a law that gives only its rate, the curve is the one that fbframe integrates."""

    CHECKS = ("bounds", "monotonicity", "conservation", *SHARED)

    @functools.cached_property
    def curve(self) -> Any:
        if not needs_integrating(self.model):
            return self.model
        call = self._rates(np.union1d(np.geomspace(1e-9, 1, 200), np.linspace(0, 1, 401))[1:-1])
        rates = call.on(self.model)
        call.require(rates >= 0, rates, "It must be 0 or more: 0 where a crack does not grow.")
        return Integrator(self.model, Sizes(self.initial, self.critical))(self.model)

    def reached(self, size: Array, start: Array, elapsed: Array) -> bool:
        return bool(np.all(self.curve.grow(start, elapsed, self.initial) >= size))

    def calls(self) -> list[Call]:
        if needs_integrating(self.model):
            return [self._rates(np.array([0.001, 0.05, 0.3, 0.6, 0.99]))]
        return [self._grow(self.across([0, 0.05, 0.6])[:, None], self.life * np.array([0.1, 0.4]))]

    def bounds(self) -> None:
        """A crack never shrinks, and needs time to grow."""
        call = self._sweep()
        result, start = call.on(self.curve), call.arguments["start"]
        call.require(result >= start * (1 - ROUNDING), result, "A crack must never shrink.")
        call = self._grow(start, np.zeros(1))
        result = call.on(self.curve)
        call.require(near(result, start), result, "With no time elapsed it must equal start.")

    def monotonicity(self) -> None:
        """More time, or a larger start, never gives a smaller crack."""
        call = self._sweep()
        for name in ("elapsed", "start"):
            call.require_monotone(call.on(self.curve), name, rising=True)

    def conservation(self) -> None:
        """Two steps give what one step of their total length gives, at the rate if there is one."""
        whole = self._sweep()
        start, elapsed = whole.arguments.values()
        part = np.minimum(self._grow(start, 0.3 * elapsed).on(self.curve), self.critical)
        once, twice = whole.on(self.curve), self._grow(part, 0.7 * elapsed).on(self.curve)
        whole.require(
            near(np.minimum(once, self.critical), np.minimum(twice, self.critical), 1e-5),
            once,
            lambda i: f"But two steps, of 30% and 70% of that time, give {twice[i]:.9g}. {MARKOV}",
        )
        if isinstance(self.model, GrowthRate):
            self._require_rate_followed()

    def _require_rate_followed(self) -> None:
        """Against the midpoint rule on a fine mesh, which sees what a coarser rule steps over."""
        steps, cells = 20, 5000
        shares = 0.05 + 0.95 * (np.arange(steps * cells) + 0.5) / (steps * cells)
        edges = self.across(np.linspace(0.05, 1, steps + 1))
        with np.errstate(divide="ignore"):
            pace = 1 / self._rates(shares).on(self.model).reshape(steps, cells)
        times = pace.mean(axis=1) * np.diff(edges)
        # Where the rate nears 0 the mesh is too coarse, and where it is infinite no time passes.
        plain = (pace.min(axis=1) > 0) & (pace.max(axis=1) < 20 * pace.mean(axis=1))
        start, end, times = edges[:-1][plain], edges[1:][plain], times[plain]
        for slack in (0.99, 1.01):
            call = self._grow(start, slack * times)
            result = call.on(self.curve)
            call.require(
                (result >= end) == (slack > 1),
                result,
                lambda i: (
                    f"But by growth_rate it reaches {end[i]:.6g} after {times[i]:.6g}. If the "
                    "rate has a narrow peak or dip there, list sizes within it in knots."
                ),
            )

    def _rates(self, shares: Array) -> Call:
        return Call("growth_rate", {"size": self.across(shares)})

    def _grow(self, start: Array, elapsed: Array) -> Call:
        return Call("grow", {"start": start, "elapsed": elapsed}, (self.initial,))

    def _sweep(self) -> Call:
        times = np.union1d(np.geomspace(1e-6, 100, 40), np.linspace(0, 1.5, 40))
        return self._grow(self.across(np.linspace(0, 1, 41))[:, None], self.life * times)


class RandomSuite(GrowthSuite):
    CHECKS = ("bounds", "monotonicity", "conservation", "tails", "sampling", *SHARED)

    def reached(self, size: Array, start: Array, elapsed: Array) -> bool:
        return bool(np.all(self.model.exceedance(size, start, elapsed, self.initial) >= 0.5))

    def calls(self) -> list[Call]:
        size, start = self.across([0.3, 0.5, 1])[:, None, None], self.across([0, 0.2])[:, None]
        return [self._exceedance(size, start, self.life * np.array([0.1, 0.6]))]

    def draws(self, model: Any, seed: int, count: int) -> Array:
        return self._sample(model, self.initial, 0.3 * self.life, seed, count)

    def bounds(self) -> None:
        """Chances lie from 0 to 1, and a crack never shrinks."""
        for call in self._sweeps():
            call.require_chance(call.on(self.model))
        for start, share in itertools.product(self.across([0, 0.5, 1]), (1e-6, 0.3, 100)):
            self._sample(self.model, start, share * self.life, 0, 500)

    def monotonicity(self) -> None:
        """A larger size is less likely to be reached, and more time makes it more likely."""
        for call in self._sweeps():
            result = call.on(self.model)
            call.require_monotone(result, "size", rising=False)
            call.require_monotone(result, "elapsed", rising=True)

    def conservation(self) -> None:
        """Two steps give what one step gives: the Chapman-Kolmogorov equation."""
        half = np.union1d(np.geomspace(1e-9, 0.5, 500), np.linspace(0, 0.5, 1501)[1:])
        mesh = np.concatenate([half, 1 - half[-2::-1]])
        spans = [(0, 0.1), (0, 0.5), (0, 1), (0.3, 0.5), (0.3, 1)]
        for shares, share in itertools.product(spans, (0.05, 0.2, 0.5, 0.8)):
            start, size = self.across(list(shares))[:, None]
            elapsed = np.array([share * self.life])
            stops = start + (size - start) * mesh
            past = self._exceedance(np.append(stops, size), start, 0.3 * elapsed).on(self.model)
            onward = self._exceedance(size, np.append(start, stops), 0.7 * elapsed).on(self.model)
            # The onward chance at the two ends of each cell brackets the integral.
            mass, ends = -np.diff(past, prepend=1.0), np.array([onward, np.append(onward[1:], 1)])
            low, high = past[-1] + np.sort(ends, axis=0) @ mass
            whole = self._exceedance(size, start, elapsed)
            once, twice = whole.on(self.model), (low + high) / 2
            whole.require(
                (once >= low * (1 - 1e-4) - 1e-12) & (once <= high * (1 + 1e-4) + 1e-12),
                once,
                f"But two steps, of 30% and 70% of that time, give {twice:.4g}. {MARKOV}",
            )

    def tails(self) -> None:
        """Small chances are not rounded to the spacing of the numbers near 1."""
        for call in self._sweeps():
            result = call.on(self.model)
            small = (result > 0) & (result < 1e-10)
            if small.sum() >= 3 and not np.any(result[small] * 2**53 % 1):
                call.require(
                    result != result[small].min(),
                    result,
                    "Chances this small have lost their digits. Use a survival function, and not "
                    "one minus a distribution function.",
                )

    def sampling(self) -> None:
        """Draws follow ``exceedance``."""
        for start, share in zip(self.across([0, 0, 0.3]), (0.1, 0.7, 0.3), strict=True):
            drawn = self._sample(self.model, start, share * self.life, 0, DRAWS)
            typical = np.quantile(np.minimum(drawn, self.critical), [0.01, 0.2, 0.5, 0.8, 0.99])
            # Stepping just off a drawn size keeps clear of any atom there.
            sizes = np.append(typical, self.across([0.4, 0.7, 1]))
            sizes = sizes + 1e-7 * (self.critical - self.initial)
            call = self._exceedance(sizes, np.array([start]), np.array([share * self.life]))
            call.require_sample(call.on(self.model), (drawn >= sizes[:, None]).sum(axis=1), DRAWS)

    def _exceedance(self, size: Array, start: Array, elapsed: Array) -> Call:
        arguments = {"size": size, "start": start, "elapsed": elapsed}
        return Call("exceedance", arguments, (self.initial,))

    def _sample(self, model: Any, start: float, elapsed: float, seed: int, count: int) -> Array:
        arguments = {"start": np.full(count, start), "elapsed": np.full(count, elapsed)}
        call = Call("sample", arguments, (self.initial,))
        drawn = call.on(model, generator(seed))
        call.require(drawn >= start * (1 - ROUNDING), drawn, "A crack must never shrink.")
        return drawn

    def _sweeps(self) -> list[Call]:
        shares = np.union1d(np.geomspace(1e-9, 1, 30), np.linspace(0, 1, 51)[1:])[:, None]
        elapsed = self.life * np.geomspace(1e-6, 100, 49)
        return [
            self._exceedance(start + (self.critical - start) * shares, start, elapsed)
            for start in self.across([0, 0.3, 0.9])[:, None]
        ]
