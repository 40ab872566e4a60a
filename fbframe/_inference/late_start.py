"""Noticing records that seem to start after their sites entered service."""

import attrs
import numpy as np

from .._base.types import Array
from .._data.findings import Finding, Kind
from .._data.lives import Lives
from .._data.reports import SiteReport
from .._engines.refinement import Refinement
from .._model import parameters
from .._model.states import States
from ..bayes import Posterior
from .prepared import PreparedRecords

LONG = 2.5
"""A gap is long if it is over this many times the usual one."""

MATERIAL = 0.25
"""Lost finds matter from this many standard deviations of the number of finds recorded."""

YOUNG = 0.6
"""A stock is young if more than this share of its first grades are the best."""

DRAWS = 8
AGES = 8


def late_start(
    prepared: PreparedRecords, posterior: Posterior, refinement: Refinement
) -> list[str]:
    """The warning, if the records do not say where they start and seem to start late."""
    if prepared.history is None or (table := prepared.history.table).from_new:
        return []
    if prepared.site.states is not None:
        return _young_stock(prepared, prepared.site.states)
    if table.entry_heading:
        sign = f"The column {table.entry_heading!r} looks like an age at entry, and was ignored."
        entry = f'set columns = {{ entry = "{table.entry_heading}" }}'
        every = "..."
    elif (late := _late_sites(prepared)) and _matters(late, prepared, posterior, refinement):
        sign = (
            f"The records seem to start late: for {late.counts.sum():,} of {table.counts.sum():,} "
            f"sites the first comes at about {_quantiles(late.ages, late.counts, 0.5):.4g}, and "
            f"later inspections come about every {late.usual:.4g}."
        )
        entry, every = "give that age in a column 'entry'", f"{late.usual:.4g}"
    else:
        return []
    return [
        f"{table.source}: {sign} Each site is taken to have gone uninspected from new to its "
        "first record, and to be listed whatever became of it. If earlier finds or failures are "
        "missing, lives come out too long and risks too low. Say which holds, under [records] or "
        f"in read_records. If a site is listed only because it was sound at some age, {entry}. "
        "If it was inspected and repaired before, and those results are lost, set earlier = "
        f"{{ every = {every} }}, with the spacing of those inspections. If nothing is known of "
        'that time, set start = "first record". If none are missing, confirm with start = "new".'
    ]


def _young_stock(prepared: PreparedRecords, states: States) -> list[str]:
    """The warning, if nearly all first grades are the best, so that the rest may be mistakes."""
    assert prepared.history is not None
    history, best = prepared.history, states.grades.labels[0]
    counts = history.table.counts[history.table.site] * prepared.given
    top = np.array([r.finding.text == best for r in prepared.reports.each])[history.lives.report]
    errs = np.diagonal(states.at(prepared.site.typical).grading()).min() < 1
    if not errs or counts @ top <= YOUNG * counts.sum() or counts @ ~top == 0:
        return []
    return [
        f"{history.table.source}: {counts @ top:,} of {counts.sum():,} first grades are {best}, as "
        "in a young stock. All states are taken as equally likely before a first grade, so one "
        "that is too low by mistake is believed, and unrecorded work comes out too frequent. If "
        'the times are ages, and no recorded work is missing, set start = "new". Otherwise confirm '
        'with start = "first record".'
    ]


@attrs.frozen(eq=False)
class _LateSites:
    """The sites whose first gap is long: their ages then and their counts; and the usual gap."""

    ages: Array
    counts: Array
    usual: float


def _late_sites(prepared: PreparedRecords) -> _LateSites | None:
    """Those sites, unless later gaps are long about as often, as on an irregular schedule."""
    assert prepared.history is not None
    table, lives, seen = prepared.history.table, prepared.history.lives, prepared.reports
    rows = np.flatnonzero((seen.miss | seen.find | seen.failed)[lives.report] & (lives.age > 0))
    site, report, gap = table.site[rows], lives.report[rows], np.diff(table.time[rows], prepend=0)
    first, miss = np.diff(site, prepend=-1) != 0, seen.miss[report]
    # Routine gaps follow a clean inspection: a crack is watched more closely, and failures
    # keep to no schedule.
    routine = ~first & np.roll(miss, 1) & ~seen.failed[report] & (gap > 0)
    if not routine.any():
        return None
    # Where nothing is ever missed, the last clean inspection stands for all those before it.
    if not miss[routine].any() and _finds_everything(prepared):
        return None
    # Each site has one first gap, so its later gaps share one weight too.
    weights = table.counts[site[routine]] / np.bincount(site[routine])[site[routine]]
    usual = float(_quantiles(gap[routine], weights, 0.5))
    ages, counts = lives.age[rows[first]], table.counts[site[first]]
    expected = counts.sum() * np.average(gap[routine] > LONG * usual, weights=weights)
    late = ages > LONG * usual
    if counts[late].sum() <= min(expected + 4 * np.sqrt(expected), (expected + counts.sum()) / 2):
        return None
    return _LateSites(ages[late], counts[late], usual)


def _finds_everything(prepared: PreparedRecords) -> bool:
    size = prepared.site.size
    if size is None:
        return True
    if any(method._capped for method in prepared.site.methods.values()):
        return False
    sizes = np.linspace(size.initial, size._upper, 65)[1:]
    curves = (c for m in prepared.site.methods.values() for c in parameters.corners(m.pod))
    return all(np.all(curve.detection(sizes) == 1) for curve in curves)


def _matters(
    late: _LateSites, prepared: PreparedRecords, posterior: Posterior, refinement: Refinement
) -> bool:
    """Whether one more inspection, a usual gap before each first record, would have found much.

    With p the chance of a find or a failure by then, Σ −log(1 − p) bounds the number expected.
    """
    assert prepared.history is not None
    model, history, seen = prepared.site, prepared.history, prepared.reports
    ages = _quantiles(late.ages, late.counts, (np.arange(AGES) + 0.5) / AGES) - late.usual
    ages, shares = np.unique(ages, return_counts=True)
    misses = [SiteReport(Finding(Kind.NONE), number) for number in range(len(model.methods))]
    lives = Lives.new(len(ages))
    for number in range(len(misses)):
        lives = lives.then(ages, number)
    engine, strata = prepared.engine.at(refinement), prepared.engine.strata.of_site
    usual = np.full(len(ages), np.bincount(strata).argmax())
    passed = engine.likelihood(misses, lives, usual).table(posterior.sample(DRAWS))
    lost = -(late.counts.sum() * shares / AGES @ passed).mean()
    events = (
        history.table.counts[history.table.site] @ (seen.find | seen.failed)[history.lives.report]
    )
    return bool(lost > MATERIAL * np.sqrt(max(int(events), 1)))


def _quantiles(values: Array, weights: Array, chances: Array | float) -> Array:
    return np.asarray(np.quantile(values, chances, weights=weights, method="inverted_cdf"))[()]
