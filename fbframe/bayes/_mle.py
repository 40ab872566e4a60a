"""The maximum-likelihood estimate, within the priors' bounds."""

from collections.abc import Callable, Sequence

import numpy as np

from .._base.types import Array, Mask
from ._grid.gridded import Gridded
from ._posterior import Posterior
from ._priors import LogUniform, Prior, Uniform
from ._problem import LogLikelihood, Problem, axis_range
from ._quasi_random import spread
from ._sampling.mode import ascend, conditional_sds, newton, places_of, values_at

DRAWS = 256
STARTS = 6
"""How many points across the priors' ranges are tried as a start."""

LEVEL = 1e-7
"""Log-likelihoods that differ by less than this count as equal."""


def maximum_likelihood(
    posterior: Posterior, log_likelihood: LogLikelihood
) -> dict[str, float | None]:
    """Where the likelihood is highest. The posterior gives only a start and the size of a step.

    A value is exactly its prior's bound if the likelihood is as high there, and None if it is as
    high at both bounds.
    """
    problem = Problem(posterior.priors, log_likelihood, None)
    priors, height = problem.priors, problem.log_likelihood
    if not priors:
        return {}
    draws = places_of(priors, np.column_stack(list(posterior.sample(DRAWS).values())))
    scales = conditional_sds(draws, np.full(DRAWS, 1 / DRAWS))
    low, high = np.array([axis_range(prior) for prior in priors]).T
    mode = places_of(priors, np.array([list(posterior.mode.values())]))
    starts = np.vstack([mode, np.median(draws, axis=0)])
    # Under priors that are flat along their axes, the posterior has made the search already.
    if not all(isinstance(prior, Uniform | LogUniform) for prior in priors):
        starts = np.vstack([starts, low + (high - low) * spread(STARTS, len(priors))])
    heights = height(values_at(priors, starts))
    place, top = starts[heights.argmax()], float(heights.max())
    summit = newton(height, priors, place, scales, np.atleast_2d(np.cov(draws.T)))
    for _ in range(len(priors) + 1):
        (top, values), summit = summit or ascend(height, priors, place, scales, top), None
        place = places_of(priors, values[None])[0]
        # An ascent stalls on a plateau, as where nothing was found, so each bound is tried too.
        ends, heights = _at_bounds(height, priors, place)
        if heights.max() < top + 1e-3:
            break
        place, top = ends[heights.argmax()], float(heights.max())
    level: Mask = heights.reshape(2, -1) > top - LEVEL
    found: dict[str, float | None] = dict(zip(problem.names, values.tolist(), strict=True))
    for name, prior, (lower, upper) in zip(problem.names, priors, level.T.tolist(), strict=True):
        if lower or upper:
            found[name] = None if lower and upper else float(prior.bounds[upper])
    return found


def read_off_grid(posterior: Posterior) -> dict[str, float | None] | None:
    """The same to about a hundredth of a standard deviation, where a grid holds it already."""
    backend = posterior._backend
    peak = backend.likelihood_peak() if isinstance(backend, Gridded) else None
    return None if peak is None else dict(zip(posterior.names, peak.tolist(), strict=True))


def _at_bounds(
    height: Callable[[Array], Array], priors: Sequence[Prior], place: Array
) -> tuple[Array, Array]:
    """A place with each unknown in turn on its lower bound, then on its upper; and the heights."""
    bounds = np.array([axis_range(prior) for prior in priors]).T
    ends = np.where(np.eye(len(place), dtype=bool), bounds[:, None], place).reshape(-1, len(place))
    return ends, height(values_at(priors, ends))
