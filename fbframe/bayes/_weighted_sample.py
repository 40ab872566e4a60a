"""A posterior that is held as weighted points."""

import functools

import numpy as np
from scipy import special

from .._base.types import Array, Index
from ._marginal import Curve, moments
from ._priors import Prior
from ._problem import to_axis, to_value
from ._quasi_random import pick, spread
from ._recombination import recombine

CHANCES = special.ndtr(np.linspace(-3.6, 3.6, 145))
"""The ranks at which a marginal's curve is tabulated: evenly spaced normal scores."""

BINS = 48


class WeightedSample:
    """Rows of values with weights that sum to 1. Only the pictures are smoothed.

    If the rows come in batches that each cover the posterior evenly, ``ends`` says where they end.
    """

    def __init__(
        self,
        priors: tuple[Prior, ...],
        points: Array,
        weights: Array,
        mode: Array,
        ends: Index | None = None,
    ) -> None:
        self._priors, self._points, self._weights = priors, points, weights
        self.mode, self._ends = mode, ends

    def moments(self, k: int) -> tuple[float, float, float, float]:
        return moments(self._points[:, k], self._weights)

    def curve(self, k: int) -> Curve:
        return self._curves[k]

    def covariance(self) -> Array:
        offsets = self._points - self._weights @ self._points
        return np.asarray((offsets.T * self._weights) @ offsets)

    def points(self) -> tuple[Array, Array]:
        return self._points, self._weights

    def with_weights(self, weights: Array, mode: Array) -> "WeightedSample":
        return WeightedSample(self._priors, self._points, weights, mode, self._ends)

    def quadrature(self, level: int, order: tuple[int, ...]) -> tuple[Array, Array]:
        return recombine(self._priors, self._points, self._weights, level, self._ends)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Systematic resampling along the direction in which the points spread most."""
        return self._points[
            self._order[pick(self._weights[self._order], spread(count, 1, rng)[:, 0])]
        ]

    def joint(self, a: int, b: int) -> tuple[Array, Array, Array]:
        """A histogram, smoothed by a kernel that shares the points' correlation."""
        priors = self._priors[a], self._priors[b]
        places = [to_axis(self._priors[k], self._points[:, k]) for k in (a, b)]
        ends = [
            to_axis(self._priors[k], self.curve(k).quantile(np.array([5e-4, 1 - 5e-4])))
            for k in (a, b)
        ]
        lines = [np.linspace(low, high, BINS) for low, high in ends]
        scaled = np.array(
            [(x - line[0]) / (line[1] - line[0]) for x, line in zip(places, lines, strict=True)]
        )
        edges = np.arange(BINS + 1) - 0.5
        counts, _, _ = np.histogram2d(scaled[0], scaled[1], edges, weights=self._weights)
        inside = ((scaled >= 0) & (scaled <= BINS - 1)).all(axis=0)
        scott = (self._weights @ self._weights) ** (1 / 3)
        kernel = scott * np.cov(scaled[:, inside], aweights=self._weights[inside], bias=True)
        # A bin on the edge is half as wide, where the range ends at a bound.
        room = np.outer(*[np.concatenate([[0.5], np.ones(BINS - 2), [0.5]])] * 2)
        density = _blur(counts, kernel + 0.3 * np.eye(2)) / _blur(room, kernel + 0.3 * np.eye(2))
        density /= (density * room).sum() * np.prod([line[1] - line[0] for line in lines])
        x, y = (to_value(prior, line) for prior, line in zip(priors, lines, strict=True))
        stretch = [v if p.log_scale else np.ones(BINS) for p, v in zip(priors, (x, y), strict=True)]
        return x, y, density / np.outer(*stretch)

    @functools.cached_property
    def _order(self) -> Index:
        return _principal_order(self._points, self._weights)

    @functools.cached_property
    def _curves(self) -> list[Curve]:
        return [
            _curve(p, x, self._weights) for p, x in zip(self._priors, self._points.T, strict=True)
        ]


def _principal_order(points: Array, weights: Array) -> Index:
    """The order of some points along their first principal component."""
    if not points.shape[1]:
        return np.arange(len(points))
    offsets = points - weights @ points
    offsets /= np.maximum(np.abs(offsets).max(axis=0), 1e-300)
    offsets /= np.maximum(np.sqrt(weights @ offsets**2), 1e-300)
    _, directions = np.linalg.eigh((offsets.T * weights) @ offsets)
    return np.argsort(offsets @ directions[:, -1], kind="stable")


def _curve(prior: Prior, values: Array, weights: Array) -> Curve:
    """Weighted quantiles, and the density as smoothed chance over smoothed distance."""
    order = np.argsort(values)
    middles = np.cumsum(weights[order]) - weights[order] / 2
    places = np.interp(CHANCES, middles, to_axis(prior, values[order]))
    steps = np.arange(len(CHANCES))
    width = 20 * (weights @ weights) ** 0.2
    # Against a bound the ranks crowd together, so a step spans at least what it does at the peak.
    least = max(np.diff(np.interp(np.linspace(0.05, 0.95, 10), CHANCES, places)).min() / 5, 1e-100)
    apart = np.minimum(
        np.abs(steps[:, None] - steps[1:] + 0.5),
        np.abs(places[:, None] - (places[1:] + places[:-1]) / 2) / least,
    )
    kernel = np.exp(-0.5 * (apart / width) ** 2)
    density = (kernel @ np.diff(CHANCES)) / np.maximum(kernel @ np.diff(places), 1e-300)
    # Beyond the outermost points, and within a heavy one, the quantiles repeat.
    places, first = np.unique(places, return_index=True)
    if len(places) < 2:
        places, first = np.array([places[0], np.nextafter(places[0], np.inf)]), steps[[0, -1]]
    below = np.concatenate([[0.0], CHANCES[first[1:-1]], [1.0]])
    found = to_value(prior, places)
    density = density[first] / np.trapezoid(density[first], places)
    return Curve(found, density / (found if prior.log_scale else 1.0), below)


def _blur(grid: Array, covariance: Array) -> Array:
    """A grid convolved with a normal kernel whose covariance is in cells."""
    size = 2 * len(grid)
    offsets = np.stack(np.meshgrid(*[np.fft.fftfreq(size, 1 / size)] * 2, indexing="ij"), axis=-1)
    kernel = np.exp(-0.5 * ((offsets @ np.linalg.inv(covariance)) * offsets).sum(axis=-1))
    blurred = np.fft.irfft2(np.fft.rfft2(grid, (size, size)) * np.fft.rfft2(kernel))
    return np.asarray(np.maximum(blurred[: len(grid), : len(grid)], 0.0))
