"""The risk and the finds to expect under a future schedule."""

from collections.abc import Sequence

import numpy as np

from .._base.checks import require_positive
from .._base.errors import InputError
from .._base.types import Array
from .numerics.pilot import piloted
from .numerics.verification import verified
from .problem import ForecastProblem
from .schedule import follow_schedule
from .summary import Forecast, summarise

MOST_INTERVALS = 500


def require_intervals(intervals: Sequence[float] | Array) -> None:
    if np.ndim(intervals) != 1 or not 1 <= len(intervals) <= MOST_INTERVALS:
        raise InputError(f"give a list of 1 to {MOST_INTERVALS} intervals.", "intervals")
    for interval in intervals:
        require_positive(interval, "intervals")


def forecast(problem: ForecastProblem) -> Forecast:
    """Follow the problem's policy, on numerics that are fine enough for it."""
    intervals = problem.policy.intervals
    problem = piloted(problem, intervals)
    found = follow_schedule(problem, intervals)
    finer, doubts = verified(problem, found)
    return summarise(
        finer, found if finer is problem else follow_schedule(finer, intervals), doubts
    )
