"""Transition operators that lose what fails under load, and the chance of that loss.

Each operator is the plain one times the survival between its two sizes (see :mod:`.bridge`). The
chance of failing within a span is tabulated at a geometric ladder of spans, as ln(−ln S), and
its rate is the slope of the same cubics.
"""

import functools
from typing import Any

import attrs
import numpy as np

from ..._base.arrays import distinct_rows
from ..._base.points import ALL, Values, point_count, shaped
from ..._base.quadrature import lagrange_weights
from ..._base.types import Array
from ..._model.site import SiteModel
from ..batch import Batch
from ..markov.mesh import Mesh, Pair, hats, times_to_critical
from ..markov.store import KEPT_BYTES, Needed, Shelves
from ..markov.transition import NUDGE, RATIO, STENCIL, Sources, Transition
from ..refinement import Refinement
from .bridge import TOGETHER, Bridge, parted
from .hazard import hazard


class KeptBridges(dict[Refinement, tuple[object, tuple[Bridge, Bridge]]]):
    """The latest bridges, which refining ages or spans leaves as they are. They do not travel."""

    def __reduce__(self) -> tuple[Any, ...]:
        return KeptBridges, ()


class LoadedStore:
    """Everything is kept while the values of growth and failure stay the same."""

    def __init__(
        self,
        model: SiteModel,
        mesh: Mesh,
        refinement: Refinement,
        shelves: Shelves,
        bridges: KeptBridges,
    ) -> None:
        assert model.size is not None
        self.shelves, self.bridges = shelves, bridges
        self.model, self.size, self.mesh, self.refinement = model, model.size, mesh, refinement
        left = times_to_critical(model, mesh.nodes[:-1])
        left = np.append(np.minimum.accumulate(left), 0.0)
        scale = float(np.interp(0.9 * mesh.nodes[0] + 0.1 * mesh.nodes[-1], mesh.nodes, left))
        self.shortest = scale / 2 ** (10 + refinement.failure)
        self.dwell = [np.maximum(-np.diff(times), 1e-6 * scale) for times in (left, left[::2])]
        self._held: tuple[object, _Operators] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_held": None}

    def __call__(self, transition: Transition, batch: Batch) -> Pair:
        return self._at(batch).surviving(transition)

    def critical(
        self, sources: Sources, batch: Batch, spans: Array, size: float, *, slope: bool
    ) -> Pair:
        """The chance of failing within each span, or its rate, on axes (G, ..., source)."""
        held, flat = self._at(batch), np.maximum(spans.ravel(), 1e-9 * self.shortest)
        found = []
        for level in range(2):
            total = held.cumulative(sources, flat, level)
            chance = -np.expm1(-total) * (spans.ravel() > 0)[:, None]
            if slope:
                later, sooner = (
                    held.cumulative(sources, flat * (1 + nudge), level) for nudge in (NUDGE, -NUDGE)
                )
                rate = np.maximum(later - sooner, 0.0) / (2 * NUDGE * flat[:, None])
                chance = rate * np.exp(-total)
            found.append(chance.reshape(len(chance), *spans.shape, -1))
        return found[0], found[1]

    def outgrown(self, sources: Sources, batch: Batch, spans: Array) -> Pair:
        """The part of that chance which comes from reaching the critical size."""
        held = self._at(batch)
        growth = self.model.growth_at(shaped(batch.growth, ALL, None, None))
        flat, found = spans.ravel(), []
        for bridge, reached in zip(held.bridges, sources.critical(growth, flat[None]), strict=True):
            born = bridge.lasting(np.append(np.outer(flat, sources.ages), 0.0))[:, :-1, 0]
            lasting = np.pad(bridge.lasting(flat), ((0, 0), (0, 0), (0, 1)))
            lasting = np.concatenate([lasting, born.reshape(*lasting.shape[:2], -1)], axis=-1)
            found.append((reached * lasting).reshape(len(lasting), *spans.shape, -1))
        return found[0], found[1]

    def _at(self, batch: Batch) -> "_Operators":
        key, held = [(name, value.tobytes()) for name, value in batch.growth.items()], self._held
        if held is None or held[0] != key:
            self._held = held = key, _Operators(self, batch.growth, key)
        return held[1]


class _Operators:
    """At one batch's values. Points that differ only in their failure share the plain operators."""

    def __init__(self, store: LoadedStore, values: Values, key: object) -> None:
        model, self._mesh = store.model, store.mesh
        self._step = np.log(RATIO) / 2**store.refinement.spans
        growing = {name: values[name] for name in model.among(values, "growth")}
        kept, self._row = distinct_rows(list(growing.values()), point_count(values))
        self._plain = plain = functools.partial(
            store.shelves.operators, model, shaped(growing, kept)
        )
        # What one growth gives is worked out once, and broadcasts over the points.
        rows, mesh = self._row if len(kept) > 1 else ALL, store.mesh
        self._surviving: dict[Any, Pair] = {}
        self._rungs: dict[Any, dict[int, Pair]] = {}
        nodes = Sources(store.mesh, np.empty(0), store.size)

        def bridge(level: int) -> Bridge:
            sizes = store.mesh.levels[level]
            hazards = hazard(model, shaped(values, ALL, None), sizes[None])
            return Bridge(
                np.broadcast_to(hazards, (len(self._row), len(sizes))),
                store.dwell[level],
                lambda times: plain(Needed(nodes, mesh, times))[level][rows, :, :, :-1],
                store.shortest,
                2**store.refinement.failure,
            )

        levels = attrs.evolve(store.refinement, ages=0, spans=0, shared=0, nodes=0)
        if (held := store.bridges.get(levels)) is None or held[0] != key:
            store.bridges[levels] = held = key, (bridge(0), bridge(1))
        self.bridges = held[1]

    def surviving(self, transition: Transition) -> Pair:
        sources, to, spans = transition.sources, transition.to, transition.spans
        if (
            key := (sources.mesh.key, len(sources.ages), to.key, spans.tobytes())
        ) not in self._surviving:
            if sum(pair[0].nbytes for pair in self._surviving.values()) > KEPT_BYTES:
                self._surviving = {}
            fine, coarse = (kept for kept, _ in self._parted(sources, to, spans))
            self._surviving[key] = fine, coarse
        return self._surviving[key]

    def cumulative(self, sources: Sources, spans: Array, level: int) -> Array:
        """−ln S after each span, on axes (G, span, source)."""
        place = np.log(spans) / self._step
        first = np.floor(place).astype(np.intp) - 1
        rungs, index = np.unique(first[:, None] + np.arange(STENCIL), return_inverse=True)
        logs = np.stack([pair[level] for pair in self._at_rungs(sources, rungs.tolist())], axis=1)
        near = logs[:, index.reshape(-1, STENCIL)]
        weights = lagrange_weights(np.arange(float(STENCIL)), place - first)
        found = np.einsum("gkns,kn->gks", near, weights)
        # The chance only rises, and a cubic through a leap from nothing would overshoot.
        ends = near[:, :, 1], near[:, :, 2]
        return np.asarray(np.exp(np.clip(found, np.minimum(*ends), np.maximum(*ends))))

    def _at_rungs(self, sources: Sources, rungs: list[int]) -> list[Pair]:
        """ln(−ln S) on axes (G, source)."""
        known = self._rungs.setdefault((sources.mesh.key, len(sources.ages)), {})
        missing = [rung for rung in rungs if rung not in known]
        entries = len(self._row) * len(self._mesh.nodes) * len(sources.start)
        for first in range(0, len(missing), stride := max(TOGETHER // entries, 1)):
            some, found = missing[first : first + stride], []
            spans = np.exp(np.array(some) * self._step)
            for kept, lost in self._parted(sources, self._mesh, spans):
                failed, survived = lost.sum(axis=1), kept[:, :-1].sum(axis=1)
                total = np.where(
                    failed < 0.5,
                    -np.log1p(-np.minimum(failed, 0.5)),
                    -np.log(np.maximum(survived, 1e-40)),
                )
                found.append(np.log(np.maximum(total, 1e-100)).swapaxes(0, 1))
            known.update(zip(some, zip(*found, strict=True), strict=True))
        return [known[rung] for rung in rungs]

    def _parted(self, sources: Sources, to: Mesh, spans: Array) -> list[Pair]:
        """For each level, what survives and what fails, on (G, state reached, span, source)."""
        plain, found = self._plain(Needed(sources, to, spans)), []
        for level, bridge in enumerate(self.bridges if len(spans) else ()):
            whole = self._mesh.levels[level]
            log, times = bridge.log_mean(spans, ALL), spans[:, None]
            if sources.mesh is not self._mesh:
                log = log @ hats(whole, sources.mesh.levels[level]).T
            totals = np.pad(np.exp(log) * times, ((0, 0), (0, 0), (0, 0), (0, 1)))
            if len(sources.ages):
                times = np.outer(spans, sources.ages)
                born = bridge.log_mean(times.ravel(), 0).reshape(*log.shape[:3], -1)
                totals = np.concatenate([totals, np.exp(born) * times], axis=-1)
            if to is not self._mesh:
                log = np.log(np.maximum(totals, 1e-300))
                moved = hats(whole, to.levels[level]) @ log.reshape(*log.shape[:2], -1)
                totals = np.exp(moved).reshape(len(log), -1, *log.shape[2:])
            totals = np.pad(totals, ((0, 0), (0, 1), (0, 0), (0, 0)), constant_values=np.inf)
            found.append(parted(plain[level][self._row], totals))
        return found or [(table[self._row],) * 2 for table in plain]
