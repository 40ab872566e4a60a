"""The engine's one entrance."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import attrs
import numpy as np

from .._base.checks import require_count
from .._base.errors import InputError, suggest
from .._base.types import Array, Progress
from ._backend import Backend, Facts
from ._diagnosis import diagnose, stray_mode
from ._grid import refine as _grid
from ._posterior import Posterior
from ._priors import Prior
from ._problem import ImpossibleEvidence, LogLikelihood, Problem
from ._weighted_sample import WeightedSample

METHODS = ("auto", "grid", "sampler")
MOST_FOR_GRID = 3
MOST_UNKNOWNS = 30


def infer(
    priors: Mapping[str, Prior],
    log_likelihood: LogLikelihood,
    *,
    seed: int = 0,
    method: Literal["auto", "grid", "sampler"] = "auto",
    progress: Progress | None = None,
    limits: Mapping[str, tuple[float, float]] | None = None,
    _looser: Sequence[LogLikelihood] = (),
    _nearing: Callable[[Mapping[str, Array]], object] = lambda _: None,
    _correcting: Callable[[Posterior], LogLikelihood | None] = lambda _: None,
) -> Posterior:
    """The posterior of up to 30 unknowns with independent priors.

    Parameters
    ----------
    priors
        The prior of each unknown, by name. There may be none.
    log_likelihood
        Takes an array of shape (n,) for each name and returns the n natural logarithms of the
        evidence's probability: minus infinity where it is impossible, never NaN. With no
        unknowns it gets an empty mapping, and n is 1.
    seed
        Settles the sampler's draws. The grid has none.
    method
        ``auto`` takes the grid for up to three unknowns, and the sampler for more or where the
        posterior is too thin or too ragged for a grid.
    progress
        Called now and then with a task's name, the work done, and the total if it is known.
    limits
        The lowest and highest value that an unknown could take under any prior, such as 0 and 1
        for a chance. A posterior may press against those without a warning. By default only a
        prior's lower bound of exactly 0 is taken for one.

    Returns
    -------
    Posterior
        Reasons to doubt it are in its ``warnings``, for the caller to pass on.

    Raises
    ------
    ImpossibleEvidence
        If a search of the priors finds no values under which the evidence can happen.
    """
    _check(priors, seed, method, limits or {})
    problem = Problem(priors, log_likelihood, progress, _looser, _nearing)
    backend, facts = _solve(problem, seed, method)
    # The caller may answer a sample with a small change to its log-likelihood.
    sampled = facts.method == "sampler" and isinstance(backend, WeightedSample)
    if sampled and (change := _correcting(Posterior(dict(priors), backend, facts))):
        from ._sampling.reweighting import reweighted

        assert isinstance(backend, WeightedSample)
        changed = Problem(priors, lambda values: log_likelihood(values) + change(values), None)
        backend, facts = reweighted(backend, facts, changed, change)
    doubts = []
    for k, (name, prior) in enumerate(priors.items()):
        doubts += [f"The prior of {name}: {warning}" for warning in prior.warnings]
        if problem.has_evidence:
            usual = (0.0 if prior.bounds[0] == 0 else -math.inf, math.inf)
            doubts += diagnose(name, prior, backend.curve(k), (limits or {}).get(name, usual))
            doubts += stray_mode(name, prior, backend.curve(k), float(backend.mode[k]))
    return Posterior(
        dict(priors), backend, attrs.evolve(facts, warnings=(*facts.warnings, *doubts))
    )


def _solve(problem: Problem, seed: int, method: str) -> tuple[Backend, Facts]:
    if not problem.names:
        nothing = np.zeros((1, 0))
        log_evidence = float(problem.log_likelihood(nothing)[0])
        if log_evidence == -math.inf:
            raise ImpossibleEvidence("The evidence is impossible under the model. Check both.")
        return WeightedSample((), nothing, np.ones(1), nothing[0]), Facts("exact", log_evidence)
    on_grid = method != "sampler" and len(problem.names) <= MOST_FOR_GRID
    thin = False
    try:
        if on_grid:
            return _on_grid(problem, patient=method == "grid")
    except _grid.ThinRidge:
        thin = True
    except _grid.Unresolved:
        if method == "grid":
            raise InputError(
                "the grid cannot resolve this posterior, which is a very thin ridge or has "
                'ragged edges. Use "auto" or "sampler".',
                "method",
            ) from None
    from ._sampling import smooth

    if found := smooth.solve(problem, seed):
        return found
    if thin:
        with contextlib.suppress(_grid.Unresolved):
            return _on_grid(problem, patient=True)
    # Only now, since emcee takes a second to import.
    from ._sampling import sampler

    return sampler.solve(problem, seed)


def _on_grid(problem: Problem, patient: bool) -> tuple[Backend, Facts]:
    gridded = _grid.solve(problem, patient)
    return gridded, Facts("grid", gridded.log_evidence if problem.has_evidence else 0.0)


def _check(
    priors: Mapping[str, Prior], seed: int, method: str, limits: Mapping[str, object]
) -> None:
    if not isinstance(priors, Mapping):
        raise InputError(f"{priors!r} will not do. Give a dict of name to prior.", "priors")
    for name, prior in priors.items():
        if not isinstance(name, str):
            raise InputError(f"{name!r} is not a name. Give text.", "priors")
        if not isinstance(prior, Prior):
            raise InputError(f"{prior!r} is not a prior. Give one, such as Uniform(1, 2).", name)
    for name in limits:
        if name not in priors:
            raise InputError(f"{name!r} is not an unknown. {suggest(str(name), priors)}", "limits")
    require_count(seed, "seed", least=0)
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}. {suggest(str(method), METHODS)}", "method")
    if len(priors) > MOST_UNKNOWNS:
        raise InputError(
            f"There are {len(priors)} unknowns ({', '.join(priors)}), and the limit is "
            f"{MOST_UNKNOWNS}. Give fixed values to those that matter least."
        )
    if method == "grid" and len(priors) > MOST_FOR_GRID:
        raise InputError(
            f'the grid takes at most {MOST_FOR_GRID} unknowns, not {len(priors)}. Use "auto".',
            "method",
        )
