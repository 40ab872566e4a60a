"""The checks of failure models."""

import numpy as np

from .._base.types import Array
from ._probe import DRAWS, Call, fail, generator
from ._suite import SHARED, Suite


class FailureSuite(Suite):
    CHECKS = ("bounds", "sampling", *SHARED)

    def calls(self) -> list[Call]:
        return [Call("hazard", {"size": self._sizes(7)})]

    def draws(self, model: object, seed: int, count: int) -> Array:
        if not hasattr(model, "breaks"):
            return np.empty(0)
        size = self._sizes(count)
        elapsed = 1 / np.clip(self.model.hazard(size), 1e-30, 1e30)
        return np.asarray(model.breaks(size, elapsed, generator(seed)), dtype=float)

    def bounds(self) -> None:
        """A hazard is never negative, and is above 0 somewhere."""
        call = Call("hazard", {"size": self._sizes(2001)})
        result = call.on(self.model)
        call.require(result >= 0, result, "It must be 0 or more.")
        if not result.any():
            fail("hazard is 0 at every size, so nothing would fail. Check the units.")

    def sampling(self) -> None:
        """``breaks``, where there is one, agrees with the hazard."""
        if not hasattr(self.model, "breaks"):
            return
        call = Call("hazard", {"size": self._sizes(7)})
        for size, rate in zip(self._sizes(7), call.on(self.model), strict=True):
            elapsed = 0.5 / float(np.clip(rate, 1e-30, 1e30))
            broke = self.model.breaks(np.full(DRAWS, size), np.full(DRAWS, elapsed), generator())
            chance = -np.expm1(-rate * elapsed)
            if abs(np.mean(broke) - chance) > 5.5 * np.sqrt(0.25 / DRAWS):
                fail(
                    f"breaks(size={size:.6g}, elapsed={elapsed:.6g}) is true {np.mean(broke):.4g} "
                    f"of the time, but the hazard makes that {chance:.4g}. They must agree."
                )

    def _sizes(self, count: int) -> Array:
        assert self.sizes is not None
        return np.linspace(*self.sizes, count)
