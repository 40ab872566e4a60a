"""A beam search over schedules, for many groups at once.

A *job* is one group to be planned, and a *candidate* one way to have begun its schedule. Each
round gives every candidate one more inspection, in each of the ways that a strategy offers, and
the strategy then keeps the most promising. A candidate that needs no more before the horizon is a
whole schedule. One that cannot keep the limit is inspected as soon as it can be, and is chosen
only if every other schedule breaks the limit as often.
"""

import abc
import copy
from typing import Self

import attrs
import numpy as np

from ..._base.types import Array, Index
from ..limits import MOST_INSPECTIONS
from .problem import WorkProblem
from .reach import latest_times
from .schedules import Schedules
from .states import GroupStates

AT_ONCE = 3
"""How many inspections in a row may be made as soon as can be. The rest are spread out."""
SPREAD = 12


@attrs.frozen(eq=False)
class Candidates:
    """``cost`` is so far. ``broken`` counts intervals over the limit, and ``run`` the last of them.

    ``latest`` and ``spare`` are from :func:`latest_times`.
    """

    job: Index
    so_far: Schedules
    state: GroupStates
    cost: Array
    broken: Index
    run: Index
    latest: Array
    spare: Array

    def __len__(self) -> int:
        return len(self.job)

    @property
    def done(self) -> int:
        return int(self.so_far.times.shape[1])

    @property
    def now(self) -> Array:
        return self.so_far.times[:, -1] if self.done else np.zeros(len(self))

    def take(self, which: Index) -> "Candidates":
        plain = (self.cost, self.broken, self.run, self.latest, self.spare)
        parts = self.job[which], self.so_far.take(which), self.state.take(which)
        return Candidates(*parts, *(column[which] for column in plain))  # type: ignore[arg-type]


@attrs.frozen(eq=False)
class Options:
    """Next inspections: each one's candidate and time, and its method, or −1 for each in turn."""

    parent: Index
    time: Array
    method: Index


class Strategy(abc.ABC):
    """Which next inspections to try, and which candidates to keep."""

    spread = 1
    """About how many candidates a job has at a time."""
    costed = False

    def __init__(self, problem: WorkProblem) -> None:
        self.problem = problem

    def of_jobs(self, jobs: Index) -> Self:
        """For only these jobs, numbered anew. It has no problem until it is given their block's."""
        some = copy.copy(self)
        del some.problem
        return some

    @abc.abstractmethod
    def options(self, beam: Candidates, earliest: Array) -> Options:
        """For candidates that can keep the limit. Those given none end here."""

    def bound(self, beam: Candidates) -> Array:
        """The time of each candidate's next inspection if it has no choice, and otherwise NaN."""
        return np.full(len(beam), np.nan)

    def may_end(self, beam: Candidates) -> Array | bool:
        return True

    def earliest(self, beam: Candidates) -> Array:
        return beam.now + self.problem.times.least * bool(beam.done)

    def screened(self, beam: Candidates) -> Index:
        """The candidates that are worth finding the latest time of."""
        return np.arange(len(beam))

    def kept(self, beam: Candidates) -> Index:
        """Those of them to go on with."""
        return np.arange(len(beam))


def search(strategy: Strategy, kinds: Index) -> Schedules:
    """The best schedule found for a group of each of these kinds."""
    places, found = strategy.problem.each_block(
        "Planning", _searched, kinds, strategy.of_jobs, strategy.spread
    )
    return attrs.evolve(Schedules.stacked(found).take(np.argsort(places)), kind=kinds)


def _searched(block: WorkProblem, kinds: Index, strategy: Strategy) -> Schedules:
    strategy.problem, found = block, []
    for jobs, state in block.starts(kinds, strategy.spread):
        zero = np.zeros(len(jobs))
        start = Schedules.empty(kinds[jobs]), state, zero, 0 * jobs, 0 * jobs, zero, zero
        found.append(_best(strategy, Candidates(jobs, *start)))
    return Schedules.stacked(found)


def _best(strategy: Strategy, beam: Candidates) -> Schedules:
    problem, jobs = strategy.problem, beam.job
    best, merit = beam.so_far, np.full((len(jobs), 3), np.inf)
    while True:
        beam = _reaching(strategy, beam)
        beam = beam.take(strategy.kept(beam))
        earliest = _earliest(strategy, beam)
        ends = np.isinf(earliest) | ((beam.latest == np.inf) & strategy.may_end(beam))
        if len(whole := np.flatnonzero(ends)):
            best = _improved(strategy, beam.take(whole), jobs, best, merit)
        known = merit[jobs.searchsorted(beam.job)]
        least = beam.cost + (not strategy.costed)
        hopeful = (beam.broken < known[:, 0]) | (beam.broken == known[:, 0]) & (least < known[:, 1])
        if not (going := np.flatnonzero(hopeful & np.isfinite(earliest))).size:
            return best
        beam = beam.take(going)
        if not len((options := _options(strategy, beam, earliest[going])).parent):
            return best
        beam = _inspected(problem, beam, options, costed=strategy.costed)
        if not len(worthy := strategy.screened(beam)):
            return best
        beam = beam.take(worthy)


def _reaching(strategy: Strategy, beam: Candidates) -> Candidates:
    latest, spare = strategy.bound(beam), np.zeros(len(beam))
    if len(free := np.flatnonzero(np.isnan(latest))):
        clock, state = strategy.problem.kinds.clock[beam.so_far.kind[free]], beam.state.take(free)
        latest[free], spare[free] = latest_times(
            strategy.problem, state, clock, beam.now[free], first=not beam.done
        )
    return attrs.evolve(beam, latest=latest, spare=spare)


def _earliest(strategy: Strategy, beam: Candidates) -> Array:
    """The first time that each candidate's next inspection can have; infinite if there is none."""
    times, soonest = strategy.problem.times, strategy.earliest(beam)
    if beam.done >= MOST_INSPECTIONS:
        return np.full(len(beam), np.inf)
    hopeless = (beam.run >= AT_ONCE) & (beam.latest < soonest)
    soonest = np.maximum(soonest, beam.now + hopeless * times.horizon / SPREAD)
    return times.up(strategy.problem.kinds.clock[beam.so_far.kind], soonest)


def _improved(
    strategy: Strategy, whole: Candidates, jobs: Index, best: Schedules, merit: Array
) -> Schedules:
    """The best schedules, now that these are whole. ``merit`` is kept up to date in place."""
    problem, cost = strategy.problem, whole.cost
    if strategy.costed:
        cost = cost + problem.critical_cost(whole.state, whole.now, np.array(problem.terms.horizon))
    each = np.column_stack([whole.broken + (whole.latest < np.inf), cost, -whole.spare])
    job = np.append(np.arange(len(jobs)), jobs.searchsorted(whole.job))
    each = np.vstack([merit, each])
    order = np.lexsort((*each.T[::-1], job))
    first = order[np.diff(job[order], prepend=-1) > 0]
    merit[:] = each[first]
    return Schedules.stacked([best, whole.so_far]).take(first)


def _options(strategy: Strategy, beam: Candidates, earliest: Array) -> Options:
    """The strategy's, and the earliest time for those that are over the limit by then."""
    problem, offered = strategy.problem, strategy.options(beam, earliest)
    stuck = beam.latest < earliest - problem.times.near
    sound, forced = ~stuck[offered.parent], np.flatnonzero(stuck)
    parent = np.append(offered.parent[sound], forced)
    time = np.append(offered.time[sound], earliest[forced])
    method = np.append(offered.method[sound], 0 * forced - 1)
    rows, choice = np.nonzero((method[:, None] < 0) | (np.arange(len(problem.methods)) == 0))
    method = np.where(method[rows] < 0, problem.methods[choice], method[rows])
    return Options(parent[rows], time[rows], method)


def _inspected(
    problem: WorkProblem, beam: Candidates, options: Options, *, costed: bool
) -> Candidates:
    beam, time = beam.take(options.parent), options.time
    state, repairs = beam.state.after(time - beam.now, options.method)
    cost = np.ones(len(beam))
    if costed:
        cost = problem.inspection_cost(beam.state, options.method, time, repairs).sum(axis=0)
        cost += problem.critical_cost(beam.state, beam.now, time)
    late = time > beam.latest + problem.times.near
    times = np.column_stack([beam.so_far.times, time])
    so_far = Schedules(
        beam.so_far.kind, times, np.column_stack([beam.so_far.methods, options.method])
    )
    counts = beam.broken + late, (beam.run + 1) * late
    return Candidates(beam.job, so_far, state, beam.cost + cost, *counts, beam.latest, beam.spare)
