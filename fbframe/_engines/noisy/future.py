"""What lies ahead on the shared mesh, at all the points of a posterior's rule.

A sampled posterior has hundreds of growth points, and each needs operators of its own. So they are
built at the nodes of an interpolation grid, and kept for every site and every step of a search.
"""

from collections.abc import Callable, Hashable
from typing import Any

import attrs
import numpy as np

from ..._base.cache import ArrayCache, Arrays
from ..._base.points import Values, shaped
from ..._base.quadrature import lagrange_weights
from ..._base.types import Array, Index
from ..batch import Batch
from ..markov.critical import beyond
from ..markov.transition import STENCIL, from_births, from_states
from .passes import RATIO, SharedMeshPasses

CHUNK = 16
"""Growth points whose tables are built at once, few enough to stay in the processor's cache."""
FEW = 2
"""So many distinct spans have tables of their own. More are interpolated."""
FEW_SIZES = 8
"""The same for critical sizes."""


@attrs.frozen(eq=False)
class Stencils:
    """Each of some values as a weighted sum over ``nodes``, from its ``first`` node on.

    ``weights`` has one more axis than ``first``. Its length is 1 where each value is a node.
    """

    nodes: Array
    first: Index
    weights: Array

    @classmethod
    def exact(cls, values: Array) -> "Stencils":
        nodes, first = np.unique(values, return_inverse=True)
        return cls(nodes, first.reshape(values.shape), np.ones((*values.shape, 1)))

    @classmethod
    def of_spans(cls, spans: Array, level: int) -> "Stencils":
        """Cubics in ln(span), on a geometric ladder. A span of 0 is a node of its own."""
        if level >= 0 and len(np.unique(spans[spans > 0])) <= FEW:
            return cls.exact(spans)
        step, moving = np.log(RATIO) / 2 ** max(level, 0), spans > 0
        place = np.log(spans[moving]) / step
        lowest = np.floor(place).astype(np.intp) - 1
        rungs = np.unique(np.unique(lowest)[:, None] + np.arange(STENCIL))
        first = np.full(spans.shape, len(rungs))
        first[moving] = rungs.searchsorted(lowest)
        weights = np.zeros((*spans.shape, STENCIL))
        weights[moving] = lagrange_weights(np.arange(float(STENCIL)), place - lowest)
        weights[~moving, 0] = 1.0
        at_rest = np.zeros(0 if moving.all() else STENCIL)
        return cls(np.append(np.exp(rungs * step), at_rest), first, weights)

    @classmethod
    def of_sizes(cls, sizes: Array, mesh_nodes: Array) -> "Stencils":
        """Cubics between the nodes of the mesh, so that a finer mesh refines these too."""
        if len(np.unique(sizes)) <= FEW_SIZES:
            return cls.exact(sizes)
        nodes = mesh_nodes[1:]
        first = np.clip(nodes.searchsorted(sizes) - STENCIL // 2, 0, len(nodes) - STENCIL)
        return cls(
            nodes, first, lagrange_weights(nodes[first[:, None] + np.arange(STENCIL)], sizes)
        )

    @property
    def width(self) -> int:
        return int(self.weights.shape[-1])


class FutureTables:
    """The tables of one batch, on the fine and the coarse mesh."""

    def __init__(self, passes: SharedMeshPasses, batch: Batch, cache: ArrayCache) -> None:
        self.passes, self.batch, self._cache = passes, batch, cache
        self._growth_key = (passes.mesh.key, len(passes.sources.ages), _key(batch.growth))

    def operators(self, span: float) -> Arrays:
        """On axes (G or 1, source, state reached)."""
        sources, mesh, spans = self.passes.sources, self.passes.mesh, np.array([span])

        def build(growth: Any, count: int) -> Arrays:
            parts = [from_states(growth, count, sources, mesh, spans)]
            if len(sources.ages):
                parts.append(from_births(growth, count, sources, mesh, spans))
            levels = (np.concatenate(level, axis=-1) for level in zip(*parts, strict=True))
            return [level[:, :, 0].swapaxes(1, 2) for level in levels]

        return self._kept(("operators", span), build)

    def critical(self, span: float, size: float, *, slope: bool) -> Arrays:
        """The probability of being at or beyond a size, or its rate, on axes (G or 1, source)."""
        sources, spans = self.passes.sources, np.array([[span]])

        def build(growth: Any, _: int) -> Arrays:
            pair = beyond(sources, growth, spans, size, slope=slope)
            return [level[:, 0] for level in pair]

        return self._kept(("critical", span, size, slope), build, CHUNK * 16)

    def factors(self, number: int) -> Arrays:
        """Those of one of the future's reports on each mesh, on axes (G or 1, 1, P, state); and
        its ``unseen``."""
        passes, pod, count = self.passes, self.batch.pod, self.batch.shape[1]
        report = passes.observations.future[[number]]

        def make() -> Arrays:
            pair, unseen = passes.observation(report).factors(pod, count)
            return [*pair, unseen[..., 0]]

        own = passes.observations.each[report[0]], passes.refinement.inspection
        return self._cache.get((passes.mesh.key, _key(pod), count, *own), make)

    def _kept(
        self, key: Hashable, build: Callable[[Any, int], Arrays], chunk: int = CHUNK
    ) -> Arrays:
        values, model = self.batch.growth, self.passes.model
        count = max(map(len, values.values()), default=1)

        def make() -> Arrays:
            parts = []
            for first in range(0, count, chunk):
                growth = model.growth_at(shaped(values, slice(first, first + chunk), None, None))
                parts.append(build(growth, min(chunk, count - first)))
            return [np.concatenate(level) for level in zip(*parts, strict=True)]

        return self._cache.get((self._growth_key, key), make)


def _key(values: Values) -> Hashable:
    return tuple((name, value.shape, value.tobytes()) for name, value in values.items())
