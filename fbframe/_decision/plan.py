"""Choosing a schedule for a whole fleet."""

import math
from collections.abc import Mapping

import attrs
import numpy as np

from .._base.types import Array, Index
from .._engines.refinement import Refinement
from .audit import schedule_excess
from .costs import Costs, CostSearch, cost_parts
from .limits import Terms
from .numerics.pilot import LARGE, piloted
from .numerics.verification import alike, verified
from .problem import ForecastProblem
from .schedule import ScheduleResult, follow_schedule, follow_schedules
from .search import fewest_equal, fewest_unequal, safest
from .summary import Forecast, summarise

PANEL = 24
RETRIES = 3
PILOTED = 8
"""How many of a rough plan's intervals are looked at."""


@attrs.frozen(eq=False, kw_only=True)
class Schedule:
    """One way to inspect up to the horizon.

    Attributes
    ----------
    intervals
        They sum to the horizon, and each ends in an inspection.
    peak_risk
        The worst site's highest risk.
    peak_rate
        The worst site's highest rate of turning critical, if the plan has a ``rate_limit``.
    costs
        The fleet's expected discounted costs by kind, if the plan has costs.
    forecast
        All the risks under this schedule.
    """

    intervals: tuple[float, ...]
    peak_risk: float
    peak_rate: float | None
    costs: Mapping[str, float] | None
    forecast: Forecast = attrs.field(repr=False)

    @property
    def cost(self) -> float | None:
        """The sum of ``costs``."""
        return None if self.costs is None else sum(self.costs.values())


@attrs.frozen(eq=False, kw_only=True)
class Plan:
    """The schedules that keep the worst site within a limit.

    Attributes
    ----------
    fewest
        The schedule with the fewest inspections. None if no schedule meets the limit.
    equal
        The same with equal intervals. None if those cannot meet the limit.
    cost_curve
        With costs, the cheapest schedule found for each number of inspections tried.
    safest
        If no schedule meets the limit, the one with the lowest peak that can be reached. Where
        the fleet is over the limit only at the start, it inspects at once and then keeps to it.
    warnings
        Reasons to doubt the plan. A limit that cannot be met is one.
    """

    fewest: Schedule | None
    equal: Schedule | None
    cost_curve: tuple[Schedule, ...] = attrs.field(repr=False)
    safest: Schedule | None
    warnings: tuple[str, ...]

    @property
    def cheapest(self) -> Schedule | None:
        """The lowest point of ``cost_curve``."""
        return min(self.cost_curve, key=lambda schedule: schedule.cost or 0.0, default=None)


def plan(
    problem: ForecastProblem,
    terms: Terms,
    costs: Costs | None,
) -> Plan:
    """Search on a panel of sites, add to it any site that the result would fail, and audit."""
    terms.require_fit(problem.prepared.site, needs_limit=costs is None)
    if costs is not None:
        costs._require_shared(problem.policy.rota[0][0])
    sites, counts = _panel(problem, terms)
    aim, tested, progress = terms, np.empty(0), problem.progress
    refusals: list[float] = []
    guess = 0
    follow = _Follower(terms, costs)
    problem, worst = _piloted(problem, terms, sites)
    sites, counts = _widened(sites, counts, worst)
    while True:
        if progress:
            progress("Planning", 0, None)
        panel = problem if len(sites) == len(problem) else problem.of_sites(sites, counts)
        whole = np.array([terms.horizon])
        unequal, equal = (fewest_unequal(panel, aim), None) if terms.limited else (whole, whole)
        if unequal is None:
            unequal = equal = fewest_equal(panel, aim, 1)
        first = safest(panel, aim) if unequal is None else unequal
        if unequal is not None and equal is None:
            equal = fewest_equal(panel, aim, guess or math.ceil(1.5 * len(unequal)))
            guess = 0 if equal is None else len(equal)
        first = first if equal is None or len(first) <= len(equal) else equal
        results = follow(problem, [first] if equal is None else [first, equal])
        if not alike(tested[:-1], first[:-1]) or not len(tested):
            (finer, doubts), tested = verified(problem, results[0]), first
            if finer is not problem:
                problem = finer
                continue
        curve = []
        if costs is not None and unequal is not None:
            curve = CostSearch(panel, aim, costs).run(first, progress)
            results += follow(problem, curve)
        if len(failed := np.setdiff1d(_failed_sites(terms, results), sites)):
            sites, counts = _widened(sites, counts, failed)
            continue
        schedules = [_schedule(problem, found, costs, doubts) for found in results]
        if unequal is None or not terms.limited:
            break
        if (excess := _excess(problem, terms, results, schedules)) <= 1:
            break
        if len(refusals := [*refusals, excess]) > RETRIES:
            unequal = None
            break
        aim = aim.tightened(1.01 * min(excess, 10.0))

    chosen = schedules[0]
    warnings = (
        *_refused(refusals),
        *_carried(problem, terms, results[0]),
        *chosen.forecast.warnings,
    )
    if unequal is None:
        if len(refusals) <= RETRIES:
            warnings = (_out_of_reach(problem, terms, results[0]), *warnings)
        return Plan(fewest=None, equal=None, cost_curve=(), safest=chosen, warnings=warnings)
    if curve and min(schedules[-len(curve) :], key=lambda s: s.cost or 0.0) is schedules[-1]:
        warnings += (
            f"The cost is lowest at the most inspections tried, {len(curve[-1])}, and more may be "
            "cheaper still. Check the cost of an inspection.",
        )
    return Plan(
        fewest=chosen,
        equal=None if equal is None else schedules[1],
        cost_curve=tuple(schedules[len(schedules) - len(curve) :]),
        safest=None,
        warnings=warnings,
    )


@attrs.frozen
class _Follower:
    """Follows the whole fleet. A search on a larger panel often comes to the same schedule."""

    terms: Terms
    costs: Costs | None
    _known: dict[tuple[Refinement, bytes], ScheduleResult] = attrs.Factory(dict)

    def __call__(self, problem: ForecastProblem, schedules: list[Array]) -> list[ScheduleResult]:
        each = {(problem.refinement, intervals.tobytes()): intervals for intervals in schedules}
        if new := {key: intervals for key, intervals in each.items() if key not in self._known}:
            rate_limit, costs = self.terms.rate_limit, self.costs is not None
            found = follow_schedules(
                problem, list(new.values()), rate_limit=rate_limit, costs=costs, peaks=True
            )
            self._known.update(zip(new, found, strict=True))
        return [self._known[problem.refinement, intervals.tobytes()] for intervals in schedules]


def _piloted(problem: ForecastProblem, terms: Terms, sites: Index) -> tuple[ForecastProblem, Index]:
    """From a rough plan for the panel: the numerics that it needs, and the sites that it serves
    worst. Any that the panel lacks would cost another pass over the fleet."""
    if len(problem) < LARGE:
        return problem, sites
    if not terms.limited:
        return piloted(problem, np.full(4, terms.horizon / 4)), sites
    rough = problem.of_sites(sites).roughly(8)
    intervals = fewest_unequal(rough, terms)
    intervals = (safest(rough, terms) if intervals is None else intervals)[:PILOTED]
    problem = piloted(problem, intervals)
    if problem.refinement.nodes < 0:
        return problem, _worst(_typical_risks(problem, intervals), 4)
    # Under a wide posterior, no one point shows which sites are worst.
    return problem, _worst(follow_schedule(problem.roughly(8), intervals, loads=False).risk, 4)


def _typical_risks(problem: ForecastProblem, intervals: Array) -> Array:
    typical = problem.at_points(np.array([problem.weights.argmax()]))
    return follow_schedule(typical, intervals, loads=False).risk


def _widened(sites: Index, counts: Array, more: Index) -> tuple[Index, Array]:
    """A panel with more sites, which must keep the limit but count for no cost."""
    more = np.setdiff1d(more, sites)
    return np.append(sites, more), np.append(counts, np.zeros(len(more)))


def _worst(risks: Array, count: int) -> Index:
    return np.unique(np.argsort(-risks, axis=0, kind="stable")[:count])


def _panel(problem: ForecastProblem, terms: Terms) -> tuple[Index, Array]:
    """Sites that span the fleet's risks, each counted for those nearest it, and the extremes."""
    every = np.arange(len(problem))
    if len(every) <= PANEL + 8:
        return every, problem.counts
    risks = _typical_risks(problem, np.full(4, terms.horizon / 8))
    counts = np.zeros(len(every))
    for part in np.array_split(np.argsort(risks[:, 0], kind="stable"), PANEL):
        counts[part[len(part) // 2]] = problem.counts[part].sum()
    ages = problem.lives.last_age
    sites = np.union1d(np.flatnonzero(counts), [*_worst(risks, 1), ages.argmin(), ages.argmax()])
    return sites, counts[sites]


def _failed_sites(terms: Terms, results: list[ScheduleResult]) -> Index:
    """The worst site of each interval in which the limit is exceeded."""
    measures = np.hstack([terms.measured(found) for found in results])
    return np.asarray(measures.argmax(axis=0)[measures.max(axis=0) > terms.bound])


def _excess(
    problem: ForecastProblem, terms: Terms, results: list[ScheduleResult], schedules: list[Schedule]
) -> float:
    """How far the schedules go over the limit. Those that may be acted on are audited."""
    cheapest = int(np.argmin([schedule.cost or 0.0 for schedule in schedules]))
    acted_on = {id(found): found for found in (*results[:2], results[cheapest])}
    return max(
        *(float(terms.measured(found).max()) / terms.bound for found in results),
        *(schedule_excess(problem, terms, found) for found in acted_on.values()),
    )


def _refused(excesses: list[float]) -> list[str]:
    """What to say of plans that the checks turned down. A percent is only the search's rounding."""
    if len(excesses) > RETRIES:
        return [
            f"No plan is given: a second calculation finds each one up to {max(excesses):.3g} "
            "times the limit. The numerics are in doubt for this model. Let growth scatter more, "
            "or give sizing_sd."
        ]
    if max(excesses, default=0.0) < 1.01:
        return []
    return [
        f"A second calculation found the first plan {max(excesses):.3g} times the limit, so the "
        "search was repeated with a margin until both agree that the limit is kept."
    ]


def _carried(problem: ForecastProblem, terms: Terms, found: ScheduleResult) -> list[str]:
    """Where cracks stay once critical, a limit on the rate does not bound the risk."""
    over = found.risk > terms.allowed(found.intervals)
    if not terms.rates or not (over := over & (found.turning < 0.99 * found.risk)).any():
        return []
    k = int(np.where(over, found.risk, 0.0).max(axis=0).argmax())
    return [
        f"The rate limit does not cover cracks that are critical already. For "
        f"{problem.named(over[:, k])} the risk in interval {k + 1} is up to "
        f"{found.risk[:, k].max():.3g}, more than rate_limit times the interval. To bound that "
        "risk, give limit in place of rate_limit."
    ]


def _schedule(
    problem: ForecastProblem,
    found: ScheduleResult,
    costs: Costs | None,
    doubts: list[str],
) -> Schedule:
    return Schedule(
        intervals=tuple(found.intervals.tolist()),
        peak_risk=float(found.peak.max()),
        peak_rate=None if found.rate is None else float(found.rate.max()),
        costs=None if costs is None else cost_parts(problem, found, costs),
        forecast=summarise(problem, found, doubts),
    )


def _out_of_reach(problem: ForecastProblem, terms: Terms, found: ScheduleResult) -> str:
    measure = terms.measured(found)
    site, interval = np.unravel_index(measure.argmax(), measure.shape)
    name = problem.named(np.arange(len(problem)) == site)
    over = np.flatnonzero(measure.max(axis=0) > terms.bound)
    better = "use a better inspection method"
    if problem.prepared.site.states is not None:
        better = "repair sooner, with a better grade as repair_above"
    elif problem.policy.leaves:
        better = "lower repair_above"
    remedy = (
        f"That takes the most inspections allowed, {len(found.intervals)}. Allow shorter "
        f"intervals, shorten the horizon or {better}."
    )
    if any(model.sudden for model in problem.engine.strata.models):
        remedy = "No inspection prevents these failures. Replace sites as the due list says."
    elif len(over) and over[-1] < len(found.intervals) - 1 and over[-1] == len(over) - 1:
        remedy = (
            f"The limit is met from interval {len(over) + 1} on: inspect the worst sites now, or "
            "replace them."
        )
    elif interval == 0:
        remedy = (
            "That is before the first inspection: replace the worst sites, or inspect them now."
        )
    return (
        f"No schedule meets the limit of {terms.bound:g}. The lowest "
        f"{'rate' if terms.rates else 'risk'} that can be reached is {measure.max():.3g} "
        f"({name}, interval {interval + 1}). {remedy}"
    )
