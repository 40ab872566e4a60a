"""The joint mode of a sampled posterior, found by climbing from its best point."""

import numpy as np

from .._types import Array
from ._problem import Problem, axis_range, off_bounds, to_axis

STEP = 0.02
"""The step of the differences, in conditional standard deviations: wide enough to ride noise."""


def climb(problem: Problem, points: Array, weights: Array, log_likelihood: Array) -> Array:
    """The highest point met by L-BFGS-B, in the density of the unknowns themselves."""
    from scipy import optimize

    priors, size = problem.priors, len(problem.priors)

    def log_priors(values: Array) -> Array:
        return np.asarray(sum(p.logpdf(x) for p, x in zip(priors, values.T, strict=True)))

    places = np.stack([to_axis(p, x) for p, x in zip(priors, points.T, strict=True)], axis=1)
    offsets = places - weights @ places
    sds = np.maximum(np.sqrt(weights @ offsets**2), 1e-100)
    scores = offsets / sds
    correlation = (scores.T * weights) @ scores + 1e-12 * np.eye(size)
    scales = sds / np.sqrt(np.diag(np.linalg.inv(correlation)))
    heights = log_likelihood + log_priors(points)
    start, top = places[heights.argmax()], float(heights.max())
    best = (top - 1e-9, points[heights.argmax()])
    # The mean is the better start if it is as high, and decides among equally likely values.
    mean = np.array([[off_bounds(p, x) for p, x in zip(priors, weights @ places, strict=True)]])
    if (problem.log_likelihood(mean) + log_priors(mean))[0] > top - 0.1:
        start = weights @ places
    limits = (np.array([axis_range(prior) for prior in priors]).T - start) / scales
    moves = STEP * np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])

    def depth(at: Array) -> tuple[float, Array]:
        nonlocal best
        stencil = np.clip(at + moves, *limits)
        tried = start + scales * stencil
        values = np.stack([off_bounds(p, x) for p, x in zip(priors, tried.T, strict=True)], axis=1)
        found = problem.log_likelihood(values) + log_priors(values)
        if found[0] > best[0]:
            best = (float(found[0]), values[0])
        if found[0] < top - 50:
            return 50.0, np.zeros(size)
        # No slope is taken across a cliff.
        lost = found < top - 100
        found, stencil = np.where(lost, found[0], found), np.where(lost[:, None], at, stencil)
        runs = np.maximum(np.diag(stencil[1 : size + 1] - stencil[size + 1 :]), 1e-12)
        return float(top - found[0]), (found[size + 1 :] - found[1 : size + 1]) / runs

    optimize.minimize(
        depth,
        np.zeros(size),
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(limits[0], limits[1]),
        options={"maxfun": 50, "ftol": 1e-7, "gtol": 1e-4},
    )
    return np.asarray(best[1])
