"""The chance of surviving the loads between two sizes, under random growth.

A crack that went from x to y in a time t took one of many paths. It survived with

    R(x, y, t) = E[exp(−∫ λ ds) | x, y] = exp(−t · mean hazard)

With T the transition operator and K = T R element by element, splitting the time in two gives

    R(2t) = (K(t) K(t)) / (T(t) T(t))        (Chapman–Kolmogorov, above and below)

So R is built by doubling, from a time so short that a crack moves at most once in it. Every
doubling starts from the model's own T, and the blur of the mesh cancels in the ratio. Other times
interpolate the logarithm of the mean hazard. Matrices have axes (G, size reached, size left).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.quadrature import lagrange_weights
from ..._base.types import Array, Mask
from .hazard import cell_means

STENCIL = 4
TOGETHER = 2**19
"""The most entries of the matrices for several times, which are cheaper to build together."""
FAINTEST = 1e-60
"""The least hazard over the shortest time: products of fainter ones would be subnormal and slow."""


class Bridge:
    """On one mesh, at times ``shortest`` × 2^(rung / ``per_octave``).

    ``hazards`` have axes (G, node), and ``dwell`` is the typical time in each cell. ``plain``
    gives T on axes (G or 1, size reached, time, size left), with a last row for the critical size.
    """

    def __init__(
        self,
        hazards: Array,
        dwell: Array,
        plain: Callable[[Array], Array],
        shortest: float,
        per_octave: int,
    ) -> None:
        self._plain, self._shortest, self._per_octave = plain, shortest, per_octave
        hazards = np.maximum(hazards, FAINTEST / shortest)
        count = hazards.shape[1]
        beyond = np.arange(count - 1)[:, None] >= np.arange(count)
        # Summed from each size left, so that no difference of large sums is taken.
        gains = np.cumsum((cell_means(hazards) * dwell)[..., None] * beyond, axis=1)
        times = np.cumsum(dwell[:, None] * beyond, axis=0)
        mean = np.ones((len(hazards), count, count))
        mean[:, 1:] = np.where(beyond, gains / np.maximum(times, 1e-300), 1.0)
        mean[:, range(count), range(count)] = hazards
        self._hazards, self._steady = hazards, np.log(mean)
        """The second is for a crack that keeps a typical pace, where T is too small to tell."""
        self._logs: dict[int, Any] = {}
        self._lasting = [np.exp(-hazards * self._time(k) / 2) for k in range(per_octave)]

    def log_mean(self, elapsed: Array, left: int | slice) -> Array:
        """ln of the mean hazard, on axes (G, size reached, time) and then any sizes left."""
        place = self._place(elapsed)
        first = np.floor(place).astype(np.intp) - 1
        rungs = range(int(first.min()), int(first.max()) + STENCIL)
        blend = np.zeros((len(place), len(rungs)))
        weights = lagrange_weights(np.arange(float(STENCIL)), place - first)
        np.put_along_axis(blend, first[:, None] - rungs[0] + np.arange(STENCIL), weights, axis=1)
        logs = np.stack([self._log(rung)[:, :, left] for rung in rungs])
        return np.moveaxis(np.tensordot(blend, logs, 1), 0, 2)

    def lasting(self, elapsed: Array) -> Array:
        """The chance that a crack which reaches the critical size within a time has not failed
        on the way, on axes (G, time, size left)."""
        place = np.maximum(self._place(elapsed), 0.0)
        below = np.floor(place).astype(np.intp)
        self._log(int(below.max()) + 1)
        each = np.stack(self._lasting, axis=1)
        low, high = each[:, below], each[:, below + 1]
        found = np.where(np.isnan(low), high, low + (place - below)[:, None] * (high - low))
        return np.nan_to_num(found)

    def _time(self, rung: int) -> float:
        return float(self._shortest * 2 ** (rung / self._per_octave))

    def _place(self, elapsed: Array) -> Array:
        return np.asarray(self._per_octave * np.log2(np.maximum(elapsed / self._shortest, 2.0**-8)))

    def _log(self, rung: int) -> Any:
        """ln of the mean hazard. Single precision is ample, and halves the memory."""
        if rung < self._per_octave and rung not in self._logs:
            self._logs[rung] = self._one_move(self._time(rung)).astype(np.float32)
        while len(self._lasting) <= rung:
            first = len(self._lasting) - self._per_octave
            some = range(first, rung + 1 - self._per_octave)[: TOGETHER // self._steady.size + 1]
            plain = self._plain(np.array([self._time(each) for each in some]))
            for place, each in enumerate(some):
                self._double(each, plain[:, :, place])
        return self._logs[rung]

    def _one_move(self, time: float) -> Array:
        """For a crack that goes from one size to the other at a uniformly random moment."""
        left, reached = self._hazards[:, None] * time, self._hazards[..., None] * time
        gap = np.abs(reached - left) + 1e-300
        more = np.where(gap < 1e-4, gap / 2, np.log(gap / -np.expm1(-gap)))
        return np.asarray(np.log((np.minimum(left, reached) + more) / time))

    def _double(self, rung: int, whole: Array) -> None:
        time, log = self._time(rung), self._log(rung).astype(float)
        moved, reached = whole[:, :-1], whole[:, -1]
        # The chance of growing less than usual is a difference from 1, and so has few digits.
        moved = np.where(_slow(moved) & (moved < 1e-13), 0.0, moved)
        kept, lost = parted(moved, time * np.exp(log))
        both = moved @ moved
        possible, both = both > np.where(_slow(both), 1e-9, 1e-90), np.maximum(both, 1e-90)
        failed, survived = (moved @ lost + lost @ kept) / both, kept @ kept / both
        total = np.where(
            failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(np.maximum(survived, 1e-40))
        )
        found = np.log(np.maximum(total, FAINTEST) / (2 * time))
        found = np.where(survived > 1e-40, found, np.maximum(found, log))
        found = _mirrored(np.where(possible, found, self._steady))
        self._logs[rung + self._per_octave] = found.astype(np.float32)
        alive = reached * np.nan_to_num(self._lasting[rung])
        alive, reached = (c + (c[:, None] @ m)[:, 0] for c, m in ((alive, kept), (reached, moved)))
        lasting = np.where(reached > 0, alive / np.maximum(reached, 1e-300), np.nan)
        # Not appended, since another thread may have doubled this rung too.
        self._lasting[rung + self._per_octave : rung + self._per_octave + 1] = [lasting]


def parted(chances: Array, totals: Array) -> tuple[Array, Array]:
    """Transition chances, parted by their cumulative hazards into survival and failure."""
    return chances * np.exp(-np.minimum(totals, 115.0)), chances * -np.expm1(-totals)


def _slow(chances: Array) -> Mask:
    """The sizes reached that lie in the lower tail."""
    return np.asarray(np.cumsum(chances, axis=1) < 0.5 * chances.sum(axis=1, keepdims=True))


def _mirrored(logs: Array) -> Array:
    """No crack shrinks, but interpolation beside the diagonal reads those entries too."""
    return np.where(np.tri(logs.shape[1], dtype=bool), logs, logs.swapaxes(1, 2))
