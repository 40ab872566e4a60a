"""Each site's latest safe next inspection."""

import functools

import attrs
import numpy as np

from .._base.types import Array
from .audit import ALLOWANCE, wait_excess
from .limits import Terms, longest_waits
from .numerics.pilot import LARGE, piloted, sample_of
from .numerics.verification import alike, telling_sites, verified_waits
from .problem import ForecastProblem
from .schedule import ScheduleResult, waited

CUTS = (0.95, 0.9, 0.8, *[0.5] * 8, 0.0)


@attrs.frozen(kw_only=True)
class Due:
    """One line of a due list.

    Attributes
    ----------
    site, count
        The site, and how many it stands for.
    last_time
        Its usage at its last record.
    wait
        The most usage from then to its next inspection. It is 0 if the site is over the limit
        already, and at most the horizon.
    due_time
        Its usage by which to inspect it.
    risk_now
        The chance that it held a critical crack, or was in a grade of the risk, just after
        its last record.
    """

    site: str
    count: int
    last_time: float
    wait: float
    due_time: float
    risk_now: float


def due_list(problem: ForecastProblem, terms: Terms) -> tuple[tuple[Due, ...], list[str]]:
    """The sites, most urgent first, and any doubts about the numerics."""
    terms.require_fit(problem.prepared.site, needs_limit=True)
    if len(problem) >= LARGE:
        waits = _waits(terms, sample_of(problem), np.empty(0))[0][0]
        problem = piloted(problem, np.array([np.median(waits) or terms.horizon]))
    tested = np.empty(0)
    while True:
        parts = problem.each_part(functools.partial(_waits, terms), "Finding what is due")
        waits, now = np.hstack([own for own, _ in parts])
        found = ScheduleResult.joined([result for _, result in parts])
        if alike(tested, waits):
            break
        (finer, doubts), tested = (
            verified_waits(problem, waits, found, terms.allowed(waits)),
            waits,
        )
        if finer is problem:
            break
        problem = finer
    doubts += _shorten_where_refused(problem, terms, waits, found)
    # A rate says nothing of a crack that is critical already.
    waits[now > terms.allowed(waits)] = 0.0
    rounded = [
        wait if wait >= terms.horizon else terms.rounded_down(wait) for wait in waits.tolist()
    ]
    lines = []
    for site in np.lexsort(
        (-now[problem.in_service.life], waits[problem.in_service.life])
    ).tolist():
        history, last = problem.in_service.life[site], float(problem.in_service.last_time[site])
        lines.append(
            Due(
                site=problem.in_service.names[site],
                count=int(problem.in_service.counts[site]),
                last_time=last,
                wait=rounded[history],
                due_time=float(f"{last + rounded[history]:.12g}"),
                risk_now=float(now[history]),
            )
        )
    return tuple(lines), doubts


def _waits(terms: Terms, part: ForecastProblem, _: Array) -> tuple[Array, ScheduleResult]:
    """Some sites' waits above their risks now; and what those waits lead to."""
    state = part.now
    waits = longest_waits(state, terms.bound, terms.horizon, rates=terms.rates, together=False)
    now = state.risk(np.zeros(1))[:, 0]
    return np.stack([waits, now]), waited(part, waits, rate_limit=terms.rate_limit)


def _shorten_where_refused(
    problem: ForecastProblem, terms: Terms, waits: Array, found: ScheduleResult
) -> list[str]:
    """Cut, in place, each wait that the audit finds too long, until it passes."""
    risk = (found.turning if terms.rates else found.risk)[:, 0]
    suspects = np.flatnonzero(risk > ALLOWANCE * terms.allowed(waits))
    sites = np.union1d(telling_sites(problem, found.risk), suspects)
    cut = np.zeros(len(waits), dtype=bool)
    for share in CUTS:
        if len(sites := sites[waits[sites] > 0]):
            sites = sites[wait_excess(problem.of_sites(sites), terms, waits[sites]) > 1]
        waits[sites] *= share
        cut[sites] = True
    if not cut.any():
        return []
    return [
        f"A second calculation found the wait of {problem.named(cut)} over the limit, so it was "
        "cut until both agree. The numerics are in doubt for this model."
    ]
