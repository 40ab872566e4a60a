"""Simulated inspectors: what they detect, how they word it, and the log that they keep."""

from collections.abc import Callable, Sequence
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
from .inspections import Inspections

# A finding is held as a number. Sizes in steps, ranges, words and grades count up from DESCRIBED.
NONE, SKIPPED, FAILED, FOUND, DESCRIBED = range(5)
PLAIN = (Kind.NONE, Kind.SKIPPED, Kind.FAILED, Kind.FOUND)
REPORTS = {"sizes": Kind.SIZE, "words": Kind.WORDS, "found": Kind.FOUND}

REDRAWS = 10_000
"""How many times a spurious find is drawn again, until its reading reaches the threshold."""
MOST_STEPS = 2.0**53
"""The largest reading, in steps of the resolution. Heavy tails could overflow an integer."""

MethodAt = Callable[[Index], Method]
"""Takes some places among the inspected sites, and gives the method with its parameters there."""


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
        self, method_at: MethodAt, cracked: Mask, size: Array, rng: np.random.Generator
    ) -> tuple[Index, Mask, Mask]:
        """Each site's finding, whether it is flagged as doubtful, and whether it calls for work."""
        count = size.size
        method = method_at(np.arange(count))
        real = cracked & (rng.random(count) < method.pod.detection(size))
        # Under a threshold the reading decides whether there is a find, so it is drawn first.
        reading = None
        if self.model.size is not None and getattr(method.sizing, "threshold", None) is not None:
            reading = np.zeros(count)
            detected = np.flatnonzero(real)
            reading[detected], real[detected] = self._read(method_at, detected, size[detected], rng)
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
        finds = np.flatnonzero(found)
        seen = size.copy()
        if reading is None:
            seen[finds] = np.where(real[finds], size[finds], self._any_size(finds.size, rng))
        else:
            spurious = np.flatnonzero(found & ~real)
            seen[spurious], reading[spurious] = self._reported_at_random(method_at, spurious, rng)
        if self.kind is Kind.WORDS:
            number = self._pick_word(seen[finds], rng)
            order = self.model.rising_words if self.least else list(self.model.words)
            stated = np.array([order.index(word) for word in self.model.words])[number]
        elif reading is None:
            number, stated = self._measure(self._read(method_at, finds, seen[finds], rng)[0])
        else:
            number, stated = self._measure(reading[finds])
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

    def _read(
        self, method_at: MethodAt, which: Index, size: Array, rng: np.random.Generator
    ) -> tuple[Array, Mask]:
        """A reading of these sizes at these places, and whether each rounds to the threshold or
        more."""
        every = np.ones(which.size, dtype=bool)
        if not which.size or (sizing := method_at(which).sizing) is None:
            return size, every
        reading = np.asarray(sizing.sample(size, rng), dtype=float)
        if reading.shape != size.shape or np.isnan(reading).any():
            raise InputError(
                "the model did not draw a number for each size. Test it with "
                "fbframe.testing.check_model.",
                "pod.sizing",
            )
        if (threshold := getattr(sizing, "threshold", None)) is None:
            return reading, every
        assert self.model.size is not None
        step = resolution(self.model.size)
        # The margin keeps a threshold of a whole number of steps from being rounded up.
        return reading, np.rint(reading / step) >= threshold / step - 1e-9

    def _any_size(self, count: int, rng: np.random.Generator) -> Array:
        assert self.model.size is not None
        return rng.uniform(self.model.size.initial, self.model.size._upper, count)

    def _reported_at_random(
        self, method_at: MethodAt, which: Index, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Uniform sizes and their readings, given that each reading reaches the threshold."""
        size, reading = np.zeros((2, which.size))
        rows = np.arange(which.size)
        for _ in range(REDRAWS):
            size[rows] = self._any_size(rows.size, rng)
            reading[rows], reported = self._read(method_at, which[rows], size[rows], rng)
            rows = rows[~reported]
            if not rows.size:
                return size, reading
        raise InputError(
            "is above nearly every reading of a size in the size range, so a false call or a "
            "spurious find cannot be given a reading. Lower it, or check the bias.",
            "pod.sizing.threshold",
        )

    def _measure(self, reading: Array) -> tuple[Index, Array]:
        """The number of each reading's step or range, and the largest size that it states."""
        if self.kind is Kind.RANGE:
            number = np.searchsorted(self.edges, reading, side="right")
            return number, np.append(self.edges * (1 - 1e-9), np.inf)[number]
        assert self.model.size is not None
        step = resolution(self.model.size)
        number = np.clip(np.rint(reading / step), 0, MOST_STEPS).astype(np.intp)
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
        end = "the critical size" if model.size.largest is None else "size.largest"
        raise InputError(
            f"the edges {edges.tolist()} must lie above 0 and below {end}, {model.size._upper:g}.",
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
        self._inspections: list[int] = []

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
        inspection: int = -1,
    ) -> None:
        """Add one row for each of these sites. ``inspection`` is −1 where there was none."""
        self._inspections.append(inspection)
        number = 0 if method is None else self.methods.index(method)
        columns = (sites, time, finding, number, np.asarray(action, dtype=np.int8), flagged)
        self._batches.append(np.broadcast_arrays(*columns))

    def inspections(self) -> Index:
        """The number of each row's inspection."""
        return np.repeat(self._inspections, [batch[0].size for batch in self._batches])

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


def records_of(
    logs: Sequence[Log], attributes: GivenAttributes, inspections: Inspections
) -> Records:
    """The rows of all a fleet's cohorts."""
    findings: dict[Finding, int] = {}
    parts = list(zip(*(log.columns(findings) for log in logs), strict=True))
    order = np.argsort(np.concatenate(parts[0]), kind="stable")
    site, time, finding, method, action, confidence = (np.concatenate(p)[order] for p in parts)
    names = tuple(attributes.sites)
    if inspections.columns:
        number = np.concatenate([log.inspections() for log in logs])[order]
        by_row = GivenAttributes(
            [names[k] for k in site.tolist()], inspections.of_rows(site, number)
        )
        attributes = attrs.evolve(attributes, rows=by_row)
    columns = Columns(
        sites=names,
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
