"""Simulated inspectors: what they detect, how they word it, and the log that they keep."""

from collections.abc import Sequence
from typing import Protocol

import attrs
import numpy as np

from .._base.errors import InputError, suggest
from .._base.types import Array, Index, Mask
from .._data.attributes import GivenAttributes
from .._data.findings import Finding, Kind
from .._data.records import Action, Columns, Records
from .._model.method import Method, false_call
from .._model.site import SiteModel
from .._model.sizes import resolution

# A finding is held as a number. Sizes in steps, ranges, words and grades count up from DESCRIBED.
NONE, SKIPPED, FAILED, FOUND, DESCRIBED = range(5)
PLAIN = (Kind.NONE, Kind.SKIPPED, Kind.FAILED, Kind.FOUND)
REPORTS = {"sizes": Kind.SIZE, "words": Kind.WORDS, "found": Kind.FOUND}


@attrs.frozen(eq=False)
class Inspector:
    """How finds are reported. See :func:`simulate` for the meaning of the fields.

    A find calls for work if the largest size that it states, or its word's place among the rising
    words, is at least ``least``.
    """

    model: SiteModel
    kind: Kind
    edges: Array
    confidence: float
    doubtful: float
    least: float

    def inspect(
        self, method: Method, cracked: Mask, size: Array, rng: np.random.Generator
    ) -> tuple[Index, Mask, Mask]:
        """Each site's finding, whether it is flagged as doubtful, and whether it calls for work."""
        count = size.size
        real = cracked & (rng.random(count) < method.pod.detection(size))
        found, flagged = real, np.zeros(count, dtype=bool)
        if (chance := false_call(method)).any():
            found = real | (rng.random(count) < chance)
        if self.doubtful:
            share = self.doubtful * np.where(found, self.confidence, 1 - self.confidence)
            flagged = rng.random(count) < share
            found = found | flagged
        finding, serious = np.where(found, FOUND, NONE), found.copy()
        if self.kind is Kind.FOUND:
            return finding, flagged, serious
        assert self.model.size is not None
        spurious = rng.uniform(self.model.size.initial, self.model.size._upper, found.sum())
        seen = np.where(real[found], size[found], spurious)
        if self.kind is Kind.WORDS:
            number = self._pick_word(seen, rng)
            order = self.model.rising_words if self.least else list(self.model.words)
            stated = np.array([order.index(word) for word in self.model.words])[number]
        else:
            number, stated = self._measure(_misread(method, seen, found, rng))
        finding[found], serious[found] = DESCRIBED + number, stated >= self.least
        return finding, flagged, serious

    def finding(self, code: int) -> Finding:
        """The finding that a number stands for."""
        if code < DESCRIBED:
            return Finding(PLAIN[code])
        number = code - DESCRIBED
        if self.kind is Kind.WORDS:
            return Finding(Kind.WORDS, text=list(self.model.words)[number])
        if self.kind is Kind.RANGE:
            ends = [-np.inf, *self.edges.tolist(), np.inf]
            return Finding(Kind.RANGE, ends[number], ends[number + 1])
        assert self.model.size is not None
        step = resolution(self.model.size)
        if number == 0:
            return Finding(Kind.RANGE, -np.inf, float(f"{step / 2:.12g}"))
        size = float(f"{number * step:.12g}")
        return Finding(Kind.SIZE, size, size)

    def _measure(self, reading: Array) -> tuple[Index, Array]:
        """The number of each reading's step or range, and the largest size that it states."""
        if self.kind is Kind.RANGE:
            number = np.searchsorted(self.edges, reading, side="right")
            return number, np.append(self.edges * (1 - 1e-9), np.inf)[number]
        assert self.model.size is not None
        step = resolution(self.model.size)
        number = np.maximum(np.rint(reading / step), 0).astype(np.intp)
        return number, np.asarray(number * step)

    def _pick_word(self, size: Array, rng: np.random.Generator) -> Index:
        running = np.cumsum(word_chances(self.model, size), axis=0)
        return np.asarray((running[:-1] <= rng.random(size.size)).sum(axis=0))


def report_kind(model: SiteModel, report: str | Sequence[float] | None) -> tuple[Kind, Array]:
    """The kind of finding that ``report`` asks for, and the edges between its ranges."""
    edges = np.empty(0)
    if report is None:
        kind = Kind.FOUND if model.growth is None else Kind.SIZE
    elif isinstance(report, str):
        if report not in REPORTS:
            raise InputError(f"unknown choice {report!r}. {suggest(report, REPORTS)}", "report")
        kind = REPORTS[report]
    else:
        kind, edges = Kind.RANGE, rising(report, "report")
    if model.growth is None and kind is not Kind.FOUND:
        raise InputError(
            f"{report!r} needs a growth model to give cracks a size. Use 'found'.", "report"
        )
    if model.size is not None and kind is Kind.WORDS:
        word_chances(model, np.linspace(model.size.initial, model.size._upper, 1001))
    if model.size is not None and not np.all((edges > 0) & (edges < model.size._upper)):
        raise InputError(
            f"the edges {edges.tolist()} must lie above 0 and below the critical size, "
            f"{model.size._upper:g}.",
            "report",
        )
    return kind, edges


def word_chances(model: SiteModel, size: Array) -> Array:
    """Each word's membership at each size, which must sum to 1 to serve as its chance."""
    chances = np.array([word.degree(size) for word in model.words.values()])
    total = chances.sum(axis=0)
    if (bad := ~(np.abs(total - 1) < 1e-6)).any():
        raise InputError(
            f"the memberships sum to {total[bad][0]:.6g} at size {size[bad][0]:g}. A simulated "
            "inspector picks a word by its membership, so give words that sum to 1.",
            "words",
        )
    return chances


def rising(values: object, key: str) -> Array:
    """A list of finite numbers from 0 up, each above the last."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 1 or not array.size:
        raise InputError(f"{values!r} will not do. Give a list of one or more numbers.", key)
    bad = ~np.isfinite(array) | (array < 0)
    bad[1:] |= array[1:] <= array[:-1]
    if bad.any():
        raise InputError(
            f"entry {bad.argmax() + 1} is {array[bad][0]:g}. Give finite numbers from 0 up, each "
            "above the one before.",
            key,
        )
    return array


def _misread(method: Method, size: Array, found: Mask, rng: np.random.Generator) -> Array:
    spread = method.sizing_sd if method.sizing_log_sd is None else method.sizing_log_sd
    if spread is None:
        return size
    error: Array = np.broadcast_to(spread, found.shape)[found] * rng.standard_normal(size.size)
    return size + error if method.sizing_log_sd is None else size * np.exp(error)


class Reporter(Protocol):
    """Whoever fills a log: the confidence of a doubtful row, and what each number stands for."""

    @property
    def confidence(self) -> float: ...
    def finding(self, code: int) -> Finding: ...


class Log:
    """A cohort's rows, in the order in which they happen. ``sites`` are its places in the fleet."""

    def __init__(self, inspector: Reporter, sites: Index, methods: Sequence[str]) -> None:
        self._inspector = inspector
        self._sites = sites
        self.methods = tuple(methods)
        self._batches: list[tuple[np.ndarray, ...]] = []

    @property
    def rows(self) -> int:
        return sum(batch[0].size for batch in self._batches)

    def add(
        self,
        sites: Index,
        time: Array,
        finding: Index | int,
        action: Index | Action,
        method: str | None = None,
        flagged: Mask | bool = False,
    ) -> None:
        """Add one row for each of these sites."""
        number = 0 if method is None else self.methods.index(method)
        columns = (sites, time, finding, number, np.asarray(action, dtype=np.int8), flagged)
        self._batches.append(np.broadcast_arrays(*columns))

    def columns(self, findings: dict[Finding, int]) -> tuple[np.ndarray, ...]:
        """The rows so far, numbered by the fleet's sites and findings. It adds to the findings."""
        site, time, code, method, action, flagged = map(
            np.concatenate, zip(*self._batches, strict=True)
        )
        used = np.unique(code)
        said = map(self._inspector.finding, used.tolist())
        number = np.array([findings.setdefault(finding, len(findings)) for finding in said])
        confidence = np.where(flagged, self._inspector.confidence, 1.0)
        finding = number[np.searchsorted(used, code)]
        return self._sites[site], time, finding, method, action, confidence


def records_of(logs: Sequence[Log], attributes: GivenAttributes) -> Records:
    """The rows of all a fleet's cohorts."""
    findings: dict[Finding, int] = {}
    parts = list(zip(*(log.columns(findings) for log in logs), strict=True))
    order = np.argsort(np.concatenate(parts[0]), kind="stable")
    site, time, finding, method, action, confidence = (np.concatenate(p)[order] for p in parts)
    columns = Columns(
        sites=tuple(attributes.sites),
        counts=np.ones(len(attributes.sites), dtype=np.intp),
        findings=tuple(findings),
        methods=logs[0].methods,
        site=site,
        time=time,
        finding=finding,
        method=method.astype(np.intp, copy=False),
        action=action.astype(np.intp),
        confidence=confidence,
        line=np.arange(2, site.size + 2),
        source="simulated records",
        attributes=attributes,
    )
    return Records(columns)
