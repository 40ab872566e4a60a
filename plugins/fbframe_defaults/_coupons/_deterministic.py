"""Readings of a crack that follows a curve a(t), each with normal error σ in its size.

With u(t, y) = (y − a(t)) / σ and the resolution r,

    a size y at a set time t has the chance    Φ(u(t, y + r/2)) − Φ(u(t, y − r/2)),
    a time t at a set size y has the chance    Φ(u(t − r/2, y)) − Φ(u(t + r/2, y)).

Without rounding they are densities. The first is the model of Lu and Meeker (1993), "Using
degradation measures to estimate a time-to-failure distribution".

Arrays are on axes (reading, case).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from fbframe import Array

from ._readings import LOG_ROOT_2PI, Chances, Readings, log_between
from ._specimens import Index

INSTANT = 1e-5
"""The share of a time over which the rate of growth is taken."""


class CurveReadings(Readings):
    """Readings under deterministic growth."""

    def chances(self, growth: Any, specimen: Index, point: Index) -> Chances:
        assert self.error is not None
        time, error, step = self.specimens.time[1:, specimen], self.error[point], self.resolution
        if self.timed:
            width = step or INSTANT * time
            low, high = (
                self._gaps(growth, specimen, np.maximum(time + side * width, 0.0)) / error
                for side in (0.5, -0.5)
            )
            slope = (high - low) / width
        else:
            gaps, slope = self._gaps(growth, specimen, time), 1 / error
            low, high = (gaps - step / 2) / error, (gaps + step / 2) / error
        if step:
            log = log_between(low, high)
        else:
            log = np.log(np.maximum(slope, 0.0)) - (low + high) ** 2 / 8 - LOG_ROOT_2PI
        # A crack that had run away gives no reading.
        return np.where(high == -np.inf, -np.inf, np.fmax(log, -np.inf)), lambda: special.ndtr(low)

    def residuals(self, growth: Any, specimen: Index, point: Index) -> Array:
        assert self.error is not None
        time, size = self.specimens.time[:, specimen], self.specimens.size[:, specimen]
        read, rounding = self.specimens.read[:, specimen], np.array(self.resolution)
        if self.timed:
            rounding = rounding * np.diff(size, axis=0) / np.where(read, np.diff(time, axis=0), 1.0)
        spread = np.sqrt(self.error[point] ** 2 + rounding**2 / 12)
        return np.where(read, self._gaps(growth, specimen, time[1:]) / spread, 0.0)

    def reaching(
        self, size: float, growth: Any, specimen: Index, point: Index
    ) -> Callable[[Array], Array]:
        start, last = self.specimens.size[0, specimen], self.specimens.time[-1, specimen]
        return lambda wait: 1.0 * (growth.grow(start, last + wait, self.initial) >= size)

    def _gaps(self, growth: Any, specimen: Index, time: Array) -> Array:
        """The sizes read, less the true sizes at these times."""
        size = self.specimens.size[:, specimen]
        return np.asarray(size[1:] - growth.grow(size[0], time, self.initial))
