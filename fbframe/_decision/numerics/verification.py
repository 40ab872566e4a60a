"""Checking the numerics of a forecast, and making them finer where any site needs that."""

from collections.abc import Callable

import attrs
import numpy as np

from ..._base.types import Array, Index, Mask
from ..._engines.refinement import Levels, Refinement, refine
from ..problem import ForecastProblem
from ..rates import just_after
from ..schedule import ScheduleResult

TOLERANCE = 0.01
DOUBTFUL = 0.03
FLOOR = 1e-10
"""Risks are held to the tolerance down to here."""
ALL_TESTED = 48
"""In a fleet of more histories, so many of those without a find stand for the rest."""
FINEST_NODES = 2
NOISY = 0.05
"""The standard error of a sampled posterior's highest risk above which a warning is due."""
MINOR = 0.01
"""A figure below this share of the worst site's is minor."""
SAMPLED_ENGINE, SAMPLED_NODES = (0.02, DOUBTFUL), (NOISY, 0.3)
"""The tolerances for major and minor figures, where each of a sampler's points needs operators of
its own. The sample's own error is as large, so thousands of points could not make them closer."""
EDGE = (
    "Growth has no scatter, so the risk is exactly 0 over much of the posterior and rests on its "
    "edge. It may be off by a factor of several. Let a growth parameter vary from site to site."
)


Figures = Callable[[ForecastProblem, Index], Array]
"""The chances to be held steady, on axes (site, figure), for a problem of just these sites."""


def verified(problem: ForecastProblem, found: ScheduleResult) -> tuple[ForecastProblem, list[str]]:
    """The problem with numerics fine enough for this schedule, and any doubts left.

    The figures are each site's risks, the shares of sites with a find and with a repair, and
    under a rate limit the rates at the moment when the worst site's is highest. Under load they
    include the rates on both sides of each inspection.
    """

    def figures(subject: ForecastProblem, _: Index) -> Array:
        parts = []
        for _sites, state in subject.states():
            columns = []
            for k, span in enumerate(found.intervals.tolist()):
                chance = state.critical(np.array([span]))
                columns.append(np.maximum(state.given_service(chance)[:, 0], least_told[k]))
                if found.rate is not None:
                    moment = found.peak_time[found.rate[:, k].argmax(), k : k + 1]
                    least = 0.1 * found.rate.max()
                    columns.append(span * np.maximum(state.risk(moment, slope=True)[:, 0], least))
                after, repairs = state.after(span, chance[:, 0])
                for events, usual in zip(
                    (state.finds(span, repairs), repairs), typical, strict=True
                ):
                    columns.append(np.maximum(events @ state.weights, usual[k]))
                if (loaded := found.under_load) is not None:
                    ends = (state, np.array([span])), (after, just_after(span, ages[k]))
                    for (when, moment), worst in zip(ends, loaded.rates[:, k], strict=True):
                        columns.append(span * np.maximum(when.rates(moment)[0][:, 0], worst / 2))
                state = after
            parts.append(np.column_stack(columns))
        return np.vstack(parts)

    ages = problem.lives.last_age.max() + np.cumsum(found.intervals)
    least_told = found.critical @ problem.weights / problem.counts.sum() * (not problem.tells_sites)
    typical = np.stack([found.finds, found.repairs]) @ problem.weights / problem.counts.sum()
    return _refined(problem, found, figures, FLOOR, found.risk >= 0.01 * found.risk.max())


def verified_waits(
    problem: ForecastProblem, waits: Array, found: ScheduleResult, allowed: Array
) -> tuple[ForecastProblem, list[str]]:
    """The same for each site's own wait. A risk far below what is ``allowed`` does not matter."""

    def figures(subject: ForecastProblem, sites: Index) -> Array:
        parts = []
        for some, state in subject.states():
            mine = sites[some]
            columns = [state.risk(waits[mine, None])]
            if found.rate is not None:
                columns.append(waits[mine, None] * state.risk(found.peak_time[mine], slope=True))
            parts.append(np.maximum(np.hstack(columns), 0.1 * allowed[mine, None]))
        return np.vstack(parts)

    matters = (waits > 0) & ((waits < waits.max()) | (found.risk[:, 0] == found.risk.max()))
    return _refined(problem, found, figures, min(FLOOR, allowed.max() / 10), matters[:, None])


def alike(first: Array, second: Array) -> bool:
    """Whether two lists of intervals or waits are so close that one's numerics suit the other."""
    return len(first) == len(second) and bool(np.allclose(first, second, atol=0, rtol=0.1))


def telling_sites(problem: ForecastProblem, risk: Array) -> Index:
    """Every site of a small fleet. Of a large one, each known crack and a spread of the rest.

    The error in the risk of a site that has only passed inspections changes smoothly with its
    age and its risk. That of a site with a known crack is its own.
    """
    if len(problem) <= ALL_TESTED:
        return np.arange(len(problem))
    ages, ranks = problem.lives.last_age, np.linspace(0, len(risk) - 1, ALL_TESTED // 2)
    spread = np.argsort(risk[:, 0], kind="stable")[ranks.astype(np.intp)]
    extremes = [*risk.argmax(axis=0), ages.argmin(), ages.argmax()]
    return np.unique([*spread, *extremes, *np.flatnonzero(problem.holds_a_find)])


def _refined(
    problem: ForecastProblem,
    found: ScheduleResult,
    figures: Figures,
    floor: float,
    matters: Mask,
) -> tuple[ForecastProblem, list[str]]:
    """Refine the engine at the parameter points that matter most, then the rule over points."""
    shares = found.critical[[0, found.critical.dot(problem.weights).argmax()]] * problem.weights
    points = np.unique([problem.weights.argmax(), *shares.argmax(axis=1)])
    left = np.zeros(len(problem))

    costly = problem.has_costly_points

    def refined_for(subject: ForecastProblem, sites: Index, levels: Levels) -> Refinement:
        few = subject.of_sites(sites)
        major, minor = SAMPLED_NODES if "nodes" in levels else SAMPLED_ENGINE

        def compute(refinement: Refinement) -> Array:
            return figures(attrs.evolve(few, refinement=refinement), sites)

        def distance(first: Array, second: Array) -> Array:
            scale = np.maximum(np.maximum(first, second), max(floor, 1e-300))
            if costly:
                scale *= np.where(scale < MINOR * scale.max(axis=0), minor, major) / TOLERANCE
            return np.asarray((np.abs(first - second) / scale).max(axis=1))

        refinement, moved = refine(compute, distance, levels, subject.refinement, TOLERANCE)
        left[sites] = np.maximum(left[sites], moved)
        return refinement

    sites = telling_sites(problem, found.risk)
    refinement = refined_for(problem.at_points(points), sites, problem.engine.levels)
    doubts = []
    if len(problem.weights) > 1 and _rests_on_an_edge(problem, found.riskless[matters]):
        refinement, doubts = attrs.evolve(refinement, nodes=FINEST_NODES), [EDGE]
    elif len(problem.weights) > 1 or (costly and refinement.nodes < 0):
        # A rule over speeds, or a mesh, that is within a few percent shows as well how the points
        # matter.
        scatter = max(refinement.scatter - 2, min(refinement.scatter, 2))
        rough = attrs.evolve(refinement, scatter=scatter, mesh=refinement.mesh - costly)
        subject = attrs.evolve(problem, refinement=rough)
        # A condensed rule was fitted to some sites, so it may fail at any other.
        tested = sites if costly and refinement.nodes < 0 else _steepest(problem, found, floor)
        finer = refined_for(subject, tested, {"nodes": FINEST_NODES})
        refinement = attrs.evolve(refinement, nodes=finer.nodes)
        doubts = _sampling_doubts(problem, found)
    if left.max() > DOUBTFUL:
        doubts.append(
            f"The risks of {problem.named(left > DOUBTFUL)} have not converged on the finest "
            f"numerics, and may be off by {left.max():.0%} or more. This happens with growth that "
            "has very little scatter, with very wide priors, or with many unknowns."
        )
    if (lost := found.possible == 0).any():
        doubts.append(
            f"The records of {problem.named(lost)} cannot happen at any of the parameter values "
            "that were averaged, so their risks are unknown and are left out. Give sizing_sd."
        )
    if refinement != problem.refinement:
        problem = attrs.evolve(problem, refinement=refinement)
    return problem, doubts


def _steepest(problem: ForecastProblem, found: ScheduleResult, floor: float) -> Index:
    """The sites of highest and of lowest risk, among known cracks and among the rest.

    The lower a risk, the more steeply it depends on the unknowns.
    """
    measure = found.risk if found.rate is None else found.rate
    ends = np.where(found.risk > floor, found.risk, np.inf)[:, [0, -1]]
    sites = [measure.max(axis=1).argmax()]
    for kind in (problem.holds_a_find, ~problem.holds_a_find):
        if len(among := np.flatnonzero(kind)):
            sites += [*among[measure[among][:, [0, -1]].argmax(axis=0)]]
            sites += [*among[ends[among].argmin(axis=0)]]
    return np.unique(sites)


def _rests_on_an_edge(problem: ForecastProblem, riskless: Array) -> bool:
    """Whether a risk has a step or a corner in the unknowns, on which any two rules may agree."""
    shares = [engine.edge_share for engine in problem.engine.engines]
    return any(share is not None and riskless.max(initial=0.0) > share for share in shares)


def _sampling_doubts(problem: ForecastProblem, found: ScheduleResult) -> list[str]:
    """A sampled posterior's own error, which no finer rule over its points can show."""
    draws, weights = problem.posterior.effective_samples, problem.weights
    peak = problem.nodes.over_z(found.worst[(found.worst @ weights).argmax()])
    weights = problem.nodes.outer[1]
    if draws is None or peak @ weights <= 0:
        return []
    error = np.sqrt(weights @ (peak / (peak @ weights) - 1) ** 2 / draws)
    return [
        f"The highest risk rests on the tail of a sampled posterior, and has a standard error of "
        f"about {error:.0%}. Compare seeds, or fix all but three of the unknowns."
    ] * bool(error > NOISY)
