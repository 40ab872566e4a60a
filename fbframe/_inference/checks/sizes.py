"""Finds by measured size and by word, given that each was a find and said so in that way."""

import itertools

import numpy as np

from ..._base.types import Array, Index
from ..._data.findings import Finding, Kind
from ..._model.site import SiteModel
from ..._model.sizes import Sizes, resolution
from .predictive import Predictor
from .rows import Rows
from .tally import Tally, binomial_tally, span_labels

CLASSES = 5


def by_size(predictor: Predictor, model: SiteModel, rows: Rows) -> list[Tally]:
    reports, size = predictor.reports.each, model.size
    if size is None or not any(report.finding.kind is Kind.SIZE for report in reports):
        return []
    read = np.array([size_read(report.finding, size) for report in reports])[rows.report]
    measured = ~np.isnan(read) & (rows.finds > 0)
    rows, read = rows[measured], read[measured]
    if not len(rows) or not len(edges := _edges(read, rows.finds, size)):
        return []
    ends = [-np.inf, *edges.tolist(), np.inf]
    classes = [Finding(Kind.RANGE, a, b) for a, b in itertools.pairwise(ends)]
    labels = [f"size below {edges[0]:.3g}", *span_labels("size", edges)]
    labels.append(f"size above {edges[-1]:.3g}")
    return _compare("size", labels, predictor, rows, classes, np.searchsorted(edges, read))


def by_word(predictor: Predictor, model: SiteModel, rows: Rows) -> list[Tally]:
    reports = predictor.reports.each
    if not predictor.reports.among(Kind.WORDS)[rows.report].any():
        return []
    names = list(model.words)
    number = {name.casefold(): place for place, name in enumerate(names)}
    used = np.array([number.get(r.finding.text.casefold(), -1) for r in reports])[rows.report]
    plain = (used >= 0) & (rows.finds > 0)
    if not plain.any() or len(names) < 2:
        return []
    classes = [Finding(Kind.WORDS, text=name) for name in names]
    return _compare("word", names, predictor, rows[plain], classes, used[plain])


def size_read(finding: Finding, size: Sizes) -> float:
    """The size measured, or NaN. A reading off either end of the scale comes as an open range."""
    if finding.kind is Kind.RANGE:
        if finding.high == np.inf and finding.low >= size._upper:
            return size._upper
        if finding.low == -np.inf and finding.high <= 0.501 * resolution(size):
            return 0.0
    return finding.low if finding.kind is Kind.SIZE else np.nan


def _edges(read: Array, finds: Array, size: Sizes) -> Array:
    """Edges of about equal classes, between the readings that are possible however rounded."""
    values, index = np.unique(read, return_inverse=True)
    below, step = np.cumsum(np.bincount(index, finds)), resolution(size)
    above = np.unique(np.searchsorted(below, below[-1] * np.arange(1, CLASSES) / CLASSES)) + 1
    above = np.unique(above.clip(max=len(values) - 1)) if len(values) > 1 else above[:0]
    edges = (np.floor((values[above - 1] + values[above]) / (2 * step) - 1e-9) + 0.5) * step
    return np.asarray(np.unique(edges[edges < size._upper]))


def _compare(
    by: str,
    labels: list[str],
    predictor: Predictor,
    rows: Rows,
    classes: list[Finding],
    seen: Index,
) -> list[Tally]:
    predicted = predictor.shares(rows.step, rows.age, classes) @ rows.finds
    observed = np.bincount(seen, rows.finds, len(classes))
    sums = zip(labels, observed, predicted, strict=True)
    return [binomial_tally(by, *row, rows.finds.sum()) for row in sums]
