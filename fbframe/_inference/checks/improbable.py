"""The least probable rows of the records, for the user to look into.

Each row gets the probability of a report at least as extreme, given its life's earlier rows h:

    a measured size y:   min(P(find | h), 2 P(reading ≤ y | h), 2 P(reading ≥ y | h))
    any other find:      P(find | h)
    nothing found:       P(none | h)

The reading's tails are joint with the find. Unlike the probability of the reading itself, this does
not depend on the resolution.
"""

from collections.abc import Sequence

import numpy as np

from ..._base.types import Array, Index
from ..._data.findings import Finding, Kind
from ..._data.reports import SiteReport
from ..._model.sizes import resolution
from ..prepared import PreparedRecords
from .predictive import Predictor, mean_ratio
from .rows import Rows, history_steps
from .tally import ImprobableRow

LISTED = 10
STEPS = 4096
"""How many steps are predicted at once, which bounds the memory."""
DOMINATING = 1e-9
"""Six standard deviations of a normal error. No fleet has so many rows that this is chance."""
ODD_ROWS = (
    "To keep a few odd rows, allow for them. A reading far from its neighbours needs a sizing "
    'error with heavy tails: model = "linear" with sd, and df = 4, under [pod.sizing]. A miss of '
    "damage that was found before needs a ceiling on the POD, such as ceiling = 0.98 under [pod]."
)


def dominating(rows: Sequence[ImprobableRow]) -> tuple[str, ...]:
    """A warning if some of the least probable rows are far beyond chance."""
    if not (odd := [row for row in rows if row.probability < DOMINATING]):
        return ()
    named = "; ".join(f"site {row.site} at {row.time:g}, {row.finding!r}" for row in odd[:3])
    return (
        f"The model gives some rows a probability below {DOMINATING:g}, so they may distort the "
        f"whole fit: {named}. Check them. {ODD_ROWS}",
    )


def least_probable(
    prepared: PreparedRecords, predictor: Predictor, compared: Rows
) -> tuple[tuple[ImprobableRow, ...], int]:
    """Those rows, and how many they were chosen from.

    On a shared mesh every row is ranked. Otherwise only those are that the check ``compared``.
    """
    reports, history = prepared.reports, prepared.history
    assert history is not None
    methods = (m for model in prepared.engine.strata.models for m in model.methods.values())
    if not reports.crisp.any() or all(method._sizing_model is None for method in methods):
        return (), 0
    step = history_steps(prepared)
    ranked = (reports.miss | reports.find)[history.lives.report] & ~prepared.given
    if not predictor.engine.shares_prefixes:
        ranked &= np.isin(step, compared.step)
    if not len(rows := np.flatnonzero(ranked)):
        return (), 0
    steps, place = np.unique(step[rows], return_inverse=True)
    parts = np.split(steps, np.arange(STEPS, len(steps), STEPS))
    probability = np.concatenate([_tail_probabilities(predictor, part) for part in parts])[place]

    table, listed = history.table, []
    for number in np.argsort(probability, kind="stable")[:LISTED].tolist():
        row = int(rows[number])
        earlier = np.arange(row - predictor.depth[step[row]], row)
        earlier = earlier[(reports.miss | reports.find)[history.lives.report[earlier]]]
        listed.append(
            ImprobableRow(
                site=table.sites[table.site[row]],
                time=float(table.time[row]),
                line=int(table.line[row]),
                finding=table.written(row),
                previous=table.written(int(earlier[-1])) if len(earlier) else None,
                probability=float(probability[number]),
            )
        )
    return tuple(listed), int(table.counts[table.site[rows]].sum())


def _tail_probabilities(predictor: Predictor, steps: Index) -> Array:
    in_service, *others = tail_likelihoods(predictor, steps)
    kind, below, above = (mean_ratio(log, in_service) for log in others)
    return np.asarray(np.minimum(kind, 2 * np.minimum(below, above)))


def tail_likelihoods(predictor: Predictor, steps: Index) -> Array:
    """ln L with each of a step's :func:`_rivals` in its place, on axes (rival, step, draw)."""
    used, place = np.unique(predictor.lives.report[steps], return_inverse=True)
    step_of_size = np.zeros(len(used))
    for _, model, mine in predictor.by_size_range(steps):
        step_of_size[place[mine]] = resolution(model.size) if model.size else 0.0
    rivals = [
        rival
        for number, step in zip(used.tolist(), step_of_size.tolist(), strict=True)
        for rival in _rivals(predictor.reports.each[number], step)
    ]
    which = 4 * place + np.arange(4)[:, None]
    ages = predictor.lives.age[steps]
    logs = predictor.log_likelihoods(np.tile(steps, 4), np.tile(ages, 4), rivals, which.ravel())
    return logs.reshape(4, len(steps), -1)


def _rivals(report: SiteReport, step: float) -> list[SiteReport]:
    """No inspection; this kind of report; and a reading at most, and at least, this one."""
    finding = report.finding
    kind = below = above = Finding(Kind.NONE if finding.kind is Kind.NONE else Kind.FOUND)
    if finding.kind in (Kind.SIZE, Kind.RANGE):
        half = step / 2 if finding.kind is Kind.SIZE else 0.0
        below = Finding(Kind.RANGE, -np.inf, finding.high + half) if finding.high < np.inf else kind
        above = Finding(Kind.RANGE, finding.low - half, np.inf) if finding.low > -np.inf else kind
    return [report.setup.report(each) for each in (Finding(Kind.SKIPPED), kind, below, above)]
