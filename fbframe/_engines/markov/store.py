"""Transition operators at a batch's growth points, built as seldom as can be.

Effects give a growth parameter a different value for each site and each z. Its operators are then
interpolated, by cubics in the logarithm, between those at a geometric ladder of values.
"""

from typing import Any, Protocol

import numpy as np

from ..._base.points import ALL, Values, shaped
from ..._base.quadrature import lagrange_weights
from ..._base.types import Array
from ..._model.site import SiteModel
from ..batch import Batch
from .mesh import Pair
from .transition import RATIO, STENCIL, Sources, Transition, operators

KEPT_BYTES = 2**27


class Store(Protocol):
    """What a pass needs of growth and failure, on the fine and the coarse mesh."""

    def __call__(self, transition: Transition, batch: Batch) -> Pair:
        """The operators, on axes (G or 1, state reached, span, source)."""

    def critical(self, sources: Sources, batch: Batch, spans: Array, *, slope: bool) -> Pair:
        """The chance of being critical after each span, or its rate, on (G or 1, ..., source)."""

    def outgrown(self, sources: Sources, batch: Batch, spans: Array) -> Pair:
        """The part of that chance which comes from reaching the critical size."""


class OperatorStore:
    """Operators are kept while the growth parameters that are not on the ladder stay the same."""

    def __init__(self, model: SiteModel, level: int) -> None:
        self._model, self._step = model, np.log(RATIO) / 2**level
        self._kept: dict[Any, Pair] = {}
        self._kept_for: object = None
        self._bytes = 0
        self._latest: tuple[object, Pair] | None = None

    def __call__(self, transition: Transition, batch: Batch) -> Pair:
        name = self._on_ladder(batch.growth)
        others = {n: v if name is None else v[:1] for n, v in batch.growth.items() if n != name}
        point = name, [value.tobytes() for value in others.values()]
        if point != self._kept_for or self._bytes > KEPT_BYTES:
            self._kept, self._kept_for, self._bytes, self._latest = {}, point, 0, None
        if name is None:
            return self._built(transition, others, None)
        place = np.log(batch.growth[name]) / self._step
        first = np.floor(place).astype(np.intp) - 1
        rungs, index = np.unique(first[:, None] + np.arange(STENCIL), return_inverse=True)
        blend = np.zeros((len(place), len(rungs)))
        weights = lagrange_weights(np.arange(float(STENCIL)), place - first)
        np.put_along_axis(blend, index.reshape(weights.shape), weights, axis=1)
        each = [
            self._built(transition, {**others, name: np.exp([rung * self._step])}, rung)
            for rung in rungs.tolist()
        ]
        fine, coarse = (
            np.maximum(np.tensordot(blend, np.concatenate(level), 1), 0.0)
            for level in zip(*each, strict=True)
        )
        return fine, coarse

    def critical(self, sources: Sources, batch: Batch, spans: Array, *, slope: bool) -> Pair:
        growth = self._model.growth_at(shaped(batch.growth, ALL, *[None] * (spans.ndim + 1)))
        return sources.critical(growth, spans[None], slope=slope)

    def outgrown(self, sources: Sources, batch: Batch, spans: Array) -> Pair:
        return self.critical(sources, batch, spans, slope=False)

    def _on_ladder(self, growth: Values) -> str | None:
        """The one positive parameter with effects, if it is all that the points differ in."""
        differing = [name for name, value in growth.items() if np.ptp(value) > 0]
        if len(differing) != 1 or differing[0] not in self._model.dependent:
            return None
        return differing[0] if growth[differing[0]].min() > 0 else None

    def _built(self, transition: Transition, values: Values, rung: int | None) -> Pair:
        sources, to, spans = transition.sources, transition.to, transition.spans
        keys = [(sources.mesh, to, span, rung) for span in spans.tolist()]
        if not keys or (missing := [key for key in keys if key not in self._kept]):
            growth = self._model.growth_at(shaped(values, ALL, None, None))
            groups = max(map(len, values.values()), default=1)
            if not keys:
                return operators(growth, groups, sources, to, spans)
            both = operators(growth, groups, sources, to, np.array([key[2] for key in missing]))
            self._bytes += both[0].nbytes
            for k, key in enumerate(missing):
                self._kept[key] = both[0][:, :, k : k + 1], both[1][:, :, k : k + 1]
            if len(missing) == len(keys):
                self._latest = keys, both
        if self._latest is None or self._latest[0] != keys:
            levels = zip(*(self._kept[key] for key in keys), strict=True)
            fine, coarse = (np.concatenate(level, axis=2) for level in levels)
            self._latest = keys, (fine, coarse)
        return self._latest[1]
