"""Ways to steer the beam search: to the fewest inspections, to the least cost, or along a list."""

from typing import Self

import numpy as np

from ..._base.arrays import ramps, run_starts
from ..._base.types import Array, Index
from .beam import Candidates, Options, Strategy
from .problem import WorkProblem
from .schedules import Schedules


class Fewest(Strategy):
    """Inspect as late as the limit allows, or at a few earlier times, and keep the candidates
    that can then go on the longest."""

    def __init__(self, problem: WorkProblem, width: int = 1) -> None:
        super().__init__(problem)
        self._width = width
        self.spread = width * min(width, 3) * len(problem.methods)

    def options(self, beam: Candidates, earliest: Array) -> Options:
        times, clock = self.problem.times, self.problem.kinds.clock[beam.so_far.kind]
        now, each = beam.now, [np.where(np.isfinite(beam.latest), beam.latest, -times.horizon)]
        for _ in range(min(self._width, 3) - 1):
            sooner = np.maximum(each[-1] - 0.05 * (each[0] - now), -times.horizon)
            each.append(times.before(clock, now, sooner))
        return _allowed(np.column_stack(each), earliest - times.near)

    def kept(self, beam: Candidates) -> Index:
        order = np.lexsort((-beam.spare, -beam.latest, beam.broken, beam.job))
        place = ramps(np.diff(run_starts(beam.job[order]), append=len(beam)))[1]
        return order[place < self._width]


class Following(Fewest):
    """Keep to some schedules, but inspect sooner or more often wherever the limit needs that.

    The first ``fixed`` inspections of each stay as they are, whatever the limit. No other comes
    before ``opens``.
    """

    def __init__(
        self,
        problem: WorkProblem,
        wanted: Schedules,
        fixed: Index | None = None,
        opens: Array | None = None,
    ) -> None:
        super().__init__(problem)
        self.spread *= wanted.lives
        self._wanted = wanted.widened(wanted.times.shape[1] + 1)
        self._fixed = np.zeros(len(wanted), dtype=np.intp) if fixed is None else fixed
        self._opens = np.zeros(len(wanted)) if opens is None else opens

    def of_jobs(self, jobs: Index) -> Self:
        some = super().of_jobs(jobs)
        some._wanted = self._wanted.take(jobs)
        some._fixed, some._opens = self._fixed[jobs], self._opens[jobs]
        return some

    def bound(self, beam: Candidates) -> Array:
        return np.where(beam.done < self._fixed[beam.job], self._next(beam)[0], np.nan)

    def may_end(self, beam: Candidates) -> Array:
        return np.isinf(self._next(beam)[0])

    def earliest(self, beam: Candidates) -> Array:
        soonest, bound = np.maximum(super().earliest(beam), self._opens[beam.job]), self.bound(beam)
        return np.where(np.isnan(bound), soonest, bound)

    def options(self, beam: Candidates, earliest: Array) -> Options:
        time, method = self._next(beam)
        time = np.maximum(time, earliest)
        method = np.where(np.isfinite(time), method, -1)
        time = np.minimum(time, beam.latest)
        going = np.flatnonzero(np.isfinite(time))
        return Options(going, time[going], method[going])

    def _next(self, beam: Candidates) -> tuple[Array, Index]:
        place = min(beam.done, self._wanted.times.shape[1] - 1)
        return self._wanted.times[beam.job, place], self._wanted.methods[beam.job, place]


class Cheapest(Strategy):
    """Dynamic programming over a grid of times.

    Two candidates that were last inspected at the same time differ in what they have cost and in
    the danger that they still hide. One that is no better in either is dropped, and of the rest a
    few are kept, among them the one that looks cheapest in all.
    """

    costed = True

    def __init__(self, problem: WorkProblem, step: float, width: int, choices: int) -> None:
        super().__init__(problem)
        self._step, self._width, self._choices = step, width, choices
        self.spread = round(
            problem.terms.horizon / step * width * choices * len(problem.methods) / 8
        )
        self._fronts: dict[tuple[int, int], Array] = {}

    def of_jobs(self, jobs: Index) -> Self:
        some = super().of_jobs(jobs)
        some._fronts = {}
        return some

    def options(self, beam: Candidates, earliest: Array) -> Options:
        times, now = self.problem.times, beam.now[:, None]
        clock = self.problem.kinds.clock[beam.so_far.kind][:, None]
        last = np.clip(beam.latest, 0.0, times.horizon - 4 * times.near)[:, None]
        first, end = (
            np.ceil(earliest[:, None] / self._step - 1e-6),
            np.ceil(last / self._step - 1e-6),
        )
        # Every point of the grid, or as many as there are choices; and the latest time itself.
        stride = np.maximum((end - first) / (self._choices - 1), 1.0)
        each = np.minimum(np.round(end - stride * np.arange(self._choices)) * self._step, last)
        if times.free:
            each[:, 0] = np.where(beam.latest < np.inf, each[:, 0], -np.inf)
        else:
            each = times.down(clock, now, each)
            each[:, 1:][each[:, 1:] == each[:, :-1]] = -np.inf
        return _allowed(each, earliest - times.near)

    def screened(self, beam: Candidates) -> Index:
        problem, now = self.problem, beam.now
        assert problem.costs is not None
        left = problem.terms.horizon - now
        hidden = beam.state.turned(np.minimum(left, np.maximum(left, 2 * self._step) / 2))
        stake = problem.costs.critical * (1 + problem.costs.discount_rate) ** -now
        slot = np.ceil(now / self._step - 1e-6).astype(np.intp)
        order = np.lexsort((hidden, beam.cost, slot, beam.job))
        heads = np.flatnonzero(
            np.diff(beam.job[order], prepend=-1) | np.diff(slot[order], prepend=-1)
        )
        kept = []
        for rivals in np.split(order, heads[1:]):
            rivals = rivals[beam.broken[rivals] == beam.broken[rivals].min()]
            front = self._front(beam, rivals, hidden, slot)
            if len(front) > self._width:
                likely = front[np.argmin(beam.cost[front] + stake[front] * hidden[front])]
                places = np.linspace(len(front) - 1, 0, self._width - 1).round().astype(np.intp)
                front = np.union1d(front[places], [likely])
            kept.append(front)
        return np.concatenate(kept)

    def _front(self, beam: Candidates, rivals: Index, hidden: Array, slot: Index) -> Index:
        """Those of some rivals, cheapest first, that none beats, of this round or an earlier."""
        key = int(beam.job[rivals[0]]), int(slot[rivals[0]])
        mine = np.column_stack([beam.broken, beam.cost, hidden, -beam.now])[rivals]
        both = np.vstack([self._fronts.get(key, mine[:0]), mine])
        ahead = np.arange(len(both))[:, None] < np.arange(len(both))[-len(mine) :]
        beaten = ((both[:, None] <= mine).all(axis=2) & ahead).any(axis=0)
        self._fronts[key] = np.vstack([both[: -len(mine)], mine[~beaten]])
        return np.asarray(rivals[~beaten])


def _allowed(times: Array, earliest: Array) -> Options:
    """From times on axes (candidate, option), by any method."""
    parent, column = np.nonzero(times >= earliest[:, None])
    return Options(parent, np.maximum(times[parent, column], 0.0), 0 * parent - 1)
