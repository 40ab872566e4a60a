"""Finding a large fleet's numerics on a few of its sites, so that the rest are followed only once.

Many records make a posterior narrow, and a few points then average over it as well as many do.
The fleet's own result is verified afterwards all the same.
"""

import attrs
import numpy as np

from ..._base.types import Array
from ..._engines.refinement import Refinement
from ..nodes import COARSEST
from ..problem import ForecastProblem
from ..schedule import follow_schedule
from ..summary import summarise
from .verification import FLOOR, verified

LARGE = 200
"""The fewest histories for which this pays."""
SAMPLE = 16
OUTWEIGHED = 10
"""A pilot repeats the work that each point takes, so the sites' own must be so many times that."""
MEANS, BANDS = 0.002, 0.01
"""How far fewer points may move any site's risk or any mean, and the ends of a band."""


def sample_of(problem: ForecastProblem) -> ForecastProblem:
    """Sites of all ages, and some with a known crack. Together they count for the whole fleet."""
    order = np.argsort(problem.lives.last_age, kind="stable")
    cracked = order[problem.holds_a_find[order]]
    picks = [
        each[np.linspace(0, len(each) - 1, count).astype(np.intp)]
        for each, count in ((order, SAMPLE), (cracked, min(len(cracked), SAMPLE // 4)))
    ]
    sites = np.union1d(*picks)
    return problem.of_sites(sites, np.full(len(sites), problem.counts.sum() / len(sites)))


def pays(problem: ForecastProblem, lives: int, fewest: int) -> bool:
    """Whether a pilot saves time on so many lives, if it takes at least ``fewest`` of them."""
    work_per_point = max(engine.work_per_point for engine in problem.engine.engines)
    return lives >= max(fewest, OUTWEIGHED * work_per_point)


def piloted(problem: ForecastProblem, intervals: Array) -> ForecastProblem:
    """The problem, with the numerics that a sample needs under some intervals."""
    if not pays(problem, len(problem), LARGE):
        return problem
    if not problem.holds_a_find.any():
        # The fit's numerics hold a sum over all lives steady, which asks more than any one risk.
        # Only a known crack may need them, to be possible at all.
        problem = attrs.evolve(problem, refinement=Refinement(shared=problem.refinement.shared))
    sample = sample_of(problem)
    finer = verified(sample, follow_schedule(sample, intervals))[0]
    refinement = finer.refinement
    if refinement.nodes == 0 and problem.posterior.method == "grid" and len(problem.weights) > 8:
        means, bands = _figures(finer, intervals)
        for level in range(COARSEST, 0):
            fewer = attrs.evolve(refinement, nodes=level)
            own = _figures(attrs.evolve(finer, refinement=fewer), intervals)
            if np.abs(own[0] - means).max() < MEANS and np.abs(own[1] - bands).max() < BANDS:
                return attrs.evolve(problem, refinement=fewer)
    return attrs.evolve(problem, refinement=refinement)


def _figures(sample: ForecastProblem, intervals: Array) -> tuple[Array, Array]:
    """The logarithms of the means, and of the bands."""
    found = summarise(sample, follow_schedule(sample, intervals), [])
    means = np.vstack([found._risks, *(getattr(found, name) for name in found.bands)])
    return np.log(np.maximum(means, FLOOR)), np.log(np.maximum(list(found.bands.values()), FLOOR))
