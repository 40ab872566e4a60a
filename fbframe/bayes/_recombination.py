"""A few of a posterior's points, weighted afresh so that they average smooth functions as all do.

A risk varies like exp(t·z) over the posterior, with z in standard deviations and |t| up to about
3, so the rules reproduce the averages of many such exponentials and of the low moments. Every node
is one of the posterior's own points, so it is possible under the evidence, whatever the shape of
the support.

For up to three unknowns, unless the points come in even batches,
nodes are chosen one by one by non-negative least squares (Lawson and
Hanson). Any other rule takes an even part of the points, and tilts its weights to w_i exp(λ·f_i),
where f_i are the functions at node i (raking: Deville and Särndal, 1992).
"""

import numpy as np
from scipy import special

from .._base.types import Array, Index
from ._priors import Prior
from ._problem import to_axis
from ._quasi_random import pick, spread
from ._sampling.design import batch_size
from ._sampling.mixture import effective_count

# By number of unknowns: the most nodes, the exponentials matched, and the largest |t|.
PLANS = {1: (12, 30, 3.3), 2: (56, 130, 3.3), 3: (160, 280, 3.0)}

MOST_CHOSEN = 320
"""The work of choosing grows as the cube of the nodes, so a larger rule is raked."""

GROWTH = (1, 3, 12)
"""The size of a raked rule at each level, in batches."""
RAKED = 240
"""How many exponentials a raked rule matches."""

MOST_POINTS = 20_000
CANDIDATES = 1_200
MOMENT_WEIGHT = 30.0
FAR = 6.0
"""About this many standard deviations out, the exponentials level off."""

RESTRAINT = 0.02
"""The cost of weight on a node, in units of exp(3|z| − 4.5). Without it a remote point may take
a weight that no matched function notices, and then dominate a steeper one."""


def recombine(
    priors: tuple[Prior, ...], points: Array, weights: Array, level: int, ends: Index | None = None
) -> tuple[Array, Array]:
    """The nodes, as rows, and their positive weights, which sum to 1. Each level has more.

    ``ends`` are those of the points' batches, if they have any.
    """
    most, count, reach = PLANS.get(len(priors), (MOST_CHOSEN + 1, 0, 0.0))
    level = max(level, 0)
    most, count = most * 2**level, count * 2**level
    if len(weights) <= most:
        return points, weights
    places = np.stack([to_axis(p, x) for p, x in zip(priors, points.T, strict=True)], axis=1)
    scores = _whiten(places, weights)
    if most > MOST_CHOSEN or ends is not None:
        kept, share = _part(scores, weights, GROWTH[level], ends)
        return points[kept], share if len(kept) == len(weights) else _raked(
            scores, weights, kept, share
        )
    radii = np.linalg.norm(scores, axis=1)
    importance = weights * np.exp(2 * np.minimum(radii, FAR))
    family = _Family(count, len(priors), reach)
    kept, share = _thin(weights, importance, MOST_POINTS)
    means = share @ family(scores[kept])
    chosen, _ = _thin(weights, np.sqrt(importance), CANDIDATES * (level + 1))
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
            family(scores[chosen]) / means,
        ]
    )
    target = np.concatenate([MOMENT_WEIGHT * products[first, second], np.ones(count)])
    costs = RESTRAINT * np.exp(3 * np.minimum(radii[chosen], 10.0) - 4.5)
    nodes, found = _greedy(features, target, costs, most)
    return points[chosen[nodes]], found / found.sum()


def _part(scores: Array, weights: Array, batches: int, ends: Index | None) -> tuple[Index, Array]:
    """The first batches if their weights are fairly even, or else as many points by weight."""
    count = batches * batch_size(scores.shape[1])
    if ends is not None:
        first = weights[: ends[min(batches, len(ends)) - 1]]
        if len(first) == len(weights) or effective_count(first) > 0.4 * count:
            return np.arange(len(first)), first / first.sum()
    radii = np.minimum(np.linalg.norm(scores, axis=1), np.sqrt(scores.shape[1]) + FAR / 2)
    return _thin(weights, weights * np.exp(0.7 * radii), count)


def _raked(scores: Array, weights: Array, kept: Index, share: Array) -> Array:
    """The weights of the kept points, tilted towards the averages of all the points.

    Newton's method minimises ln Σ share_i exp(λ·f_i) + |λ|²/2, with each f centred on its average.
    The penalty lets a function be missed, the more so the smaller it is scaled, so there is an
    answer even with more functions than nodes.
    """
    size = scores.shape[1]
    family, (first, second) = _Family(RAKED, size, 2.0), np.triu_indices(size)
    some, part = _thin(weights, weights, MOST_POINTS)
    near = np.clip(scores, -FAR, FAR)
    products = (
        near[kept][:, first] * near[kept][:, second] - ((near.T * weights) @ near)[first, second]
    )
    exponentials = family(scores[kept]) / (part @ family(scores[some])) - 1
    features = np.hstack(
        [30 * scores[kept], products * 2 / size, exponentials * 2 / np.sqrt(RAKED)]
    )

    def loss(tilt: Array) -> float:
        return float(special.logsumexp(features @ tilt, b=share) + tilt @ tilt / 2)

    tilt, found = np.zeros(features.shape[1]), share
    for _ in range(12):
        mean = found @ features
        rooted = (features - mean) * np.sqrt(found)[:, None]
        step = np.linalg.solve(rooted.T @ rooted + np.eye(len(tilt)), mean + tilt)
        if step @ (mean + tilt) < 1e-7:
            break
        tilt = min((tilt - stride * step for stride in (1, 0.5, 0.1, 0.01)), key=loss)
        found = special.softmax(np.log(share) + features @ tilt)
    return np.maximum(found, 1e-300)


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


class _Family:
    """Functions exp(t·z) that level off far out, as a chance must, for t all through a ball."""

    def __init__(self, count: int, dimensions: int, reach: float) -> None:
        cube = spread(count, dimensions + 2)
        directions = special.ndtri(cube[:, 2:] * 0.998 + 0.001) + 1e-9
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        steepness = reach * np.sqrt(cube[:, 0])
        self._rates = directions.T * steepness
        self._floors = np.exp(-steepness * FAR * (0.7 + 0.8 * cube[:, 1]))

    def __call__(self, scores: Array) -> Array:
        falling = np.exp(np.minimum(scores @ -self._rates, 200.0))
        return np.asarray(1 / (falling + self._floors))


def _greedy(features: Array, target: Array, costs: Array, most: int) -> tuple[Index, Array]:
    """At most ``most`` rows of ``features`` whose positive combination is nearest the target.

    Each row's weight times its cost counts as a further error, as in ridge regression.
    """
    sizes = np.hypot(np.linalg.norm(features, axis=1), costs)
    unit = features / sizes[:, None]
    pulls = unit @ target
    nodes, weights, residual = np.zeros(0, dtype=np.intp), np.zeros(0), target
    inverse = np.zeros((0, 0))
    for _ in range(8 * most):
        gain = unit @ residual
        gain[nodes] = 0.0
        if len(nodes) >= most or gain.max() < 1e-7:
            break
        best = gain.argmax()
        inverse = _bordered(inverse, unit[nodes] @ unit[best])
        nodes, weights = np.append(nodes, best), np.append(weights, 0.0)
        while (trial := inverse @ pulls[nodes]).min() <= 0:
            # Move towards the trial until a weight reaches zero, and drop that node.
            steps = np.where(trial <= 0, weights / np.maximum(weights - trial, 1e-300), np.inf)
            drop = steps.argmin()
            stay = np.arange(len(nodes)) != drop
            nodes, weights = nodes[stay], (weights + steps[drop] * (trial - weights))[stay]
            column = inverse[stay, drop]
            inverse = inverse[stay][:, stay] - np.outer(column, column / inverse[drop, drop])
        weights, residual = trial, target - trial @ unit[nodes]
    return nodes, weights / sizes[nodes]


def _bordered(inverse: Array, overlaps: Array) -> Array:
    """The inverse of a Gram matrix that gains a unit vector with these overlaps."""
    change = np.append(inverse @ overlaps, -1.0)
    grown = np.outer(change, change / (1 + 1e-11 - overlaps @ change[:-1]))
    grown[:-1, :-1] += inverse
    return grown
