"""The chance of surviving the loads along a deterministic crack path.

With τ the failure's parameters that vary from life to life, a path x(s) survives to t with

    S = E[exp(−∫ λ(x(s), τ) ds)],    H = −ln S,    h = dH/dt

The expectation is outside the exponential: a life keeps its toughness. Growth does not depend on
the date, so the integral from the least size is a function of the size alone, ∫ λ(x) / v(x) dx,
and H and h are tabulated by size. A flaw that starts at x₀ has H(x) − H(x₀). That is exact only
while H(x₀) is negligible: the chance of failure errs by up to that. Where this would show in the
integral over paths, the flaw is followed in time instead.

Tables have axes (H or h, row, size), with a row for each distinct growth and failure.
"""

import functools
from typing import Any

import attrs
import numpy as np
from scipy import special

from ..._base.arrays import distinct_rows
from ..._base.points import ALL, Values, point_count, shaped
from ..._base.quadrature import gauss
from ..._base.roots import time_until
from ..._base.types import Array, Index, Mask
from ..._model.site import SiteModel
from ..random_effects import rule_for
from .hazard import cell_means, hazard, probes

CELLS = 384
RANK_CELLS = 32
"""Where a growth parameter ranks the paths, a row is made at the ends of each such cell."""
CARRIED = 1e-5
"""The share of an integral by which any one path may err, and the table still serve for it."""
NEGLIGIBLE = 1e-12
LEAP = 5.0
"""A rise of ln H, across one cell and to above 0, that marks a cell which is never crossed."""
STEPS = 12
KEPT = 4096
WORK = 2**17


@attrs.frozen(eq=False)
class Paths:
    """Crack paths on axes (row, node), whose ``values`` have axes (row or 1, 1)."""

    values: Values
    rank: Array
    start: Array
    elapsed: Array
    mass: Array
    """Each path's weight, roughly, in the integrals that ``owner`` numbers for its row. A last
    axis is for points that share the paths."""
    owner: Index
    share: Array
    """The weight of each row's growth point in that integral, among so many ``points``."""
    points: int


class PathSurvival:
    """H and h for one site model. Its tables are kept from one batch to the next."""

    def __init__(self, model: SiteModel, level: int, ranking: tuple[str, float] | None) -> None:
        assert model.size is not None
        self._model, self._size, self._ranking = model, model.size, ranking
        self._level, self._cells = level, CELLS * 2**level
        self._ranks = np.linspace(-8.0, 8.0, RANK_CELLS * 2**level + 1)
        self._rule = rule_for(model.varying("failure"), level + 1)
        # Even in the fourth root, the cells are a percent or two of the size where loads matter.
        shares = np.linspace(0.0, 1.0, self._cells + 1) ** 4
        self._sizes = self._size.initial + (self._size._upper - self._size.initial) * shares
        self._kept: dict[bytes, Array] = {}

    def along(self, paths: Paths, sound: Mask | bool = False) -> tuple[Array, Array]:
        """H and h at the end of each path, which must not have passed the critical size.

        ``sound`` marks the rows of which only the survival is wanted, and not its small changes.
        """
        growth = self._growth(paths.values, paths.rank)
        return self._to(paths, self._grown(growth, paths.start, paths.elapsed), sound)

    def to_critical(self, paths: Paths) -> Array:
        """H when each path reaches the critical size, however long that takes."""
        ends = np.full(paths.rank.shape, self._size._upper)
        return self._to(attrs.evolve(paths, elapsed=np.full(ends.shape, np.inf)), ends, True)[0]

    @functools.cached_property
    def ladder(self) -> Array:
        """Sizes between which S and its slope are smooth enough for one panel of a quadrature."""
        values = probes(self._model)
        logs = self._built(values)[0]
        first, steep, gone, last = (
            np.array([np.interp(np.log(level), row, self._sizes) for row in logs])
            for level in (1e-13, 0.01, 3.0, 30.0)
        )
        low = max(float(first.min()), 1e-4 * float(last.max()))
        reach = np.log(last.max() / low)
        count = int(np.clip(np.ceil(2 * reach / max(np.log(gone[0] / steep[0]), 1e-9)), 4, 32))
        count = count if steep[0] < self._size._upper else 8
        sizes = np.unique(np.geomspace(low, last.max(), count + 1))
        return np.asarray(sizes[(sizes > self._size.initial) & (sizes < self._size._upper)])

    def _to(self, paths: Paths, end: Array, sound: Mask | bool) -> tuple[Array, Array]:
        tables, row, above = self._rows(paths)

        def located(size: Array) -> tuple[Index, Array]:
            share = (size - self._size.initial) / (self._size._upper - self._size.initial)
            place = np.sqrt(np.sqrt(np.clip(share, 0.0, 1.0))) * self._cells
            cell = np.minimum(place.astype(np.intp), self._cells - 1)
            return row * tables.shape[2] + cell, place - cell

        def read(table: Array, size: Array) -> Array:
            flat, (at, part) = table.ravel(), located(size)
            log = flat[at] * (1 - part) + flat[at + 1] * part
            if above is not None:
                at = at + table.shape[1]
                log += above * (flat[at] * (1 - part) + flat[at + 1] * part - log)
            return np.asarray(np.exp(log))

        total, rate = read(tables[0], end), read(tables[1], end)
        # A crack that stops growing goes on gathering hazard, which no table by size can hold.
        flat, at = tables[0].ravel(), located(end)[0]
        stopped = np.zeros(end.shape, dtype=bool)
        for first in [at] if above is None else [at, at + tables.shape[2]]:
            stopped |= flat[first + 1] > np.maximum(flat[first] + LEAP, 0.0)
        if not self._model.flawed:
            begun = paths.elapsed > 0
            if (stopped := stopped & begun).any():
                total[stopped], rate[stopped] = self._in_time(paths, stopped)
            return total * begun, rate * begun
        before = read(tables[0], paths.start)
        # A flaw may never leave the table's first size, and yet carry a hazard there.
        idle = np.exp(tables[1][row, 0]) * np.minimum(paths.elapsed, 1e26)
        total, left = np.maximum(total - before, 0.0), np.exp(np.minimum(before - total, 0.0))
        changing = np.minimum(-np.expm1(-total), left * rate * np.minimum(paths.elapsed, 1e26))
        wanted = np.where(np.reshape(sound, (-1, 1)), left, changing) * ~stopped
        carrying = stopped | _showing(paths, wanted, np.minimum(before + idle, 1.0))
        if carrying.any():
            total[carrying], rate[carrying] = self._in_time(paths, carrying)
        return total, rate

    def _rows(self, paths: Paths) -> tuple[Array, Any, Array | None]:
        """The tables, each path's row, and its share of the way to the next if rows are ranks."""
        names = self._model.among(paths.values, "growth", "failure")
        count = max((len(paths.values[name]) for name in names), default=1)
        columns = [np.broadcast_to(paths.values[name][:, 0], count) for name in names]
        kept, index = distinct_rows(columns, count)
        distinct = np.reshape([column[kept] for column in columns], (len(names), len(kept))).T
        if len(self._kept) > KEPT // (1 if self._ranking is None else len(self._ranks)):
            self._kept = {}
        held, keys = self._kept, [point.tobytes() for point in distinct]
        if missing := [number for number, key in enumerate(keys) if key not in held]:
            values = dict(zip(names, distinct[missing].T, strict=True))
            if self._ranking is not None:
                values = {name: value.repeat(len(self._ranks)) for name, value in values.items()}
                values[self._ranking[0]] = np.tile(self._ranking[1] * self._ranks, len(missing))
            built = np.split(self._built(values), len(missing), axis=1)
            held.update(zip((keys[number] for number in missing), built, strict=True))
        tables = np.concatenate([held[key] for key in keys], axis=1)
        if self._ranking is None:
            return tables, index[:, None], None
        place = np.interp(paths.rank, self._ranks, np.arange(len(self._ranks)))
        below = np.minimum(place.astype(np.intp), len(self._ranks) - 2)
        return tables, index[:, None] * len(self._ranks) + below, place - below

    def _built(self, values: Values) -> Array:
        """ln H and ln h from the least size, for values on one axis."""
        count, parts = point_count(values), []
        stride = max(1, WORK // (len(self._rule) * self._cells))
        for first in range(0, count, stride):
            some = shaped(values, slice(first, first + stride), None, None)
            rows = min(stride, count - first)
            rates = hazard(self._model, {**some, **self._scores}, self._sizes[None, None])
            gains = cell_means(rates) * self._dwell(some, rows)
            totals = np.pad(np.cumsum(gains, axis=2), ((0, 0), (0, 0), (1, 0)))
            parts.append(np.stack(self._mixed(totals, rates)))
        return np.asarray(np.log(np.maximum(np.concatenate(parts, axis=1), 1e-120)))

    def _dwell(self, values: Values, rows: int) -> Array:
        """The time to cross each cell, on axes (row, 1, cell)."""
        growth, initial = self._model.growth_at(values), self._size.initial
        low, high = self._sizes[:-1], self._sizes[1:]
        shape = (rows if self._model.among(values, "growth") else 1, 1, self._cells)
        time = time_until(lambda t: growth.grow(low, t, initial) >= high, shape, 10)
        # That is within 6%, and across so narrow a cell growth is all but linear.
        for _ in range(3):
            gain = np.maximum(growth.grow(low, time, initial) - low, 1e-300)
            with np.errstate(over="ignore"):
                time = time * np.clip((high - low) / gain, 0.9, 1.1)
        return time

    def _in_time(self, paths: Paths, which: Mask) -> tuple[Array, Array]:
        """H and h of some paths, by a rule that crowds their ends, where the hazard is steepest."""

        def picked(array: Array) -> Array:
            return np.asarray(np.broadcast_to(array, which.shape)[which][:, None, None])

        values = {name: picked(value) for name, value in paths.values.items()}
        rank, start, elapsed = map(picked, (paths.rank, paths.start, paths.elapsed))
        growth = self._growth(values, rank)
        if np.isinf(elapsed).any():
            initial, critical = self._size.initial, self._size._upper
            elapsed = time_until(
                lambda t: growth.grow(start, t, initial) >= critical, elapsed.shape, 26
            )
        nodes, weights = gauss(STEPS * 2 ** min(self._level, 2))
        times = elapsed * np.append(1 - nodes**2, 1.0)
        sizes = self._grown(growth, start, times)
        found, stride = [], max(1, WORK // (len(self._rule) * len(nodes)))
        for part in (slice(i, i + stride) for i in range(0, len(sizes), stride)):
            rates = hazard(self._model, {**shaped(values, part), **self._scores}, sizes[part])
            totals = (rates[..., :-1] @ (2 * nodes * weights))[..., None] * elapsed[part]
            found.append(np.stack(self._mixed(totals, rates[..., -1:]))[..., 0])
        total, rate = np.concatenate(found, axis=1)
        return total, rate

    def _mixed(self, totals: Array, rates: Array) -> tuple[Array, Array]:
        """H and h from those of each τ, on axes (row, τ, any)."""
        weights = self._rule.weights
        least = totals.min(axis=1, keepdims=True)
        lost = -np.expm1(least - totals)
        alive = np.maximum(np.exp(least - totals), 1e-200) * weights[:, None]
        share, left = np.einsum("rtn,t->rn", lost, weights), alive.sum(axis=1)
        # Each form keeps its digits where the other loses them.
        total = np.where(share < 0.5, -special.log1p(-np.minimum(share, 0.5)), -np.log(left))
        return least[:, 0] + total, (alive * rates).sum(axis=1) / left

    @property
    def _scores(self) -> Values:
        return shaped(self._rule.scores, ALL, None)

    def _growth(self, values: Values, rank: Array) -> Any:
        ranked = {} if self._ranking is None else {self._ranking[0]: self._ranking[1] * rank}
        return self._model.growth_at({**values, **ranked})

    def _grown(self, growth: Any, start: Array, elapsed: Array) -> Array:
        with np.errstate(over="ignore"):
            size = growth.grow(start, elapsed, self._size.initial)
        return np.asarray(np.minimum(size, self._size._upper))


def _showing(paths: Paths, wanted: Array, error: Array) -> Mask:
    """The paths whose error would show in an integral of what is wanted, at any point."""
    showing = np.broadcast_to(error > NEGLIGIBLE, wanted.shape).copy()
    if len(rows := np.flatnonzero(showing.any(axis=1))):
        parts = (wanted[:, None] @ paths.mass)[:, 0] * paths.share[:, None]
        integral = np.column_stack([np.bincount(paths.owner, part) for part in parts.T])
        # Each growth point may add an equal part of the error, however little it adds to the sum.
        allowed = CARRIED * integral[paths.owner[rows]] / (paths.points * paths.share[rows, None])
        errors = paths.mass[rows] * np.broadcast_to(error, wanted.shape)[rows, :, None]
        showing[rows] &= (errors > allowed[:, None]).any(axis=2)
    return showing
