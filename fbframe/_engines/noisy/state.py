"""Lives on the shared mesh, carried forward as size distributions.

The step is that of :mod:`.kernel`, without its division by the probability of each report.
"""

from typing import Any, Self

import attrs
import numpy as np

from ..._base.arrays import distinct_rows, tidy
from ..._base.cache import ArrayCache
from ..._base.quadrature import extrapolate, extrapolate_log
from ..._base.types import Array, Index
from ..batch import Pairing
from ..uncracked import bound_initiation
from .future import FutureTables, Stencils
from .kernel import SharedMeshKernel, start_probabilities
from .passes import SharedMeshPasses

TINY = 1e-300
OVERSHOOT = 0.05
"""How far a cubic in the logarithm may rise above the values on both sides of it. It overshoots
beside a value that is next to nothing."""


@attrs.frozen(eq=False)
class SharedMeshState:
    """``masses`` on the fine and the coarse mesh have axes (G, life, P, state), and ``clear``, the
    probability of no crack yet, (G, life, P). ``age`` and ``critical_size`` are by life."""

    tables: FutureTables
    pairing: Pairing
    masses: list[Array]
    clear: list[Array]
    age: Array
    critical_size: Array

    @classmethod
    def of(
        cls,
        passes: SharedMeshPasses,
        pairing: Pairing,
        critical: Array,
        cache: ArrayCache,
        rows: int,
    ) -> Self:
        """``rows`` growth points are filtered at a time."""
        batch, kernel, count = pairing.batch, SharedMeshKernel(passes), len(passes.lives)
        shape = (batch.shape[0], count, batch.shape[1])
        ends = [np.empty((*shape, len(nodes) + 2)) for nodes in passes.mesh.levels]
        logs = np.empty((2, *shape))
        for some in (slice(first, first + rows) for first in range(0, shape[0], rows)):
            for level, (log, end) in enumerate(kernel.filtered(batch.of_growths(some))):
                logs[level, some], ends[level][some] = log, end
        # The likelihood weighs the nodes of a life's random effects against each other.
        log = extrapolate_log(logs[0], logs[1])
        weight = np.exp(log - pairing.log_unit(log, passes.lives.length))[..., None]
        masses, clear = (
            [end[..., :-1] * weight for end in ends],
            [(end[..., -1:] * weight)[..., 0] for end in ends],
        )
        tables = FutureTables(passes, batch, cache)
        return cls(tables, pairing, masses, clear, passes.lives.last_age, critical)

    def running(self) -> Array:
        levels = zip(self.masses, self.clear, strict=True)
        return self.pairing.mix(extrapolate(*(mass.sum(axis=-1) + clear for mass, clear in levels)))

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        passes, (groups, pairs, _) = self.tables.passes, self.pairing.batch.shape
        spans = np.broadcast_to(tidy(spans), (len(self.age), spans.shape[1]))
        sizes = Stencils.of_sizes(self.critical_size, passes.mesh.nodes)
        times = Stencils.of_spans(spans, passes.refinement.spans)
        found = np.empty((groups, *spans.shape, pairs))
        for first in np.unique(sizes.first).tolist():
            lives = np.flatnonzero(sizes.first == first)
            used = np.unique(times.first[lives, :, None] + np.arange(times.width))
            own = Stencils(
                times.nodes[used], used.searchsorted(times.first[lives]), times.weights[lives]
            )
            some = self if len(lives) == len(self.age) else self.take(lives)
            each = [
                some._beyond(size, own, spans[lives], slope=slope)
                for size in sizes.nodes[first : first + sizes.width].tolist()
            ]
            found[:, lives] = _interpolated(each, sizes.weights[lives, None, None])
        return self.pairing.mix(found)

    def inspected(self, spans: Array, report: int) -> tuple[Self, Array]:
        passes = self.tables.passes
        spans = np.broadcast_to(tidy(spans), self.age.shape)
        sources, clear = self.masses, self.clear
        if not passes.flawed:
            births, lasting = self._starts(self.age, spans)
            sources = [
                np.concatenate([mass, own[..., None] * births], axis=-1)
                for mass, own in zip(sources, clear, strict=True)
            ]
            clear = [own * lasting for own in clear]
        grown = self._grown(sources, Stencils.of_spans(spans, passes.refinement.spans))
        *factors, unseen = self.tables.factors(report)
        # A site that has failed is not there to be inspected.
        visible = slice(-1 if passes.model.fails else None)
        found = [
            np.vecdot(mass[..., visible], 1 - factor[..., visible]) + own * (1 - unseen)
            for mass, factor, own in zip(grown, factors, clear, strict=True)
        ]
        for mass, factor in zip(grown, factors, strict=True):
            mass *= factor
        clear = [own * unseen for own in clear]
        passed = attrs.evolve(self, masses=grown, clear=clear, age=self.age + spans)
        return passed, self.pairing.mix(extrapolate(*found))

    def take(self, which: Index) -> Self:
        return attrs.evolve(
            self,
            masses=[mass.take(which, axis=1) for mass in self.masses],
            clear=[own.take(which, axis=1) for own in self.clear],
            age=self.age[which],
            critical_size=self.critical_size[which],
        )

    def joined(self, new: Self) -> Self:
        return attrs.evolve(
            self,
            masses=[np.hstack(pair) for pair in zip(self.masses, new.masses, strict=True)],
            clear=[np.hstack(pair) for pair in zip(self.clear, new.clear, strict=True)],
            age=np.append(self.age, new.age),
            critical_size=np.append(self.critical_size, new.critical_size),
        )

    def _beyond(self, size: float, times: Stencils, spans: Array, *, slope: bool) -> Array:
        """The probability of being at or beyond one size, on axes (G, life, span, P)."""
        nodes = [self.tables.critical(span, size, slope=slope) for span in times.nodes.tolist()]
        tables = [np.stack(level, axis=-1) for level in zip(*nodes, strict=True)]
        levels = [
            _carried(mass, table[:, : mass.shape[-1]])
            for mass, table in zip(self.masses, tables, strict=True)
        ]
        at_nodes = extrapolate(*levels).swapaxes(2, 3)
        life = np.arange(len(spans))[:, None]
        each = [at_nodes[:, life, times.first + offset] for offset in range(times.width)]
        found = _interpolated(each, times.weights[:, :, None])
        clear = extrapolate(*self.clear)
        if not len(lives := np.flatnonzero(clear.any(axis=(0, 2)))):
            return found
        # Cracks that start within the span. Lives of one age share their probabilities.
        ages = np.broadcast_to(self.age[lives, None], spans[lives].shape).ravel()
        kept, same = distinct_rows([ages, spans[lives].ravel()], len(ages))
        first = times.first[lives].ravel()[kept]
        weights = times.weights[lives].reshape(len(ages), 1, -1)[kept]
        from_new = tables[0][:, self.masses[0].shape[-1] :].swapaxes(1, 2)
        grows = _interpolated([from_new[:, first + n] for n in range(times.width)], weights)
        births = self._starts(ages[kept], spans[lives].ravel()[kept])[0]
        late = np.vecdot(births, grows[:, :, None])[:, same.reshape(len(lives), -1)]
        found[:, lives] += clear[:, lives, None] * late
        return found

    def _starts(self, age: Array, spans: Array) -> tuple[Array, Array]:
        """Given no crack at each age: the probabilities of a start at each node of the span, on
        axes (G or 1, row, P or 1, node); and that of no start, on (G or 1, row, P or 1)."""
        passes = self.tables.passes
        kept, same = distinct_rows([age, spans], len(age))
        initiation: Any = bound_initiation(passes.observations, self.pairing.batch)
        births, lasting = start_probabilities(passes, initiation, age[kept], (age + spans)[kept])
        return births[:, same], lasting[:, same].squeeze(axis=-1)

    def _grown(self, sources: list[Array], times: Stencils) -> list[Array]:
        grown = [np.zeros(mass.shape) for mass in self.masses]
        for node, span in enumerate(times.nodes.tolist()):
            offset = node - times.first
            lives = np.flatnonzero((offset >= 0) & (offset < times.width))
            weights = times.weights[lives, offset[lives]]
            if not weights.any():
                continue
            some = slice(None) if len(lives) == len(offset) else lives
            for after, before, table in zip(
                grown, sources, self.tables.operators(span), strict=True
            ):
                after[:, some] += _carried(before[:, some], table) * weights[:, None, None]
        # A cubic may dip below 0 in a far tail.
        return [np.maximum(after, 0.0, out=after) for after in grown]


def _carried(masses: Array, table: Array) -> Array:
    """Masses on axes (G, life, P, source) times a table on axes (G or 1, source, any)."""
    groups, lives, pairs, sources = masses.shape
    product = masses.reshape(groups, lives * pairs, sources) @ table
    return np.asarray(product.reshape(groups, lives, pairs, table.shape[-1]))


def _interpolated(values: list[Array], weights: Array) -> Array:
    """Positive values at the nodes of a stencil, weighted in their logarithms.

    ``weights`` has the nodes on its last axis, and otherwise broadcasts against the values.
    """
    if len(values) == 1:
        return values[0]
    logs = [np.log(np.maximum(value, TINY)) for value in values]
    blend = sum(log * weights[..., node] for node, log in enumerate(logs))
    highest = np.maximum(np.maximum(logs[0], logs[1]), logs[2])
    # Only a value beyond the middle nodes, as at the end of the mesh, can approach the last.
    highest = np.where(weights[..., 3] > 0, np.maximum(highest, logs[3]), highest)
    found = np.exp(np.minimum(blend, highest + OVERSHOOT))
    return np.asarray(found * (found > 2 * TINY))
