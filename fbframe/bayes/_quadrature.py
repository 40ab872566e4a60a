"""A few of a posterior's points, weighted afresh so that they average smooth functions as all do.

A risk varies like exp(t·z) over the posterior, with z in standard deviations and |t| up to about
3. Nodes are therefore chosen one by one, by non-negative least squares (Lawson and Hanson), to
reproduce the averages of many such exponentials and of the low moments. Every node is one of the
posterior's own points, so it is possible under the evidence, whatever the shape of the support.
"""

import numpy as np
from scipy import special

from .._types import Array, Index
from ._priors import Prior
from ._problem import to_axis
from ._spread import pick, spread

# By number of unknowns: the most nodes, the exponentials matched, and the largest |t|.
PLANS = {1: (12, 30, 3.3), 2: (56, 130, 3.3), 3: (160, 300, 3.2)}
PLAN_BEYOND = (200, 280, 2.5)

MOST_POINTS = 20_000
CANDIDATES = 1_200
MOMENT_WEIGHT = 30.0
FAR = 6.0
"""Beyond this many standard deviations, exponentials are followed only as powers."""


def quadrature(priors: tuple[Prior, ...], points: Array, weights: Array) -> tuple[Array, Array]:
    """The nodes, as rows, and their positive weights, which sum to 1."""
    most, count, reach = PLANS.get(len(priors), PLAN_BEYOND)
    if len(weights) <= most:
        return points, weights
    places = np.stack([to_axis(p, x) for p, x in zip(priors, points.T, strict=True)], axis=1)
    scores = _whiten(places, weights)
    length = np.maximum(np.linalg.norm(scores, axis=1), 1e-300)
    near = np.minimum(length, FAR) + np.log(np.maximum(length / FAR, 1.0)) / reach
    damped = scores * (near / length)[:, None]
    importance = weights * np.exp(2 * near)

    kept, share = _thin(weights, importance, MOST_POINTS)
    rates = _rates(count, len(priors), reach)
    means = share @ np.exp(damped[kept] @ rates)
    chosen, _ = _thin(weights, np.sqrt(importance), CANDIDATES)
    # The unknowns themselves are matched too, for an axis that is logarithmic.
    logs = points[:, [prior.log_scale for prior in priors]]
    linear = np.column_stack([np.ones(len(weights)), scores, _standard(logs, weights)])
    products = (linear.T * weights) @ linear
    upper = np.triu_indices(len(priors) + 1)
    own = np.arange(len(priors) + 1, linear.shape[1])
    first, second = np.concatenate([upper[0], 0 * own, own]), np.concatenate([upper[1], own, own])
    features = np.column_stack(
        [
            MOMENT_WEIGHT * linear[chosen][:, first] * linear[chosen][:, second],
            np.exp(damped[chosen] @ rates) / means,
        ]
    )
    target = np.concatenate([MOMENT_WEIGHT * products[first, second], np.ones(count)])
    nodes, found = _greedy(features, target, most)
    return points[chosen[nodes]], found / found.sum()


def _standard(columns: Array, weights: Array) -> Array:
    offsets = columns - weights @ columns
    offsets /= np.maximum(np.abs(offsets).max(axis=0), 1e-300)
    return np.asarray(offsets / np.maximum(np.sqrt(weights @ offsets**2), 1e-300))


def _whiten(places: Array, weights: Array) -> Array:
    standard = _standard(places, weights)
    variances, directions = np.linalg.eigh((standard.T * weights) @ standard)
    return np.asarray(standard @ (directions / np.sqrt(np.maximum(variances, 1e-14))))


def _thin(weights: Array, importance: Array, count: int) -> tuple[Index, Array]:
    """At most ``count`` points, taken evenly by importance, and weights that make up for it."""
    if len(weights) <= count:
        return np.arange(len(weights)), weights
    # Points too important to miss are all kept, and the places left are shared among the rest.
    falling = np.sort(importance)[::-1]
    levels = np.cumsum(falling[::-1])[::-1][:count] / np.arange(count, 0, -1)
    chance = np.minimum(importance / levels[np.argmax(falling[:count] <= levels)], 1.0)
    kept = np.unique(pick(chance, spread(count, 1)[:, 0]))
    share = weights[kept] / chance[kept]
    return kept, share / share.sum()


def _rates(count: int, dimensions: int, reach: float) -> Array:
    """Columns t that fill a ball, with as many near its middle as near its surface."""
    cube = spread(count, dimensions + 1)
    directions = special.ndtri(cube[:, 1:] * 0.998 + 0.001) + 1e-9
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return np.asarray((directions * reach * np.sqrt(cube[:, :1])).T)


def _greedy(features: Array, target: Array, most: int) -> tuple[Index, Array]:
    """At most ``most`` rows of ``features`` whose positive combination is nearest the target."""
    sizes = np.linalg.norm(features, axis=1)
    unit = features / sizes[:, None]
    nodes, weights, residual = np.zeros(0, dtype=np.intp), np.zeros(0), target
    for _ in range(8 * most):
        gain = unit @ residual
        gain[nodes] = 0.0
        if len(nodes) >= most or gain.max() < 1e-9:
            break
        nodes, weights = np.append(nodes, gain.argmax()), np.append(weights, 0.0)
        while True:
            rows = unit[nodes]
            trial = np.linalg.solve(rows @ rows.T + 1e-14 * np.eye(len(rows)), rows @ target)
            if trial.min() > 0:
                break
            # Move towards the trial until a weight reaches zero, and drop that node.
            steps = np.where(trial <= 0, weights / np.maximum(weights - trial, 1e-300), np.inf)
            weights = weights + steps.min() * (trial - weights)
            nodes, weights = np.delete(nodes, steps.argmin()), np.delete(weights, steps.argmin())
        weights, residual = trial, target - trial @ rows
    return nodes, weights / sizes[nodes]
