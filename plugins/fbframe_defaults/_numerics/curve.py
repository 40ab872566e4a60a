"""A table of the time to reach each size, as a curve that can be read both ways."""

import functools
import itertools
import statistics

import attrs
import numpy as np

from fbframe import Array

Column = tuple[float, ...]
BASE = 1.1
"""The rate below the table is taken over this much growth, so that rounding cannot decide it."""


@attrs.frozen(eq=False)
class Curve:
    """Both columns rise. Past the last row, the last stretch goes on."""

    sizes: Column
    times: Column
    exponential: bool
    """Whether rows are joined by straight lines in ln(size). A stretch from size 0 cannot be."""
    extended: bool
    """Whether the curve goes on exponentially below its first row."""

    def time(self, size: Array) -> Array:
        with np.errstate(divide="ignore"):
            found = _along(size, self.sizes, self.times)
            if self.exponential:
                logs, times = self._logs
                found = np.where(size > self._least, _along(np.log(size), logs, times), found)
            if self.extended:
                below = self.times[0] + np.log(size / self._least) / self._first_rate
                found = np.where(size < self._least, below, found)
        return found

    def size(self, time: Array) -> Array:
        with np.errstate(over="ignore"):
            found = _along(time, self.times, self.sizes)
            if self.exponential:
                logs, times = self._logs
                found = np.where(time > times[0], np.exp(_along(time, times, logs)), found)
            if self.extended:
                below = self._least * np.exp(self._first_rate * (time - self.times[0]))
                found = np.where(time < self.times[0], below, found)
        return found

    @property
    def _least(self) -> float:
        return self.sizes[0] or self.sizes[1]

    @functools.cached_property
    def _logs(self) -> tuple[Column, Column]:
        first = int(self.sizes[0] == 0)
        return tuple(np.log(self.sizes[first:]).tolist()), self.times[first:]

    @functools.cached_property
    def _first_rate(self) -> float:
        row = min(int(np.searchsorted(self.sizes, BASE * self.sizes[0])), len(self.sizes) - 1)
        return float(np.log(self.sizes[row] / self.sizes[0])) / (self.times[row] - self.times[0])


@functools.lru_cache(maxsize=256)
def curve_of(sizes: Column, times: Column, *, exponential: bool, extend: bool) -> Curve:
    """Cached, since a model is made anew at each set of values."""
    sizes, times = merged(sizes, times)
    curved = exponential and sum(size > 0 for size in sizes) > 1
    return Curve(sizes, times, curved, extend and sizes[0] > 0)


def merged(sizes: Column, times: Column) -> tuple[Column, Column]:
    """The table without the repeats that rounding leaves. Neither column may fall.

    A crack has a rounded size exactly at about the middle of the time for which it shows it, but
    the first size is where the run began. Of sizes that then share a time, the largest stands,
    which errs towards faster growth. The first row always stands.
    """
    rows: dict[float, float] = {}
    for size, run in itertools.groupby(zip(sizes, times, strict=True), key=lambda row: row[0]):
        shown = [time for _, time in run]
        middle = statistics.fmean([shown[0], shown[-1]]) if rows else shown[0]
        if middle != times[0] or not rows:
            rows[middle] = size
    return tuple(rows.values()), tuple(rows)


def _along(value: Array, xs: Column, ys: Column) -> Array:
    """Interpolate linearly, and continue the last segment past the end of the table."""
    far = 1e12
    ends = xs[-1] + far * (xs[-1] - xs[-2]), ys[-1] + far * (ys[-1] - ys[-2])
    return np.asarray(np.interp(value, (*xs, ends[0]), (*ys, ends[1]), right=np.inf))
