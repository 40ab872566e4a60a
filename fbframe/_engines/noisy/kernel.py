"""The likelihood of lives with noisy readings: the forward algorithm of a hidden Markov model.

The hidden state is the size on the shared mesh, with masses m; or "no crack yet", with the
probability u. Take a step from age s to t. Let T be the transition operator, B its rows for cracks
that start within the span, b the probabilities of those starts given none by s, and O the report's
factor. Then

    m′ = O (m T + u b B)          u′ = unseen · u · (1 − F(t)) / (1 − F(s))

The sum c of m′ and u′ is the probability of the report given the earlier ones. Both are divided by
it, and ln L = Σ ln c (Rabiner, 1989, section V.A). This is done on the fine and the coarse mesh,
and ln L is extrapolated from the two.

Masses have axes (point, node of the tree, state). A *point* here is one entry of a batch's table.
"""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from ..._base.quadrature import extrapolate_log
from ..._base.scaled import log_of
from ..._base.types import Array, Index
from ..batch import Batch
from ..markov.mesh import Pair
from ..uncracked import bound_initiation
from .passes import SharedMeshPasses
from .tree import Depth, Tree

CACHED = 2**17
"""Masses to carry at once, few enough to stay in the cache."""


@attrs.frozen(eq=False)
class Tables:
    """All that the pass needs on one mesh. Each first axis is that of some points, or 1.

    Attributes
    ----------
    operators
        On axes (point, span, source, state reached).
    factors, unseen
        On axes (point, report, state) and (point, report).
    new, births, lasting
        The masses of each root; and for each interval, b and the probability of no start in it.
    endings
        For each depth and ending, the probability from each source, on axes (point, node, source).
    """

    operators: Array
    factors: Array
    unseen: Array
    new: Array
    births: Array
    lasting: Array
    endings: list[list[Array]]


class SharedMeshKernel:
    """The kernel for :class:`RandomGrowth` with noisy readings."""

    def __init__(self, passes: SharedMeshPasses) -> None:
        self._passes = passes
        self._observation = passes.observation(np.arange(len(passes.observations)))
        self._trees: dict[bool, Tree] = {}

    def likelihoods(self, batch: Batch) -> Iterator[tuple[Index, Array]]:
        growth, pod, start = np.indices(batch.shape).reshape(3, -1)
        fine, coarse = (log for log, _ in self._pass(batch, growth, pod, start, keep=False))
        log = extrapolate_log(fine, coarse).reshape(*batch.shape, -1)
        yield np.arange(len(self._passes.lives)), log.transpose(0, 3, 1, 2)

    def filtered(self, batch: Batch) -> Iterator[Pair]:
        """On each mesh, for a batch whose POD and initiation points go in pairs: ln L on axes
        (G, life, P), and m and then u at the end of each life, on axes (G, life, P, state + 1)."""
        groups, pairs, _ = batch.shape
        growth, pair = np.indices((groups, pairs)).reshape(2, -1)
        for log, ends in self._pass(batch, growth, pair, pair, keep=True):
            ends = ends.reshape(groups, pairs, *ends.shape[1:])
            yield log.reshape(groups, pairs, -1).swapaxes(1, 2), ends.swapaxes(1, 2)

    def _pass(
        self, batch: Batch, growth: Index, pod: Index, start: Index, *, keep: bool
    ) -> Iterator[Pair]:
        """The results of :func:`_forward` on each mesh, at these entries of the batch's table."""
        passes, tree = self._passes, self._tree(batch)
        operators = passes.tables(passes.shared, batch)
        factors, unseen = self._observation.factors(batch.pod, batch.shape[1])
        new, births, lasting = self._starts(tree, batch)
        endings = [self._endings(depth, batch) for depth in tree.depths]
        stride = max(CACHED // (tree.width * len(passes.mesh.nodes)), 1)
        for level, nodes in enumerate(passes.mesh.levels):
            by_source = np.ascontiguousarray(operators[level].transpose(0, 2, 3, 1))
            log = np.zeros((len(growth), len(passes.lives)))
            ends = np.empty((*log.shape, len(nodes) + 2 if keep else 0))
            for first in range(0, len(growth), stride):
                some = slice(first, first + stride)
                g, p, i = growth[some], pod[some], start[some]
                tables = Tables(
                    _at(by_source, g),
                    _at(factors[level], g, p),
                    _at(unseen, g, p)[..., 0],
                    _at(new[level], g, i),
                    _at(births, g, i),
                    _at(lasting, g, i)[..., 0],
                    [[_at(pair[level], g) for pair in each] for each in endings],
                )
                _forward(tree, tables, log[some], ends[some], flawed=passes.flawed)
            yield log, ends

    def _tree(self, batch: Batch) -> Tree:
        """Lives share a prefix only if they share their initiation values."""
        passes, differ = self._passes, batch.own is not None
        if differ not in self._trees:
            row = np.zeros(len(passes.lives), dtype=np.intp) if batch.own is None else batch.own.row
            shared = passes.observations, passes.shared, passes.spans
            self._trees[differ] = Tree.of(passes.lives, row, *shared)
        return self._trees[differ]

    def _starts(self, tree: Tree, batch: Batch) -> tuple[list[Array], Array, Array]:
        """``new`` on each mesh, ``births`` and ``lasting``, on axes (G or 1, any, I or 1, any)."""
        passes = self._passes
        if passes.flawed:
            flaws = passes.flaws(batch.of_lives(tree.roots))
            return list(flaws), np.empty((1, 0, 1, 0)), np.empty((1, 0, 1, 1))
        initiation = bound_initiation(passes.observations, batch.of_lives(tree.interval_life))
        births, lasting = start_probabilities(
            passes, initiation, tree.interval_first, tree.interval_last
        )
        none = [np.zeros((1, 1, 1, len(nodes) + 1)) for nodes in passes.mesh.levels]
        cracked = [(0, 0), (0, 1), (0, 0), (0, 0)]
        return none, np.pad(births, cracked), np.pad(lasting, cracked)

    def _endings(self, depth: Depth, batch: Batch) -> list[list[Array]]:
        passes, found = self._passes, []
        for nodes, size, failed in depth.endings:
            spans, index = np.unique(depth.span[depth.questions[nodes]], return_inverse=True)
            pair = passes.tables.critical(passes.sources, batch, spans, size, slope=failed)
            found.append([level[:, index] for level in pair])
        return found


def start_probabilities(
    passes: SharedMeshPasses, initiation: Any, first: Array, last: Array
) -> Pair:
    """b, and the probability of no start, between some ages, on axes (G or 1, row, I or 1, any)."""
    with np.errstate(over="ignore"):
        log_first, log_last = (initiation.logsf(age[None, :, None, None]) for age in (first, last))
    # Where a crack must have started already, u is 0, and any finite factor will do.
    log_first = np.where(log_first > -np.inf, log_first, 0.0)
    births = passes.births(initiation, first, last).times_exp(-log_first)
    lasting = np.exp(np.minimum(log_last - log_first, 0.0))
    return births.swapaxes(2, 3), lasting.swapaxes(2, 3)


def _at(table: Array, growth: Index, column: Index | None = None) -> Array:
    """Some points' entries, from axes (G or 1, ...) or (G or 1, any, P or I or 1, any)."""
    same_growth = len(table) == 1 or growth[0] == growth[-1]
    row = growth * (len(table) > 1)
    if column is None or table.shape[2] == 1:
        entries = table if column is None else table[:, :, 0]
        return entries[row[0], None] if same_growth else entries[row]
    return table[row, :, column]


def _forward(tree: Tree, tables: Tables, found: Array, ends: Array, *, flawed: bool) -> None:
    """Fill ``found`` with ln L on one mesh, on axes (point, life).

    If ``ends`` has room on its last axis, fill it with m and u. No life may then end in a question.
    """
    points, roots, states = len(found), len(tree.roots), tables.new.shape[-1]
    mass = np.broadcast_to(tables.new, (points, roots, states))
    clear = np.full((points, roots), 0.0 if flawed else 1.0)
    log = np.zeros((points, roots))
    if ends.size:
        ends[..., :-1], ends[..., -1] = mass[:, tree.root], clear[:, tree.root]
    for depth, endings in zip(tree.depths, tables.endings, strict=True):
        sources, clear = mass.take(depth.parent, axis=1), clear.take(depth.parent, axis=1)
        if not flawed:
            born = clear[..., None] * tables.births.take(depth.interval, axis=1)
            sources = np.concatenate([sources, born], axis=-1)
            clear = clear * tables.lasting.take(depth.interval, axis=1)
        mass = _grown(sources, tables.operators, depth).take(depth.arrival, axis=1)
        mass *= tables.factors.take(depth.report, axis=1)
        clear = clear.take(depth.arrival, axis=1) * tables.unseen.take(depth.report, axis=1)
        total = mass @ np.ones(states) + clear
        answers = np.empty((points, len(depth.questions)))
        for (nodes, _, _), chances in zip(depth.endings, endings, strict=True):
            answers[:, nodes] = np.vecdot(sources.take(depth.questions[nodes], axis=1), chances)
        parent = depth.parent[np.append(depth.arrival, depth.questions)]
        log = log.take(parent, axis=1) + log_of(np.hstack([total, answers]))
        found[:, depth.lives] = log.take(depth.node, axis=1)
        # A prefix that is impossible keeps masses of 0, and a logarithm of minus infinity.
        kept = slice(None if ends.size else depth.parents)
        scale = 1 / np.maximum(total[:, kept], 1e-300)
        mass, clear = mass[:, kept] * scale[..., None], clear[:, kept] * scale
        if ends.size:
            ends[:, depth.lives, :-1], ends[:, depth.lives, -1] = (
                mass[:, depth.node],
                clear[:, depth.node],
            )


def _grown(sources: Array, operators: Array, depth: Depth) -> Array:
    """The masses at each arrival, before its report."""
    points, reached = len(sources), operators.shape[-1]
    carried = depth.blends[-1].arrivals.stop if depth.blends else 0
    grown = np.empty((points, carried, reached))
    for blend in depth.blends:
        before = sources[:, blend.arrivals]
        if blend.weights is None:
            np.matmul(before, operators[:, blend.first], out=grown[:, blend.arrivals])
            continue
        stencil = operators[:, blend.first : blend.first + blend.weights.shape[1]]
        weighted = (before[:, :, None] * blend.weights).reshape(*before.shape[:2], -1)
        after = weighted @ stencil.reshape(len(stencil), -1, reached)
        # A cubic may dip below 0 in a far tail.
        np.maximum(after, 0.0, out=grown[:, blend.arrivals])
    return grown
