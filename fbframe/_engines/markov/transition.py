"""Growth between inspections, as matrices built from a model's exceedance chances alone."""

import functools

import attrs
import numpy as np

from ..._base.arrays import ramps
from ..._base.quadrature import gauss, lagrange_weights
from ..._base.types import Array, Index, Mask
from ..._model.sizes import Sizes
from ..._plugins.interfaces import RandomGrowth
from .mesh import Mesh, Pair, hat_masses, pair_means

RATIO = 1.2
"""Between neighbouring spans in a table of operators, before any refinement."""
STENCIL = 4
NUDGE = 1e-4
CHUNK = 2**18
CACHED = 2**16


@attrs.frozen(eq=False)
class Sources:
    """Where growth starts from in a span: each node, the critical size, and each new crack.

    New cracks start at the initial size, with the share ``ages`` of the span still to go.
    """

    mesh: Mesh
    ages: Array
    size: Sizes

    @property
    def start(self) -> Array:
        below = self.size._upper - 1e-9 * (self.size._upper - self.size.initial)
        nodes = np.minimum(self.mesh.nodes, below)
        return np.concatenate([nodes, [np.inf], np.full(len(self.ages), self.size.initial)])

    @property
    def share(self) -> Array:
        return np.append(np.ones(len(self.mesh.nodes) + 1), self.ages)

    def pair(self, array: Array, axis: int = -1) -> Pair:
        """An array over the sources, and its part that belongs to the coarse mesh."""
        count = len(self.mesh.nodes)
        kept = np.append(np.arange(0, count, 2), np.arange(count, count + 1 + len(self.ages)))
        return array, np.take(array, kept, axis=axis)

    def critical(self, growth: RandomGrowth, spans: Array, *, slope: bool = False) -> Pair:
        """The chance of being critical after each span, or its rate of change, on a new axis."""
        elapsed, size = spans[..., None] * self.share, self.size
        found = exceedance_or_slope(growth, size._upper, self.start, elapsed, size, slope=slope)
        return self.pair(found)


def exceedance_or_slope(
    growth: RandomGrowth, to: float, start: Array, elapsed: Array, size: Sizes, *, slope: bool
) -> Array:
    """The probability of having reached a size; or its rate of change, by a central difference."""
    limit = np.array(to)
    if not start.size or not elapsed.size:
        return np.zeros(np.broadcast_shapes(start.shape, elapsed.shape))
    if not slope:
        return exceedance(growth, limit, start, elapsed, size)
    later, sooner = (
        exceedance(growth, limit, start, elapsed * (1 + nudge), size) for nudge in (NUDGE, -NUDGE)
    )
    return np.asarray(np.maximum(later - sooner, 0.0) / np.maximum(2 * NUDGE * elapsed, 1e-300))


def exceedance(growth: RandomGrowth, to: Array, start: Array, elapsed: Array, size: Sizes) -> Array:
    """A model's exceedance, extended to sizes already passed and to no time at all."""
    ahead, moving = to > start, elapsed > 0
    if ahead.all() and moving.all():
        return growth.exceedance(to, start, elapsed, size.initial)
    chance = growth.exceedance(
        np.where(ahead, to, size._upper),
        np.where(ahead, start, size.initial),
        np.where(moving, elapsed, 1.0),
        size.initial,
    )
    return np.where(ahead, np.where(moving, chance, 0.0), 1.0)


def from_states(
    growth: RandomGrowth, groups: int, sources: Sources, to: Mesh, spans: Array
) -> Pair:
    """Transition chances from the nodes and the critical size, on (G, state reached, span, source).

    The growth model's parameters have axes (G, 1, 1). Mass outside ``to`` is dropped, unless it
    is critical.
    """
    count = len(sources.mesh.nodes)
    fine, coarse = _reached(growth, groups, sources.start[: count + 1], spans, to, sources.size)
    return _flush(fine), _flush(coarse[:, :, np.append(np.arange(0, count, 2), count)])


def from_births(
    growth: RandomGrowth, groups: int, sources: Sources, to: Mesh, spans: Array
) -> Pair:
    """The same from the new cracks."""
    start, elapsed = np.array([sources.size.initial]), np.outer(spans, sources.ages)
    fine, coarse = (
        _flush(level.reshape(groups, *elapsed.shape, level.shape[-1]))
        for level in _reached(growth, groups, start, elapsed.ravel(), to, sources.size)
    )
    return fine, coarse


def _reached(
    growth: RandomGrowth, groups: int, start: Array, elapsed: Array, to: Mesh, size: Sizes
) -> Pair:
    """The chance of each state, on axes (G, time, start, state), from one table of exceedances.

    It needs their means over each cell. The mesh's ends and the critical size count as cells too.
    """
    nodes = to.nodes
    high = np.concatenate([nodes, [nodes[-1], size._upper]])
    width = np.concatenate([[0.0], nodes[1:] - nodes[:-1], [0.0, 0.0]])
    row, cell = np.nonzero(start[:, None] < high)
    ahead = np.minimum(high[cell] - start[row], width[cell])
    gap = high[cell] - ahead - start[row]
    rule = np.where(ahead > 0, 1 + (gap < ahead / 2) + (gap < ahead / 50), 0)
    share = np.divide(ahead, width[cell], out=np.ones(len(cell)), where=ahead > 0)
    means = np.ones((groups, len(elapsed), len(start), len(high)))
    if len(row):
        counts, firsts, back, weights = _rules()
        entry, place = ramps(counts[rule])
        heads, place = np.flatnonzero(place == 0), firsts[rule][entry] + place
        sizes = high[cell][entry] - ahead[entry] * back[place]
        starts, weights = start[row][entry], weights[place] * share[entry]
        stride = max(1, CHUNK // (groups * len(sizes)))
        for first in range(0, len(elapsed), stride):
            part = slice(first, first + stride)
            chance = exceedance(growth, sizes, starts, elapsed[part, None], size)
            means[:, part, row, cell] = np.add.reduceat(chance * weights, heads, -1) + (1 - share)
    first_end, last_end, stopped = means[..., :1], means[..., -2:-1], means[..., -1:]
    fine, coarse = (
        np.concatenate([hat_masses(first_end, level, last_end), stopped], axis=-1)
        for level in pair_means(means[..., 1:-2], nodes)
    )
    return fine, coarse


@functools.cache
def _rules() -> tuple[Index, Index, Array, Array]:
    """Rules for a single size, a far cell, a near one, and the one in which a crack starts: their
    lengths and first places, their nodes as shares of the cell below its top, and their weights.

    Exceedance may fall from 1 to 0 within a sliver beyond the start, so the last two crowd there.
    """
    back, weights = [np.zeros(1)], [np.ones(1)]
    for count, power in ((2, 1), (6, 2), (16, 3)):
        at, plain = gauss(count)
        back.append(1 - at**power)
        weights.append(power * at ** (power - 1) * plain)
    counts = np.array([len(each) for each in back])
    return counts, np.cumsum(counts) - counts, np.concatenate(back), np.concatenate(weights)


def _flush(chances: Array) -> Array:
    """Reorder for matrix products, without the subnormal numbers that would slow them."""
    chances[chances < 1e-100] = 0.0
    return np.ascontiguousarray(chances.transpose(0, 3, 1, 2))


@attrs.frozen(eq=False)
class Move:
    """Some lives of a step that use the same operators, with the weights that blend them."""

    lives: Index | slice
    first: int
    weights: Array | None
    sources: slice = attrs.Factory(lambda: slice(None))
    """The sources that matter. In a life's first step, only the new cracks do."""

    def operators(self, table: Array) -> Array:
        """Those that it blends, on axes (G, state reached, span, source)."""
        width = 1 if self.weights is None else STENCIL
        return table[:, :, self.first : self.first + width, self.sources]


@attrs.frozen
class Ladder:
    """Spans that are evenly spaced in ln(span + ``shift``), between which operators are blended.

    ``always`` takes the ladder even for a few spans, for a search that seldom asks for one twice.
    """

    step: float
    shift: float = 0.0
    always: bool = False

    @classmethod
    def geometric(cls, level: int) -> "Ladder":
        """A level below 0 is for a search."""
        return cls(np.log(RATIO) / 2**level, always=level < 0)

    def first_rung(self, spans: Array) -> Index:
        """The lowest of the rungs that are blended for each span."""
        if not self.shift:
            return np.asarray(np.floor(np.log(spans) / self.step) - 1, dtype=np.intp)
        below = np.floor(np.log1p(spans / self.shift) / self.step)
        return np.asarray(np.maximum(below - 1, 0), dtype=np.intp)

    def spans(self, rungs: Index) -> Array:
        logs = rungs * self.step
        return np.asarray(self.shift * np.expm1(logs) if self.shift else np.exp(logs))


class Transition:
    """The spans for which operators are needed between two meshes.

    With few distinct spans each has its own. With many, cubics interpolate between operators
    at a ladder of spans, so the cost does not grow with the fleet.

    ``opening`` marks the spans that no crack was there before, such as a life's first. Operators
    that serve only those are needed for the new cracks alone, and are not among the ``carried``.
    """

    def __init__(
        self, sources: Sources, to: Mesh, spans: Array, ladder: Ladder, opening: Mask | None = None
    ) -> None:
        self.sources, self.to = sources, to
        self._ladder = ladder
        self.spans, self.exact = spans if len(spans) < 2 else np.unique(spans), True
        if len(self.spans) > STENCIL or ladder.always:
            rungs = np.unique(ladder.first_rung(self.spans[self.spans > 0]))
            self._rungs = np.unique(rungs[:, None] + np.arange(STENCIL))
            self.exact = len(self.spans) <= (0 if ladder.always else len(self._rungs) + 1)
        if not self.exact:
            self.spans = np.append(ladder.spans(self._rungs), [0.0] if self.spans[0] == 0 else [])
        self.carried = np.full(len(self.spans), opening is None)
        if opening is not None and not opening.all():
            first = self.first_operator(spans[~opening])
            for offset in range(1 if self.exact else STENCIL):
                self.carried[np.minimum(first + offset, len(self.spans) - 1)] = True

    def moves(self, spans: Array, skip: Mask, older: int) -> list[Move]:
        """How to carry lives with these spans.

        The caller deals with those in ``skip``. All but the first ``older`` have just begun.
        """
        if self.exact and len(self.spans) == 1 and not skip.any():
            return [Move(slice(None), 0, None)]
        first = self.first_operator(spans)
        births = 0 if self.exact else len(self.sources.ages)
        key = np.where(skip, -1, 2 * first + (np.arange(len(spans)) >= older) * bool(births))
        found = []
        for kind in np.unique(key[key >= 0]).tolist():
            lives, (position, begun) = np.flatnonzero(key == kind), divmod(kind, 2)
            weights = None
            if not self.exact and position < len(self._rungs):
                weights = lagrange_weights(self.spans[position : position + STENCIL], spans[lives])
            which = slice(None) if len(lives) == len(spans) else lives
            found.append(Move(which, position, weights, slice(-births * begun, None)))
        return found

    def first_operator(self, spans: Array) -> Index:
        """The place of each span's operator, or of the first that it blends."""
        if self.exact:
            return np.searchsorted(self.spans, spans)
        rungs = self._ladder.first_rung(np.where(spans > 0, spans, 1.0))
        first = np.searchsorted(self._rungs, rungs)
        return np.where(spans > 0, first, len(self._rungs))


def crop(table: Array, states: slice, births: int) -> Array:
    """The operators among the lowest states alone, and from the new cracks to those."""
    if states.stop is None:
        return table
    table = table[:, states]
    return np.concatenate([table[..., states], table[..., table.shape[-1] - births :]], axis=-1)


def backward_step(table: Array, moves: list[Move], after: Array, lives: int) -> Array:
    """Carry values on axes (G or 1, life or 1, P, state reached) back to the sources."""
    if len(table) == 1 and (groups := len(after)) > 1:
        # Points that share their operators go through them together.
        beside = after.swapaxes(0, 1).reshape(1, after.shape[1], -1, after.shape[3])
        found = backward_step(table, moves, beside, lives)
        return found.reshape(lives, groups, after.shape[2], -1).swapaxes(0, 1)
    before = np.empty((max(len(table), len(after)), lives, after.shape[2], table.shape[-1]))
    for move in moves:
        part = after[:, move.lives] if after.shape[1] > 1 else after
        before[:, move.lives, :, move.sources] = _apply(part, move.operators(table), move.weights)
    return before


def forward_step(table: Array, moves: list[Move], before: Array) -> Array:
    """Carry masses on axes (G, life, P, source) on to the states that they reach."""
    if len(moves) == 1 and moves[0].weights is None and isinstance(moves[0].lives, slice):
        # With no blend, no mass can be negative, and nothing need be gathered.
        onward = moves[0].operators(table).swapaxes(1, 3)
        return _apply(before[..., moves[0].sources], onward, None)
    after = np.empty((*before.shape[:3], table.shape[1]))
    for move in moves:
        part, onward = before[:, move.lives, :, move.sources], move.operators(table).swapaxes(1, 3)
        after[:, move.lives] = _apply(part, onward, move.weights)
    return np.maximum(after, 0.0, out=after)


def _blends_first(values: Array, matrices: Array) -> bool:
    """With many points it pays to blend each life's matrix, a few at a time to stay in cache."""
    _, lives, points, rows = values.shape
    return bool(lives > 1 and points >= 2.5 + min(rows, matrices.shape[-1]) / 50)


def _apply(values: Array, matrices: Array, weights: Array | None) -> Array:
    """Values (G, life or 1, P, a) times each life's blend of matrices (G, a, span, b)."""
    _, lives, points, rows = values.shape
    groups, columns = max(len(values), len(matrices)), matrices.shape[-1]
    if weights is None or not _blends_first(values, matrices):
        each = values.reshape(len(values), -1, rows) @ matrices.reshape(len(matrices), rows, -1)
        if weights is None:
            return np.asarray(each.reshape(groups, lives, points, columns))
        each = each.reshape(groups, lives, points, STENCIL, columns)
        return np.asarray((weights[:, None, None] @ each)[..., 0, :])
    flat = matrices.swapaxes(1, 2).reshape(len(matrices), STENCIL, -1)
    # Each blend reads all of the matrices, so even large ones are blended for several lives.
    stride = max(CACHED // flat[:, 0].size, 12 // len(flat), 1)
    result = np.empty((groups, lives, points, columns))
    for first in range(0, lives, stride):
        some = slice(first, first + stride)
        blended = (weights[some] @ flat).reshape(len(flat), -1, rows, columns)
        np.matmul(values[:, some], blended, out=result[:, some])
    return result
