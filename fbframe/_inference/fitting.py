"""From a model and its evidence to a posterior whose numerics have been checked."""

import contextlib
import functools
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError, announce, suggest
from .._base.points import Values, point_count
from .._base.types import Array, Progress
from .._data.records import Records
from .._engines.refinement import Levels, Refinement, refine
from .._model.fleet import FleetModel
from .._model.site import SiteModel
from .._model.sizes import resolution
from ..bayes import ImpossibleEvidence, Posterior, infer
from ..bayes._infer import MOST_FOR_GRID
from ..bayes._problem import LogLikelihood
from .correction import correction, draws_needed, is_correctable
from .engine import FleetEngine
from .impossible import (
    explain,
    prior_points,
    refuse_contradictions,
    refuse_impossible_rows,
)
from .likelihood import Evidence, Likelihood
from .pilot import Pilot

PROBES = 6
PROBED_LIVES = 800
PILOTED = 6
SHIFT = 0.015
"""The numerical error allowed in a posterior mean, all told, in posterior standard deviations."""
EARLY = 0.8
"""The share of that which is allowed at the first look, from the sampler's summit."""
DOUBTFUL = 3.0
"""A warning is due at this many times the error allowed."""


@attrs.frozen
class Settings:
    """How a fit is run. The progress display and the executor do not travel with a result."""

    seed: int = 0
    engine: Literal["auto", "grid", "sampler"] = "auto"
    progress: Progress | None = None
    executor: Executor | None = None

    def begin(self, task: str) -> None:
        """Name a step that cannot say how far it has come."""
        if self.progress:
            self.progress(task, 0, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return Settings, (self.seed, self.engine)


def solve(evidence: Evidence, settings: Settings) -> tuple[Posterior, Refinement, list[str]]:
    """The posterior, the refinement that it needed, and any doubts about its numerics."""
    refuse_contradictions(evidence, prior_points(evidence.model))
    model, (piloted, extended) = evidence.model, _piloted(evidence, settings)
    first = piloted or Refinement()

    try:
        posterior, refinement, left = (
            (extended, first, None)
            if extended
            else _attempt(evidence, settings, first, early=not piloted)
        )
    except ImpossibleEvidence:
        possible = _possible_refinement(evidence, prior_points(model))
        posterior, refinement, left = _attempt(evidence, settings, possible, early=True)
    while True:
        needed, probes = refinement, posterior.sample(PROBES, seed=settings.seed)
        if left is None:
            needed, left = _refined(
                evidence, _probing(evidence, probes), refinement, absolute=False
            )
        if needed == refinement:
            return (
                posterior,
                refinement,
                [*evidence.notes, *_doubts(left, evidence, probes, refinement)],
            )
        try:
            posterior, refinement, left = _attempt(evidence, settings, needed, early=False)
        except ImpossibleEvidence:
            raise explain(evidence, prior_points(model), needed) from None


def _attempt(
    evidence: Evidence, settings: Settings, start: Refinement, *, early: bool
) -> tuple[Posterior, Refinement, float | None]:
    """One fit; the numerics that it stands for; and their error, if they have been checked.

    ``early`` lets the sampler refine from its summit, before any points that count.
    """
    priors, refinement, screened = evidence.model.unknowns, start, False
    likelihood = Likelihood(evidence, start, settings.executor)
    checked: float | None = None

    def current(values: Values) -> Array:
        nonlocal screened
        found = likelihood(values)
        if not screened and not np.isfinite(found).any():
            refuse_impossible_rows(evidence)
        # Once is enough: the answer does not depend on the points that were asked for.
        screened = True
        return found

    def refine_early(probes: Values) -> None:
        nonlocal refinement, likelihood
        refuse_contradictions(evidence, probes, at_mode=True)
        if early and (needed := _first_look(evidence, probes, start)) != start:
            refinement = _sampled_at(evidence, probes, start, needed)
            likelihood = Likelihood(evidence, refinement, settings.executor)

    def correct(sample: Posterior) -> LogLikelihood | None:
        nonlocal refinement, checked
        probes = _probing(evidence, sample.sample(PROBES, seed=settings.seed))
        needed, left = _refined(evidence, probes, refinement, absolute=False)
        change = None
        if needed != refinement:
            fine = Likelihood(evidence, needed, settings.executor)
            draws = sample.sample(draws_needed(len(priors)), seed=settings.seed)
            change = correction(likelihood, fine, priors, draws)
        if needed == refinement or change is not None:
            refinement, checked = needed, left
        return change

    posterior = infer(
        priors,
        current,
        seed=settings.seed,
        method=settings.engine,
        progress=settings.progress,
        _looser=[Likelihood(looser, start) for looser in _looser(evidence)],
        _nearing=refine_early,
        _correcting=correct,
    )
    return posterior, refinement, checked


def _sampled_at(
    evidence: Evidence, probes: Values, start: Refinement, needed: Refinement
) -> Refinement:
    """The coarsest numerics on which a sample is near enough to be corrected afterwards."""
    if not evidence.prepared.engine.at(needed).shares_prefixes:
        return needed
    fine = Likelihood(evidence, needed)(probes)
    coarser = [attrs.evolve(needed, mesh=mesh) for mesh in range(start.mesh, needed.mesh)]
    for refinement in dict.fromkeys([start, *coarser]):
        if is_correctable(Likelihood(evidence, refinement)(probes), fine):
            return refinement
    return needed


def _piloted(evidence: Evidence, settings: Settings) -> tuple[Refinement | None, Posterior | None]:
    """A large fleet's refinement, from a fit to a sample, so that the whole is fitted only once.

    On a grid, with a smooth likelihood, that fit may lead to the whole's posterior too.
    """
    prepared, priors, seed = evidence.prepared, evidence.model.unknowns, settings.seed
    if not _levels(evidence) or len(prepared.lives) <= PILOTED * PROBED_LIVES:
        return None, None
    sampled = len(priors) > MOST_FOR_GRID or settings.engine == "sampler"
    if sampled and prepared.engine.shares_prefixes:
        # That sample is corrected afterwards, which costs less than a second fit.
        return None, None
    fit = functools.partial(infer, priors, seed=seed, progress=settings.progress)
    sample, needed = _thinned(evidence), None
    scale = len(prepared.terms) / len(sample.prepared.terms)
    smooth = all(engine.edge_share is None for engine in prepared.engine.engines)
    with contextlib.suppress(InputError):
        pilot = Pilot.of(Likelihood(sample, Refinement()), scale, fit)
        # No margin here: a mesh that is doubled without need costs as much as a second fit.
        probes = _probing(evidence, pilot.posterior.sample(PROBES, seed=seed))
        needed = _refined(evidence, probes, Refinement(), absolute=False)[0]
        if priors and smooth and pilot.posterior.method == "grid" and settings.engine != "sampler":
            whole = Likelihood(evidence, needed, settings.executor)
            return needed, pilot.extended(whole, priors, functools.partial(fit, method="grid"))
    return needed, None


def _first_look(evidence: Evidence, probes: Values, start: Refinement) -> Refinement:
    """With a margin, so that the fit seldom has to start again."""
    return _refined(evidence, _probing(evidence, probes), start, absolute=False, share=EARLY)[0]


def log_likelihood(
    model: FleetModel, records: Records | None, values: Mapping[str, ArrayLike] | None = None
) -> Array | float:
    """The natural logarithm of the chance of some records, and of the model's other evidence.

    Parameters
    ----------
    model, records
        As for :func:`fit`.
    values
        A number or an array for each of the model's unknowns. They broadcast together.

    Returns
    -------
    float or numpy.ndarray
        In the shape of the values; minus infinity where the records are impossible. A
        ``failed`` record counts as a density, per unit of time.
    """
    evidence = Evidence.of(model, records)
    priors, given = evidence.model.unknowns, dict(values or {})
    for name in sorted(given.keys() ^ priors.keys()):
        problem = (
            "needs a value." if name in priors else f"is not an unknown. {suggest(name, priors)}"
        )
        raise InputError(problem, name)
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in given.values()))
    flat = {name: array.ravel() for name, array in zip(given, arrays, strict=True)}
    for name, value in flat.items():
        low, high = priors[name].bounds
        if not len(value) or not ((value >= low) & (value <= high)).all():
            raise InputError(f"give values within the prior, {low:g} to {high:g}.", name)
    picks = np.unique(np.linspace(0, arrays[0].size - 1 if arrays else 0, PROBES).astype(np.intp))
    probes = {name: value[picks] for name, value in flat.items()}
    probed = _probing(evidence, probes)
    refinement, left = _refined(evidence, probed, Refinement(), absolute=True)
    announce([*evidence.prepared.censoring_notes, *_doubts(left, evidence, probes, refinement)])
    whole = len(picks) == point_count(flat) and len(evidence.prepared.terms) <= PROBED_LIVES
    found = probed(refinement) if whole else Likelihood(evidence, refinement)(flat)
    return found.reshape(arrays[0].shape) if arrays and arrays[0].ndim else float(found[0])


def _probing(evidence: Evidence, probes: Values) -> Callable[[Refinement], Array]:
    """The log-likelihood of a sample of the lives at these points, by refinement."""
    sample = _thinned(evidence)
    return functools.cache(lambda at: Likelihood(sample, at)(probes))


def _refined(
    evidence: Evidence,
    probed: Callable[[Refinement], Array],
    start: Refinement,
    *,
    absolute: bool,
    share: float = 1.0,
) -> tuple[Refinement, float]:
    """Refine until the log-likelihood at the probes is steady, in units of the error allowed.

    Over draws from the posterior, the spread of a change in the log-likelihood is the shift
    that it gives the posterior mean, in standard deviations. Its mean shifts the log evidence.
    """
    lives = max(float(evidence.prepared.counts.sum()), 1.0)
    allowed = 1e-3 * np.sqrt(lives) if absolute else 0.02 + 1e-4 * lives

    def distance(first: Array, second: Array) -> float:
        both = np.isfinite(first) & np.isfinite(second)
        if not both.any():
            return 0.0 if (first == second).all() else np.inf
        change = first[both] - second[both]
        lost = np.mean(np.isfinite(first) != np.isfinite(second)) > 0.25
        spread = 0.0 if absolute else change.std() / SHIFT
        size = np.abs(change).max() if absolute else abs(change.mean())
        return np.inf if lost else float(max(spread, size / allowed))

    found, left = refine(probed, distance, _levels(evidence, start), start, share)
    if left > DOUBTFUL and (other := evidence.prepared.engine.at(found).fallback):
        found, left = refine(probed, distance, _levels(evidence, other), other, share)
    return found, float(left)


def _looser(evidence: Evidence) -> list[Evidence]:
    """The same evidence with ever finer steps for its measured sizes, down to near their own.

    Growth without scatter must pass through every exact size, which may leave only a sliver of
    the priors possible. These lead the search to it.
    """
    prepared, size = evidence.prepared, evidence.prepared.site.size
    smooth = all(engine.edge_share is None for engine in prepared.engine.engines)
    if size is None or smooth or not prepared.site.sizes_are_exact:
        return []
    found, strata, factor = [], prepared.engine.strata, 3.0
    while factor * resolution(size) < size._upper - size.initial:
        groups = tuple(attrs.evolve(g, site=_in_wider_steps(g.site, factor)) for g in strata.groups)
        engine = FleetEngine.of(attrs.evolve(strata, groups=groups))
        found.append(attrs.evolve(evidence, prepared=attrs.evolve(prepared, engine=engine)))
        factor *= 3
    return found[::-1]


def _in_wider_steps(model: SiteModel, factor: float) -> SiteModel:
    size = model.size and attrs.evolve(model.size, resolution=factor * resolution(model.size))
    return attrs.evolve(model, size=size)


def _possible_refinement(evidence: Evidence, values: Values) -> Refinement:
    """A refinement at which the records can happen: a coarse rule may step over a narrow fit."""
    finer = [each for engine in evidence.prepared.engine.engines for each in engine.cautious]
    if most := _levels(evidence).get("shared"):
        # Readings of one crack on a curve confine a shared speed to a window.
        finer += [attrs.evolve(r, shared=n) for n in (2, most) for r in finer or [Refinement()]]
    for refinement in dict.fromkeys(finer):
        if np.isfinite(Likelihood(evidence, refinement)(values)).any():
            return refinement
    raise explain(evidence, values, finer[-1] if finer else Refinement()) from None


def _thinned(evidence: Evidence) -> Evidence:
    prepared = evidence.prepared
    terms = prepared.terms.thinned(prepared.engine, PROBED_LIVES)
    return attrs.evolve(evidence, prepared=attrs.evolve(prepared, terms=terms))


def _levels(evidence: Evidence, refinement: Refinement | None = None) -> Levels:
    engine = evidence.prepared.engine.at(refinement or Refinement())
    # A specimen's readings share its random effects, as a cluster's sites share theirs.
    shared = (engine.strata.shared_by and len(evidence.prepared.terms)) or evidence.model._sources
    return {**({"shared": 4} if shared else {}), **engine.levels}


def _doubts(left: float, evidence: Evidence, probes: Values, used: Refinement) -> list[str]:
    if left <= DOUBTFUL:
        return []
    size = f"about {left * SHIFT:.2g} posterior sd" if left < 1e3 else "an unknown amount"
    if key := _least_steady(evidence, probes, used):
        return [
            f"{key}: the likelihood has not converged on the finest numerics, so "
            f"the results may be off by {size}. This happens when one kind of scatter or error is "
            "far smaller than another, or when growth without scatter follows a curve with "
            "corners. Fix the smaller at 0, or give the curve a scatter."
        ]
    return [
        f"The likelihood has not converged on the finest numerics, so the results may be off by "
        f"{size}. This happens when growth has very little scatter and sizes are taken as exact, "
        "or when a corner of the POD curve is unknown. Give the sizing error (sizing_sd), a "
        "coarser size.resolution, a growth model that is fully deterministic, or a smooth curve."
    ]


def _least_steady(evidence: Evidence, probes: Values, used: Refinement) -> str:
    """The key of the source that the last refinements moved most. Built-in ones have none."""
    if not evidence.model._sources:
        return ""
    coarser = attrs.evolve(used, **{n: max(getattr(used, n) - 1, 0) for n in _levels(evidence)})
    sample = _thinned(evidence)
    first, second = (np.array(list(Likelihood(sample, r).terms(probes))) for r in (coarser, used))
    moved = np.abs(np.maximum(first, -1e300) - np.maximum(second, -1e300)).max(axis=1)
    return evidence.sources[int(moved.argmax())][0][:-1]
