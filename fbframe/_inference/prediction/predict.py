"""What an inspection of a site would report at some later time, and the site's remaining life.

With L the likelihood, h the site's present life and r₁ … rₙ the reports that could come,

    P(r) = mean over draws of L(h, r) / Σ L(h, rᵢ)

The draws are from the posterior given all the records, h among them. The remaining life has the
distribution function L(h, critical at some time by t) / L(h), averaged likewise.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ..._base.arrays import distinct_rows, tidy
from ..._base.errors import InputError, counted
from ..._base.parallel import ordered_map
from ..._base.scaled import finite
from ..._base.types import Array, Index
from ..._data.findings import EVER, Finding, Kind
from ..._data.reports import Setup, SiteReport
from ..._engines.refinement import Refinement
from ..._model.site import SiteModel
from ...bayes import Posterior
from ..checks.predictive import mean_ratio
from ..fitting import Settings
from ..prepared import PreparedRecords
from .asked import Asked
from .draws import Draws, Pasts, affordable, latest_methods, on_coarsest_numerics
from .quantiles import LEVELS, quantiles
from .readings import reading_quantiles

BUDGET = 20_000.0
LIFE_SHARE = 0.06
"""The share of the budget for each value of a distribution function."""
REACH = 20.0
"""Remaining lives are followed to this many times the greatest time recorded or asked about."""


@attrs.frozen
class Prediction:
    """What one inspection would report, if the site were not inspected before it.

    Attributes
    ----------
    site, time
        As they were asked for.
    chances
        They sum to 1: over the grades, or over ``none``, ``found`` and ``failed``. Where finds
        are recorded in words, the words take the place of ``found``.
    remaining_life
        ``q05``, ``q50`` and ``q95`` of the usage from the site's last record until it first has
        a critical crack or a grade of the risk, with no inspection. None is beyond reach: 20
        times the greatest age that was recorded or asked about.
    size
        The same quantiles of the size that would be read, given a find, up to the end of
        the size range. None unless sizes are measured and a find is possible.
    method
        The inspection method, if the model names any.
    remaining
        If the records were read with ``nominal``: the same quantiles of the reading of what
        remains, given a find. Its ``q05`` is the nominal value less the ``q95`` of ``size``, but
        not below 0. ``size`` is then the loss, which a sizing error can make negative.
    """

    site: str
    time: Any
    chances: Mapping[str, float]
    remaining_life: Mapping[str, float | None]
    size: Mapping[str, float] | None = None
    method: str | None = None
    remaining: Mapping[str, float] | None = None


def predict(
    prepared: PreparedRecords,
    posterior: Posterior,
    refinement: Refinement,
    asked: Asked,
    method: str | None,
    settings: Settings,
) -> tuple[tuple[Prediction, ...], list[str]]:
    """A prediction for each row, and any reasons to doubt them."""
    model, fleet = prepared.site, prepared.in_service
    if not model.ages:
        raise InputError("is missing. A prediction needs it.", "initiation")
    if not len(site := asked.among(prepared)):
        return (), []
    settings.begin("Predicting")
    used, life = np.unique(fleet.life[site], return_inverse=True)
    lives = Pasts(fleet.lives, fleet.strata, fleet.term).take(used)
    span, methods = np.maximum(asked.time - fleet.last_time[site], 0.0), _methods(prepared, method)
    attributes, kind = asked.inspections(prepared)
    examples, setup = distinct_rows([methods[site], kind], len(site))
    setups = [Setup(int(methods[site[row]]), attributes[kind[row]]) for row in examples.tolist()]
    cases, case = distinct_rows([life, span, setup], len(site))
    pasts, pace = lives.take(life[cases]), prepared.engine.strata.pace
    age = tidy(pasts.lives.last_age + span[cases] * pace[pasts.strata])
    count = affordable(prepared, pasts, BUDGET)
    draws = Draws.of(prepared, posterior, refinement, count, settings.seed)
    few = draws.thinned(affordable(prepared, pasts, BUDGET * LIFE_SHARE))

    by_case = age, setup[cases]
    work = functools.partial(_chances, setups)
    chances = _shared(work, "Predicting reports", settings, draws, pasts, *by_case)
    for row in np.flatnonzero(chances.sum(axis=1)[case] < 0.5)[:1].tolist():
        raise InputError(
            f"the records of site {asked.sites[row]} are all but impossible under the fitted "
            "model, so nothing can be predicted from them. Check them, or give the model more "
            "scatter or a sizing error.",
            asked.places[row],
            asked.source,
        )
    recorded = 0.0 if prepared.records is None else prepared.records._columns.time.max()
    reach = np.full(len(lives), REACH * (max(recorded, asked.time.max()) or 1.0))
    left = _shared(_remaining_lives, "Predicting lives", settings, few, lives, reach)
    sizes = np.full((len(pasts), len(LEVELS)), np.nan)
    measured = prepared.reports.among(Kind.SIZE, Kind.RANGE, Kind.ABOUT).any()
    nominal = _nominal_values(prepared)
    if model.growth is not None and (measured or prepared.records is None):
        # Only records of what remains can hold a negative size.
        work = functools.partial(reading_quantiles, setups, signed=nominal is not None)
        sizes = _shared(work, "Predicting sizes", settings, draws, pasts, *by_case)
    sizes = sizes[case]
    remaining = (
        np.full(sizes.shape, np.nan) if nominal is None else _remaining(nominal[site], sizes)
    )
    names, labels = list(model.methods), _labels(prepared)
    predictions = tuple(
        Prediction(
            asked.sites[row],
            asked.given[row],
            dict(zip(labels, chances[number].tolist(), strict=True)),
            {key: x if x < np.inf else None for key, x in _by_level(left[life[row]]).items()},
            None if np.isnan(sizes[row]).any() else _by_level(sizes[row]),
            (names[methods[site[row]]] or None) if names else None,
            None if np.isnan(remaining[row]).any() else _by_level(remaining[row]),
        )
        for row, number in enumerate(case.tolist())
    )
    return predictions, _far_ahead(asked, recorded)


def _nominal_values(prepared: PreparedRecords) -> Array | None:
    """For each site in service, the value that its readings were subtracted from, if they were."""
    history = prepared.history
    if history is None or history.table.nominal is None:
        return None
    last_rows = history.in_service()[1]
    return history.table.nominal.values[history.table.site[last_rows]]


def _remaining(nominal: Array, sizes: Array) -> Array:
    """The levels are symmetric, so each quantile of a loss gives the opposite one of the rest."""
    return np.maximum(nominal[:, None] - sizes[:, ::-1], 0.0)


def _shared(
    work: Callable[..., Array],
    task: str,
    settings: Settings,
    draws: Draws,
    pasts: Pasts,
    *by_life: Array | Index,
) -> Array:
    """``work(draws, pasts, *by_life)`` for a few lives at a time, on any workers."""
    parts = (
        (draws.only(pasts.take(some)), [column[some] for column in by_life])
        for some in draws.parts(len(pasts), len(LEVELS))
    )

    def of_part(part: tuple[tuple[Draws, Pasts], list[Array | Index]]) -> Array:
        return on_coarsest_numerics(work, *part[0], *part[1])

    return np.vstack(ordered_map(of_part, parts, settings.executor, settings.progress, task))


def _by_level(values: Array) -> dict[str, float]:
    return dict(zip(LEVELS, values.tolist(), strict=True))


def _methods(prepared: PreparedRecords, method: str | None) -> Index:
    """For each site in service, the number of the method to use."""
    names, count = list(prepared.site.methods), len(prepared.in_service.names)
    if method is None and len(names) < 2:
        return np.zeros(count, dtype=np.intp)
    if method is not None or prepared.history is None:
        return np.full(count, names.index(prepared.site.method_named(method)))
    history = prepared.history
    return latest_methods(prepared)[history.table.site[history.in_service()[1]]]


def _labels(prepared: PreparedRecords) -> list[str]:
    """The reports that could come."""
    if (model := prepared.site).states is not None:
        return list(model.states.grades.labels)
    labels = list(_rivals(model))
    worded = prepared.reports.among(Kind.WORDS).any()
    return [labels[0], *model.words, *labels[2:]] if worded else labels


def _rivals(model: SiteModel) -> dict[str, Finding]:
    # A failure at some time before the inspection is the question CRITICAL.
    rivals = {"none": Finding(Kind.NONE)}
    rivals |= {} if model.sudden else {"found": Finding(Kind.FOUND)}
    return rivals | ({"failed": Finding(Kind.CRITICAL)} if model.fails else {})


def _chances(
    setups: Sequence[Setup], draws: Draws, pasts: Pasts, age: Array, setup: Index
) -> Array:
    """Those of the reports that could come, on axes (case, report)."""
    model, shares = (
        draws.prepared.site,
        functools.partial(_shares, setups, draws, pasts, age, setup),
    )
    if model.states is not None:
        return shares([Finding(Kind.GRADE, text=label) for label in model.states.grades.labels])
    found = shares(rivals := list(_rivals(model).values()))
    if not draws.prepared.reports.among(Kind.WORDS).any():
        return found
    words = list(model.words)
    among = [Finding(Kind.WORDS, text=word) for word in words]
    each = shares(among, rivals)
    total = each.sum(axis=1, keepdims=True)
    # Memberships need not sum to 1, so the words divide the chance of a find among them.
    each = np.where(total > 0, each / np.maximum(total, 1e-300), 1 / len(words)) * found[:, 1:2]
    return np.hstack([found[:, :1], each, found[:, 2:]])


def _shares(
    setups: Sequence[Setup],
    draws: Draws,
    pasts: Pasts,
    age: Array,
    setup: Index,
    findings: Sequence[Finding],
    rivals: Sequence[Finding] = (),
) -> Array:
    """Each finding's chance on axes (case, finding). ``rivals`` are all that could come, if
    the findings are not. A case that no draw allows gets zeros."""
    every, count = [*findings, *rivals], len(findings)
    reports = [each.report(finding) for each in setups for finding in every]
    found = np.zeros((len(pasts), count))
    for some in draws.parts(len(pasts), len(every)):
        which = setup[some, None] * len(every) + np.arange(len(every))
        log = draws.after(pasts.take(some), age[some], reports, which)
        total = np.logaddexp.reduce(log[:, count if rivals else 0 :], axis=1)[:, None]
        possible = np.isfinite(total).sum(axis=2).clip(1)
        found[some] = np.exp(log[:, :count] - finite(total)).sum(axis=2) / possible
    return found


def _remaining_lives(draws: Draws, pasts: Pasts, reach: Array) -> Array:
    """On axes (life, level), in usage."""
    now, pace = draws.log_now(pasts), draws.prepared.engine.strata.pace[pasts.strata]
    last = pasts.lives.last_age

    def cdf(life: Index, usage: Array) -> Array:
        age = tidy(last[life] + usage * pace[life])
        return mean_ratio(
            draws.after(pasts.take(life), age, [SiteReport(EVER)], 0 * life), now[life]
        )

    return quantiles(cdf, reach)


def _far_ahead(asked: Asked, recorded: float) -> list[str]:
    if not recorded or not len(far := np.flatnonzero(asked.time > 3 * recorded)):
        return []
    return [
        f"The ages asked about are over three times the greatest in the records, {recorded:g}, in "
        f"{counted(len(far), 'row')}, such as {asked.time[far[0]]:g} at {asked.places[far[0]]}. "
        "Those predictions rest on the form of the model alone. Check the unit of time."
    ]
