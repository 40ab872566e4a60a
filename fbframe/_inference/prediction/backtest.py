"""Hiding some records, fitting the rest, and predicting what was hidden."""

import datetime
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal

import attrs
import numpy as np

from ..._base.errors import InputError, announce, counted
from ..._base.types import Progress
from ..._data.records import Records
from ..._model.fleet import FleetModel
from ...bayes import Posterior
from ..fitting import Settings, solve
from ..likelihood import Evidence
from ..prepared import PreparedRecords, model_for
from .answers import Answers, every_life, model_chances, model_readings
from .baselines import baselines
from .draws import Draws, Pasts, affordable
from .questions import questions
from .scores import MODEL, Count, Score, calibration, counts, misses, scores
from .size_scores import RepeatReadings, SizeScore, size_scores
from .split import Split, split
from .verdict import doubts, judged, judged_sizes

BUDGET = 40_000.0
READING_SHARE = 0.25
"""The share of the budget for each value of a reading's distribution function."""
IMPOSSIBLE = 1e-9


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Backtest:
    """How well a model predicted records that it had not seen. It comes from :func:`backtest`.

    Attributes
    ----------
    verdict
        A sentence on the model against the best baseline; and a second one on ``sizes``, if
        there are any.
    hidden, cut
        What was hidden, in words; and the cut in the records' own terms, if there was one.
    fitted, predicted, sites
        How many rows were fitted and predicted, and of how many sites the latter are.
    scores
        A :class:`Score` under ``model``, ``frequencies`` and, for grades or words that follow
        one another, ``markov``.
    counts
        A :class:`Count` for each grade; or for failures, finds, each word and each class of size.
    misses
        For each of those kinds, the count of the cases outside their own 90% intervals.
    calibration
        For each kind, a count for each class of predicted chance.
    impossible
        How many hidden rows the model gave no chance. They count in every figure.
    posterior
        From the rows that were fitted.
    warnings
        Reasons to doubt the model, and then any from its fit.
    sizes
        A :class:`SizeScore` under ``model``, ``last_reading``, ``own_rate`` and ``mean_rate``.
        It is empty unless a hidden reading follows another of the same damage.
    """

    verdict: str
    hidden: str
    cut: float | str | None
    fitted: int
    predicted: int
    sites: int
    scores: Mapping[str, Score]
    counts: tuple[Count, ...]
    misses: tuple[Count, ...]
    calibration: tuple[Count, ...]
    impossible: int
    posterior: Posterior
    warnings: tuple[str, ...]
    sizes: Mapping[str, SizeScore] = attrs.field(factory=dict)

    def __repr__(self) -> str:
        return f"<Backtest: {self.verdict}>"


def backtest(
    model: FleetModel,
    records: Records,
    *,
    cut: float | str | datetime.date | None = None,
    sites: float | None = None,
    seed: int = 0,
    engine: Literal["auto", "grid", "sampler"] = "auto",
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Backtest:
    """Would this model have predicted the latest records, and better than a plain rule?

    The unknowns are fitted to the rows that are kept. Each hidden row is then predicted from its
    own site's earlier rows.

    Parameters
    ----------
    model, records, seed, engine, progress, executor
        As for :func:`fit`.
    cut
        Hide the rows after this time: a usage, a year or a date, as in the records. By default
        about the latest quarter; but each site's last for grades with no calendar, and a quarter
        of the sites for plain life data.
    sites
        In its place, hide this share of the sites, drawn at random.

    Returns
    -------
    Backtest
        The scores, counts and verdict.

    Warns
    -----
    ResultWarning
        When a baseline clearly wins, the intervals are too narrow or the counts are far out.
    """
    found = backtest_quietly(model, records, cut, sites, Settings(seed, engine, progress, executor))
    announce(found.warnings)
    return found


def backtest_quietly(
    model: FleetModel, records: Records, cut: Any, sites: float | None, settings: Settings
) -> Backtest:
    """:func:`backtest`, with its warnings kept and not raised."""
    settings.begin("Fitting")
    model = model_for(model, records)
    prepared = PreparedRecords.of(model, records)
    parts = split(prepared, cut, sites, settings.seed)
    if parts.table is not records._columns:
        prepared = PreparedRecords.of(model, Records(parts.table))
    assert prepared.history is not None
    history, table = prepared.history, prepared.history.table
    fitted, tested = parts.fitted(table), parts.tested(table)
    asked = [pair for pair in questions(prepared, fitted) if tested[pair[0].row].any()]
    if not asked:
        raise InputError(
            f"hiding {parts.described} leaves nothing to predict: a row that says 'not inspected', "
            "or that starts a site's records, is taken as given. Hide more, or add later records."
        )
    evidence = Evidence.of(model, parts.known)
    posterior, refinement, notes = solve(evidence, settings)

    settings.begin("Predicting")
    lives = every_life(prepared)
    rows = np.unique(np.concatenate([question.row for question, _ in asked]))
    rows = rows[tested[rows] > 0]
    life = np.arange(len(lives)).repeat(lives.lives.length)[rows]
    pasts = lives.take(life, rows - lives.lives.first[life])
    count = affordable(prepared, pasts, BUDGET)
    draws = Draws.of(evidence.prepared, posterior, refinement, count, settings.seed)
    draws, answered = attrs.evolve(draws, prepared=prepared), []
    for question, given in asked:
        mine = tested[question.row] > 0
        rules = {k: v[mine] for k, v in baselines(question, history, fitted, given).items()}
        cases = question.take(mine)
        chances = model_chances(draws, cases, tested > 0, tested[cases.row], settings)
        answered.append(Answers(cases, tested[cases.row], table.site[cases.row], *chances, rules))

    sizes, read_sites = _sizes(draws, pasts, parts, settings)

    settings.begin("Scoring")
    each = np.asarray(np.bincount(table.site[rows], minlength=len(table.sites)), dtype=float)
    scored, many = scores(answered, each, parts.hidden), int(parts.hidden[each > 0].sum())
    tallies = tuple(count for answers in answered for count in counts(answers))
    missed, never = tuple(map(misses, answered)), _impossible(answered)
    verdict, warnings = judged(scored, many)
    if sizes:
        sentence, losses = judged_sizes(sizes, read_sites)
        verdict, warnings = f"{verdict} {sentence}", warnings + losses
    if never:
        warnings.append(
            f"The model gave no chance to {counted(int(tested[never].sum()), 'hidden row')}, such "
            f"as {table.place(never[0])}. Check the records, or let the model allow for them: "
            "with scatter, a sizing error, misgrading or unrecorded repairs."
        )
    return Backtest(
        verdict=verdict,
        hidden=parts.described,
        cut=parts.cut,
        fitted=parts.known.inspections,
        predicted=int(tested[rows].sum()),
        sites=many,
        scores=scored,
        counts=tallies,
        misses=missed,
        calibration=tuple(count for answers in answered for count in calibration(answers)),
        impossible=int(tested[never].sum()),
        posterior=posterior,
        warnings=(*warnings, *doubts(tallies, missed, many), *posterior.warnings, *notes),
        sizes=sizes,
    )


def _sizes(
    draws: Draws, pasts: Pasts, parts: Split, settings: Settings
) -> tuple[dict[str, SizeScore], int]:
    """The scores of the hidden readings, and the number of sites that those are of."""
    assert draws.prepared.history is not None
    table = draws.prepared.history.table
    fitted, tested = parts.fitted(table), parts.tested(table)
    readings = RepeatReadings.of(draws.prepared, fitted)
    if readings is None or not (tested[readings.row] * readings.monitored).any():
        return {}, 0
    cases = np.flatnonzero(tested[readings.row])
    rules = {name: each[cases] for name, each in readings.rules(fitted, tested).items()}
    few = draws.thinned(affordable(draws.prepared, pasts, BUDGET * READING_SHARE))
    predicted = model_readings(few, readings.row[cases], tested > 0, settings)
    # A find that the model gave no chance still counts. It is scored as a size of 0.
    quantiles = {MODEL: np.nan_to_num(predicted), **rules}
    site = table.site[readings.row[cases]]
    found = size_scores(quantiles, readings.value[cases], site, parts.hidden, readings.size)
    return found, int(parts.hidden[np.unique(site)].sum())


def _impossible(answered: Sequence[Answers]) -> list[int]:
    rows = (
        a.question.row[(a.chances * a.question.seen).sum(axis=1) < IMPOSSIBLE] for a in answered
    )
    return sorted({row for some in rows for row in some.tolist()})
