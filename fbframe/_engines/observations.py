"""What each distinct report says about the true crack size.

A report multiplies the chance of a crack of size x by ``seen·μ(x)·D(x) + unseen·(1 − D(x))``,
and the chance of no crack by ``unseen``. This one form covers misses, finds, false calls and
doubtful finds. It also covers a pass, where finds up to a threshold stay in service: μ is then
the chance of a report no worse than that, and ``unseen`` that of no false call worse than it.
"""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import special

from .._base.arrays import used_entries
from .._base.quadrature import gauss, subdivided
from .._base.types import Array, Index
from .._data.findings import Finding, Kind
from .._data.lives import Lives
from .._data.reports import Reports, SiteReport
from .._model import parameters
from .._model.method import Method, false_call
from .._model.site import SiteModel, method_prefix
from .._model.sizes import resolution
from .._plugins.interfaces import Membership
from ..fuzzy import Words

SIZING_REACH = np.array([1.0, 2.0, 3.0, 4.5, 7.0])
FEW_OFFSETS = np.array([-7.0, -3.0, 0.5, 3.0, 7.0])
"""In sizing errors, inwards from each end of a reading. Ten nodes between each two integrate μ to a
few parts in a million."""
WIDER = 8.0
"""The factor by which effects may raise or lower a sizing error."""
SCAN = 2049


@attrs.frozen
class WordedMethod(Method):
    """A bound method, with what the words mean at the same values of the unknowns."""

    words: Words = attrs.field(kw_only=True)


class Observations(Reports):
    """Some reports, read against one site model."""

    def __init__(
        self, model: SiteModel, reports: Iterable[SiteReport], passes: Sequence[SiteReport] = ()
    ) -> None:
        super().__init__([*reports, *passes])
        self.future = np.arange(len(self) - len(passes), len(self))
        """The numbers of the reports that a future inspection may add to a life."""
        self.model, self.methods = model, model.methods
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
    ) -> tuple["Observations", Lives]:
        """The reports that these lives hold, then those of the future; and the lives anew."""
        used, report = used_entries(lives.report, len(reports))
        held = [reports[number] for number in used.tolist()]
        # Lives without a step would leave no report at all, and arrays without rows.
        passes = passes or [SiteReport(Finding(Kind.NONE))]
        return cls(model, held, passes), attrs.evolve(lives, report=report)

    def one_pass(self, number: int) -> Lives:
        """A life of nothing but this one of the future's reports."""
        return Lives.new().then(np.zeros(1), int(self.future[number]))

    def bind(self, number: int, values: Mapping[str, Any]) -> Method:
        """The method of this number, with values for its open parameters."""
        method = self.model.method_at(list(self.methods)[number], values)
        if (words := self.model.learnt_words) is None:
            return method
        fields = {**parameters.fields_of(method), "words": words._at(values)}
        return parameters.assemble(WordedMethod, fields)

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
        high = np.where(self.sized, self._high, size.critical)[:, None]
        middle = (np.maximum(low, size.initial) + np.minimum(high, size.critical)) / 2
        groups = [(np.arange(len(low)), np.hstack([low, high]))]
        groups.append((np.flatnonzero(self._about), np.hstack([low, (low + high) / 2, high])))
        for number, (name, method) in enumerate(self.methods.items()):
            widened = self.model.has_effects(method_prefix(name) + "sizing")
            if (offsets := _sizing_offsets(method, WIDER if widened else 1.0, few=few)) is not None:
                if method.sizing_sd is None:
                    ends = np.maximum(low, 0) * np.exp(offsets), high * np.exp(-offsets)
                else:
                    ends = low + offsets, high - offsets
                blurred = np.hstack([np.minimum(ends[0], middle), np.maximum(ends[1], middle)])
                groups.append((np.flatnonzero(self.crisp & (self.method == number)), blurred))
        groups = [(rows, knots[rows]) for rows, knots in groups if len(rows)]
        span, learnt = (size.initial, size.critical), self.model.learnt_words
        for number, meaning in self._meanings.items():
            knots = _word_knots(meaning, *span) if learnt is None else learnt._knots(*span)[None]
            groups.append((np.array([number]), knots))
        table = np.empty((len(low), max((knots.shape[1] for _, knots in groups), default=2)))
        for rows, knots in groups:
            table[rows] = knots.max(axis=1, keepdims=True)
            table[rows, : knots.shape[1]] = knots
        return np.sort(np.clip(table, size.initial, size.critical), axis=1)

    def panels(self, which: Index) -> tuple[Index, Array, Array]:
        """The stretches between knots: the place in ``which`` that each is for, and its ends."""
        knots = self.knots[which]
        owner, column = np.nonzero(np.diff(knots, axis=1) > 0)
        return owner, knots[owner, column], knots[owner, column + 1]

    def membership(self, which: Index, size: Array, method: Method) -> Array:
        """μ for reports by one method. ``size`` has axes (report, node, 1)."""
        low, high = self._low[which, None, None], self._high[which, None, None]
        degree = np.ones(size.shape)
        if (rows := self._about[which]).any():
            half = np.maximum(high[rows] - low[rows], 1e-300) / 2
            degree[rows] = np.maximum(half - np.abs(size[rows] - low[rows] - half), 0.0) / half
        for number, meaning in self._meanings.items():
            if not (rows := which == number).any():
                continue
            if isinstance(method, WordedMethod):
                own = self._meaning(number, method.words).degree(size)
                degree = np.where(rows[:, None, None], own, degree)
            else:
                degree[rows] = meaning.degree(size[rows])
        if not (rows := self.crisp[which]).any():
            return degree
        return np.where(rows[:, None, None], _read_within(low, high, size, method), degree)

    def weights(self, which: Index, method: Method) -> tuple[Array, Array]:
        """``seen`` and ``unseen`` for reports by one method, with axes (report, 1, POD).

        The method's parameters have axes (report or 1, 1, POD).
        """
        miss, find = self.miss[which, None, None], self.find[which, None, None]
        sure, slip = self.confidence[which, None, None], false_call(method)
        spurious = sure * slip + (1 - sure) * (1 - slip)
        if (self.sized[which] & ~self.certain[which]).any() and np.any(spurious):
            spurious = spurious * self._mean_membership(which, method)
        unseen = np.where(miss, 1 - slip, np.where(find, spurious, 1.0))
        if self.passed[which].any():
            unseen = np.where(self.passed[which, None, None], 1 - slip + spurious, unseen)
        return np.where(miss, 0.0, sure), unseen

    def _mean_membership(self, which: Index, method: Method) -> Array:
        """The chance that a spurious report reads this way."""
        size = self.model.size
        assert size is not None
        nodes, weights = gauss(6)
        rows = np.arange(len(which))
        errors = (np.shape(error) for error in (method.sizing_sd, method.sizing_log_sd))
        if not isinstance(method, WordedMethod) and all(shape[:-2] <= (1,) for shape in errors):
            which, rows = np.unique(which, return_inverse=True)
        knots = self.knots[which]
        widths = np.diff(knots, axis=1)[:, :, None]
        at = (knots[:, :-1, None] + widths * nodes).reshape(len(which), -1, 1)
        mass = self.membership(which, at, method) * (widths * weights).reshape(at.shape)
        return np.asarray(mass.sum(axis=1, keepdims=True)[rows] / (size.critical - size.initial))


def _read_within(low: Array, high: Array, size: Array, method: Method) -> Array:
    """The chance that a true size is read between two limits."""
    if method.sizing_sd is not None:
        first, last = (low - size) / method.sizing_sd, (high - size) / method.sizing_sd
    elif method.sizing_log_sd is not None:
        true = np.log(np.maximum(size, 1e-300))
        with np.errstate(divide="ignore"):
            first, last = (
                (np.log(np.maximum(end, 0.0)) - true) / method.sizing_log_sd for end in (low, high)
            )
    else:
        # "<4" leaves out a crack that has stopped at 4, as ">4" and "3-4" do not.
        return ((size >= low) & np.where(np.isinf(low), size < high, size <= high)).astype(float)
    side = np.where(first > 0, -1.0, 1.0)
    return np.asarray(np.abs(special.ndtr(side * last) - special.ndtr(side * first)))


def _sizing_offsets(method: Method, factor: float, *, few: bool) -> Array | None:
    """Distances from a reading that resolve every sizing error the method may have."""
    spreads = [m.sizing_sd or m.sizing_log_sd for m in parameters.corners(method)]
    if spreads[0] is None:
        return None
    if few and min(spreads) / factor == max(spreads):
        return np.asarray(spreads[0] * FEW_OFFSETS)
    halves, most = 0.5 ** np.arange(1, 8), max(spreads) * factor
    ladder = most * np.append(halves[halves * most > min(spreads) / factor / 2], SIZING_REACH)
    return np.concatenate([-ladder, [0.0], ladder])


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
