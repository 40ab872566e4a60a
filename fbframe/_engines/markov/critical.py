"""The probability of being at or beyond a critical size that lies within a mesh.

Let f(x) be that probability after a span, from a size x. It is 1 from the critical size c upwards,
and may fall to 0 within a fraction of a cell below c. Its values at the nodes would then give an
error that depends on where c lies among them. So each node takes the mean of f under its hat,

    f[i] = ∫ hat_i(x) f(x) dx / ∫ hat_i(x) dx

whose error falls steadily with the square of the spacing, and is removed by extrapolation.
"""

import numpy as np

from ..._base.quadrature import gauss
from ..._base.types import Array
from ..._plugins.interfaces import RandomGrowth
from .mesh import Pair, hats
from .transition import Sources, exceedance_or_slope

CROWDING = np.array([0.0, 0.01, 0.06, 0.25, 0.6])
"""Further ends of panels below the critical size, in widths of its cell. The rate of turning
critical has a logarithmic singularity there."""


def beyond(
    sources: Sources, growth: RandomGrowth, spans: Array, critical: float, *, slope: bool
) -> Pair:
    """That probability after each span, or its rate of change, on a new last axis of sources."""
    nodes, size = sources.mesh.nodes, sources.size
    if critical >= size._upper:
        # The mesh ends there, so the values at its nodes serve.
        return sources.critical(growth, spans, slope=slope)
    cell = int(np.clip(nodes.searchsorted(critical), 1, len(nodes) - 1))
    near = critical - (nodes[cell] - nodes[cell - 1]) * CROWDING
    ends = np.union1d(nodes, np.clip(near, nodes[0], nodes[-1]))
    shares, weights = gauss(2)
    at = (ends[:-1, None] + np.diff(ends)[:, None] * shares).ravel()
    weights = np.outer(np.diff(ends), weights).ravel()
    below = int(at.searchsorted(critical))

    states = exceedance_or_slope(growth, critical, at[:below], spans[..., None], size, slope=slope)
    start, elapsed = np.array([size.initial]), spans[..., None] * sources.ages
    new = exceedance_or_slope(growth, critical, start, elapsed, size, slope=slope)
    passed = 0.0 if slope else 1.0
    levels = []
    for level in sources.mesh.levels:
        mean = hats(level, at) * weights[:, None]
        mean /= mean.sum(axis=0)
        at_nodes = states @ mean[:below] + passed * mean[below:].sum(axis=0)
        parts = at_nodes, np.array([passed]), new
        shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        parts_alike = [np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts]
        levels.append(np.concatenate(parts_alike, axis=-1))
    return levels[0], levels[1]
