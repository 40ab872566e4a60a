"""The joint mode of a gridded posterior, refined between the nodes."""

import numpy as np

from ..._base.types import Array
from .._problem import to_value
from .lattice import DEAD, FLOOR, Axis, along, lagrange

STENCIL = np.arange(-2.0, 3.0)


def refine_peak(
    axes: list[Axis], log_likelihood: Array, margins: list[Array], *, priors: bool = True
) -> Array:
    """The values at which the density in the unknowns' own units is highest; or without the
    ``priors``, the likelihood.

    From the best node, a shrinking stencil maximises the interpolated log-likelihood plus the
    exact log prior. Newton's step, where it gains, carries it along a ridge.
    """
    surface = _Surface(axes, log_likelihood, margins, priors)
    best = np.array([axis.nodes[i] for axis, i in zip(axes, surface.start, strict=True)])
    steps = np.array(
        [np.diff(a.nodes)[max(i - 1, 0)] / 2 for a, i in zip(axes, surface.start, strict=True)]
    )
    if surface.usable:
        for _ in range(40):
            lines = np.clip(best[:, None] + steps[:, None] * STENCIL, *surface.limits[:, :, None])
            heights = surface.heights(list(lines))
            index = np.unravel_index(heights.argmax(), heights.shape)
            found = lines[np.arange(len(axes)), index]
            stepped = _newton(lines, heights, surface.limits)
            if (
                stepped is not None
                and surface.heights(list(stepped[:, None])).max() > heights.max()
            ):
                found = stepped
            moved, best = np.abs((found - best) / steps).max(), found
            if moved < 1.9:
                steps = steps / 4
                if (steps < surface.precision).all():
                    break
    return np.array([to_value(axis.prior, place) for axis, place in zip(axes, best, strict=True)])


class _Surface:
    """The log posterior between the nodes, in a box about the best node that holds no cliff."""

    def __init__(
        self, axes: list[Axis], log_likelihood: Array, margins: list[Array], priors: bool
    ) -> None:
        self._axes, self._priors = axes, priors
        self._centres = [float(m @ axis.nodes) for m, axis in zip(margins, axes, strict=True)]
        self._sds = [
            float(np.sqrt(m @ (axis.nodes - centre) ** 2))
            for m, axis, centre in zip(margins, axes, self._centres, strict=True)
        ]
        self.precision = 2e-3 * np.array(self._sds)
        heights = log_likelihood - log_likelihood.max()
        for k, axis in enumerate(axes):
            log_prior = axis.log_prior - (axis.nodes if axis.prior.log_scale else 0.0)
            heights = heights + along(
                (log_prior if priors else 0.0) + self._lean(k, axis.nodes), k, len(axes)
            )
        self.start = tuple(int(i) for i in np.unravel_index(heights.argmax(), heights.shape))
        for reach in (max(heights.shape), 6, 3):
            box = tuple(self._run(log_likelihood, k, reach) for k in range(len(axes)))
            self._block = log_likelihood[box] - log_likelihood[self.start]
            self.usable = bool(self._block.min() > DEAD)
            if self.usable:
                break
        self._nodes = [axis.nodes[run] for axis, run in zip(axes, box, strict=True)]
        self.limits = np.array([nodes[[0, -1]] for nodes in self._nodes]).T

    def heights(self, lines: list[Array]) -> Array:
        """The log posterior, less a constant, on the tensor grid of these places."""
        block = self._block
        for k, (nodes, places) in enumerate(zip(self._nodes, lines, strict=True)):
            order = min(6, len(nodes))
            first = np.minimum(np.maximum(nodes.searchsorted(places) - 3, 0), len(nodes) - order)
            prior = self._axes[k].prior
            own = np.maximum(prior.logpdf(to_value(prior, places)), FLOOR) * self._priors
            own = own + self._lean(k, places)
            rows = lagrange(nodes, places, first, order) @ block.reshape(len(nodes), -1)
            # Each axis in turn moves from the front to the back.
            block = (rows.T + own).reshape(*block.shape[1:], len(places))
        return np.asarray(block)

    def _lean(self, k: int, places: Array) -> Array:
        """A slight preference for the mean, which decides among equally likely values."""
        return -1e-7 * ((places - self._centres[k]) / self._sds[k]) ** 2

    def _run(self, log_likelihood: Array, k: int, reach: int) -> slice:
        """The possible nodes on either side of the best one, along one axis."""
        at = self.start[k]
        line = np.moveaxis(log_likelihood, k, -1)[self.start[:k] + self.start[k + 1 :]]
        dead = np.flatnonzero(line < DEAD)
        first = max(dead[dead < at].max(initial=-1) + 1, at - reach)
        return slice(first, min(dead[dead > at].min(initial=len(line)), at + reach + 1))


def _newton(lines: Array, heights: Array, limits: Array) -> Array | None:
    """The top of the paraboloid through the stencil, along the axes that no limit cuts short."""
    free = (lines[:, 0] > limits[0]) & (lines[:, -1] < limits[1])
    local = heights[tuple(slice(None) if moves else 2 for moves in free)]
    if not free.any() or local.min() < DEAD:
        return None
    middle = (2,) * local.ndim
    slopes = [_difference(local, k) for k in range(local.ndim)]
    gradient = np.array([slope[middle] for slope in slopes])
    hessian = np.array([[_difference(s, k)[middle] for k in range(local.ndim)] for s in slopes])
    if np.linalg.eigvalsh(hessian).max() >= 0:
        return None
    found = lines[:, 2].copy()
    found[free] -= np.linalg.solve(hessian, gradient) * (lines[free, 3] - lines[free, 2])
    return np.asarray(np.clip(found, *limits))


def _difference(grid: Array, axis: int) -> Array:
    """Central differences along an axis; 0 at its two ends."""
    found = np.zeros_like(grid)
    line = grid.swapaxes(0, axis)
    found.swapaxes(0, axis)[1:-1] = (line[2:] - line[:-2]) / 2
    return found
