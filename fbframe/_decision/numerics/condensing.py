"""A small rule over a sampled posterior, fitted to the risks that it will have to average.

On the shared mesh each point needs operators of its own, and a list of work needs them for many
spans and sites. But across the posterior, all of a fleet's risks are nearly combinations of a few
functions. With f those functions, and w the weights of a large rule, non-negative least squares
solves

    Σ v_i f(θ_i) = Σ w_i f(θ_i),    v ≥ 0

with no more points than functions (Hernández, Caicedo and Ferrer, 2017, "Dimensional
hyper-reduction of nonlinear finite element models via empirical cubature"). The new rule stands at
level −1, so it is verified against level 0 and given up if they differ.
"""

import attrs
import numpy as np
from scipy import optimize

from ..._base.types import Array, Index
from ..fleet_state import FleetState
from ..problem import ForecastProblem
from .verification import FLOOR

FUNCTIONS = 48
"""On pipeline and pavement records, so many kept the risks of other sites and spans within 1%."""
SPANS = 4.0 ** np.arange(-3, 1)
"""Those of the sampled risks, as shares of the horizon."""
RISKIEST, SPREAD = 8, 16
"""How many sites are sampled among the riskiest, and from the whole range of risk."""


def condensed(problem: ForecastProblem, horizon: float) -> ForecastProblem:
    """The problem on few points, if its points are costly and many."""
    if not problem.has_costly_points or problem.nodes.z is not None:
        return problem
    # A coarser mesh shows as well how the risks vary from point to point.
    rough = attrs.evolve(problem.refinement, mesh=problem.refinement.mesh - 1, nodes=1)
    sample = attrs.evolve(problem.of_sites(_sampled_sites(problem, horizon)), refinement=rough)
    chances = np.vstack([_chances(state, horizon) for _, state in sample.states()])
    weights = _positive_weights(chances, sample.weights)
    kept = np.flatnonzero(weights)
    few = attrs.evolve(sample.nodes.take(kept), weights=weights[kept] / weights.sum())
    return attrs.evolve(
        problem,
        refinement=attrs.evolve(problem.refinement, nodes=-1),
        rule=lambda level: few if level < 0 else problem.rule(level),
    )


def _sampled_sites(problem: ForecastProblem, horizon: float) -> Index:
    states = problem.roughly(4).states()
    risk = np.concatenate([state.risk(np.array([horizon / 4]))[:, 0] for _, state in states])
    order = np.argsort(-risk, kind="stable")
    spread = np.linspace(0, len(order) - 1, SPREAD).astype(np.intp)
    return np.union1d(order[:RISKIEST], order[spread])


def _chances(now: FleetState, horizon: float) -> Array:
    """Probabilities before and after one inspection, on axes (function, point)."""
    spans = horizon * SPANS
    before = now.critical(spans)
    later, repairs = now.after(spans[1], before[:, 1])
    # The squares give the standard error of a risk.
    each = before, before[:, -2] ** 2, later.critical(spans), repairs, later.serving
    return np.vstack([chances.reshape(-1, len(now.weights)) for chances in each])


def _positive_weights(chances: Array, weights: Array) -> Array:
    """v, which is 0 at most points. ``chances`` has axes (function, point)."""
    means, roots = chances @ weights, np.sqrt(weights)
    relative = chances[means > FLOOR] / means[means > FLOOR, None] - 1
    # The leading functions, orthonormal under the weights, and each with a mean of 0.
    _, sizes, functions = np.linalg.svd(relative * roots, full_matrices=False)
    functions = functions[:FUNCTIONS][sizes[:FUNCTIONS] > 1e-6]
    # The unknowns are v / √w, so that the solver prefers points of high weight.
    target = np.append(1.0, np.zeros(len(functions)))
    solution, _ = optimize.nnls(np.vstack([roots, functions]), target)
    return np.asarray(solution * roots)
