"""Making a list of work, from the choice of a threshold to the last check."""

from collections.abc import Sequence

import attrs
import numpy as np

from ..._base.errors import InputError, counted
from ..._base.types import Array, Index, Progress
from ..._model.policy import Policy
from ..costs import Costs
from ..limits import Terms
from ..numerics.condensing import condensed
from ..numerics.pilot import pays, piloted
from ..problem import ForecastProblem
from ..summary import NO_GROWTH
from .baselines import first_and_repeat, hardest, shared_schedule
from .beam import search
from .capacity import Levelling
from .checks import checked
from .choice import best_schedules, panel_of
from .groups import Groups
from .listing import Listing
from .outcome import COSTS, Outcomes, follow
from .problem import WorkProblem
from .result import Baseline, Breach, SiteSchedule, WorkList
from .schedules import Schedules
from .strategies import Fewest
from .terms import WorkTerms
from .thresholds import cheapest_policy
from .times import Times
from .today import Today

RETRIES = 2
PILOTED = 33
"""The fewest distinct sites for which a pilot can pay."""
BATCHES = 20
"""Sites that are alike are parted into batches of at most a period's capacity over this."""


@attrs.frozen(eq=False)
class _Draft:
    """``fewest`` are by kind, and take no account of capacity."""

    fewest: Schedules
    listing: Listing
    loads: Array
    shortfalls: Array


def work_list(
    fleet: ForecastProblem,
    terms: Terms,
    work: WorkTerms,
    costs: Costs | None,
    policies: Sequence[Policy],
) -> WorkList:
    """``policies`` differ only in their thresholds. There must be costs to choose among several."""
    report: Progress = fleet.progress or (lambda *_: None)
    problem, groups = _stated(fleet, terms, work, costs)
    problem = problem.of_fleet(condensed(fleet, terms.horizon))
    threshold_costs: dict[float | str | None, float | None] = {}
    if len(policies) > 1:
        report("Comparing thresholds", 0, None)
        problem, threshold_costs = cheapest_policy(problem, policies, groups.kind_copies)
    report("Planning", 0, None)
    problem, aim = _piloted(problem, groups), terms
    refusals: list[float] = []
    while True:
        draft = _drafted(problem, aim, groups, work)
        report("Checking the plan", 0, None)
        verdict = checked(problem, draft.listing.schedules, draft.listing.found, audit=True)
        if verdict.fleet is not problem.fleet:
            problem = problem.of_fleet(verdict.fleet)
        elif verdict.excess <= 1:
            break
        elif len(refusals := [*refusals, verdict.excess]) > RETRIES:
            raise InputError(
                f"no list of work is given: a second calculation finds each one up to "
                f"{max(refusals):.3g} times the limit. The numerics are in doubt for this model. "
                "Let growth scatter more, or give sizing_sd."
            )
        else:
            aim = aim.tightened(1.01 * min(verdict.excess, 10.0))
    listing = draft.listing
    report("Comparing with plainer schedules", 0, None)
    overdue, breaches = listing.over_limit()
    shared, practice = _baselines(problem, groups, draft)
    parts = listing.copies @ listing.found.costs[listing.row]
    calendar, sites = groups.calendar, listing.sites()
    doubts = [*_uncovered(problem, sites), *verdict.doubts]
    return WorkList(
        tasks=listing.tasks(),
        sites=sites,
        overdue=overdue,
        breaches=breaches,
        today=calendar.date(0, 0.0),
        costs=None if costs is None else dict(zip(COSTS, parts.tolist(), strict=True)),
        repair_above=problem.fleet.policy.repair_above,
        threshold_costs=threshold_costs,
        loads=tuple(map(round, draft.loads.tolist())),
        shortfalls=tuple(map(round, draft.shortfalls.tolist())),
        shared=shared,
        practice=practice,
        warnings=(*_breached(problem, breaches, draft), *_overdue(overdue), *doubts),
    )


def _stated(
    fleet: ForecastProblem, terms: Terms, work: WorkTerms, costs: Costs | None
) -> tuple[WorkProblem, Groups]:
    site = fleet.prepared.site
    terms.require_fit(site, needs_limit=costs is None)
    work.require_fit(terms, site, costs)
    groups = Groups.of(fleet.prepared, work, stepped=terms.step is not None)
    methods = np.array([list(site.methods).index(name) for name in work.method_names(site)])
    today, times = Today(fleet, groups.kinds), Times.of(terms, work)
    return WorkProblem(
        today, terms, times, methods, costs, work.limit_on == "group", work.by
    ), groups


def _piloted(problem: WorkProblem, groups: Groups) -> WorkProblem:
    """With the numerics that a few kinds need, so that a large fleet is seldom planned twice."""
    if (
        not pays(problem.fleet, len(problem.kinds.life), PILOTED)
        or problem.fleet.prepared.site.sudden
    ):
        return problem
    pilot = search(Fewest(problem), panel_of(problem, groups.kind_copies)[0])
    count = 1 + int(np.median(pilot.counts))
    fleet = piloted(problem.fleet, np.full(min(count, 4), problem.terms.horizon / count))
    problem = problem if fleet is problem.fleet else problem.of_fleet(fleet)
    fleet = checked(problem, pilot, follow(problem, pilot), audit=False).fleet
    return problem if fleet is problem.fleet else problem.of_fleet(fleet)


def _drafted(problem: WorkProblem, aim: Terms, groups: Groups, work: WorkTerms) -> _Draft:
    aiming = attrs.evolve(problem, terms=aim)
    fewest, chosen = best_schedules(aiming, np.arange(len(problem.kinds)))
    group, copies = np.arange(len(groups.names)), groups.copies
    each, loads, shortfalls = chosen.take(groups.kind), np.empty(0), np.empty(0)
    if (capacity := work.capacity) is not None:
        group, copies = _batches(copies, max(1, capacity.inspections // BATCHES))
        size = problem.kinds.sites[groups.kind[group]] * copies
        period = groups.calendar.periods(capacity)[[sites[0] for sites in groups.sites]][group]
        levelling = Levelling(aiming, size, period, capacity.inspections)
        each, shortfalls = levelling.levelled(each.take(group))
        loads = levelling.loads(each)
    kept, row = each.distinct()
    schedules = each.take(kept)
    # Batches of one group that came to the same schedule are one again.
    (group, row), same = np.unique([group, row], axis=1, return_inverse=True)
    copies = np.bincount(same.ravel(), copies).astype(np.intp)
    listing = Listing(problem, groups, schedules, follow(problem, schedules), group, copies, row)
    return _Draft(fewest, listing, loads, shortfalls)


def _batches(copies: Index, most: int) -> tuple[Index, Index]:
    group = np.arange(len(copies)).repeat(parts := -(-copies // most))
    sizes = np.full(len(group), most)
    sizes[np.cumsum(parts) - 1] = copies - (parts - 1) * most
    return group, sizes


def _baselines(
    problem: WorkProblem, groups: Groups, draft: _Draft
) -> tuple[Baseline | None, Baseline | None]:
    listing, fewest = draft.listing, draft.fewest
    if not problem.terms.limited or problem.fleet.prepared.site.sudden:
        return None, None
    # A kind that no schedule can keep within the limit says nothing of what the limit takes.
    hopeless = _hopeless(problem, listing.schedules, listing.found) * (not draft.shortfalls.any())
    able = np.setdiff1d(fewest.kind, listing.schedules.kind[hopeless > 0])
    if not len(able):
        return None, None

    def baseline(schedules: Schedules, repeat: float = np.inf) -> Baseline:
        count = groups.kind_copies * problem.kinds.sites @ schedules.counts
        cost = None
        if problem.costs is not None:
            unlimited = attrs.evolve(problem, terms=Terms(horizon=problem.terms.horizon))
            cost = float(groups.kind_copies @ follow(unlimited, schedules).costs.sum(axis=1))
        return Baseline(
            site_inspections=round(float(count)),
            cost=cost,
            repeat=repeat if repeat < np.inf else None,
        )

    kinds = hardest(problem, fewest, able)
    usual = first_and_repeat(problem, fewest, kinds)
    return baseline(shared_schedule(problem, fewest, kinds)), usual and baseline(*usual)


def _hopeless(problem: WorkProblem, schedules: Schedules, found: Outcomes) -> Index:
    """The schedules that break the limit even after they have been inspected."""
    since = np.column_stack([np.zeros(len(schedules)), schedules.times]) > problem.times.at_once
    over = np.logical_or.reduceat(~np.isnan(found.over_from), found.first)
    return np.asarray((over & since).any(axis=1), dtype=np.intp)


def _named(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)


def _overdue(names: Sequence[str]) -> list[str]:
    return [f"Over the limit already, and so due now: {_named(names)}."] if names else []


def _uncovered(problem: WorkProblem, sites: Sequence[SiteSchedule]) -> list[str]:
    """What a shared plan says too of the meaning of its risks."""
    terms, models = problem.terms, problem.fleet.engine.strata.models
    told = [NO_GROWTH] * any(m.growth is None and not (m.sudden or m.states) for m in models)
    worst: dict[str, float] = {}
    for line in sites if terms.rates and not problem.fleet.fails else ():
        spans = np.diff([line.today, *line.times, line.today + terms.horizon])
        risks = np.array(line.risks)
        over = risks > 1.01 * max(terms.bound, line.peak_rate or 0.0) * spans
        if over.any():
            worst[line.site] = max(worst.get(line.site, 0.0), risks[over].max())
    if worst:
        told.append(
            "The rate limit does not cover cracks that are critical already. For "
            f"{_named(sorted(worst, key=lambda name: -worst[name]))} the risk is up to "
            f"{max(worst.values()):.3g}, more than rate_limit times the interval. To bound that "
            "risk, give limit in place of rate_limit."
        )
    return told


def _breached(problem: WorkProblem, breaches: Sequence[Breach], draft: _Draft) -> list[str]:
    if not breaches:
        return []
    first, site = breaches[0], problem.fleet.prepared.site
    when = "today" if not first.start else f"after a usage of {first.start:,.6g} from today"
    when = (
        f"in {first.date}"
        if first.date is not None and first.start and not isinstance(first.date, str)
        else when
    )
    when = f"on {first.date}" if isinstance(first.date, str) and first.start else when
    names = list(dict.fromkeys(breach.site for breach in breaches))
    if draft.shortfalls.any():
        remedy = (
            f"The capacity is short by {counted(round(draft.shortfalls.max()), 'inspection')} in "
            f"period {draft.shortfalls.argmax() + 1}, and the most urgent work is done first. "
            "Raise it, or take sites out of service."
        )
    elif site.sudden:
        remedy = "No inspection prevents these failures. Replace the sites by then."
    else:
        better = "use a better inspection method"
        if site.states is not None:
            better = "give a better grade as repair_above"
        elif problem.fleet.policy.leaves:
            better = "lower repair_above"
        more = "Allow shorter intervals" if problem.times.free else "Allow more times of inspection"
        remedy = f"{more}, {better}, or replace these sites."
    return [
        f"This list does not keep the limit of {problem.terms.bound:g}. It is passed by "
        f"{_named(names)}, first {when}, and by up to a factor of "
        f"{max(breach.peak for breach in breaches) / problem.terms.bound:.3g}. {remedy}"
    ]
