"""Choosing each group's schedule, with as wide a search as the number of kinds of group allows."""

import attrs
import numpy as np

from ..._base.types import Array, Index
from ..limits import Terms
from .beam import search
from .outcome import follow
from .problem import WorkProblem
from .schedules import Schedules
from .strategies import Cheapest, Fewest, Following

FEW = 4
"""Up to so many distinct sites get the widest search."""
WIDEST = 4000
"""The candidates kept at each point of the grid then, times the square of its points."""
ROUGH = 6
PANEL = 8
"""How many kinds of a larger fleet have their costs searched, and stand for the others."""


def best_schedules(
    problem: WorkProblem, kinds: Index, *, wide: bool = True
) -> tuple[Schedules, Schedules]:
    """Those with the fewest inspections; and the cheapest, or without costs the same again."""
    if problem.fleet.prepared.site.sudden:
        return Schedules.empty(kinds), Schedules.empty(kinds)
    sites = problem.kinds.length[kinds].sum() if wide else np.inf
    width = 1 if sites > 8 * FEW or (problem.times.free and len(problem.methods) == 1) else 3
    fewest = search(Fewest(problem, 4 * width if width > 1 and sites <= FEW else width), kinds)
    return fewest, fewest if problem.costs is None else _cheapest(problem, fewest, few=sites <= FEW)


def _cheapest(problem: WorkProblem, fewest: Schedules, *, few: bool) -> Schedules:
    """Each kind takes the cheapest of its own fewest inspections, and what its likes were given."""
    kinds, every = fewest.kind, np.arange(len(fewest))
    step = _step(problem, fewest, 32 if few else 20)
    if few:
        width = min(max(4, round(WIDEST * (step / problem.terms.horizon) ** 2)), 64)
        rivals = [fewest, search(Cheapest(problem, step, width, 13), kinds)]
        return _least_costly(problem, Schedules.stacked(rivals), np.tile(every, 2))
    # A few of the posterior's points can rank costs. The limit is then kept at all of them.
    rough = problem.of_fleet(problem.fleet.roughly(ROUGH))
    profile = _profile(rough, kinds)
    panel = _spread_over(profile, PANEL)
    searched = search(Cheapest(rough, step, 2, 6), kinds[panel])
    distance = ((profile[:, None] - profile[panel]) ** 2).sum(axis=2)
    rivals = [fewest]
    for nearest in np.argsort(distance, axis=1).T[:2]:
        theirs = searched.take(nearest)
        wanted = Schedules(kinds, _snapped(problem, kinds, theirs.times), theirs.methods)
        rivals.append(search(Following(rough, wanted), kinds))
    unlimited = attrs.evolve(rough, terms=Terms(horizon=problem.terms.horizon))
    chosen = _least_costly(unlimited, Schedules.stacked(rivals), np.tile(every, len(rivals)))
    return search(Following(problem, chosen), kinds) if problem.terms.limited else chosen


def _least_costly(problem: WorkProblem, rivals: Schedules, owner: Index) -> Schedules:
    found = follow(problem, rivals)
    order = np.lexsort((found.costs.sum(axis=1), found.broken, owner))
    return rivals.take(order[np.diff(owner[order], prepend=-1) > 0])


def panel_of(problem: WorkProblem, copies: Array) -> tuple[Index, Array]:
    """A few kinds that span the fleet, and how many groups each stands for."""
    profile = _profile(problem, np.arange(len(copies)))
    panel = _spread_over(profile, PANEL)
    nearest = ((profile[:, None] - profile[panel]) ** 2).sum(axis=2).argmin(axis=1)
    return panel, np.asarray(np.bincount(nearest, copies, len(panel)), dtype=float)


def _step(problem: WorkProblem, fewest: Schedules, points: int) -> float:
    """The spacing of the grid: the windows' own if they are few, and fine beside the intervals."""
    times = problem.times
    step = times.horizon / min(max(points, 3 * int(fewest.counts.max())), 100)
    if times.period is not None:
        return times.period * max(1, int(step / times.period))
    if times.listed is not None and len(times.listed) > 1:
        return max(float(np.diff(times.listed).min()), step / 2)
    return step


def _profile(problem: WorkProblem, kinds: Index) -> Array:
    """How each kind's cracks would turn critical if left alone, on a scale that counts rare ones
    for little; and its size, which decides what share of a cost the visit is."""
    found, spans = np.empty((len(kinds), 4)), np.array([0.15, 0.4, 1.0]) * problem.terms.horizon
    found[:, :3] = problem.measured(
        lambda state: np.column_stack([state.turned(np.full(len(state), s)) for s in spans]), kinds
    )
    sites = problem.kinds.sites[kinds]
    found[:, :3] /= sites[:, None]
    found[:, :3] += 0.01 * found[:, :3].max(axis=0) + 1e-300
    found[:, 3] = np.sqrt(sites)
    return np.log(found)


def _spread_over(profile: Array, count: int) -> Index:
    """Rows that lie far apart, from the most typical on."""
    if len(profile) <= count:
        return np.arange(len(profile))
    chosen = [int(((profile - np.median(profile, axis=0)) ** 2).sum(axis=1).argmin())]
    distance = np.full(len(profile), np.inf)
    for _ in range(count - 1):
        distance = np.minimum(distance, ((profile - profile[chosen[-1]]) ** 2).sum(axis=1))
        chosen.append(int(distance.argmax()))
    return np.unique(chosen)


def _snapped(problem: WorkProblem, kinds: Index, times: Array) -> Array:
    """Another group's times, moved back to these groups' own windows."""
    if problem.times.free:
        return times
    own = problem.times.down(
        problem.kinds.clock[kinds, None], np.zeros(()), np.nan_to_num(times, posinf=0.0)
    )
    return np.where(np.isfinite(times), np.maximum(own, 0.0), np.inf)
