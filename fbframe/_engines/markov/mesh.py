"""Meshes over crack size, and the integrals of flaws against them.

A size distribution is held as its integrals against the hat functions of a mesh, followed by
the mass that has stopped at the critical size. Every mesh comes with its every-other-node
coarsening, and each quantity is a (fine, coarse) pair, for Richardson extrapolation.
"""

import functools
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np

from ..._base.quadrature import gauss
from ..._base.roots import bisect, time_until
from ..._base.types import Array
from ..._model import parameters
from ..._model.site import SiteModel
from ..._model.sizes import Sizes
from ..._plugins.interfaces import InitialFlaw, RandomGrowth, SizeDistribution
from ..batch import flaw_size

Pair: TypeAlias = tuple[Array, Array]
CELLS = 32
TINY = 1e-12
"""The least difference in size that a mesh resolves, as a share of the critical size."""


@attrs.frozen(eq=False, slots=False)
class Mesh:
    """An odd number of ascending sizes."""

    nodes: Array

    @property
    def levels(self) -> Pair:
        return self.nodes, self.nodes[::2]

    @functools.cached_property
    def key(self) -> bytes:
        """The same for equal meshes."""
        return self.nodes.tobytes()

    @functools.cached_property
    def coarsening(self) -> Array:
        """The matrix that turns integrals against the fine hats into those against the coarse."""
        return hats(self.nodes[::2], self.nodes)


def hats(nodes: Array, sizes: Array) -> Array:
    """The value of each node's hat function, on a new last axis."""
    place = np.interp(sizes, nodes, np.arange(len(nodes), dtype=float))
    return np.asarray(np.maximum(1 - np.abs(place[..., None] - np.arange(len(nodes))), 0.0))


def hat_masses(first: Array, means: Array, last: Array) -> Array:
    """Hat integrals from a survival function: its end values and its mean over each cell."""
    survival = np.concatenate([first, means, last], axis=-1)
    return np.asarray(np.maximum(survival[..., :-1] - survival[..., 1:], 0.0))


def pair_means(means: Array, nodes: Array) -> Pair:
    """Means over the fine cells, and over the coarse cells that they make up."""
    widths = np.diff(nodes)
    share = widths[::2] / (widths[::2] + widths[1::2])
    return means, means[..., ::2] * share + means[..., 1::2] * (1 - share)


def times_to_critical(model: SiteModel, starts: Array) -> Array:
    """The median time to the critical size from each of some sizes, for a typical life."""
    size, growth = model.size, model.growth_at(model.typical)
    assert size is not None
    assert isinstance(growth, RandomGrowth)
    return time_until(
        lambda time: growth.exceedance(np.array(size._upper), starts, time, size.initial) > 0.5,
        starts.shape,
        steps=20,
    )


def whole_range(
    model: SiteModel, level: int, more: Callable[[Array], Array] = np.zeros_like
) -> Mesh:
    """A mesh that crowds where cracks start, where they turn critical and where they dwell.

    ``more`` rises with size, by up to 1, where cells are wanted besides.
    """
    size = model.size
    assert size is not None
    low = size.initial
    if model.flawed and not model.among(model.dependent, "initiation"):
        lowest = [
            flaw_size(flaw, np.array(1 - 1e-9)) for flaw in parameters.corners(model.initiation)
        ]
        low = float(np.clip(np.min(lowest), low, low + 0.99 * (size._upper - low)))
    span = size._upper - low
    marks = np.linspace(0, 1, 33) ** 2
    left = times_to_critical(model, low + span * np.maximum(marks[:-1], 1e-4))
    dwell = 1 - np.minimum.accumulate(np.append(left, 0.0)) / left[0]
    # New cracks may linger within a hair of the initial size, where a POD may be steepest.
    tiny = TINY * size._upper / span
    fresh = 0.0 if model.flawed else 0.2

    def monitor(share: Array) -> Array:
        return np.asarray(
            fresh * np.log1p(share / tiny) / np.log1p(1 / tiny)
            + 0.2 * np.cbrt(share)
            + 0.15 * (1 - np.sqrt(1 - share))
            + 0.15 * share
            + 0.3 * np.interp(share, marks, dwell)
            + more(low + span * share)
            - more(np.array(low))
        )

    even = np.linspace(0, float(monitor(np.array(1.0))), 2 * CELLS * 2**level + 1)
    logs = bisect(lambda log: monitor(np.exp(log)) >= even, -60.0, 0.0, even.shape, 36)
    nodes = low + span * np.exp(logs)
    nodes[0] = low
    nodes[-1] = size._upper
    return Mesh(nodes)


def flaw_masses(initiation: InitialFlaw, mesh: Mesh, size: Sizes) -> Pair:
    """The size distribution of a new site. Parameters end in an axis of length 1."""
    flaw, nodes = initiation.flaw(), mesh.nodes
    if isinstance(flaw, SizeDistribution):
        at, weights = gauss(8)
        inside = flaw.sf((nodes[:-1, None] + np.diff(nodes)[:, None] * at).ravel())
        means = inside.reshape(*inside.shape[:-1], -1, len(at)) @ weights
        beyond = np.asarray(flaw.sf(nodes[-1:]))
    else:
        point = np.atleast_1d(np.asarray(flaw, dtype=float))
        means = np.clip((point - nodes[:-1]) / np.diff(nodes), 0.0, 1.0)
        beyond = (point >= size._upper).astype(float)
    fine, coarse = (hat_masses(np.ones_like(beyond), m, beyond) for m in pair_means(means, nodes))
    if size.at_critical == "fail":
        sound = np.maximum(1 - beyond, 1e-300)
        fine, coarse, beyond = fine / sound, coarse / sound, np.zeros_like(beyond)
    return np.concatenate([fine, beyond], axis=-1), np.concatenate([coarse, beyond], axis=-1)
