"""Finding the observation that no parameter values can explain."""

import numpy as np

from .._base.errors import InputError
from .._base.points import Values
from .._base.types import Index, Mask
from .._data.lives import Lives
from .._engines.refinement import Refinement
from .._model.fleet import FleetModel
from .._model.site import SiteModel
from .evidence.points import Context, ParameterPoints
from .evidence.records import RecordsEvidence
from .evidence.trials import TrialsEvidence
from .likelihood import Evidence, Likelihood
from .prepared import PreparedRecords

POINTS = 64
LISTED = 10


def prior_points(model: FleetModel) -> Values:
    """Points spread evenly over the priors."""
    rng = np.random.default_rng(0)
    chances = np.linspace(1e-6, 1 - 1e-6, POINTS)
    return {name: prior.ppf(rng.permutation(chances)) for name, prior in model.unknowns.items()}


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
    history, kind, engine = prepared.history, prepared.kind, prepared.engine.at(refinement)
    assert history is not None

    def can_happen(lives: Lives, strata: Index) -> Mask:
        return engine.likelihood(prepared.reports.each, lives, strata).table(values) > -np.inf

    possible = can_happen(prepared.lives, prepared.strata)
    faulty = np.flatnonzero(possible.sum(axis=1)[kind] == 0)
    problem, points = "impossible under the model", np.ones(possible.shape[1], dtype=bool)
    if not len(faulty):
        # Each life fits somewhere: name those that fail where most of the others fit.
        points = np.arange(len(points)) == possible.sum(axis=0).argmax()
        faulty = np.flatnonzero(possible[:, points].sum(axis=1)[kind] == 0)
        problem = "impossible together with the other records"
    if not len(faulty):
        problem = "the records are impossible under the model, given how they start. Check that."
        return InputError(problem, source=history.table.source)
    lines = []
    for life in faulty[:LISTED, None]:
        sound, lost = 0, int(history.lives.length[life[0]])
        while lost - sound > 1:
            middle = (sound + lost) // 2
            begun = can_happen(
                history.lives.take(life, np.array([middle])), prepared.strata[kind[life]]
            )
            sound, lost = (middle, lost) if begun[:, points].any() else (sound, middle)
        row = history.lives.first[life[0]] + sound
        finding = history.table.findings[history.table.finding[row]]
        lines.append(f"  {history.table.place(row)}: {str(finding)!r}")
    if len(faulty) > LISTED:
        lines.append(f"  and {len(faulty) - LISTED} more")
    own = engine[prepared.strata[kind[faulty[0]]]]
    if own.edge_share is not None:
        problem += " at every value of the unknowns that was tried"
    advice = (
        f"Correct the records, or change the model so that it allows them: {_remedy(own.model)} "
        "Check too that the records and the model use the same units."
    )
    message = "\n".join([f"these records are {problem}:", *lines, advice])
    return InputError(message, source=history.table.source)


def _remedy(model: SiteModel) -> str:
    if model.states is not None:
        return "a grade can improve only by work or by misgrading, so allow for one or both."
    if model.size is None or model.growth is None:
        return "with perfect detection a crack is never missed, and none exists at time 0."
    sizes = (
        f"izes must lie from {model.size.initial:g} to {model.size.critical:g}, be detectable and "
        "be reachable in the time. Wider priors"
    )
    sizing = "sizing_sd" if model.sizes_are_exact else "a larger sizing error"
    if not model.lacks_scatter:
        return f"s{sizes}, more scatter in growth, {sizing} or false_call may be needed."
    near = "exactly through" if model.sizes_are_exact else "within seven sizing errors of"
    return (
        f"growth without scatter must pass {near} every measured size, so let a growth parameter "
        f"vary from site to site, or give {sizing}. S{sizes} or false_call may be needed too."
    )
