"""Following each group through its own schedule: its risks, costs and breaches of the limit.

All that a list of work reports is found here, and nothing is taken from the search.
"""

import functools

import attrs
import numpy as np

from ..._base.arrays import ramps
from ..._base.types import Array, Index
from ..limits import SLACK
from ..rates import PRECISION, peak_rates, waits_within_rate
from .problem import WorkProblem
from .reach import carried, crossing_times
from .schedules import Schedules
from .states import GroupStates

COSTS = ("inspection", "visit", "repair", "critical")


@attrs.frozen(eq=False)
class Outcomes:
    """Each schedule has an interval before each inspection, and one from the last to the horizon.

    Attributes
    ----------
    first
        Where each schedule's members begin.
    risk, rate
        Each member's highest, on axes (member, interval). The rate is found under a rate limit.
    measure
        What the limit applies to, on the same axes: the member's own, or its whole group's.
    over_from
        When that passes the limit, counted from today, or NaN if it does not.
    repairs
        The expected number, on axes (schedule, inspection).
    costs
        On axes (schedule, kind of cost).
    """

    first: Index
    risk: Array
    rate: Array
    measure: Array
    over_from: Array
    repairs: Array
    costs: Array

    @property
    def broken(self) -> Index:
        """How many intervals of each schedule are over the limit."""
        return np.asarray(np.logical_or.reduceat(~np.isnan(self.over_from), self.first).sum(axis=1))


def follow(problem: WorkProblem, schedules: Schedules) -> Outcomes:
    schedules = schedules.widened(schedules.times.shape[1] + 1)
    work = functools.partial(_followed, spread=schedules.lives)
    places, parts = problem.each_block(
        "Following the schedules", work, schedules.kind, schedules.take, schedules.lives
    )
    length = problem.kinds.length[schedules.kind]
    members, order = np.argsort(places.repeat(length[places]), kind="stable"), np.argsort(places)
    _, *by_member, repairs, costs = map(
        np.concatenate, zip(*map(attrs.astuple, parts), strict=True)
    )
    risk, rate, measure, over_from = (column[members] for column in by_member)
    first = np.cumsum(length) - length
    return Outcomes(first, risk, rate, measure, over_from, repairs[order], costs[order])


def _followed(problem: WorkProblem, kinds: Index, schedules: Schedules, spread: int) -> Outcomes:
    """Within one block, which has its own numbers for the schedules' kinds."""
    length = problem.kinds.length[kinds]
    risk, rate, measure = np.zeros((3, length.sum(), schedules.times.shape[1]))
    by_schedule = np.zeros(schedules.times.shape), np.zeros((len(length), len(COSTS)))
    found = Outcomes(np.cumsum(length) - length, risk, rate, measure, risk + np.nan, *by_schedule)
    for going, state in problem.starts(kinds, spread):
        now = np.zeros(len(going))
        for k in range(schedules.times.shape[1]):
            until = np.minimum(schedules.times[going, k], problem.terms.horizon)
            group, place = ramps(length[going])
            _enter(problem, state, now, until, found, (found.first[going][group] + place, k))
            if problem.costs is not None:
                found.costs[going, -1] += problem.critical_cost(state, now, until)
            if not len(more := np.flatnonzero(np.isfinite(schedules.times[going, k]))):
                break
            going, before, methods = (
                going[more],
                state.take(more),
                schedules.methods[going[more], k],
            )
            state, repairs = before.after((until - now)[more], methods)
            found.repairs[going, k], now = repairs, until[more]
            if problem.costs is not None:
                found.costs[going, :-1] += problem.inspection_cost(before, methods, now, repairs).T
    return found


def _enter(
    problem: WorkProblem,
    state: GroupStates,
    now: Array,
    until: Array,
    found: Outcomes,
    place: tuple[Index, int],
) -> None:
    """Fill in one interval of some members."""
    terms, own = problem.terms, state.members.group
    spans = np.maximum(until - now, problem.times.near)
    found.risk[place] = measure = state.peak(spans[own])
    if terms.rates:
        found.rate[place] = measure = peak_rates(state, spans[own], terms.bound)[0]
    if problem.whole:
        risks = problem.limited(state)[0]
        measure = (peak_rates(risks, spans, terms.bound)[0] if terms.rates else risks.peak(spans))[
            own
        ]
    found.measure[place] = measure
    # The search and this look at a rate at different moments, and each finds a peak only so well.
    over = measure > terms.bound * (
        1 + 3 * PRECISION if terms.rates else SLACK + 1e-4 * state.recovers
    )
    if len(groups := np.unique(own[over])):
        some, mine = state.take(groups), np.isin(own, groups)
        waits = crossing_times(problem, some, spans[groups])
        waits = np.minimum(waits[some.members.group] if problem.whole else waits, spans[own[mine]])
        found.over_from[place[0][mine], place[1]] = np.where(
            over[mine], now[own[mine]] + waits, np.nan
        )
    if terms.rates and not place[1]:
        _enter_carried(problem, state, spans, found, place[0])


def _enter_carried(
    problem: WorkProblem, state: GroupStates, spans: Array, found: Outcomes, members: Index
) -> None:
    """What the search takes to be due now is over the limit from today, though its rate is not."""
    terms, (risks, group, _) = problem.terms, problem.limited(state)
    if not carried(risks, terms.bound, spans[group]).any():
        return
    waits = waits_within_rate(risks, terms.bound, np.full(len(group), terms.horizon))
    row = state.members.group if problem.whole else np.arange(len(members))
    due = (carried(risks, terms.bound, waits) & (waits > 0))[row]
    rate = (risks.risk(np.zeros(1))[:, 0] / np.maximum(waits, problem.times.near))[row]
    found.over_from[members[due], 0] = 0.0
    found.measure[members[due], 0] = np.maximum(found.measure[members[due], 0], rate[due])
