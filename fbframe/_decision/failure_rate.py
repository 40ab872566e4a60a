"""The rate of failure at every moment of a schedule."""

import attrs
import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .bands import Bands
from .numerics.verification import verified
from .problem import ForecastProblem
from .rates import just_after, resolved_rates
from .schedule import follow_schedule

MOST_FOLLOWED = 32
EVEN = np.linspace(0.0, 1.0, 21)[1:]
"""The shares of each interval at which the rate is always given."""


@attrs.frozen(eq=False, kw_only=True)
class FailureRate:
    """The worst site's rate of failure through a schedule, given that it is in service.

    With flights as the unit of time, it is the single-flight probability of failure (SFPOF).
    Parts that have broken are not kept flying, as they are in Lincoln's form.

    Attributes
    ----------
    times
        Rising, and counted from each site's last record. They crowd round any peak, and hold
        each inspection and, under a failure model, a moment just after it.
    rate
        Per unit of usage, averaged over the posterior.
    q05, q95
        Its 90% credible band.
    warnings
        Reasons to doubt it.
    """

    times: Array
    rate: Array
    q05: Array
    q95: Array
    warnings: tuple[str, ...] = ()


def verified_failure_rate(problem: ForecastProblem) -> FailureRate:
    """Under the problem's policy, on numerics that are fine enough for it."""
    if not problem.fails:
        raise InputError('is not "fail", so nothing fails. Ask for a forecast.', "size.at_critical")
    found = follow_schedule(problem, problem.policy.intervals)
    finer, doubts = verified(problem, found)
    return attrs.evolve(failure_rate(finer, found.intervals, found.risk), warnings=tuple(doubts))


def failure_rate(problem: ForecastProblem, intervals: Array, risks: Array) -> FailureRate:
    """``risks``, on axes (site, interval), pick the sites to follow in a large fleet."""
    if len(problem) > MOST_FOLLOWED:
        worst = np.argsort(-risks, axis=0, kind="stable")[:3].ravel()
        problem = problem.of_sites(np.union1d(worst, problem.lives.last_age.argmax()))
    state, times, means, by_point = problem.now, [], [], []
    for start, span in zip(np.cumsum(intervals) - intervals, intervals.tolist(), strict=True):
        at = np.union1d(resolved_rates(state, np.array([span]), 0.0).times[0, 1:], span * EVEN)
        at = at[np.diff(at, append=np.inf) > 1e-9 * span]
        if problem.loaded:
            at = np.append(just_after(span, start + problem.lives.last_age.max()), at)
        mean, each = state.rates(at)
        site, moment = mean.argmax(axis=0), np.arange(len(at))
        times.append(start + at)
        means.append(mean[site, moment])
        by_point.append(problem.nodes.over_z(each[site, moment]))
        state, _ = state.after(span)
    low, high = Bands(problem.posterior, *problem.nodes.outer)(np.vstack(by_point))
    return FailureRate(times=np.concatenate(times), rate=np.concatenate(means), q05=low, q95=high)
