"""Checking the numerics of a forecast, and making them finer where it needs that."""

import attrs
import numpy as np

from .._types import Array
from .accuracy import Fineness, settle
from .outlook import Prospect
from .trace import Trace, trace

TOLERANCE = 0.01
DOUBTFUL = 0.03
FLOOR = 1e-10
"""Risks are held to the tolerance down to here."""
FINEST_NODES = 2
NOISY = 0.05
EDGE = (
    "Growth has no scatter, so the risk is exactly 0 over much of the posterior and rests on its "
    "edge. It may be off by a factor of several. Let a growth parameter vary from site to site."
)


def verified(prospect: Prospect, found: Trace) -> tuple[Prospect, list[str]]:
    """The prospect with numerics fine enough for this schedule, and any doubts left.

    The test is on the sites and the parameter points that matter most.
    """
    measure, ages = found.risk if found.rate is None else found.rate, prospect.lives.last_age
    sites = np.unique(
        [*measure[:, [0, -1]].argmax(axis=0), measure.max(axis=1).argmax(), ages.argmin()]
    )
    few = prospect.of_sites(sites)
    shares = found.critical[[0, found.critical.dot(prospect.weights).argmax()]] * prospect.weights
    points = np.unique([prospect.weights.argmax(), *shares.argmax(axis=1)])

    def compute(subject: Prospect) -> Array:
        result = trace(subject, found.intervals, rates=found.rate is not None)
        rates = [] if result.rate is None else [result.rate * found.intervals]
        return np.vstack(
            [result.risk, result.finds @ subject.weights / subject.counts.sum(), *rates]
        )

    def distance(first: Array, second: Array) -> float:
        return float(np.max(np.abs(first - second) / np.maximum(np.maximum(first, second), FLOOR)))

    def at_points(fineness: Fineness) -> Array:
        return compute(attrs.evolve(few.at_points(points), fineness=fineness))

    knobs = prospect.numerics.knobs
    fineness, left = settle(at_points, distance, knobs, prospect.fineness, TOLERANCE)
    doubts = []
    if len(prospect.weights) > 1:
        edge = _rests_on_an_edge(prospect, found)
        fineness, more = settle(
            lambda fineness: compute(attrs.evolve(few, fineness=fineness)),
            distance,
            [("nodes", FINEST_NODES)],
            attrs.evolve(fineness, nodes=FINEST_NODES) if edge else fineness,
            TOLERANCE,
        )
        doubts = [EDGE] if edge else _sampling_doubts(prospect, found)
        left = left if edge else max(left, more)
    if left > DOUBTFUL:
        doubts.append(
            f"The risks have not converged on the finest numerics, and may be off by {left:.0%} "
            "or more. This happens with growth that has very little scatter, with very wide "
            "priors, or with many unknowns."
        )
    if fineness != prospect.fineness:
        prospect = attrs.evolve(prospect, fineness=fineness)
    return prospect, doubts


def _rests_on_an_edge(prospect: Prospect, found: Trace) -> bool:
    """Whether the risk has a step or a corner in the unknowns, on which any two rules may agree."""
    numerics = prospect.numerics
    if not numerics.exact_paths or not numerics.roles(prospect.values)[0]:
        return False
    risks = found.critical @ prospect.weights
    safe = (found.critical[risks >= 0.01 * risks.max()] == 0) @ prospect.weights
    one_path = numerics.flawed_paths and not numerics.ranking and not numerics.scatter.dimensions
    return bool(safe.max() > (0.0 if one_path else 0.5))


def _sampling_doubts(prospect: Prospect, found: Trace) -> list[str]:
    """A sampled posterior's own error, which no finer rule over its points can show."""
    draws, weights = prospect.posterior.effective_samples, prospect.weights
    peak = found.worst[(found.worst @ weights).argmax()]
    if draws is None or peak @ weights <= 0:
        return []
    error = np.sqrt(weights @ (peak / (peak @ weights) - 1) ** 2 / draws)
    return [
        f"The highest risk rests on the tail of a sampled posterior, and has a standard error of "
        f"about {error:.0%}. Compare seeds, or fix all but three of the unknowns."
    ] * bool(error > NOISY)
