"""The grid: adaptive Simpson quadrature of the posterior on a tensor lattice.

Unknown k has an axis x_k, which is its value or the logarithm of it, and a prior density π_k along
that axis. The axis is a row of panels, and a panel of width h gives its ends and its middle the
Simpson weights s = h/6, 4h/6, h/6. With ℓ the log-likelihood, node i = (i_1, …, i_d) holds

    m_i = exp(ℓ_i) Π_k π_k(x_k[i_k]) s_k[i_k],    evidence = Σ_i m_i,    P_i = m_i / evidence.

Two steps alternate until neither has work left. Panels are halved while an axis's estimated
Simpson errors sum to more than ``TOLERANCE``, and the new nodes get ℓ by quintic interpolation,
with an error from its difference to the quartic and the cubic. Then ℓ is evaluated wherever that
error could matter. ``survey`` makes both estimates. Most nodes are never evaluated, because ℓ stays
smooth however narrow the posterior is.

Axes: the lattice's ``value``, ``error`` and ``ceiling``, and the probability masses P, have one
axis for each unknown, in the priors' order, of length 2 × panels + 1. The likelihood is called
on (point, unknown).

Source: Davis and Rabinowitz, Methods of Numerical Integration (2nd edition, 1984), for the
compound Simpson rule, product rules and the Euler–Maclaurin formula. Interpolating ℓ, and the
rules for where to evaluate it, are fbframe's own; tests/bayes/test_grid.py holds them to closed
forms.
"""

import math

import numpy as np
from scipy import special

from ..._base.types import Array, Mask
from .._problem import Problem, impossible, to_axis
from .._quasi_random import pick, search_chances, spread
from .._sliver import possible_scores
from .gridded import Gridded
from .lattice import DEAD, Axis, Lattice, balanced
from .survey import LARGEST_ERROR, Survey

TASK = "Refining the grid"

TOLERANCE = {1: 0.003, 2: 0.006, 3: 0.006}
"""The sum of an axis's estimated panel errors that is allowed, by the number of unknowns."""

LAST_RESORT = 0.03
"""The sum that is accepted when the grid may grow no more. Only a long ridge or edge gets this
far, and along one the errors of the many lines that cross it mostly cancel."""

MOST_NODES = 2_500_000
MOST_ON_AXIS = 4_000
MOST_EVALUATED = 40_000
MOST_ROUNDS = 300

PATIENCE = 3_000
"""About what the sampler spends. Beyond it, a thin ridge is handed over."""
THIN = 0.01
"""The least eigenvalue of the correlations that makes a ridge thin: 0.99 between two unknowns."""
STEEP = 1e4
"""Where the log-likelihood falls this far, small shares of it keep remote nodes in doubt."""

LEAD = 15.0
"""A point met in a search is followed up if its log-likelihood is within this of the best."""

SPOT_CHECKS = 6
SPOT_TOLERANCE = 0.02


class Unresolved(Exception):
    """The posterior is too thin or too ragged for a grid."""


class ThinRidge(Unresolved):
    """A slanting ridge or a very steep peak, on which a grid would spend more than a sampler."""


def solve(problem: Problem, patient: bool) -> Gridded:
    """The posterior of one to three unknowns. Unless ``patient``, it gives up on a thin ridge."""
    spent = problem.evaluated
    lattice = Lattice(problem, 17 if len(problem.names) == 1 else 9)
    lattice.evaluate(lattice.error > 0)
    _resolve_priors(lattice)
    leads = [] if _possible(lattice) else _search(lattice)
    fresh = True
    for _ in range(MOST_ROUNDS):
        problem.report(TASK, problem.evaluated, None)
        survey = Survey(lattice)
        # After an evaluation, halve first: what is still in doubt can share the next call.
        if fresh and _refine(survey):
            fresh = False
            continue
        wanted = survey.doubtful()
        costly = problem.evaluated + wanted.sum() > PATIENCE or lattice.value.size > MOST_NODES / 8
        if costly and not patient and (_is_thin(survey) or _is_steep(lattice, wanted)):
            raise ThinRidge
        if wanted.any():
            if problem.evaluated - spent + wanted.sum() > MOST_EVALUATED:
                raise Unresolved
            unreachable = wanted & (lattice.ceiling < DEAD)
            lattice.evaluate(wanted)
            # Where the possible region has just spread, follow it to its edge before halving.
            fresh = not (lattice.value[unreachable] > DEAD).any()
        elif fresh or not _refine(survey):
            leads = [places for places in leads if not _reached(lattice, places)]
            if leads:
                _close_in(lattice, leads.pop(0))
            elif _spot_check(survey):
                problem.report(TASK, problem.evaluated, problem.evaluated)
                return Gridded(lattice.axes, lattice.value)
            fresh = False
    raise Unresolved


def _is_thin(survey: Survey) -> bool:
    """Whether the unknowns are nearly collinear, as far as the lattice shows yet."""
    where = np.nonzero(survey.mass > 1e-6 * survey.mass.max())
    places = np.array([a.nodes[i] for a, i in zip(survey.lattice.axes, where, strict=True)])
    if len(places) < 2 or not np.ptp(places, axis=1).all():
        return False
    covariance = np.cov(places, aweights=survey.mass[where], bias=True)
    sds = np.sqrt(np.diag(covariance))
    return bool(np.linalg.eigvalsh(covariance / np.outer(sds, sds))[0] < THIN)


def _is_steep(lattice: Lattice, wanted: Mask) -> bool:
    """Whether most of the work goes on nodes that are possible, but far below the top."""
    known = lattice.value[lattice.error == 0].max(initial=DEAD)
    remote = (lattice.value > DEAD) & (lattice.value < known - STEEP)
    return bool(2 * (remote & wanted).sum() > wanted.sum())


def _refine(survey: Survey) -> bool:
    """Halve the panels that need it, and say whether there were any."""
    lattice = survey.lattice
    errors = [survey.panel_errors(k) for k in range(len(lattice.axes))]
    allowed = TOLERANCE[len(errors)]
    chosen = [
        balanced(axis.widths, error > allowed / len(error))
        if error.sum() > allowed
        else np.zeros(len(error), dtype=bool)
        for axis, error in zip(lattice.axes, errors, strict=True)
    ]
    if not any(panels.any() for panels in chosen):
        return False
    worst = int(np.argmax([error.sum() for error in errors]))
    for choice in (chosen, [panels & (k == worst) for k, panels in enumerate(chosen)]):
        if _fits(lattice, choice):
            for k, panels in enumerate(choice):
                if panels.any():
                    lattice.halve(k, panels)
            return True
    if max(error.sum() for error in errors) > LAST_RESORT:
        raise Unresolved
    return False


def _fits(lattice: Lattice, chosen: list[Mask]) -> bool:
    """Whether halving these panels stays within the grid's size and a float's precision."""
    sizes = []
    for axis, panels in zip(lattice.axes, chosen, strict=True):
        if (axis.widths < 1e-13 * np.abs(axis.nodes[1::2]))[panels].any():
            return False
        sizes.append(len(axis.nodes) + 2 * int(panels.sum()))
    return math.prod(sizes) <= MOST_NODES and max(sizes) <= MOST_ON_AXIS


def _spot_check(survey: Survey) -> bool:
    """Compare a few interpolated nodes with the truth. If one is out, trust none of them."""
    lattice = survey.lattice
    weights = np.where(lattice.error > 0, survey.mass, 0.0)
    if weights.sum() < 1e-3:
        return True
    wanted = np.zeros(weights.shape, dtype=bool)
    wanted.flat[pick(weights.ravel(), spread(SPOT_CHECKS, 1)[:, 0])] = True
    predicted, allowed = lattice.value[wanted], SPOT_TOLERANCE + lattice.error[wanted]
    lattice.evaluate(wanted)
    if (np.abs(lattice.value[wanted] - predicted) <= allowed).all():
        return True
    guessed = lattice.error > 0
    lattice.error[guessed] = np.maximum(lattice.error[guessed], LARGEST_ERROR)
    return False


def _resolve_priors(lattice: Lattice) -> None:
    """Halve the panels that hold more of a prior than their three nodes show."""
    for k, start in enumerate(lattice.axes):
        marks = to_axis(start.prior, start.prior.ppf(spread(64, 1)[:, 0]))
        for _ in range(40):
            axis = lattice.axes[k]
            density = np.exp(axis.log_prior)
            shown = axis.widths * (density[:-2:2] + 4 * density[1::2] + density[2::2]) / 6
            held = np.diff(np.searchsorted(marks, axis.nodes[::2])) / len(marks)
            missed = held > 2 * shown + 1.5 / len(marks)
            if not missed.any():
                break
            lattice.halve(k, balanced(axis.widths, missed))
    if lattice.error.any() and not _possible(lattice):
        lattice.evaluate((lattice.error > 0) & _allowed(lattice))


def _allowed(lattice: Lattice) -> Mask:
    return lattice.total([axis.log_prior for axis in lattice.axes]) > DEAD


def _possible(lattice: Lattice) -> bool:
    return bool(((lattice.value - lattice.error > DEAD) & _allowed(lattice)).any())


def _search(lattice: Lattice) -> list[list[Array]]:
    """Look between the nodes for values that are possible, and refine towards the best.

    Returns the places of the others that matter, which may lie in separate regions.
    """
    problem = lattice.problem
    for count in (200, 2000):
        problem.report(TASK, problem.evaluated, None)
        points = problem.from_chances(search_chances(count, len(problem.names)))
        found = problem.log_likelihood(points)
        if found.max() > DEAD:
            break
    else:
        if not len(scores := possible_scores(problem)):
            raise impossible()
        points = problem.from_chances(special.ndtr(scores))
        found = problem.log_likelihood(points)
    ranked = np.argsort(-found, kind="stable")[: int((found > found.max() - LEAD).sum())]
    best, *others = (
        [to_axis(p, x) for p, x in zip(problem.priors, point, strict=True)]
        for point in points[ranked]
    )
    _close_in(lattice, best)
    return others


def _close_in(lattice: Lattice, places: list[Array]) -> None:
    """Refine towards a point that is possible, until a node beside it is possible too."""
    for _ in range(45):
        for k, place in enumerate(places):
            axis = lattice.axes[k]
            lattice.halve(k, balanced(axis.widths, _holding(axis, place)))
        if lattice.value.size > MOST_NODES:
            break
        near = np.zeros(lattice.value.shape, dtype=bool)
        near[_around(lattice, places)] = True
        lattice.evaluate(near & (lattice.error > 0))
        if _reached(lattice, places):
            return
    raise Unresolved


def _reached(lattice: Lattice, places: list[Array]) -> bool:
    """Whether a node near this point is known to be possible."""
    box = _around(lattice, places)
    return bool(((lattice.value - lattice.error > DEAD) & _allowed(lattice))[box].any())


def _around(lattice: Lattice, places: list[Array]) -> tuple[slice, ...]:
    """The two nodes on either side of a point, along each axis."""
    after = [int(a.nodes.searchsorted(x)) for a, x in zip(lattice.axes, places, strict=True)]
    return tuple(slice(max(i - 2, 0), i + 2) for i in after)


def _holding(axis: Axis, place: Array) -> Mask:
    return (axis.nodes[:-2:2] <= place) & (place <= axis.nodes[2::2])
