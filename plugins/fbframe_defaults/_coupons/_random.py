"""Readings of a crack that grows as a Markov process, with the exceedance Q(size, start, Δt).

Exact readings have the density −∂Q/∂size at set times, and ∂Q/∂Δt at set sizes. The latter takes
the crack to be at each set size when it passes it, and not beyond.

With reading error, or rounded sizes, the true size is hidden. It is followed on cells around each
reading y by the forward recursion (Kitagawa, 1987)

    α′(k) = P(y | size k) Σᵢ α(i) P(cell k | size i),    P(y | earlier readings) = Σₖ α′(k).

Arrays are on axes (reading, case), and in the recursion (cell k, cell i, case).
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special

from fbframe import Array

from ._readings import LOG_ROOT_2PI, Chances, Readings, log_between
from ._specimens import Index

WIDTH = 2e-3
"""The share of a step over which Q is differenced. That is done in normal scores, in which Q is
all but straight."""
STALL = 1e-9
"""Q has too few digits near 1 to give the chance of a step that is over six standard deviations too
slow. Such a step is given about this chance. Fast steps keep their own, down to ``TINY``."""
TINY = 1e-300
GUIDES = 3
"""How many long steps stand for a specimen in the search for its own parameters."""


class ProcessReadings(Readings):
    """Readings under random growth."""

    def chances(self, growth: Any, specimen: Index, point: Index) -> Chances:
        if self._hidden:
            steps = [step[:2] for step in self._filter(growth, specimen, point)]
            chance, slower = np.moveaxis(np.array(steps), 1, 0)
            return np.log(chance), lambda: slower
        size, span = self.specimens.size[:, specimen], self._spans(specimen)
        if self.timed:
            chance, faster = self._passage(growth, size[1:], size[:-1], span)
        else:
            gain = np.where(self.specimens.read[:, specimen], np.diff(size, axis=0), 1.0)
            faster, fewer = (
                self._exceedance(growth, size[1:] + side * WIDTH * gain, size[:-1], span)
                for side in (-0.5, 0.5)
            )
            chance = _density(fewer, faster) / gain
        return np.log(chance + TINY), lambda: 1 - faster

    def residuals(self, growth: Any, specimen: Index, point: Index) -> Array:
        count = self.specimens.read.sum(axis=0)[specimen]
        rows = np.arange(GUIDES + 1)[:, None] * count // GUIDES
        time, size = self.specimens.time[rows, specimen], self.specimens.size[rows, specimen]
        used = (np.diff(rows, axis=0) > 0) & (size[1:] > size[:-1])
        span = np.where(used, np.diff(time, axis=0), 1.0)
        return np.where(used, -_score(self._exceedance(growth, size[1:], size[:-1], span)), 0.0)

    def reaching(
        self, size: float, growth: Any, specimen: Index, point: Index
    ) -> Callable[[Array], Array]:
        now, shares = self.specimens.size[-1:, specimen], np.ones((1, len(specimen)))
        if self._hidden:
            *_, (_, _, now, shares) = self._filter(growth, specimen, point)
        return lambda wait: (shares * self._exceedance(growth, np.array(size), now, wait)).sum(0)

    def scatter_of_steps(self, growth: Any, specimen: Index) -> float:
        """The median coefficient of variation of the time from one set size to the next."""
        size, span = self.specimens.size[:, specimen], self._spans(specimen)
        early, late = (
            _score(self._exceedance(growth, size[1:], size[:-1], span * f)) for f in (0.99, 1.01)
        )
        return 0.02 / max(float(np.median((late - early)[self.specimens.read[:, specimen]])), 1e-9)

    @property
    def _hidden(self) -> bool:
        return self.error is not None or (not self.timed and self.resolution > 0)

    def _spans(self, specimen: Index) -> Array:
        spans = np.diff(self.specimens.time[:, specimen], axis=0)
        return np.where(self.specimens.read[:, specimen], spans, 1.0)

    def _exceedance(self, growth: Any, size: Array, start: Array, span: Array) -> Array:
        """Q, which a model gives only for sizes above the start."""
        above = size > start
        found = growth.exceedance(
            np.where(above, size, start * (1 + 1e-9) + 1e-12), start, span, self.initial
        )
        return np.where(above, found, 1.0)

    def _passage(self, growth: Any, size: Array, start: Array, span: Array) -> tuple[Array, Array]:
        """The chance or density of taking ``span`` to reach a size, and the chance of no longer."""
        width = self.resolution or WIDTH * span
        early, late = (
            self._exceedance(growth, size, start, np.maximum(span + side * width, 1e-9 * span))
            for side in (-0.5, 0.5)
        )
        if self.resolution:
            return np.maximum(late - early, 0.0) + STALL * late * width / span, late
        return _density(early, late) / span, late

    def _filter(
        self, growth: Any, specimen: Index, point: Index
    ) -> Iterator[tuple[Array, Array, Array, Array]]:
        """For each reading: its chance, that of a slower one, and the true sizes with their
        shares after it, on axes (cell, case)."""
        edges, seen, below, smooth = self._cells(point)
        middles = (edges[1:] + edges[:-1]) / 2
        size, spans = self.specimens.size[:, specimen], self._spans(specimen)
        now, shares = size[:1], np.ones((1, len(specimen)))
        for read, at, span in zip(self.specimens.read[:, specimen], size[1:], spans, strict=True):
            if self.timed:
                passage, faster = self._passage(growth, (at + middles)[:, None], now, span)
                joint = seen * (shares * passage).sum(axis=1)
                slower = 1 - (seen * (shares * faster).sum(axis=1)).sum(axis=0)
            else:
                beyond = self._exceedance(growth, (at + edges)[:, None], now, span)
                beyond = (shares * beyond).sum(axis=1)
                mass = np.maximum(beyond[:-1] - beyond[1:], 0.0) + 1e-3 * STALL * beyond[1:]
                slower = 1 - beyond[0] + (mass * below).sum(axis=0)
                # From a cell's mean density to that at its middle, which makes the rule of the
                # fourth order. Otherwise the cells would add to the scatter of growth.
                bend = smooth * np.diff(mass, 2, axis=0) / 24
                mass[1:-1] -= np.minimum(bend, mass[1:-1] / 2)
                joint = seen * mass
            joint = joint + TINY
            chance = joint.sum(axis=0)
            now = np.where(read, np.maximum(at + middles, size[0]), now)
            shares = np.where(read, joint / chance, shares)
            yield chance, slower, now, shares

    def _cells(self, point: Index) -> tuple[Array, Array, Array, Array]:
        """On axes (cell, case), as offsets from a reading: the cells' edges, the reading's chance
        in each, and that of a lower one. Then, by case, from 0 to 1, how smooth that chance is."""
        step = 0.0 if self.timed else self.resolution
        error = np.full(len(point), 1e-12 * step) if self.error is None else self.error[point]
        reach = 4 + self.level / 2
        cells = round((4 if self.error is None else 2 * reach) * 2 ** (self.level / 2))
        edges = np.linspace(-1.0, 1.0, cells + 1)[:, None] * (step / 2 + reach * error)
        middles = (edges[1:] + edges[:-1]) / 2
        low, high = (-step / 2 - middles) / error, (step / 2 - middles) / error
        seen = np.exp(log_between(low, high) if step else -(low**2) / 2)
        # Scaled to the exact integral over the true size, which few cells would miss.
        total = 1.0 if self.timed else (step or 1.0) / (edges[1] - edges[0])
        smooth = -np.expm1(-((3 * error / (edges[1] - edges[0])) ** 2))
        return edges, seen * total / seen.sum(axis=0), special.ndtr(low), smooth


def _score(chance: Array) -> Array:
    return np.asarray(special.ndtri(np.clip(chance, TINY, 1 - 1e-12)))


def _density(less: Array, more: Array) -> Array:
    """The slope of Q by the logarithm of a step, from two values that are ``WIDTH`` apart."""
    low, high = _score(less), _score(more)
    normal = np.exp(-((low + high) ** 2) / 8 - LOG_ROOT_2PI)
    return np.asarray(normal * np.maximum(high - low, 0.0) / WIDTH + STALL * more)
