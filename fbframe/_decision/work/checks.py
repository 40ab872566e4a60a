"""Checking a list of work: its numerics, and its risks by the audit's route.

First waits are checked as a due list's are. A few whole schedules are checked as a shared plan is,
each for its worst site alone, and so are followed by other code than that which found them.
"""

import attrs
import numpy as np

from ..._base.types import Array, Index
from ..audit import schedule_excess, wait_excess
from ..numerics.verification import telling_sites, verified, verified_waits
from ..problem import ForecastProblem
from ..schedule import follow_schedule, follow_waits
from ..summary import outgrown
from .outcome import Outcomes
from .problem import WorkProblem
from .schedules import Schedules

MOST_INTERVALS = 8
"""Of a schedule that is checked whole."""


@attrs.frozen(eq=False)
class Verdict:
    """``fleet`` has fine enough numerics. ``excess`` is the audit's highest risk over the limit."""

    fleet: ForecastProblem
    doubts: list[str]
    excess: float


def checked(problem: WorkProblem, schedules: Schedules, found: Outcomes, *, audit: bool) -> Verdict:
    fleet, terms, kinds = problem.fleet, problem.terms, problem.kinds
    member, group = kinds.members(schedules.kind)
    ends = np.minimum(schedules.widened(schedules.times.shape[1] + 1).times, terms.horizon)
    spans = np.diff(ends[group], axis=1, prepend=-kinds.lag[member, None])
    sound = np.isnan(found.over_from)

    # A rate limit does not cover the time before today, and a wait of nothing needs no check.
    rows = np.flatnonzero(spans[:, 0] > problem.times.at_once)
    rows = rows[np.argsort(-spans[rows, 0], kind="stable")]
    rows = rows[np.unique(kinds.life[member[rows]], return_index=True)[1]]
    doubts: list[str] = []
    sized: list[str] = []
    excess = 0.0
    if len(rows):
        rows = rows[telling_sites(fleet.of_sites(kinds.life[member[rows]]), found.risk[rows, :1])]
        some, waits = fleet.of_sites(kinds.life[member[rows]]), spans[rows, 0]
        first = follow_waits(some, waits, rate_limit=terms.rate_limit)
        allowed = terms.allowed(waits) if terms.limited else first.risk[:, 0] + 1e-300
        some, doubts = verified_waits(some, waits, first, allowed)
        fleet = attrs.evolve(fleet, refinement=some.refinement)
        kept = sound[rows, 0] & ((kinds.lag[member[rows]] == 0) | (not terms.rates))
        if audit and terms.limited and kept.any():
            excess = float(
                wait_excess(some.of_sites(np.flatnonzero(kept)), terms, waits[kept]).max()
            )

    for row in _followed(schedules, found, group).tolist():
        count = min(int(schedules.counts[group[row]]) + 1, MOST_INTERVALS)
        own = _alone(fleet, kinds.life[member[[row]]], schedules.methods[group[row], : count - 1])
        intervals: Array = np.maximum(spans[row, :count], 1e-6 * terms.horizon)
        result = follow_schedule(own, intervals, rate_limit=terms.rate_limit, peaks=True)
        sized += outgrown(own, result)
        own, more = verified(own, result)
        fleet, doubts = attrs.evolve(fleet, refinement=own.refinement), [*doubts, *more]
        plain = sound[row, :count].all() and not (terms.rates and kinds.lag[member[row]])
        if audit and terms.limited and plain:
            excess = max(excess, schedule_excess(own, terms, result))
    same = fleet.refinement == problem.fleet.refinement
    return Verdict(problem.fleet if same else fleet, [*dict.fromkeys(doubts), *sized[:1]], excess)


def _followed(schedules: Schedules, found: Outcomes, group: Index) -> Index:
    """The riskiest of the members with the most inspections; the same among those that never break
    the limit; and the riskiest of those with the fewest."""
    counts, risk = schedules.counts[group], found.risk[:, 1:].max(axis=1, initial=0.0)
    sound = np.isnan(found.over_from).all(axis=1)
    keys = (risk, counts), (risk, counts, sound), (risk, -counts, counts > 0)
    rows = np.unique([np.lexsort(key)[-1] for key in keys])
    return np.asarray(rows[counts[rows] > 0])


def _alone(fleet: ForecastProblem, life: Index, methods: Index) -> ForecastProblem:
    names = list(fleet.prepared.site.methods)
    rota = tuple((names[number],) for number in methods.tolist())
    return attrs.evolve(fleet.of_sites(life), policy=attrs.evolve(fleet.policy, rota=rota))
