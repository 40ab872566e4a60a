"""How long each group can go without inspection."""

import numpy as np

from ..._base.types import Array, Mask
from ..limits import longest_waits
from ..rates import waits_within_rate
from ..risks import Risks
from .problem import WorkProblem
from .states import GroupStates

CLOSE = 1.01
"""Without windows, a wait is found to within this factor, from the safe side."""
ROUNDS = 40
SURE = 0.99


def latest_times(
    problem: WorkProblem, state: GroupStates, clock: Array, now: Array, *, first: bool
) -> tuple[Array, Array]:
    """Each group's latest next inspection within the limit, and how much it has to spare then.

    The time is infinite if none is needed before the horizon. It is minus infinity, or before
    ``now``, if the limit is passed before any can be made. What is to spare only breaks ties.
    """
    terms, times = problem.terms, problem.times
    if not terms.limited:
        return np.full(len(now), np.inf), np.zeros(len(now))
    if not terms.rates:
        return _within_limit(problem, state, clock, now)
    left = terms.horizon - now
    risks, group, heads = problem.limited(state)
    waits = waits_within_rate(risks, terms.bound, left[group])
    if first:
        waits[carried(risks, terms.bound, waits)] = 0.0
    waits = np.minimum.reduceat(waits, heads)
    latest = np.where(waits > 0, times.down(clock, now, now + waits), -np.inf)
    return np.where(waits >= left, np.inf, latest), waits


def carried(risks: Risks, bound: float, waits: Array) -> Mask:
    """The rows whose rate hides their state today: a crack is critical already, more often than
    the rate allows within a wait; or failure is so sure that nothing is left to have a rate."""
    return risks.risk(np.zeros(1))[:, 0] > (SURE if risks.model.fails else bound * waits)


def crossing_times(problem: WorkProblem, state: GroupStates, most: Array) -> Array:
    """The wait after which each row of the limit passes it, if that is within ``most``."""
    terms, (risks, group, _) = problem.terms, problem.limited(state)
    if terms.rates:
        return waits_within_rate(risks, terms.bound, most[group])
    return longest_waits(risks, terms.bound, float(most.max()), rates=False, together=False)


def _within_limit(
    problem: WorkProblem, state: GroupStates, clock: Array, now: Array
) -> tuple[Array, Array]:
    """Close in on the last allowed time at which the peak so far is within the limit.

    A risk rises much as a power of the wait, so each try is by a secant in the logarithms.
    """
    times, bound = problem.times, problem.terms.bound

    def excess(some: GroupStates, waits: Array) -> Array:
        risks, group, heads = problem.limited(some)
        return np.log(
            np.maximum(np.maximum.reduceat(risks.peak(waits[group]), heads), 1e-300) / bound
        )

    low, high = np.zeros(len(now)), times.horizon - now
    above = excess(state, high)
    latest, spare = np.where(above <= 0, np.inf, -np.inf), -above
    held, last, at_last = np.arange(len(now)), high.copy(), above.copy()
    power, open_ = np.full(len(now), 3.0), above > 0
    for done in range(ROUNDS):
        # The first allowed time that is worth a try, and that has not had one.
        step = np.maximum(low * (CLOSE - 1) * times.free, 4 * times.near)
        first = times.up(clock, now + np.where(np.isfinite(latest), low + step, 0.0)) - now
        open_ &= first < high - times.near
        if not open_.any():
            break
        if open_.sum() < 0.7 * len(held):
            state, held = state.take(np.flatnonzero(open_[held])), np.flatnonzero(open_)
        guess = last * np.exp(np.clip(-at_last / power, -2.5, 2.5))
        guess *= np.where(at_last > 0, CLOSE**-0.4, CLOSE**0.4) if times.free else 1.0
        astray = (guess <= low) | (guess >= high) | (done > 5 and done % 2 == 0)
        guess = np.where(astray, np.sqrt(np.maximum(low, high / 30) * high), guess)
        guess = np.where(guess < times.least / 2, 0.0, guess)
        tried = np.maximum(
            times.down(clock, now, now + np.minimum(guess, high - 4 * times.near)) - now, first
        )
        tried = np.where(open_, tried, low)
        found = at_last.copy()
        found[held] = excess(state, tried[held])
        safe, unsafe = open_ & (found <= 0), open_ & (found > 0)
        low[safe], latest[safe], spare[safe] = tried[safe], (now + tried)[safe], -found[safe]
        high[unsafe] = tried[unsafe]
        with np.errstate(all="ignore"):
            slope = (found - at_last) / np.log(tried / last)
        power = np.where(open_ & np.isfinite(slope), np.maximum(slope, 0.05), power)
        last, at_last = np.where(open_, tried, last), np.where(open_, found, at_last)
    return latest, spare
