"""The times at which inspections can be made. They count from today."""

import attrs
import numpy as np

from ..._base.types import Array
from ..limits import Terms
from .terms import WorkTerms

NEAR = 1e-9
"""Times this close, as a share of the horizon, are the same."""


@attrs.frozen(eq=False)
class Times:
    """Any time; or a list of windows, or the multiples of a period, on a group's own ``clock``."""

    horizon: float
    least: float
    """The shortest wait from one inspection to the next."""
    period: float | None = None
    listed: Array | None = None

    @classmethod
    def of(cls, terms: Terms, work: WorkTerms) -> "Times":
        least = terms.shortest or 1e-4 * terms.horizon
        if work.windows is None or np.ndim(work.windows) == 0:
            return cls(terms.horizon, least, work.windows or terms.step)  # type: ignore[arg-type]
        return cls(terms.horizon, least, None, np.unique(np.asarray(work.windows, dtype=float)))

    @property
    def free(self) -> bool:
        return self.period is None and self.listed is None

    @property
    def near(self) -> float:
        return NEAR * self.horizon

    @property
    def at_once(self) -> float:
        """Inspections up to this time are those of an overdue site, made today."""
        return 3.01e-4 * self.horizon

    def down(self, clock: Array, since: Array, time: Array) -> Array:
        """The last that is no later than a time, or minus infinity.

        Without windows, the wait ``since`` the inspection before is cut to three figures.
        """
        if self.period is not None:
            return np.floor((clock + time + self.near) / self.period) * self.period - clock
        if self.listed is not None:
            place = np.searchsorted(self.listed, clock + time + self.near, side="right")
            return np.asarray(np.append(-np.inf, self.listed)[place] - clock)
        wait = np.maximum(time - since, 0.0)
        unit = 10.0 ** (np.floor(np.log10(np.maximum(wait, self.near))) - 2)
        return np.asarray(since + np.floor(wait / unit + 1e-9) * unit)

    def up(self, clock: Array, time: Array) -> Array:
        """The first that is no earlier than a time. It is infinite from the horizon on."""
        found = time
        if self.period is not None:
            found = np.ceil((clock + time - self.near) / self.period) * self.period - clock
        elif self.listed is not None:
            place = np.searchsorted(self.listed, clock + time - self.near)
            found = np.append(self.listed, np.inf)[place] - clock
        return np.where(found < self.horizon - self.near, np.maximum(found, time), np.inf)

    def before(self, clock: Array, since: Array, time: Array) -> Array:
        """The last that is earlier than a time."""
        return self.down(clock, since, time - (4 if not self.free else 1e4) * self.near)
