"""The rows of the records that are compared: all, or those of a random sample of the sites."""

import attrs
import numpy as np

from ..._base.arrays import ramps, tidy
from ..._base.types import Array, Index, Mask
from ..prepared import PreparedRecords
from .predictive import Predictor, distinct, mean_ratio

BUDGET = 40_000
"""The work allowed, in steps of lives. A prediction goes over all its life's earlier steps."""


@attrs.frozen(eq=False)
class Rows:
    """Rows of the records, by column.

    Attributes
    ----------
    step, report
        The row's place in the evidence's distinct lives, and in its reports.
    time, age, age_before
        The site's time, at its severity; and the life's age, at this row and at the one before.
    count
        How many sites the row stands for.
    finds
        How many of those found a crack. A doubtful find counts as its chance of being real.
    """

    step: Index
    report: Index
    time: Array
    age: Array
    age_before: Array
    count: Index
    finds: Array

    def __len__(self) -> int:
        return len(self.step)

    def __getitem__(self, which: Mask | Index) -> "Rows":
        return Rows(*(column[which] for column in attrs.astuple(self, recurse=False)))

    def merged(self) -> "Rows":
        """The same, with like rows as one."""
        kept, index = distinct(self.step, self.time)
        count = np.bincount(index, self.count).astype(np.intp)
        finds = np.bincount(index, self.finds).astype(float)
        return attrs.evolve(self[kept], count=count, finds=finds)

    def pieces(self, edges: Array) -> tuple[Index, Index, Array]:
        """Cut the time since the row before at these edges, the upper ends of classes.

        Returns each piece's row, its class, and the age at its end. A row's pieces are in order.
        """
        span = self.age - self.age_before
        last = np.searchsorted(edges, self.time)
        # The margin keeps rounding from making a sliver of the class before.
        first = np.searchsorted(edges, self.time - span * (1 - 1e-6), side="right")
        row, place = ramps(last - np.minimum(first, last) + 1)
        group = np.minimum(first, last)[row] + place
        cut = tidy(self.age[row] - (self.time[row] - edges[group]))
        return row, group, np.where(group == last[row], self.age[row], cut)


def history_steps(prepared: PreparedRecords) -> Index:
    """For each row of the history, its step among the distinct lives."""
    assert prepared.history is not None
    every = prepared.history.lives
    shift = (prepared.lives.first[prepared.kind] - every.first).repeat(every.length)
    return np.asarray(np.arange(len(shift)) + shift)


def sample_rows(prepared: PreparedRecords, predictor: Predictor) -> tuple[Rows, int]:
    """The rows to compare, and the number of sites that they come from.

    Neither cut depends on what a row reports, so neither biases the comparison. A long life is
    cut off by its earlier rows. Each of the sites behind a ``count`` is drawn on its own.
    """
    assert prepared.history is not None
    lives, table, step = prepared.lives, prepared.history.table, history_steps(prepared)
    work, task, followed = _work(predictor)
    labels = prepared.engine.strata
    time = table.time * labels.pace[labels.of_site][table.site]
    counts, rng = table.counts, np.random.default_rng(0)
    while True:
        kept = followed[step] & ~prepared.given & (counts[table.site] > 0)
        needed = np.zeros(len(work), dtype=bool)
        needed[task[step[kept]]] = True
        if (total := work[needed].sum()) <= BUDGET:
            break
        fewer = rng.binomial(counts, min(max(BUDGET / total, 0.1), 0.8))
        if fewer.any():
            counts = fewer
        elif counts.sum() == 1:
            break
    step, count = step[kept], counts[table.site[kept]]
    report = lives.report[step]
    finds = (count * prepared.reports.find[report]).astype(float)
    rows = Rows(
        step, report, time[kept], lives.age[step], lives.age_before[step], count, finds
    ).merged()
    doubtful = (rows.finds > 0) & (prepared.reports.confidence[rows.report] < 1)
    if doubtful.any():
        rows.finds[doubtful] *= _real(predictor, rows[doubtful])
    return rows, int(counts.sum())


def _work(predictor: Predictor) -> tuple[Array, Index, Mask]:
    """The work of each distinct prediction; which each step needs; and which steps to follow."""
    lives = predictor.lives
    readings = lives.so_far(predictor.reports.sized[lives.report])
    each = [engine.work(lives, predictor.depth, readings) for engine in predictor.engine.engines]
    own = (
        predictor.engine.strata.group_of[predictor.strata[predictor.life]],
        np.arange(len(readings)),
    )
    work, followed = (np.array(column)[own] for column in zip(*each, strict=True))
    followed &= lives.so_far(work) + work <= BUDGET / 2
    # A later reading is itself part of the question. A first one is not.
    asked = np.where(readings > 0, lives.report, -1)
    examples, task = distinct(predictor.past, lives.age, asked)
    return work[examples], task, followed


def _real(predictor: Predictor, rows: Rows) -> Array:
    """The chance that doubtful finds are real.

    The confidence alone would overstate it wherever a crack is unlikely.
    """
    known = predictor.reports
    doubted, place = np.unique(rows.report, return_inverse=True)
    given = [known.each[number] for number in doubted]
    if_sure, as_given = predictor.log_likelihoods(
        np.tile(rows.step, 2),
        np.tile(rows.age, 2),
        [*(attrs.evolve(report, confidence=1.0) for report in given), *given],
        np.append(place, len(given) + place),
    ).reshape(2, len(rows), -1)
    with np.errstate(divide="ignore"):
        return mean_ratio(np.log(known.confidence[rows.report, None]) + if_sure, as_given)
