"""Searching for the fewest inspections, at unequal and at equal intervals."""

import math

from .._base.types import Array
from .limits import SLACK, Terms, longest_waits, next_wait
from .problem import ForecastProblem
from .rates import PRECISION, stays_within_rate

TIGHTER = (1.0, 0.7, 0.4, 0.2)
MOST_OVERDUE = 5


def meets(problem: ForecastProblem, terms: Terms, intervals: Array | None) -> bool:
    """Whether a schedule keeps every site within the limit."""
    if intervals is None:
        return False
    state = problem.now
    for number, span in enumerate(intervals.tolist(), 1):
        if terms.rates:
            kept = stays_within_rate(state, terms.bound, span)
        else:
            kept = state.peak(span).max() <= terms.bound
        if not kept:
            return False
        if number < len(intervals):
            state, _ = state.after(span)
    return True


def latest_first(
    problem: ForecastProblem, terms: Terms, bound: float, *, overdue: bool = False
) -> Array | None:
    """Inspect each time as late as a bound allows; if ``overdue``, at once until it is met."""
    state = problem.now
    spans: list[float] = []
    while len(spans) < terms.most + (terms.shortest is None and terms.step is not None):
        left = terms.horizon - math.fsum(spans)
        wait = next_wait(state, terms, bound, left, spans[-1] if spans else left / 4)
        if wait >= left:
            return terms.closed(spans)
        if wait * SLACK >= terms.least:
            overdue = False
        elif overdue and len(spans) < MOST_OVERDUE and terms.least < left:
            wait = terms.least
        else:
            return None
        spans.append(wait)
        state, _ = state.after(wait)
    return None


def fewest_equal(problem: ForecastProblem, terms: Terms, guess: int) -> Array | None:
    """The fewest equal intervals within the limit, taking more of them to be no less safe."""
    wait = longest_waits(problem.now, terms.bound, terms.horizon, rates=terms.rates, together=True)
    if wait[0] <= 0:
        return None
    too_few = math.ceil(terms.horizon / (wait[0] * (1 + 2 * PRECISION))) - 1
    enough, more = min(max(too_few + 1, guess), terms.most), 1
    while too_few >= enough or not meets(problem, terms, terms.equal(enough)):
        if enough >= terms.most:
            return None
        too_few, enough, more = enough, min(enough + more, terms.most), 2 * more
    # The guess is often right, or nearly, so the steps down from it begin small.
    fewer = 1
    while enough - too_few > 1:
        middle = max((too_few + enough) // 2, enough - fewer)
        if meets(problem, terms, terms.equal(middle)):
            enough, fewer = middle, 2 * fewer
        else:
            too_few = middle
    return terms.equal(enough)


def fewest_unequal(problem: ForecastProblem, terms: Terms) -> Array | None:
    """The best schedule that inspects late; None where that cannot meet the limit.

    Waiting as long as allowed can leave no room later when intervals have a shortest length.
    The search then tries again with a margin.
    """
    for share in TIGHTER if terms.shortest or terms.step else TIGHTER[:1]:
        found = latest_first(problem, terms, share * terms.bound)
        if found is not None and (not terms.shortest or meets(problem, terms, found)):
            return found
    return None


def safest(problem: ForecastProblem, terms: Terms) -> Array:
    """The schedule of least peak, for a limit that cannot be met.

    A fleet that is over the limit only at the start is inspected at once, and then as the limit
    allows. Any other gets the most inspections that the terms allow.
    """
    if (caught_up := latest_first(problem, terms, terms.bound, overdue=True)) is not None:
        return caught_up
    found = (terms.equal(count) for count in range(terms.most, 0, -1))
    return next(intervals for intervals in found if intervals is not None)
