"""A second opinion on a schedule or a wait, by a route that shares nothing with the search.

The search carries size distributions forward and looks for crossings. Here each future is
written down as a life, with a pass at each inspection and "critical" at the end, and its chance
is a ratio of two likelihoods. With L the likelihood, h a site's records, and m its passes,

    first life:  critical in interval k   A[k] = L(h, m[1..k−1], critical) / L(h)
                 still running after it   R[k] = L(h, m[1..k]) / L(h)

A life that a repair begins at inspection j has the same form with no records. It begins with the
chance that any earlier life ended there, R[j−1] − R[j], less those that retire.
Arrays have axes (life, interval, point).
"""

import numpy as np

from .._base.arrays import tidy
from .._base.scaled import finite
from .._base.types import Array, Index
from .._data.findings import Finding, Kind
from .._data.lives import Lives
from .._data.reports import SiteReport
from .limits import Terms
from .numerics.verification import telling_sites
from .problem import ForecastProblem
from .schedule import ScheduleResult

ALLOWANCE = 1.05
"""Each route is good to a percent or two, so only a greater excess over a limit is real."""
MOST_INTERVALS = 10
"""The cost grows as the cube of this. Later intervals are held to the forecast's own risks."""


def schedule_excess(problem: ForecastProblem, terms: Terms, found: ScheduleResult) -> float:
    """The largest ratio of a risk to what the limit allows it, less the allowance for error."""
    spans = found.intervals[:MOST_INTERVALS]
    sites = telling_sites(problem, found.risk[:, :1])
    first = wait_excess(problem.of_sites(sites), terms, np.full(len(sites), spans[0]))
    worst = np.unique(found.risk[:, 1 : len(spans)].argmax(axis=0))
    later = _risks(problem.of_sites(worst), spans, newly=terms.rates) if len(worst) else 0.0
    own = found.turning if terms.rates else found.risk
    ratios = [later / terms.allowed(spans), own / terms.allowed(found.intervals)]
    return float(max(first.max(), *(ratio.max() / ALLOWANCE for ratio in ratios)))


def wait_excess(problem: ForecastProblem, terms: Terms, waits: Array) -> Array:
    """The same ratio for each site, if it goes uninspected for its own wait."""
    now = problem.present
    spans = waits[now.owner, None]
    futures = _futures(problem, now.lives, now.strata, spans, 0 * now.strata, terms.rates)
    critical, running = map(now.by_site, futures)
    risk = critical[:, 0] @ problem.weights / np.maximum(running[:, 0] @ problem.weights, 1e-300)
    return np.asarray(risk / np.maximum(terms.allowed(waits), 1e-300) / ALLOWANCE)


def _risks(problem: ForecastProblem, spans: Array, *, newly: bool) -> Array:
    """Each site's risk in each interval, given that it is in service."""
    now, count = problem.present, len(spans)
    sites = len(now.lives)
    action = problem.policy.renewal(problem.prepared.site)
    renewals = count - 1 if problem.prepared.site.renews(action) else 0
    repaired, kind = np.unique(problem.engine.strata.after(action, now.strata), return_inverse=True)
    begins = np.append(
        np.zeros(sites, dtype=np.intp), np.tile(1 + np.arange(renewals), len(repaired))
    )
    # A life that begins at inspection j meets the intervals from j on; NaN marks their end.
    ahead = np.append(spans, np.full(count, np.nan))[begins[:, None] + np.arange(count)]
    lives = now.lives.joined(Lives.new(len(begins) - sites))
    strata = np.append(now.strata, repaired.repeat(renewals))
    critical, running = _futures(problem, lives, strata, ahead, begins, newly)
    on_find, on_failure = problem.policy.renews(problem.prepared.site)
    failed = critical[:, :-1] * problem.fails
    ends = on_find * (-np.diff(running, axis=1) - failed) + on_failure * failed
    risk, serving, ended = critical[:sites], running[:sites], ends[:sites]
    for j in range(1, renewals + 1):
        begun, life = ended[:, j - 1, None].copy(), sites + kind * renewals + j - 1
        risk[:, j:] += begun * critical[life, : count - j]
        serving[:, j:] += begun * running[life, : count - j]
        ended[:, j:] += begun * ends[life, : count - j - 1]
    risk, serving = now.by_site(risk), now.by_site(serving)
    return np.asarray(risk @ problem.weights / np.maximum(serving @ problem.weights, 1e-300))


def _futures(
    problem: ForecastProblem, lives: Lives, strata: Index, spans: Array, begins: Index, newly: bool
) -> tuple[Array, Array]:
    """A, and R at the start of each interval, for spans on axes (life, interval).

    ``begins`` counts the inspections before each life's first. ``newly`` leaves out cracks that
    were critical when the interval began.
    """
    known, names = problem.prepared.reports.each, list(problem.prepared.site.methods)
    questions = [SiteReport(Finding(Kind.SKIPPED)), SiteReport(Finding(Kind.CRITICAL))]
    misses = problem.policy.passes(problem.prepared.site)
    skipped, critical, first_miss = range(len(known), len(known) + 3)
    rota = [[names.index(name) for name in methods] for methods in problem.policy.rota]
    widest = max(map(len, rota))
    passes = np.array([[*first_miss + np.array(m), *[skipped] * (widest - len(m))] for m in rota])
    spans = spans * problem.engine.strata.pace[strata, None]
    # A new life is known to be in service at age 0, which leaves out flaws that fail when new.
    lives = lives.then(lives.last_age, skipped)
    asked, places, which = Lives.new(0), [], np.arange(len(lives))
    for k in range(spans.shape[1]):
        going = np.flatnonzero(~np.isnan(spans[which, k]))
        lives, which = lives.take(going), which[going]
        later = tidy(lives.last_age + spans[which, k])
        rivals = [lives, lives.then(later, critical), lives.then(lives.last_age, critical)]
        for number, rival in enumerate(rivals[: 2 + (newly and not problem.fails)]):
            asked = asked.joined(rival)
            places.append(np.column_stack([which * 0 + number, which, which * 0 + k]))
        for report in passes[(begins[which] + k) % len(passes)].T:
            lives = lives.then(later, report)
    place = np.vstack(places).T
    likelihood = problem.engine.likelihood([*known, *questions, *misses], asked, strata[place[1]])
    log = np.full((3, *spans.shape, len(problem.weights)), -np.inf)
    log[tuple(place)] = likelihood.table(problem.nodes.values, problem.nodes.z)
    possible = np.isfinite(log[0, :, :1])
    chances = np.exp(np.minimum(log - finite(log[0, :, :1]), 0.0)) * possible
    return np.maximum(chances[1] - chances[2], 0.0), chances[0]
