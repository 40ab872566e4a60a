"""Fitting a list of work into a capacity, one period after another.

Work that later periods could not hold is brought forward into this one, the most urgent first,
wherever the group, planned anew from there, then asks less of them. If a period's own work does
not fit, the least urgent waits for the next, and so breaks the limit. Moving work forward makes
more of it, so a levelling that fails is tried again with some of each later period in reserve.
"""

import attrs
import numpy as np

from ..._base.types import Array, Index
from .beam import search
from .problem import WorkProblem
from .schedules import Schedules
from .strategies import Following

RESERVES = (0.0, 0.15, 0.4)
TRIED = 3
"""So many times the work that is to be moved is tried, since not all of it will help."""


@attrs.frozen(eq=False)
class Levelling:
    """By schedule: ``size`` is its work at one inspection, and ``period`` a usage."""

    problem: WorkProblem
    size: Array
    period: Array
    most: int
    _risks: list[Array] = attrs.Factory(list)

    @property
    def periods(self) -> int:
        return int(np.ceil(self.problem.terms.horizon / self.period.min() - 1e-9))

    def period_of(self, schedules: Schedules) -> Index:
        """Each inspection's period. A place that holds none has the number after the last."""
        share = (schedules.times + 2 * self.problem.times.near) / self.period[:, None]
        return np.asarray(np.minimum(share, self.periods), dtype=np.intp)

    def loads(self, schedules: Schedules) -> Array:
        period = self.period_of(schedules)
        work = np.broadcast_to(self.size[:, None], period.shape)
        return np.asarray(
            np.bincount(period.ravel(), work.ravel(), self.periods + 1)[:-1], dtype=float
        )

    def levelled(self, schedules: Schedules) -> tuple[Schedules, Array]:
        """Schedules within the capacity, and the work that each period had to put off."""
        best = None
        for reserve in RESERVES:
            found, short = self._levelled(schedules, reserve)
            if best is None or short.sum() < best[1].sum():
                best = found, short
            if (
                not short.any()
                or not (
                    self.loads(found)[: np.flatnonzero(short)[-1]] <= self.most - self.size.min()
                ).any()
            ):
                break
        assert best is not None
        return best

    def _levelled(self, schedules: Schedules, reserve: float) -> tuple[Schedules, Array]:
        short = np.zeros(self.periods)
        for period in range(self.periods):
            loads = self.loads(schedules)
            ahead = np.cumsum(loads[period + 1 :] - (1 - reserve) * self.most)
            # The nearest stretch that is overloaded comes first, and then the most overloaded.
            for last in np.unique([(ahead > 0).argmax(), ahead.argmax()] if len(ahead) else []):
                loads = self.loads(schedules)
                wanted = (loads[period + 1 : period + 2 + last] - (1 - reserve) * self.most).sum()
                if (room := self.most - loads[period]) > 0 and wanted > 0:
                    stretch = period, period + 1 + int(last)
                    schedules = self._brought_forward(schedules, stretch, room, wanted)
            if (excess := self.loads(schedules)[period] - self.most) > 0:
                short[period] = excess
                schedules = self._put_off(schedules, period)
        return schedules, short

    def _brought_forward(
        self, schedules: Schedules, stretch: tuple[int, int], room: float, wanted: float
    ) -> Schedules:
        """Into the first period of a stretch, to relieve the rest of it."""
        (period, last), times, near = stretch, self.problem.times, self.problem.times.near
        schedules = schedules.widened(schedules.times.shape[1] + 1)
        periods, every = self.period_of(schedules), np.arange(len(schedules))
        place = (periods <= period).sum(axis=1)
        clock = self.problem.kinds.clock[schedules.kind]
        before = np.where(place > 0, schedules.times[every, place - 1], 0.0)
        time = times.before(clock, before, np.minimum((period + 1) * self.period, times.horizon))
        soonest = np.maximum(period * self.period, before + times.least * (place > 0))
        due = schedules.times[every, place] / self.period
        able = np.isfinite(due) & (time >= soonest - near) & ~(periods == period).any(axis=1)
        able &= periods[every, place] <= last
        queue = np.flatnonzero(able)[np.argsort(due[able], kind="stable")]
        tried = _first_that_fit(queue, self.size, np.inf, TRIED * min(room, wanted))
        changed = schedules.times.copy()
        changed[tried, place[tried]] = np.maximum(time[tried], 0.0)
        opens = (period + 1) * self.period[tried]
        trial = attrs.evolve(schedules, times=changed)
        trial = self._planned_anew(trial, tried, place[tried] + 1, opens)
        asked = [((p > period) & (p <= last)).sum(axis=1) for p in (periods, self.period_of(trial))]
        moved = _first_that_fit(tried[(asked[1] < asked[0])[tried]], self.size, room, wanted)
        return schedules.replaced(moved, trial.take(moved))

    def _put_off(self, schedules: Schedules, period: int) -> Schedules:
        """Keep the period's earliest inspections, and of those due together the riskiest."""
        periods = self.period_of(schedules)
        row, column = np.nonzero(periods == period)
        repeat, due = column - (periods < period).sum(axis=1)[row], schedules.times[row, column]
        order = np.lexsort((-self._urgency(schedules)[row], due / self.period[row], repeat))
        kept = _first_that_fit(order, self.size[row], self.most, np.inf)
        late = np.setdiff1d(order, kept)
        fixed = np.full(len(schedules), schedules.times.shape[1])
        np.minimum.at(fixed, row[late], column[late])
        moved = np.unique(row[late])
        return self._planned_anew(schedules, moved, fixed[moved], (period + 1) * self.period[moved])

    def _urgency(self, schedules: Schedules) -> Array:
        """Each group's highest risk one period from today, if nothing is done."""
        kinds, index = np.unique(schedules.kind, return_inverse=True)
        if not self._risks:
            span = float(self.period.min())
            found = self.problem.measured(
                lambda state: np.maximum.reduceat(state.peak(span), state.heads), kinds
            )
            self._risks.append(found)
        return np.asarray(self._risks[0][index])

    def _planned_anew(
        self, schedules: Schedules, which: Index, fixed: Index, opens: Array
    ) -> Schedules:
        """Some schedules keep only their first inspections for certain, and have none before
        ``opens``. With costs, they keep to the rest too as far as they can."""
        if not len(which):
            return schedules
        wanted = schedules.take(which)
        if self.problem.costs is None:
            later = np.arange(wanted.times.shape[1]) >= fixed[:, None]
            wanted = attrs.evolve(wanted, times=np.where(later, np.inf, wanted.times))
        keys = np.column_stack([wanted.distinct()[1], fixed, opens])
        _, kept, index = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        strategy = Following(self.problem, wanted.take(kept), fixed[kept], opens[kept])
        return schedules.replaced(which, search(strategy, wanted.kind[kept]).take(index.ravel()))


def _first_that_fit(queue: Index, size: Array, room: float, wanted: float) -> Index:
    """Take from a queue whatever fits, until so much has been taken."""
    taken, total = [], 0.0
    for item in queue.tolist():
        if total < wanted and total + size[item] <= room:
            taken.append(item)
            total += size[item]
    return np.array(taken, dtype=np.intp)
