"""What each distinct report says about the true crack size.

A report multiplies the chance of a crack of size x by ``seen·μ(x)·D(x) + unseen·(1 − D(x))``,
and the chance of no crack by ``unseen``. This one form covers misses, finds, false calls and
doubtful finds. It also covers a pass, where finds up to a threshold stay in service: μ is then
the chance of a report no worse than that, and ``unseen`` that of no false call worse than it.
D is here the probability of a report, which allows for any reporting threshold.
"""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.arrays import run_starts, used_entries
from .._base.quadrature import gauss, subdivided
from .._base.types import Array, Index
from .._data.findings import Finding, Kind
from .._data.lives import Lives
from .._data.reports import Reports, SiteReport
from .._model.method import Method
from .._model.parameters import fields_of
from .._model.site import SiteModel, method_prefix
from .._model.sizes import resolution
from .._plugins.interfaces import Membership
from ..fuzzy import Words
from .bound_method import BoundMethod
from .sizing import reading_knots

SCAN = 2049
RANGE_PANELS = 64
"""Of the whole size range, for the mean of what depends smoothly on size."""


class Observations(Reports):
    """Some reports, read against one site model.

    ``level`` refines the mixture for inspections whose attributes are not known.
    """

    def __init__(
        self,
        model: SiteModel,
        reports: Iterable[SiteReport],
        passes: Sequence[SiteReport] = (),
        level: int = 0,
    ) -> None:
        super().__init__([*reports, *passes])
        self.future = np.arange(len(self) - len(passes), len(self))
        """The numbers of the reports that a future inspection may add to a life."""
        self.model, self.methods, self._level = model, model.methods, level
        if model.sudden:
            # A site that is in service has not failed, whether or not anyone looked.
            self.miss = self.miss | self.among(Kind.SKIPPED)
        errs = np.array([_makes_false_calls(method) for method in self.methods.values()])
        self.spurious = (self.confidence < 1) | errs[self.method]
        """Reports whose chance without a crack is neither 0 nor 1."""
        self.certain = self.find & ~self.spurious
        """Finds that prove a crack."""
        self._about = self.among(Kind.ABOUT)
        self._low = np.array([report.finding.low for report in self.each], dtype=float)
        self._high = np.array([report.finding.high for report in self.each], dtype=float)
        self._meanings: dict[int, Membership] = {}
        if model.size is not None:
            half = self.among(Kind.SIZE) * resolution(model.size) / 2
            half = np.where(self._about, model.size.about * self._high, half)
            self._low, self._high = self._low - half, self._high + half
            # A reading is rounded to the resolution before it is compared with a threshold.
            steps = np.floor(self._high / resolution(model.size) * (1 + 1e-12))
            self._high = np.where(self.passed, (steps + 0.5) * resolution(model.size), self._high)
            for number in np.flatnonzero(self.sized & ~self.crisp & ~self._about).tolist():
                self._meanings[number] = self._meaning(number, model.words)

    @classmethod
    def used_by(
        cls,
        model: SiteModel,
        reports: Sequence[SiteReport],
        lives: Lives,
        passes: Sequence[SiteReport] = (),
        level: int = 0,
    ) -> tuple["Observations", Lives]:
        """The reports that these lives hold, then those of the future; and the lives anew."""
        used, report = used_entries(lives.report, len(reports))
        held = [reports[number] for number in used.tolist()]
        # Lives without a step would leave no report at all, and arrays without rows.
        passes = passes or [SiteReport(Finding(Kind.NONE))]
        return cls(model, held, passes, level), attrs.evolve(lives, report=report)

    def one_pass(self, number: int) -> Lives:
        """A life of nothing but this one of the future's reports."""
        return Lives.new().then(np.zeros(1), int(self.future[number]))

    def bind(self, setup: int, values: Mapping[str, Any]) -> BoundMethod:
        """The method of the setup with this number, with values for its open parameters."""
        return BoundMethod.of(self.model, self.setups[setup], values, self._level)

    def by_setup(self, which: Index) -> list[tuple[int, Index]]:
        """Each setup among some reports, with the places in ``which`` of those that have it."""
        order = np.argsort(self.setup[which], kind="stable")
        parts = np.split(order, run_starts(self.setup[which][order]))[1:]
        return [(int(self.setup[which[places[0]]]), places) for places in parts]

    def limits(self, which: Index) -> tuple[Array, Array]:
        """The least and the greatest reading that each of some reports in numbers allows."""
        return self._low[which], self._high[which]

    def critical_sizes(self, which: Index) -> Array:
        """The size that each of some reports asks about, if it is the question ``CRITICAL``."""
        size = self.model.size
        assert size is not None
        return self._low[which] if size._column else np.full(len(which), float(size.critical))

    def _meaning(self, number: int, words: Words) -> Membership:
        text = self.each[number].finding.text
        return self.model.no_worse_than(text, words) if self.passed[number] else words.meaning(text)

    @functools.cached_property
    def knots(self) -> Array:
        """For each report, ascending sizes that span μ and between which μ is smooth."""
        return self._knots(few=False)

    @functools.cached_property
    def few_knots(self) -> Array:
        """The same, with a known sizing error in fewer stretches, for a rule of high order."""
        return self._knots(few=True)

    def _knots(self, *, few: bool) -> Array:
        size = self.model.size
        assert size is not None
        low = np.where(self.sized, self._low, size.initial)[:, None]
        high = np.where(self.sized, self._high, size._upper)[:, None]
        groups = [(np.arange(len(low)), np.hstack([low, high]))]
        triangles = np.hstack([low, (low + high) / 2, high])
        groups.append((np.flatnonzero(self._about), triangles[self._about]))
        for number, (name, method) in enumerate(self.methods.items()):
            rows = np.flatnonzero(self.crisp & (self.method == number))
            if len(rows) and (sizing := method._sizing_model) is not None:
                typical: Any = self.model.method_at(name, self.model.typical).sizing
                widened = self.model.has_effects(method_prefix(name) + "sizing")
                ends = low[rows], high[rows]
                blurred = reading_knots(sizing, typical, *ends, size, few=few, widened=widened)
                groups.append((rows, blurred))
        groups = [(rows, knots) for rows, knots in groups if len(rows)]
        span, learnt = (size.initial, size._upper), self.model.learnt_words
        for number, meaning in self._meanings.items():
            knots = _word_knots(meaning, *span) if learnt is None else learnt._knots(*span)[None]
            groups.append((np.array([number]), knots))
        table = np.empty((len(low), max((knots.shape[1] for _, knots in groups), default=2)))
        for rows, knots in groups:
            table[rows] = knots.max(axis=1, keepdims=True)
            table[rows, : knots.shape[1]] = knots
        return np.sort(np.clip(table, size.initial, size._upper), axis=1)

    def panels(self, which: Index) -> tuple[Index, Array, Array]:
        """The stretches between knots: the place in ``which`` that each is for, and its ends."""
        knots = self.knots[which]
        owner, column = np.nonzero(np.diff(knots, axis=1) > 0)
        return owner, knots[owner, column], knots[owner, column + 1]

    def membership(self, which: Index, size: Array, method: BoundMethod) -> Array:
        """μ for reports by one method. ``size`` has axes (report, node, 1)."""
        low, high = self._low[which, None, None], self._high[which, None, None]
        degree = np.ones(size.shape)
        if (rows := self._about[which]).any():
            half = np.maximum(high[rows] - low[rows], 1e-300) / 2
            degree[rows] = np.maximum(half - np.abs(size[rows] - low[rows] - half), 0.0) / half
        for number, meaning in self._meanings.items():
            if not (rows := which == number).any():
                continue
            if method.words is not None:
                own = self._meaning(number, method.words).degree(size)
                degree = np.where(rows[:, None, None], own, degree)
            else:
                degree[rows] = meaning.degree(size[rows])
        if not (rows := self.crisp[which]).any():
            return degree
        return np.where(rows[:, None, None], method.read_within(low, high, size), degree)

    def weights(self, which: Index, method: BoundMethod) -> tuple[Array, Array]:
        """``seen`` and ``unseen`` for reports by one method, with axes (report, 1, POD).

        The method's parameters have axes (report or 1, 1, POD).
        """
        miss, find = self.miss[which, None, None], self.find[which, None, None]
        sure, slip = self.confidence[which, None, None], method.false_call
        spurious = sure * slip + (1 - sure) * (1 - slip)
        if (self.sized[which] & ~self.certain[which]).any() and np.any(spurious):
            spurious = spurious * self._mean_membership(which, method)
        unseen = np.where(miss, 1 - slip, np.where(find, spurious, 1.0))
        if self.passed[which].any():
            unseen = np.where(self.passed[which, None, None], 1 - slip + spurious, unseen)
        return np.where(miss, 0.0, sure), unseen

    def _mean_membership(self, which: Index, method: BoundMethod) -> Array:
        """The probability that a spurious report reads this way.

        It reads like a reported crack whose size was uniform over the size range.
        """
        size = self.model.size
        assert size is not None
        rows = np.arange(len(which))
        fields = () if method.sizing is None else fields_of(method.sizing).values()
        differs_by_row = any(isinstance(f, np.ndarray) and f.shape[:-2] > (1,) for f in fields)
        if method.words is None and not differs_by_row:
            which, rows = np.unique(which, return_inverse=True)
        at, weights = _panel_rule(self.knots[which])
        mass = self.membership(which, at, method) * method.above_threshold(at) * weights
        whole: Any = size._upper - size.initial
        if method.cut is not None:
            at, weights = _panel_rule(np.linspace([size.initial], [size._upper], RANGE_PANELS).T)
            whole = (method.above_threshold(at) * weights).sum(axis=1, keepdims=True)
        return np.asarray(mass.sum(axis=1, keepdims=True)[rows] / np.maximum(whole, 1e-300))


def _panel_rule(knots: Array) -> tuple[Array, Array]:
    """Gauss nodes and weights between knots on axes (row, knot), on axes (row, node, 1)."""
    nodes, weights = gauss(6)
    widths = np.diff(knots, axis=1)[:, :, None]
    at = (knots[:, :-1, None] + widths * nodes).reshape(len(knots), -1, 1)
    return at, (widths * weights).reshape(at.shape)


def _word_knots(meaning: Membership, low: float, high: float) -> Array:
    sizes = np.linspace(low, high, SCAN)
    corners = np.clip(np.asarray(getattr(meaning, "points", ()), dtype=float).ravel(), low, high)
    sizes = np.union1d(sizes, np.append(corners, (corners[1:] + corners[:-1]) / 2))
    alive = np.flatnonzero(meaning.degree(sizes) > 0)
    if not len(alive):
        return np.array([[low, low]])
    first, last = sizes[max(alive[0] - 1, 0)], sizes[min(alive[-1] + 1, len(sizes) - 1)]
    knots = np.union1d([first, last], corners[(corners > first) & (corners < last)])
    parts = 2 if len(corners) else 8
    return subdivided(knots, parts)[None]


def _makes_false_calls(method: Method) -> bool:
    return hasattr(type(method.pod), "false_call") or bool(method.false_call)
