"""What the same limit would take without a schedule for each group.

Each baseline is fitted to the kinds that are hardest to keep within the limit. Another kind could
only make it longer, so the saving that is claimed is never too large.
"""

import attrs
import numpy as np

from ..._base.types import Array, Index
from ..limits import MOST_INSPECTIONS
from .beam import search
from .outcome import follow
from .problem import WorkProblem
from .schedules import Schedules
from .strategies import Fewest
from .today import Today

HARDEST = 6
LONGEST, PRECISION = 1.5, 1.02
"""A repeat interval is sought up to this times the shortest of the groups' own, to this factor."""


def hardest(problem: WorkProblem, fewest: Schedules, among: Index) -> Index:
    """Of some kinds, those due soonest, those inspected most, and those with the shortest waits."""
    own = fewest.take(among).widened(fewest.times.shape[1] + 1)
    last = own.times[np.arange(len(own)), own.counts - 1]
    orders = (
        np.argsort(own.times[:, 0]),
        np.lexsort((last, -own.counts)),
        _gaps(problem, own).argsort(),
    )
    return among.take(np.unique([order[:HARDEST] for order in orders]))


def shared_schedule(problem: WorkProblem, fewest: Schedules, kinds: Index) -> Schedules:
    """For every kind: the fewest inspections that serve these, when all are made together."""
    # Where each group has a limit of its own, the one that needs the most stands for all.
    found = fewest.take(kinds[[fewest.counts[kinds].argmax()]])
    if not problem.whole and len(kinds) > 1:
        together = attrs.evolve(problem, today=Today(problem.fleet, problem.kinds.merged(kinds)))
        found = search(Fewest(together), np.zeros(1, dtype=np.intp))
    return attrs.evolve(found.take(0 * fewest.kind), kind=fewest.kind)


def first_and_repeat(
    problem: WorkProblem, fewest: Schedules, kinds: Index
) -> tuple[Schedules, float] | None:
    """Each kind's first inspection when it falls due, and then one repeat interval for all.

    It is None if no repeat interval keeps these kinds within the limit.
    """
    times, plain, own = problem.times, attrs.evolve(problem, costs=None), fewest.take(kinds)
    if (gap := _gaps(problem, own).min()) == np.inf:
        return fewest, np.inf
    needed = follow(plain, own).broken
    method = int(np.bincount(own.methods[np.isfinite(own.times)]).argmax())
    unit = times.period or 10.0 ** (np.floor(np.log10(gap)) - 2)
    safe, unsafe = 0.0, min(LONGEST * gap, times.horizon) + unit
    repeat = float(gap)
    while max(safe * PRECISION, safe + unit / 2) < repeat < unsafe - unit / 2 or repeat == gap:
        if repeat < max(times.least, times.horizon / MOST_INSPECTIONS) * (1 - 1e-9):
            break
        kept = (follow(plain, _repeated(problem, own, repeat, method)).broken <= needed).all()
        safe, unsafe, gap = (repeat, unsafe, np.nan) if kept else (safe, repeat, np.nan)
        repeat = float(np.floor((max(safe, 0.7 * unsafe) + unsafe) / 2 / unit + 1e-9) * unit)
    return (_repeated(problem, fewest, safe, method), float(f"{safe:.12g}")) if safe else None


def _gaps(problem: WorkProblem, schedules: Schedules) -> Array:
    """Each one's shortest wait between inspections, but for those made at once when overdue."""
    with np.errstate(invalid="ignore"):
        gaps = np.diff(schedules.times, axis=1)
    later = schedules.times[:, 1:] > problem.times.at_once
    return np.asarray(np.where(later & np.isfinite(gaps), gaps, np.inf).min(axis=1, initial=np.inf))


def _repeated(problem: WorkProblem, own: Schedules, repeat: float, method: int) -> Schedules:
    times, clock = problem.times, problem.kinds.clock[own.kind]
    opening = np.maximum((own.times <= times.at_once).sum(axis=1), 1)
    columns = [own.times[:, 0]]
    while np.isfinite(now := columns[-1]).any() and len(columns) < MOST_INSPECTIONS:
        going, later = np.isfinite(now), now + repeat
        if not times.free:
            since = np.where(going, now, 0.0)
            soonest = times.up(clock, since + times.least)
            later = np.where(
                later < times.horizon,
                np.maximum(times.down(clock, since, since + repeat), soonest),
                np.inf,
            )
        later = np.where(later < times.horizon - times.near, later, np.inf)
        place = min(len(columns), own.times.shape[1] - 1)
        columns.append(np.where(len(columns) < opening, own.times[:, place], later))
    found = np.column_stack(columns)
    return Schedules(own.kind, found, np.full(found.shape, method))
