"""The checks of sizing models."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from .._base.checks import is_number
from .._base.roots import bisect
from .._base.types import Array, Mask
from ._probe import DRAWS, ROUNDING, Call, complaint, fail, generator, near, strict
from ._suite import SHARED, Suite, neighbour

EVERY_MAGNITUDE = (1e-3, 1e3)
"""The true sizes that are tried if no size range is given."""
LEVELS = np.array([0.001, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.999])
"""The probabilities at whose quantiles a model is compared with its sample."""
END = 1e-6
"""A distribution function must come this near to 0 and to 1."""
FAR_TAIL = 1e-14
"""One minus a distribution function moves in steps of 1% here."""
REACH = 230.0
"""Readings are sought up to sinh of this, or 4e99, times the true size."""


class SizingSuite(Suite):
    CHECKS = ("bounds", "monotonicity", "conservation", "tails", "sampling", "threshold", *SHARED)

    def calls(self) -> list[Call]:
        sizes = self._sizes(3)
        readings = np.append(-sizes[0], self._quantiles(np.array([0.1, 0.9]), sizes))
        arguments = {"reading": readings[:, None], "size": sizes}
        return [Call("cdf", arguments), Call("sf", arguments)]

    def draws(self, model: Any, seed: int, count: int) -> Array:
        return np.asarray(model.sample(self._sizes(count), generator(seed)), dtype=float)

    def bounds(self) -> None:
        """Probabilities lie from 0 to 1 and reach both ends. Size 0 and any reading are allowed."""
        for method in ("cdf", "sf"):
            call = self._everywhere(method)
            call.require_chance(call.on(self.model))
        sizes = self._sizes(7)
        lowest, highest = self._quantiles(np.array([END / 2, 1 - END / 2]), sizes)
        call = Call("cdf", {"reading": lowest - sizes, "size": sizes})
        result = call.on(self.model)
        call.require(result <= END, result, "It must fall to 0 for low readings.")
        call = Call("cdf", {"reading": highest + sizes, "size": sizes})
        result = call.on(self.model)
        call.require(result >= 1 - END, result, "It must rise to 1 for high readings.")

    def monotonicity(self) -> None:
        """``cdf`` rises with the reading, and the median reading rises with the true size."""
        call = self._everywhere("cdf")
        call.require_monotone(call.on(self.model), "reading", rising=True)
        sizes = self._sizes(65)
        (medians,) = self._quantiles(np.array([0.5]), sizes)
        for place in np.flatnonzero(np.diff(medians) <= 0)[:1].tolist():
            fail(
                f"The median reading is {medians[place]:.6g} at size={sizes[place]:.6g}, and "
                f"{medians[place + 1]:.6g} at size={sizes[place + 1]:.6g}. It must rise with size."
            )

    def conservation(self) -> None:
        """``cdf`` and ``sf`` sum to 1."""
        below = self._everywhere("cdf").on(self.model)
        call = self._everywhere("sf")
        above = call.on(self.model)
        call.require(
            np.abs(below + above - 1) <= ROUNDING,
            above,
            lambda i: f"But cdf is {below[i]:.9g} there. They must sum to 1.",
        )

    def tails(self) -> None:
        """``sf`` falls smoothly through very small values, as it cannot after a subtraction."""
        sizes = self._sizes(7)
        nearer = self._first_reading(lambda y: self.model.sf(y, sizes) <= 100 * FAR_TAIL, sizes)
        far = self._first_reading(lambda y: self.model.sf(y, sizes) <= FAR_TAIL, sizes)
        # Where the readings have an upper limit, the tail is too short to be resolved.
        resolved = far - nearer > 1e-5 * (np.abs(far) + sizes)
        if not resolved.any():
            return
        step = 1e-6 * (far - nearer)[resolved]
        far, sizes = far[resolved], sizes[resolved]
        before = Call("sf", {"reading": far - step, "size": sizes}).on(self.model)
        call = Call("sf", {"reading": far + step, "size": sizes})
        after = call.on(self.model)
        call.require(
            before - after <= 1e-3 * FAR_TAIL,
            after,
            lambda i: (
                f"Just below that reading it is {before[i]:.9g}, so it has lost its digits. "
                "Use a survival function, and not one minus cdf."
            ),
        )

    def sampling(self) -> None:
        """``sample`` follows ``cdf``."""
        self._sample(0.0, 100)
        for size in self._sizes(3).tolist():
            readings = self._quantiles(LEVELS, np.array([size])).ravel()
            hits = np.searchsorted(np.sort(self._sample(size, DRAWS)), readings, side="right")
            call = Call("cdf", {"reading": readings, "size": np.array([size])})
            call.require_sample(call.on(self.model), hits.astype(float), DRAWS)

    def threshold(self) -> None:
        """Any ``threshold`` is a reading from 0 up, which the three methods ignore."""
        if (threshold := getattr(self.model, "threshold", None)) is None:
            return
        if not is_number(threshold) or threshold < 0:
            fail(f"threshold is {threshold!r}. It must be None, or a finite number from 0 up.")
        is_field = "threshold" in attrs.fields_dict(type(self.model))
        if not is_field or (other := neighbour(self.model, "threshold")) is None:
            return
        rule = "Ignore the threshold in the model's methods, since fbframe applies it."
        for method in ("cdf", "sf"):
            call = self._everywhere(method, (threshold + other.threshold) / 2)
            result = call.on(self.model)
            holds = near(result, call.on(other))
            call.require(holds, result, f"With another threshold it is not. {rule}")
        if not np.array_equal(self.draws(self.model, 0, 10_000), self.draws(other, 0, 10_000)):
            fail(f"sample gives other draws with another threshold. {rule}")

    def _sizes(self, count: int) -> Array:
        """True sizes above 0. At size 0, all the readings may be equal."""
        if self.sizes is None:
            return np.geomspace(*EVERY_MAGNITUDE, count)
        low, high = self.sizes
        return np.linspace(low or high / 1000, high, count)

    def _everywhere(self, method: str, *more_readings: float) -> Call:
        """A call on axes (reading, size), with size 0, and with readings of both signs."""
        sizes = self._sizes(9)
        likely = self._quantiles(np.linspace(0.001, 0.999, 101), sizes).ravel()
        # The engines look for a median reading within 100 times the size range.
        wide = sizes[-1] * np.geomspace(1e-6, 100, 33)
        likely = likely[np.abs(likely) < wide[-1]]
        readings = np.unique([*likely, *wide, *-wide, 0.0, *more_readings])
        return Call(method, {"reading": readings[:, None], "size": np.append(0.0, sizes)})

    def _quantiles(self, levels: Array, sizes: Array) -> Array:
        """Readings on axes (level, size)."""
        level, size = (each.ravel() for each in np.meshgrid(levels, sizes, indexing="ij"))
        # A call that is checked comes first, so that a method which raises is reported in full.
        Call("cdf", {"reading": size, "size": size}).on(self.model)
        readings = self._first_reading(lambda y: self.model.cdf(y, size.copy()) >= level, size)
        return readings.reshape(len(levels), len(sizes))

    def _first_reading(self, reached: Callable[[Array], Mask], sizes: Array) -> Array:
        """For each size, the reading at which a condition turns true."""
        with np.errstate(all="ignore"):
            place = bisect(lambda u: reached(sizes * np.sinh(u)), -REACH, REACH, sizes.shape, 60)
        return np.asarray(sizes * np.sinh(place))

    def _sample(self, size: float, count: int) -> Array:
        sizes = np.full((2, count // 2), size)
        subject = f"sample(size={size:.6g})"
        try:
            with strict():
                readings = np.asarray(self.model.sample(sizes, generator()), dtype=float)
        except Exception as error:
            fail(f"{subject} {complaint(error)}")
        if (sizes != size).any():
            fail(f"{subject} changes its argument size. Work on a copy.")
        if readings.shape != sizes.shape:
            fail(f"{subject} has shape {readings.shape}. It must have shape {sizes.shape}.")
        if not np.isfinite(readings).all():
            fail(f"{subject} gives {readings[~np.isfinite(readings)][0]}. It must be finite.")
        return readings.ravel()
