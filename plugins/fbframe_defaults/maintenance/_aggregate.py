"""Carrying grades up a graph (eq. 3), for many sets of grades at once.

A node's value is an array of shape (3, sets): its mode, left spread and right spread.
"""

from collections.abc import Callable, Mapping

import numpy as np

from fbframe import Array
from fbframe.fuzzy import LRNumber

from ._graph import Graph


def normalised(children: Array, weights: Array) -> Array:
    """The weighted mean, with the exact range that it takes as the weights vary.

    ``children`` has shape (3, n, sets) and ``weights`` (3, n).
    """
    mode, left, right = children
    centre = weights[0] @ mode / weights[0].sum()
    low, high = _least_mean(mode - left, weights), -_least_mean(-mode - right, weights)
    return np.array([centre, np.maximum(centre - low, 0), np.maximum(high - centre, 0)])


def literal(children: Array, weights: Array) -> Array:
    """The sum of first-order products, over the sum of the weights' modes, clipped to 0–1."""
    terms = LRNumber(*children) * LRNumber(*(weights / weights[0].sum())[..., None])
    total = LRNumber(*(part.sum(axis=0) for part in (terms.mode, terms.left, terms.right)))
    total = total.clip(0, 1)
    return np.array([total.mode, total.left, total.right])


RULES: dict[str, Callable[[Array, Array], Array]] = {"normalised": normalised, "literal": literal}


def aggregate(graph: Graph, items: Mapping[str, Array], rule: str) -> dict[str, Array]:
    """The value of every node, given those of the items."""
    values = dict(items)
    for node in graph.nodes:
        if children := graph.children(node):
            weights = np.array([(w.mode, w.left, w.right) for w in children.values()]).T
            values[node] = RULES[rule](np.stack([values[c] for c in children], axis=1), weights)
    return values


def _least_mean(ends: Array, weights: Array) -> Array:
    """The lowest weighted mean: for some j, the j lowest ends take their largest weights."""
    smallest, slack = weights[0] - weights[1], weights[1] + weights[2]
    base, total = smallest @ ends, smallest.sum()
    least = base / total if total > 0 else np.full(base.shape, np.inf)
    if not slack.any():
        return least
    order = np.argsort(ends, axis=0)
    totals = total + np.cumsum(slack[order], axis=0)
    sums = base + np.cumsum(slack[order] * np.take_along_axis(ends, order, axis=0), axis=0)
    means = np.divide(sums, totals, out=np.full(sums.shape, np.inf), where=totals > 0)
    return np.asarray(np.minimum(least, means.min(axis=0)))
