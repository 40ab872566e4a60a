"""Finding the observation that no parameter values can explain."""

import numpy as np

from .._base.errors import InputError
from .._base.points import Values, shaped
from .._base.scaled import finite
from .._base.types import Index
from .._engines.engine import Engine
from .._engines.markov.engine import MarkovEngine
from .._engines.refinement import Refinement
from .._model.fleet import FleetModel
from .._model.site import SiteModel
from .checks.improbable import ODD_ROWS, STEPS, tail_likelihoods
from .checks.predictive import Predictor
from .checks.rows import history_steps
from .evidence.points import Context, ParameterPoints
from .evidence.records import RecordsEvidence
from .evidence.trials import TrialsEvidence
from .likelihood import Evidence, Likelihood
from .prepared import PreparedRecords

POINTS = 64
FEW_POINTS = 4
LISTED = 10
IMPOSSIBLE, TOGETHER = "impossible under the model", "impossible together with the other records"
LEAST = 1e-22
"""The probability of two readings that are each seven normal errors off, in opposite directions.
The other engines call anything less impossible, and so must the shared mesh."""
LEAST_AT_MODE = 1e-16
"""The same at the posterior's mode, where a fit has already bent towards the row."""


def prior_points(model: FleetModel) -> Values:
    """Points spread evenly over the priors."""
    rng = np.random.default_rng(0)
    chances = np.linspace(1e-6, 1 - 1e-6, POINTS)
    return {name: prior.ppf(rng.permutation(chances)) for name, prior in model.unknowns.items()}


def refuse_impossible_rows(evidence: Evidence) -> None:
    """Refuse at once a life that is impossible throughout the priors, under random growth.

    Its likelihood is then smooth, so a long search would find no narrow place where it is possible.
    """
    prepared = evidence.prepared
    if not all(isinstance(engine, MarkovEngine) for engine in prepared.engine.engines):
        return
    if prepared.terms.lost is not None or prepared.engine.strata.shared_by:
        return
    values, lives = prior_points(evidence.model), np.arange(len(prepared.lives))
    cautious = prepared.engine.engines[0].cautious[-1]
    # A few points clear most lives, so that only the suspects need them all.
    few = shaped(values, slice(FEW_POINTS))
    for refinement, points in ((Refinement(), few), (Refinement(), values), (cautious, values)):
        some, strata = prepared.lives.take(lives), prepared.strata[lives]
        likelihood = prepared.engine.at(refinement).likelihood(prepared.reports.each, some, strata)
        if not len(lives := lives[~np.isfinite(likelihood.table(points)).any(axis=1)]):
            return
    raise _rows(prepared, np.flatnonzero(np.isin(prepared.kind, lives)), values, cautious)


def refuse_contradictions(evidence: Evidence, values: Values, *, at_mode: bool = False) -> None:
    """On the shared mesh, refuse rows that lie in too far a tail at all of these points.

    That mesh would give them a probability, but only after minutes of refinement, and they would
    then decide the fit. A tail probability has no narrow peak for the points to miss.
    """
    prepared = evidence.prepared
    shared = prepared.engine.shares_prefixes
    if not shared or prepared.history is None or prepared.engine.strata.shared_by:
        return
    problem, least = (TOGETHER, LEAST_AT_MODE) if at_mode else (IMPOSSIBLE, LEAST)
    # A life is no more probable than any of its rows, so a few points clear most lives.
    likelihood = prepared.engine.likelihood(prepared.reports.each, prepared.lives, prepared.strata)
    suspect = likelihood.table(shaped(values, slice(FEW_POINTS))).max(axis=1) < np.log(least)
    inspected = (prepared.reports.miss | prepared.reports.find)[prepared.lives.report]
    if not len(steps := np.flatnonzero(suspect.repeat(prepared.lives.length) & inspected)):
        return
    predictor, faulty = Predictor(prepared, values, Refinement()), []
    for some in np.split(steps, np.arange(STEPS, len(steps), STEPS)):
        before, *tails = tail_likelihoods(predictor, some)
        possible = np.isfinite(before)
        greatest = (np.array(tails) - finite(before)).max(axis=2)
        faulty.append(some[possible.any(axis=1) & (greatest.min(axis=0) < np.log(least))])
    rows = np.flatnonzero(np.isin(history_steps(prepared), np.concatenate(faulty)))
    if len(rows := rows[~prepared.given[rows]]):
        raise _refusal(prepared, rows[:LISTED], len(rows), problem, prepared.engine.engines[0])


def explain(evidence: Evidence, values: Values, refinement: Refinement) -> InputError:
    """The error for evidence whose likelihood is zero at all of these points."""
    terms = zip(evidence.sources, Likelihood(evidence, refinement).terms(values), strict=True)
    # The records come last: theirs is the longest explanation.
    for (prefix, source), found in reversed(list(terms)):
        if np.isfinite(found).any():
            continue
        if isinstance(source, RecordsEvidence):
            return _records(source.prepared, values, refinement)
        if isinstance(source, TrialsEvidence):
            return _trials(source, evidence.points(values, Context(refinement)))
        return InputError(
            "is impossible at every value of the unknowns that was tried. Check it and its "
            "units, or widen the priors.",
            prefix[:-1],
        )
    return InputError(
        "each source of evidence is possible, but no values of the unknowns fit them all. Check "
        "that they use the same units, or allow for error in them."
    )


def _trials(source: TrialsEvidence, points: ParameterPoints) -> InputError:
    for name, trials in source.trials.items():
        if len(hopeless := np.flatnonzero(~source.chances(name, points).any(axis=1))):
            row = hopeless[0]
            return InputError(
                f"a {'hit' if trials.hit[row] else 'miss'} at size {trials.size[row]:g} is "
                "impossible under this POD curve. Correct it, or choose another curve.",
                f"line {trials._line[row]}",
                trials._source,
            )
    return InputError("no POD curve within the priors fits all the trials. Widen the priors.")


def _records(prepared: PreparedRecords, values: Values, refinement: Refinement) -> InputError:
    assert prepared.history is not None
    engine, kind = prepared.engine.at(refinement), prepared.kind
    likelihood = engine.likelihood(prepared.reports.each, prepared.lives, prepared.strata)
    possible = likelihood.table(values) > -np.inf
    if len(faulty := np.flatnonzero(possible.sum(axis=1)[kind] == 0)):
        return _rows(prepared, faulty, values, refinement)
    # Each life fits somewhere: name those that fail where most of the others fit.
    best = possible.sum(axis=0).argmax()
    if len(faulty := np.flatnonzero(~possible[kind, best])):
        return _rows(prepared, faulty, shaped(values, [best]), refinement, TOGETHER)
    problem = "the records are impossible under the model, given how they start. Check that."
    return InputError(problem, source=prepared.history.table.source)


def _rows(
    prepared: PreparedRecords,
    faulty: Index,
    values: Values,
    refinement: Refinement,
    problem: str = IMPOSSIBLE,
) -> InputError:
    """The error for some lives of the history. It names the first impossible row of each."""
    history, engine = prepared.history, prepared.engine.at(refinement)
    assert history is not None
    listed = faulty[:LISTED]
    strata = prepared.strata[prepared.kind[listed]]
    # By bisection: a life is possible up to one length, and impossible at another.
    possible, impossible = np.zeros_like(listed), history.lives.length[listed]
    while len(unsettled := np.flatnonzero(impossible - possible > 1)):
        middle = (possible + impossible)[unsettled] // 2
        begun = history.lives.take(listed[unsettled], middle)
        likelihood = engine.likelihood(prepared.reports.each, begun, strata[unsettled])
        happens = (likelihood.table(values) > -np.inf).any(axis=1)
        possible[unsettled[happens]] = middle[happens]
        impossible[unsettled[~happens]] = middle[~happens]
    rows = history.lives.first[listed] + possible
    return _refusal(prepared, rows, len(faulty), problem, engine[strata[0]])


def _refusal(
    prepared: PreparedRecords, rows: Index, count: int, problem: str, own: Engine
) -> InputError:
    """The error that lists these rows, of so many. ``own`` is the engine of the first."""
    assert prepared.history is not None
    table = prepared.history.table
    lines = [f"  {table.place(row)}: {table.written(row)!r}" for row in rows.tolist()]
    if count > len(rows):
        lines.append(f"  and {count - len(rows)} more")
    if own.edge_share is not None:
        problem += " at every value of the unknowns that was tried"
    advice = (
        f"Correct the records, or change the model so that it allows them: {_remedy(own.model)} "
        "Check too that the records and the model use the same units."
    )
    message = "\n".join([f"these records are {problem}:", *lines, advice])
    return InputError(message, source=table.source)


def _remedy(model: SiteModel) -> str:
    if model.states is not None:
        return "a grade can improve only by work or by misgrading, so allow for one or both."
    if model.size is None or model.growth is None:
        return "with perfect detection a crack is never missed, and none exists at time 0."
    sizes = (
        f"must lie from {model.size.initial:g} to {model.size._upper:g}, be detectable and be "
        "reachable in the time."
    )
    sizing = "sizing_sd" if model.sizes_are_exact else "a larger sizing error"
    if not model.lacks_scatter:
        return (
            f"sizes {sizes} Wider priors, more scatter in growth, {sizing} or false_call may be "
            f"needed. {ODD_ROWS}"
        )
    near = "exactly through" if model.sizes_are_exact else "within seven sizing errors of"
    return (
        f"growth without scatter must pass {near} every measured size, so let a growth parameter "
        f"vary from site to site, or give {sizing}. Sizes {sizes} Wider priors or false_call may "
        f"be needed too. {ODD_ROWS}"
    )
