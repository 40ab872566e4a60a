"""A posterior that is held on a grid."""

import functools
import itertools

import numpy as np

from ..._base.types import Array, Mask
from .._marginal import Curve, moments
from .._problem import to_value
from .._quasi_random import pick, spread
from .._recombination import recombine
from .gauss import Hole, nested_rule
from .lattice import DEAD, FLOOR, Axis, along, margins
from .peak import refine_peak

TAIL = 1e-9
"""The share of the posterior that a marginal's curve may leave out at each end."""

PICTURE_TAIL = 2e-4
PICTURE_NODES = 129


class Gridded:
    """The log-likelihood on a tensor grid, integrated by Simpson's rule."""

    def __init__(self, axes: list[Axis], log_likelihood: Array) -> None:
        self._axes = axes
        self._log_likelihood = np.ascontiguousarray(log_likelihood)
        log = self._log_likelihood.copy()
        for k, axis in enumerate(axes):
            log += along(axis.log_prior + axis.log_weights, k, len(axes))
        top = log.max()
        self._mass = np.exp(log - top)
        total = self._mass.sum()
        self._mass /= total
        self._margins = margins(self._mass)
        self.log_evidence = float(top + np.log(total))

    def moments(self, k: int) -> tuple[float, float, float, float]:
        return moments(self._axes[k].values, self._margins[k])

    def curve(self, k: int) -> Curve:
        return self._curves[k]

    @functools.cached_property
    def mode(self) -> Array:
        return refine_peak(self._axes, self._log_likelihood, self._margins)

    def likelihood_peak(self) -> Array | None:
        """The likelihood's highest point, if it lies well within the posterior, where the grid is
        fine enough to place it."""
        peak = refine_peak(self._axes, self._log_likelihood, self._margins, priors=False)
        ends = [self.curve(k).quantile(np.array([0.01, 0.99])) for k in range(len(peak))]
        return peak if all(a < x < b for x, (a, b) in zip(peak, ends, strict=True)) else None

    def covariance(self) -> Array:
        offsets = [a.values - m @ a.values for a, m in zip(self._axes, self._margins, strict=True)]
        found = np.diag([self.moments(k)[1] ** 2 for k in range(len(offsets))])
        for a, b in itertools.combinations(range(len(offsets)), 2):
            found[a, b] = found[b, a] = np.dot(offsets[a], self._pair(a, b) @ offsets[b])
        return found

    def points(self) -> tuple[Array, Array]:
        where = np.nonzero(self._mass > 1e-20)
        points = np.stack([a.values[i] for a, i in zip(self._axes, where, strict=True)], axis=1)
        return points, self._mass[where] / self._mass[where].sum()

    def quadrature(self, level: int, order: tuple[int, ...]) -> tuple[Array, Array]:
        order = order or tuple(range(len(self._axes)))
        try:
            axes = [self._axes[k] for k in order]
            nodes, weights = nested_rule(axes, self._log_likelihood.transpose(order), level)
            return nodes[:, np.argsort(order)], weights
        except Hole:
            return recombine(tuple(axis.prior for axis in self._axes), *self.points(), level)

    def joint(self, a: int, b: int) -> tuple[Array, Array, Array]:
        """Two unknowns' values, and the density with the first of them along its rows."""
        axes = self._axes[a], self._axes[b]
        density = self._pair(a, b) / np.exp(axes[0].log_weights[:, None] + axes[1].log_weights)
        values = []
        for k, axis in zip((a, b), axes, strict=True):
            kept = _panels_within(self._margins[k], PICTURE_TAIL)
            nodes = axis.nodes[kept]
            nodes, density = _subdivide(nodes, density[kept], PICTURE_NODES // len(nodes))
            rows = np.unique(np.linspace(0, len(nodes) - 1, 3 * PICTURE_NODES).astype(np.intp))
            values.append(to_value(axis.prior, nodes[rows]))
            density = density[rows].T / (values[-1] if axis.prior.log_scale else 1.0)
        return values[0], values[1], density

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Choose a node by one axis after another, then spread out as each marginal does."""
        chances = spread(count, len(self._axes), rng)
        cell = np.zeros(count, dtype=np.intp)
        columns, start, held = [], np.zeros(count), np.ones(count)
        for k, (axis, margin) in enumerate(zip(self._axes, self._margins, strict=True)):
            mass = self._mass.sum(axis=tuple(range(k + 1, self._mass.ndim))).ravel()
            target = start + chances[:, k] * held
            cell = pick(mass, target)
            start, held = (np.cumsum(mass) - mass)[cell], mass[cell]
            within, node = np.clip((target - start) / held, 0.0, 1.0), cell % len(margin)
            smooth = self.curve(k).quantile(np.cumsum(margin)[node] - (1 - within) * margin[node])
            before, after = np.maximum(node - 1, 0), np.minimum(node + 1, len(margin) - 1)
            columns.append(np.clip(smooth, axis.values[before], axis.values[after]))
        points = np.stack(columns, axis=1)
        # Beside a cliff only the node itself is known to be possible.
        on_edge = self._beside_cliff.ravel()[cell]
        where = np.unravel_index(cell[on_edge], self._mass.shape)
        for k, axis in enumerate(self._axes):
            points[on_edge, k] = axis.values[where[k]]
        return points

    @functools.cached_property
    def _beside_cliff(self) -> Mask:
        dead = self._log_likelihood < DEAD
        for k, axis in enumerate(self._axes):
            dead = dead | (along(axis.log_prior, k, dead.ndim) < DEAD)
        for k in range(dead.ndim):
            line = dead.swapaxes(0, k)
            line[1:] |= line[:-1].copy()
            line[:-1] |= line[1:].copy()
        return dead

    @functools.cached_property
    def _curves(self) -> list[Curve]:
        return [_curve(*pair) for pair in zip(self._axes, self._margins, strict=True)]

    def _pair(self, a: int, b: int) -> Array:
        mass = self._mass.sum(axis=tuple(k for k in range(self._mass.ndim) if k not in (a, b)))
        return np.asarray(mass if a < b else mass.T)


def _panels_within(mass: Array, tail: float) -> slice:
    """The nodes of the panels that hold all but ``tail`` at each end."""
    first, last = pick(mass, np.array([tail, 1 - tail])).tolist()
    return slice(max(first - 1, 0) // 2 * 2, min(last // 2 * 2 + 3, len(mass)))


def _subdivide(nodes: Array, density: Array, parts: int) -> tuple[Array, Array]:
    """Cut each interval of the first axis into parts, with a parabola in log density a panel.

    Across a cliff a parabola would overshoot, so there the density is joined by straight lines.
    """
    if parts < 2:
        return nodes, density
    t = np.arange(-parts, parts) / parts
    finer = nodes[1::2, None] + t * (nodes[2::2] - nodes[1::2])[:, None]
    t = t.reshape(1, -1, *[1] * (density.ndim - 1))
    left, middle, right = density[:-2:2, None], density[1::2, None], density[2::2, None]
    straight = middle + np.abs(t) * (np.where(t < 0, left, right) - middle)
    with np.errstate(divide="ignore"):
        a, b, c = (np.maximum(np.log(part), FLOOR) for part in (left, middle, right))
    smooth = (np.abs(a - 2 * b + c) < 2) & (np.minimum(a, c) > DEAD)
    log = np.where(smooth, b + t * (c - a) / 2 + t**2 * (a - 2 * b + c) / 2, 0.0)
    inner = np.where(smooth, np.exp(log), straight).reshape(-1, *density.shape[1:])
    return np.append(finer.ravel(), nodes[-1]), np.concatenate([inner, density[-1:]])


def _curve(axis: Axis, mass: Array) -> Curve:
    kept = _panels_within(mass, TAIL)
    nodes, density = axis.nodes[kept], (mass / np.exp(axis.log_weights))[kept]
    nodes, density = _subdivide(nodes, density, max(600 // len(nodes), 2))
    below = np.append(0.0, np.cumsum(np.diff(nodes) * (density[1:] + density[:-1]) / 2))
    values = to_value(axis.prior, nodes)
    density = density / below[-1] / (values if axis.prior.log_scale else 1.0)
    return Curve(values, density, below / below[-1])
