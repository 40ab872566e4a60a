"""A row of the records as questions, each with a few ordered answers.

By the chain rule a row's chance is a product: that the site had not failed, that the inspection
found a crack or none, and that the find had this word or size. A grade is a single question.

A failure sets the time of its own row, so service is cut into spans at times that owe nothing to
it, and each span is a question: a discrete-time hazard.
"""

import itertools
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from ..._base.arrays import ramps, tidy
from ..._base.types import Array, Index, Mask
from ..._data.findings import Finding, Kind
from ..._data.reports import SiteReport
from ..._model.sizes import Sizes, resolution
from ...fuzzy._words import fold_word
from ..checks.sizes import size_read
from ..checks.tally import span_labels
from ..prepared import PreparedRecords
from .split import usual_times

SIZE_CLASSES = 10
SPANS = 12


@attrs.frozen(eq=False)
class Question:
    """One kind of question, as it is put to rows of the history. Arrays are by case.

    Attributes
    ----------
    labels, answers
        The possible answers, in order.
    start, age
        The life is known to be in service at the first age, and is asked at the second.
    seen
        The chance of what was recorded under each answer, on axes (case, answer). It is 0 or 1
        unless the record is doubtful.
    """

    name: str
    labels: Sequence[str]
    answers: Sequence[Finding]
    row: Index
    start: Array
    age: Array
    seen: Array

    def __len__(self) -> int:
        return len(self.row)

    def take(self, which: Index | Mask) -> "Question":
        names = ("row", "start", "age", "seen")
        return attrs.evolve(self, **{name: getattr(self, name)[which] for name in names})


def questions(prepared: PreparedRecords, fitted: Index) -> list[tuple[Question, Question]]:
    """Each kind, for the rows that can be predicted and then for those that are merely given.

    Classes of size come from the rows that are ``fitted``.
    """
    assert prepared.history is not None
    table = prepared.history.table
    asked = ~prepared.given | ((prepared.lost_term[table.site] >= 0) & (table.ordinal() > 0))
    return [(q.take(asked[q.row]), q.take(~asked[q.row])) for q in _questions(prepared, fitted)]


def _questions(prepared: PreparedRecords, fitted: Index) -> list[Question]:
    assert prepared.history is not None
    model, lives = prepared.site, prepared.history.lives

    def question(
        name: str,
        labels: Sequence[str],
        answers: Sequence[Finding],
        allows: Callable[[Finding], Sequence[bool] | Mask],
    ) -> Question:
        seen = np.array([_seen(report, allows(report.finding)) for report in prepared.reports.each])
        row = np.flatnonzero(seen.sum(axis=1)[lives.report])
        start, age = lives.age_before[row], lives.age[row]
        return Question(name, labels, answers, row, start, age, seen[lives.report[row]])

    if model.states is not None:
        grades = model.states.grades
        answers = [Finding(Kind.GRADE, text=label) for label in grades.labels]

        def members(finding: Finding) -> Mask:
            graded = finding.kind is Kind.GRADE
            return grades._members(finding.text) if graded else np.zeros(len(answers), dtype=bool)

        return [question("grade", grades.labels, answers, members)]
    found = [_failures(prepared)] if model.fails else []
    if model.sudden:
        return found
    silent, answers = (Kind.SKIPPED, Kind.FAILED), [Finding(Kind.NONE), Finding(Kind.FOUND)]
    found.append(
        question(
            "finding",
            ["none", "found"],
            answers,
            lambda f: [f.kind is Kind.NONE, f.kind not in (Kind.NONE, *silent)],
        )
    )
    if prepared.reports.among(Kind.WORDS).any():
        words = list(model.words)
        answers = [Finding(Kind.WORDS, text=word) for word in words]
        found.append(question("word", words, answers, lambda f: _among(words, f)))
    if (size := model.size) and len(edges := _size_edges(prepared, size, fitted)):
        classes = list(itertools.pairwise([-np.inf, *edges.tolist(), np.inf]))
        labels = [f"size below {edges[0]:.3g}", *span_labels("size", edges)]
        found.append(
            question(
                "size",
                [*labels, f"size above {edges[-1]:.3g}"],
                [Finding(Kind.RANGE, *ends) for ends in classes],
                lambda f: [_overlaps(f, size, *ends) for ends in classes],
            )
        )
    return found


def _seen(report: SiteReport, allowed: Sequence[bool] | Mask) -> Array:
    """A doubtful grade may be one at random, and a doubtful find may be none."""
    each, sure = np.asarray(allowed, dtype=float), report.confidence
    if report.finding.kind is Kind.GRADE or each.all():
        return np.asarray(sure * each + (1 - sure) * each.mean())
    return np.asarray(sure * each + (1 - sure) * (1 - each) * each.any())


def _among(words: Sequence[str], finding: Finding) -> list[bool]:
    """The words in a phrase. A hedge counts as its word."""
    phrase, names = fold_word(finding.text), list(map(fold_word, words))
    parts = {phrase} if phrase in names else set(phrase.split(" or "))
    parts = {part if part in names else part.replace("very ", "") for part in parts}
    return [finding.kind is Kind.WORDS and name in parts for name in names]


def _overlaps(finding: Finding, size: Sizes, low: float, high: float) -> bool:
    if not np.isnan(read := size_read(finding, size)):
        return low < read <= high
    return finding.kind is Kind.RANGE and finding.low < high and finding.high > low


def _size_edges(prepared: PreparedRecords, size: Sizes, fitted: Index) -> Array:
    """Those of about equal classes of the readings; or, with none, the ends of the ranges."""
    assert prepared.history is not None
    findings = [report.finding for report in prepared.reports.each]
    counts = np.bincount(prepared.history.lives.report, fitted, len(findings))
    read, step = np.array([size_read(finding, size) for finding in findings]), resolution(size)
    measured = ~np.isnan(read) & (counts > 0)
    if any(finding.kind is Kind.SIZE for finding in itertools.compress(findings, measured)):
        classes = int(np.clip(counts[measured].sum() // 3, 2, SIZE_CLASSES))
        levels, weights = np.arange(1, classes) / classes, counts[measured]
        edges = np.quantile(read[measured], levels, weights=weights, method="inverted_cdf")
        # Between the readings that are possible, so that rounding moves none across an edge.
        edges = (np.round(edges / step) + 0.5) * step
    else:
        ranges = [f for f in itertools.compress(findings, counts > 0) if f.kind is Kind.RANGE]
        edges = np.array([end for finding in ranges for end in (finding.low, finding.high)])
    edges = np.unique(edges[(edges > 0) & (edges < size._upper)])
    return edges[:: len(edges) // (2 * SIZE_CLASSES) + 1]


def _failures(prepared: PreparedRecords) -> Question:
    assert prepared.history is not None
    table, lives, reports = prepared.history.table, prepared.history.lives, prepared.reports
    failed, counts = reports.failed[lives.report], table.counts[table.site]
    rows = np.flatnonzero(lives.age > lives.age_before)
    pace = prepared.engine.strata.pace[prepared.engine.strata.of_site][table.site]
    before = table.time - (lives.age - lives.age_before) / pace
    edges = table.time.max() * np.arange(1, SPANS + 1) / SPANS
    if (~failed).any():
        edges = np.union1d(edges, usual_times(table.time[~failed], counts[~failed]))
    edges = np.append(edges[edges < table.time.max()], table.time.max())
    # A failure's span runs on to the next edge, or to the site's next inspection if that is first.
    later = np.append(np.flatnonzero(~failed), 0)
    following = later[np.searchsorted(later[:-1], np.arange(len(failed)))]
    own = (table.site[following] == table.site) & (table.time[following] >= table.time)
    end = edges[np.searchsorted(edges, table.time)]
    end = np.where(own, np.minimum(end, table.time[following]), end)

    # In plain life data a find is a failure at some time since the row before: one span.
    noticed = reports.find[lives.report] & prepared.site.sudden
    whole = noticed | (prepared.site.sudden and not failed.any())
    first = np.searchsorted(edges, before[rows] * (1 + 1e-9), side="right")
    inner = np.searchsorted(edges, end[rows] * (1 - 1e-9)) - first
    inner = np.where(whole[rows], 0, inner.clip(0))
    case, place = ramps(inner + 1)
    row, last = rows[case], place == inner[case]
    time = np.where(last, end[row], edges[np.minimum(first[case] + place, len(edges) - 1)])
    age = tidy(lives.age[row] + (time - table.time[row]) * pace[row])
    start = np.where(place == 0, lives.age_before[row], np.roll(age, 1))
    fell = last & (failed | noticed)[row]
    answers = [Finding(Kind.SKIPPED), Finding(Kind.CRITICAL)]
    seen = np.column_stack([~fell, fell]).astype(float)
    return Question("failure", ["survived", "failed"], answers, row, start, age, seen)
