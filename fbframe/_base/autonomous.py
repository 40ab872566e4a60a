"""Many equations da/dt = r(a), solved by tabulating the time that it takes to cross each size.

The sizes are cut into cells. With u from 0 to 1 across a cell in ln a, and g = a / r(a) the time
per unit of ln a, a cell takes the time T = ∫ g d(ln a), by the five-point Lobatto rule. The share
τ of that time which has passed at u is taken as

    s = (exp(β u) − 1) / (exp(β) − 1),    β = ln(g(1) / g(0))
    τ = s + e s (1 − s) (1 − 2 s)

s alone is exact for a power law, and the bend e gives τ the right slope at both ends. Cells are
split until they are nearly power laws, so they crowd at a threshold, a corner or a runaway. A cell
where the rate is 0 takes for ever, and one where it is infinite takes no time.

A *row* is one equation. The cells of all rows lie end to end on one axis, and each row closes with
a cell at infinity.
"""

from collections.abc import Callable
from typing import Self

import attrs
import numpy as np

from .arrays import ramps, run_starts
from .types import Array, Index, Mask

Rate = Callable[[Index, Array], Array]
"""The rates of some rows, on axes (cell,), at sizes on axes (node, cell)."""

NODES = (1 + np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1]))[:, None] / 2
WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
MISFIT = 5e-4
"""How far ln g may stray from a straight line in a cell. The bend takes up nearly all of that."""
NEGLIGIBLE = 1e-7
"""The error in a cell's time that can be ignored, as a share of the time to cross its ancestor."""
STEEPEST = 8.0
"""The largest β. The time left in a steeper cell would lose its digits."""
NARROWEST = 1e-9
MOST_CELLS = 20_000
TICKS = 2.0**40
"""Cells are looked up by a whole number: the row, and then ln a in these steps."""


class TooRough(ArithmeticError):
    """A rate that no reasonable number of cells can follow."""


@attrs.frozen(eq=False)
class TimeTable:
    """All arrays are by cell."""

    least: float
    key: Index
    low: Array
    width: Array
    """In ln a."""
    slope: Array
    bend: Array
    spans: list[Array]
    """The time to cross 1, 2, 4, ... cells from each.

    Differences of one running total would lose every digit beside a crack that all but stops.
    """

    @classmethod
    def of(cls, rate: Rate, rows: int, edges: Array) -> Self:
        """Tabulate from the first edge to the last. Cells start between these rising edges."""
        row = np.arange(rows).repeat(len(edges) - 1)
        low, high = np.tile(edges[:-1], rows), np.tile(edges[1:], rows)
        ones = np.ones(rows)
        kept = [(np.arange(rows), edges[-1] * ones, ones, ones, 0 * ones, np.inf * ones)]
        ignored = None
        while len(row):
            width = np.log(high / low)
            sizes = low * np.exp(width * NODES)
            sizes[-1] = high
            with np.errstate(all="ignore"):
                pace = sizes / rate(row, sizes)
                if ignored is None:
                    usual = np.where(pace > 0, pace, np.inf).min(axis=0)
                    ignored = NEGLIGIBLE * width * np.where(usual < np.inf, usual, 0.0)
                slope, bend, time, misfit = _fitted(pace, width)
                slight = np.minimum(misfit, 1.0) * width * pace.max(axis=0) < ignored
            done = (misfit <= MISFIT) | slight | (width < NARROWEST)
            kept.append(tuple(x[done] for x in (row, low, width, slope, bend, time)))
            parent, low, high = _split(low, high, misfit, ~done)
            row, ignored = row[parent], ignored[parent]
            if len(row) and np.bincount(row).max() > MOST_CELLS:
                raise TooRough
        row, low, width, slope, bend, time = map(np.concatenate, zip(*kept, strict=True))
        key = _key(row, low, edges[0])
        low[:rows] = np.inf
        order = np.lexsort((low, key))
        spans = [time[order]]
        for level in range(int(np.bincount(row).max()).bit_length() - 1):
            longer = np.full(len(row), np.inf)
            with np.errstate(over="ignore"):
                longer[: -(2**level)] = spans[-1][: -(2**level)] + spans[-1][2**level :]
            spans.append(longer)
        return cls(edges[0], key[order], low[order], width[order], slope[order], bend[order], spans)

    def moving(self, near: float) -> Array:
        """For each row, a size near this one at which the rate is finite and above 0, if any is."""
        row, time = self.key // int(128 * TICKS), self.spans[0]
        middle = self.low * np.exp(self.width / 2)
        # The wide cells are those that lie clear of any threshold or runaway.
        doubt = np.abs(np.log(middle / near)) + 1 / np.maximum(self.width, NARROWEST)
        doubt = np.where((time > 0) & (time < np.inf), doubt, np.inf)
        best = np.flatnonzero(doubt == np.minimum.reduceat(doubt, run_starts(row))[row])
        return np.asarray(middle[best[run_starts(row[best])]])

    def advance(self, row: Index, start: Array, elapsed: Array) -> Array:
        """The sizes after ``elapsed``. The three arguments broadcast against each other.

        Below the table its first power law goes on. Past the table, a size is infinite.
        """
        with np.errstate(all="ignore"):
            cell = self.key.searchsorted(_key(row, start, self.least), side="right") - 1
            slope, time = self.slope[cell], self.spans[0][cell]
            across = np.log(start / self.low[cell]) / self.width[cell]
            share = np.expm1(slope * across) / np.expm1(slope)
            share = share + self.bend[cell] * _wave(share)
            clock = np.where((time > 0) & (time < np.inf), share * time, 0.0)
            clock = clock + np.minimum(elapsed, 1e300)
            cell = cell + np.zeros(clock.shape, dtype=np.intp)
            for level in reversed(range(len(self.spans))):
                span = self.spans[level][cell]
                crossed = span <= clock
                clock = np.where(crossed, clock - span, clock)
                cell += crossed * 2**level
            slope, bend, share = self.slope[cell], self.bend[cell], clock / self.spans[0][cell]
            # One step of Newton's method leaves an error of the order of the bend cubed.
            inside = np.maximum(share, 0.0)
            share = share - bend * _wave(share) / (1 + bend * (1 - 6 * inside * (1 - inside)))
            across = np.log1p(np.maximum(share * np.expm1(slope), -1.0)) / slope
            grown = self.low[cell] * np.exp(self.width[cell] * across)
        return np.where(elapsed > 0, np.fmax(grown, start), start)


def _fitted(pace: Array, width: Array) -> tuple[Array, Array, Array, Array]:
    """Each cell's β, e and T, and how badly they describe it, from g on axes (node, cell)."""
    logs = np.log(pace / pace[0])
    smooth = np.isfinite(logs).all(axis=0)
    # A tiny negative slope gives the limit at 0 exactly, and that a size of 0 then never grows.
    slope = np.where(smooth & (np.abs(logs[-1]) > 1e-11), logs[-1], -1e-100)
    line, off = np.exp(slope * NODES), logs[1:-1] - slope * NODES[1:-1]
    excess = (WEIGHTS @ (pace / pace[0])) / (WEIGHTS @ line)
    time = width * np.where(smooth, pace[0] * excess * np.expm1(slope) / slope, WEIGHTS @ pace)
    # The bend is symmetric, so it cannot take up what is lopsided.
    misfit = np.abs(off).max(axis=0) * (1 + 4 * np.abs(slope)) + 20 * np.abs(off[0] - off[2])
    uniform = (pace == pace[0]).all(axis=0)
    misfit = np.where(smooth & (np.abs(slope) <= STEEPEST), misfit, np.where(uniform, 0.0, np.inf))
    bend = np.where(smooth & (misfit <= MISFIT), 1 / excess - 1, 0.0)
    return np.clip(slope, -STEEPEST, STEEPEST), bend, time, misfit


def _split(low: Array, high: Array, misfit: Array, which: Mask) -> tuple[Index, Array, Array]:
    """The parts of some cells: the cell that each came from, and its ends."""
    cells = np.flatnonzero(which)
    parts = np.clip(np.ceil(np.sqrt(misfit[cells] / MISFIT)), 2, 4).astype(np.intp)
    run, place = ramps(parts)
    parent = cells[run]
    starts = low[parent] * (high[parent] / low[parent]) ** (place / parts[run])
    return parent, starts, np.where(place == parts[run] - 1, high[parent], np.roll(starts, -1))


def _wave(share: Array) -> Array:
    share = np.clip(share, 0.0, 1.0)
    return share * (1 - share) * (1 - 2 * share)


def _key(row: Index, size: Array, least: float) -> Index:
    ticks = np.fmin(np.log(np.maximum(size / least, 1.0)), 127.0) * TICKS
    return np.asarray(row * int(128 * TICKS) + ticks.astype(np.intp))
