"""Transition operators at a batch's growth points, built as seldom as can be.

Effects give a growth parameter a different value for each site and each z. Its operators are then
interpolated, by cubics in the logarithm, between those at a geometric ladder of values.
"""

import threading
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._base.points import ALL, Values, shaped
from ..._base.quadrature import lagrange_weights
from ..._base.types import Array, Index, Mask
from ..._model.site import SiteModel
from ..batch import Batch
from .critical import beyond
from .mesh import Mesh, Pair
from .transition import RATIO, STENCIL, Sources, Transition, from_births, from_states

KEPT_BYTES = 2**27
KEPT_BATCHES = 8
"""Enough for a check's probes. A fit's other growth points seldom come again."""


class Store(Protocol):
    """What a pass needs of growth and failure, on the fine and the coarse mesh."""

    def __call__(self, transition: Transition, batch: Batch) -> Pair:
        """The operators, on axes (G or 1, state reached, span, source)."""

    def critical(
        self, sources: Sources, batch: Batch, spans: Array, size: float, *, slope: bool
    ) -> Pair:
        """The chance of being critical after each span, or its rate, on (G or 1, ..., source).

        ``size`` is the critical size. Where sites fail, it is the upper end of the mesh.
        """

    def outgrown(self, sources: Sources, batch: Batch, spans: Array) -> Pair:
        """The part of that chance which comes from reaching the critical size."""


class Needed(NamedTuple):
    """Operators between two meshes. Outside the ``carried`` spans, only new cracks need them."""

    sources: Sources
    to: Mesh
    spans: Array
    carried: Mask | slice = ALL


class Shelves:
    """The operators of one model, with a shelf for each of the latest batches of growth points.

    They serve every pass, refinement and thread, and do not travel.
    """

    def __init__(self, batches: int = KEPT_BATCHES) -> None:
        self._batches = batches
        self._shelves: dict[Hashable, dict[Hashable, Pair]] = {}
        self._bytes: dict[Hashable, int] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Shelves, (self._batches,)

    def operators(
        self, model: SiteModel, values: Values, needed: Needed, rung: str | None = None
    ) -> Pair:
        """At growth values on axes (G). The rungs of a ladder in one parameter share a shelf."""
        sources, to, spans, carried = needed
        point = rung, _bytes({name: value for name, value in values.items() if name != rung})
        height = None if rung is None else values[rung].tobytes()
        groups, births = max(map(len, values.values()), default=1), len(sources.ages)
        fine, coarse = tables = [
            np.zeros((groups, len(reached) + 1, len(spans), len(left) + 1 + births))
            for reached, left in zip(to.levels, sources.mesh.levels, strict=True)
        ]

        def fill(build: Callable[..., Pair], kind: object, wanted: Index, columns: slice) -> None:
            keys = [(kind, to.key, height, span) for span in spans[wanted].tolist()]
            parts = self._get(point, keys)
            if missing := [k for k, part in enumerate(parts) if part is None]:
                growth = model.growth_at(shaped(values, ALL, None, None))
                both = build(growth, groups, sources, to, spans[wanted[missing]])
                new = {keys[k]: (both[0][:, :, n], both[1][:, :, n]) for n, k in enumerate(missing)}
                self._put(point, new)
                parts = [part or new[key] for key, part in zip(keys, parts, strict=True)]
            for place, part in zip(wanted.tolist(), parts, strict=True):
                for table, level in zip(tables, part or (), strict=True):
                    table[:, :, place, columns] = level

        every = np.arange(len(spans))
        fill(from_states, sources.mesh.key, every[carried], slice(-births or None))
        if births:
            fill(from_births, births, every, slice(-births, None))
        return fine, coarse

    def _get(self, point: Hashable, keys: list[Any]) -> list[Pair | None]:
        with self._lock:
            shelf = self._shelves.get(point, {})
            return [shelf.get(key) for key in keys]

    def _put(self, point: Hashable, more: dict[Any, Pair]) -> None:
        size = sum(fine.nbytes + coarse.nbytes for fine, coarse in more.values())
        with self._lock:
            self._shelves[point] = shelf = self._shelves.pop(point, {})
            shelf.update(more)
            self._bytes[point] = self._bytes.get(point, 0) + size
            while len(self._bytes) > self._batches or sum(self._bytes.values()) > KEPT_BYTES:
                oldest = next(iter(self._shelves))
                del self._shelves[oldest], self._bytes[oldest]


class OperatorStore:
    """One pass's way to the shelves. It holds the table that it last put together."""

    def __init__(self, model: SiteModel, level: int, shelves: Shelves) -> None:
        self._model, self._step, self._shelves = model, np.log(RATIO) / 2**level, shelves
        self._latest: dict[bool, tuple[object, Pair]] = {}

    def __call__(self, transition: Transition, batch: Batch) -> Pair:
        sources, spans = transition.sources, (transition.spans, transition.carried)
        key = (
            _bytes(batch.growth),
            sources.mesh,
            len(sources.ages),
            transition.to,
            *map(bytes, spans),
        )
        # A tracked crack's own operators must not displace the table that lives share.
        shared = len(transition.spans) > 1
        if (latest := self._latest.get(shared)) is None or latest[0] != key:
            self._latest[shared] = latest = key, self._table(transition, batch)
        return latest[1]

    def _table(self, transition: Transition, batch: Batch) -> Pair:
        name = self._on_ladder(batch.growth)
        needed = Needed(transition.sources, transition.to, transition.spans, transition.carried)
        if name is None:
            return self._shelves.operators(self._model, batch.growth, needed)
        others = {each: value[:1] for each, value in batch.growth.items()}
        place = np.log(batch.growth[name]) / self._step
        first = np.floor(place).astype(np.intp) - 1
        rungs, index = np.unique(first[:, None] + np.arange(STENCIL), return_inverse=True)
        blend = np.zeros((len(place), len(rungs)))
        weights = lagrange_weights(np.arange(float(STENCIL)), place - first)
        np.put_along_axis(blend, index.reshape(weights.shape), weights, axis=1)
        each = [
            self._shelves.operators(self._model, {**others, name: value}, needed, name)
            for value in np.exp(rungs * self._step)[:, None]
        ]
        fine, coarse = (
            np.maximum(np.tensordot(blend, np.concatenate(level), 1), 0.0)
            for level in zip(*each, strict=True)
        )
        return fine, coarse

    def critical(
        self, sources: Sources, batch: Batch, spans: Array, size: float, *, slope: bool
    ) -> Pair:
        growth = self._model.growth_at(shaped(batch.growth, ALL, *[None] * (spans.ndim + 1)))
        return beyond(sources, growth, spans[None], size, slope=slope)

    def outgrown(self, sources: Sources, batch: Batch, spans: Array) -> Pair:
        return self.critical(sources, batch, spans, sources.size._upper, slope=False)

    def _on_ladder(self, growth: Values) -> str | None:
        """The one positive parameter with effects, if it is all that the points differ in."""
        differing = [name for name, value in growth.items() if np.ptp(value) > 0]
        if len(differing) != 1 or differing[0] not in self._model.dependent:
            return None
        return differing[0] if growth[differing[0]].min() > 0 else None


def _bytes(values: Values) -> Hashable:
    return tuple((name, value.tobytes()) for name, value in values.items())
