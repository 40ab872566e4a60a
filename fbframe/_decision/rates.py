"""The rate of turning critical, bounded between the moments at which it is computed.

A rate r(t) can rise and fall between any two moments: a known crack turns critical within a few
hours of one time. Its integral H(t) cannot hide that. So both are computed at each node, and a
cell from a to b is split while it holds more chance, H(b) − H(a), than an exponential through
r(a) and r(b) would give. A cell's peak is the highest of r(a), r(b) and its mean rate. Hence the
chance of turning critical between any two nodes is at most the peak times the time between them.

Times have axes (row, node), with one row for all sites or one for each; rates (site, node).
"""

from typing import NamedTuple

import attrs
import numpy as np

from .._base.quadrature import NUDGE
from .._base.types import Array, Index
from .risks import Risks

SHARES = np.array([0.0, 0.01, 0.04, *np.linspace(0.1, 1.0, 10)])
"""The first nodes, as shares of a span. The first cell is judged by its mean and its end: on a
size mesh the mass next to the critical size leaves at once, which is no true peak."""
AT_ONCE = 1e-4
"""Under load the first node counts, since a flaw may break in its first flight. It lies here."""
UNEXPLAINED = 0.003
"""The chance that a cell may hold unexplained, as a share of that which matters in the span."""
PRECISION = 1e-3
"""Of a peak, and of the moment at which a bound is crossed."""
WIDEST = 4
"""A wait is found on a curve over at most so many times its length."""
ROUNDS = 12
CELLS_A_ROUND = 4
QUARTERS = np.array([0.25, 0.5, 0.75])
NEGLIGIBLE = 1e-13
"""A chance that is lost in the rounding of H."""


class Cells(NamedTuple):
    """The stretches between nodes, on axes (site, cell)."""

    peak: Array
    chance: Array
    vertex: Array
    """The top of the parabola with the cell's end values and mean: a hint of a smooth peak."""
    unexplained: Array


@attrs.frozen(eq=False)
class RateCurve:
    """Some sites' rates, and their integrals, over a span without inspection."""

    state: Risks
    times: Array
    rate: Array
    integral: Array

    @classmethod
    def over(cls, state: Risks, spans: Array) -> "RateCurve":
        times = spans[:, None] * np.maximum(SHARES, AT_ONCE * state.loaded)
        return cls(state, times, *state.rate_and_integral(times))

    def cells(self) -> "Cells":
        gain = np.maximum(np.diff(self.integral, axis=1) - NEGLIGIBLE, 0.0)
        width = np.diff(self.times, axis=1)
        mean = gain / np.maximum(width, 1e-300)
        first, last = self.rate[:, :-1], self.rate[:, 1:]
        high, low = np.maximum(first, last), np.minimum(first, last)
        bulge = np.maximum(6 * mean - 3 * (first + last), 1e-300)
        vertex = high + bulge / 4 * (1 - np.minimum(high - low, bulge) / bulge) ** 2
        fall = np.log(np.maximum(high, 1e-300)) - np.log(np.maximum(low, 1e-300)) + 1e-9
        high[:, 0] = (high if self.state.loaded else last)[:, 0]
        unexplained = gain - width * high * -np.expm1(-fall) / fall
        return Cells(np.maximum(high, mean), gain, vertex, unexplained)

    def split(self, cells: Index, shares: Array = QUARTERS) -> "RateCurve":
        """With more nodes in these cells, on axes (row, cell), at shares (row, cell, node)."""
        low, high = (np.take_along_axis(self.times, cells + end, 1)[..., None] for end in (0, 1))
        added = (low + (high - low) * shares).reshape(len(cells), -1)
        times = np.hstack([self.times, added])
        order = np.argsort(times, axis=1, kind="stable")
        pairs = zip((self.rate, self.integral), self.state.rate_and_integral(added), strict=True)
        merged = (np.take_along_axis(np.hstack(pair), order, 1) for pair in pairs)
        return RateCurve(self.state, np.take_along_axis(times, order, 1), *merged)

    def by_row(self, values: Array) -> Array:
        """The highest among the sites that share each row of times."""
        return values if len(self.times) > 1 else values.max(axis=0, keepdims=True)

    def most_in_need(self, need: Array) -> Index:
        """Each row's cells of highest need, as many as any row has above 1; maybe none."""
        need = np.where(np.diff(self.times, axis=1) > 1e-7 * self.times[:, 1:], need, -np.inf)
        need[:, 0] = -np.inf
        count = min(int((need > 1).sum(axis=1).max()), CELLS_A_ROUND)
        return np.argsort(-need, axis=1, kind="stable")[:, :count]


def resolved_rates(state: Risks, spans: Array, bound: float) -> RateCurve:
    """The curve over one span for all sites, or one for each, with every peak resolved.

    A peak that holds next to nothing of the chance that a bound allows is left as its cell's mean.
    """
    least = np.clip(WIDEST * bound * spans[:, None], NEGLIGIBLE, 1.0)
    curve = RateCurve.over(state, spans)
    for _ in range(ROUNDS):
        peak, chance, vertex, unexplained = map(curve.by_row, curve.cells())
        total = np.maximum(chance.sum(axis=1, keepdims=True), least)
        # At a jump in the rate the parabola overshoots however small the cell.
        higher = (vertex > (1 + PRECISION) * peak.max(axis=1, keepdims=True)) & (
            chance > total / 50
        )
        need = np.maximum(unexplained / (UNEXPLAINED * total), 2.0 * higher)
        if not (cells := curve.most_in_need(need)).size:
            break
        curve = curve.split(cells)
    return curve


def just_after(span: float, age: float) -> Array:
    """The first moment of a span that is clear of the window for a slope at that age."""
    return np.array([min(max(AT_ONCE * span, 2 * NUDGE * age), SHARES[1] * span / 2)])


def peak_rates(state: Risks, spans: Array, bound: float) -> tuple[Array, Array]:
    """Each site's highest rate within one span for all, or one for each; and when it comes."""
    curve = resolved_rates(state, spans, bound)
    node = 1 + curve.rate[:, 1:].argmax(axis=1, keepdims=True)
    return curve.cells().peak.max(axis=1), np.take_along_axis(curve.times, node, 1)[:, 0]


def waits_within_rate(state: Risks, bound: float, most: Array) -> Array:
    """How long, up to ``most``, the rate stays within a bound: for all sites, or for each."""
    waits, unsure = most, np.ones(len(most), dtype=bool)
    for _ in range(4):
        found = _first_crossing(RateCurve.over(state, waits), bound)
        # Nodes spaced for a much longer span say little: look again at the wait's own scale.
        again = unsure & (found < waits / WIDEST)
        waits = np.where(unsure, np.maximum(found, SHARES[1] * waits), waits)
        if not (unsure := again).any():
            break
    return np.where(unsure, 0.0, waits)


def stays_within_rate(state: Risks, bound: float, span: float) -> bool:
    """Whether every site's rate is within a bound throughout a span."""
    curve = RateCurve.over(state, np.array([span]))
    return bool(curve.cells().peak.max() <= bound and _first_crossing(curve, bound)[0] >= span)


def _first_crossing(curve: RateCurve, bound: float) -> Array:
    """The start of each row's first cell that exceeds a bound, or the row's end."""
    rows = np.arange(len(curve.times))
    for done in range(ROUNDS + 1):
        peak, chance, vertex, unexplained = map(curve.by_row, curve.cells())
        allowed = bound * np.maximum(curve.times[:, -1:], 1e-300)
        cell = np.arange(peak.shape[1])
        over = np.where((peak > bound).any(axis=1), (peak > bound).argmax(axis=1), len(cell))
        higher = (vertex > bound) & (chance > allowed / 100)
        need = np.maximum(unexplained / (UNEXPLAINED * allowed), 2.0 * higher)
        need *= cell < over[:, None]
        wide = np.diff(curve.times, axis=1) > PRECISION * curve.times[:, 1:]
        crossing = (cell == over[:, None]) & wide
        cells = curve.most_in_need(np.where(crossing, np.inf, need))
        if not cells.size or done == ROUNDS:
            break
        curve = curve.split(cells, _towards_crossing(curve, cells, bound))
    return np.asarray(curve.times[rows, over])


def _towards_crossing(curve: RateCurve, cells: Index, bound: float) -> Array:
    """Where to split cells: round the crossing if their ends straddle the bound, else evenly."""
    rate = curve.by_row(curve.rate)
    first, last = (np.take_along_axis(rate, cells + end, 1) for end in (0, 1))
    low, high = (np.take_along_axis(curve.times, cells + end, 1) for end in (0, 1))
    straddles = (first <= bound) & (last > bound)
    return np.where(straddles[..., None], bracket(low, high, first, last, bound), QUARTERS)


def bracket(low: Array, high: Array, below: Array, above: Array, bound: float) -> Array:
    """Three shares of a cell, on a new axis: each side of its likely crossing, and a middle."""
    below, above = (np.log(np.maximum(end, 1e-12 * bound)) for end in (below, above))
    margin = np.maximum((high - low) / np.maximum(8 * high, 1e-300), PRECISION / 8)
    share = (np.log(bound) - below) / np.maximum(above - below, 1e-12)
    # The three stay apart and off the ends, so that no cell has no width.
    share = np.clip(share, 1.5 * margin, 1 - 1.5 * margin)
    middle = np.where(share < 0.5, (1 + share + margin) / 2, (share - margin) / 2)
    return np.sort(np.stack([share - margin, share + margin, middle], axis=-1), axis=-1)
