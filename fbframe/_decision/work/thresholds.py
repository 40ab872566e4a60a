"""The size, word or grade above which a find is best repaired."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ..._base.errors import InputError
from ..._base.types import Array
from ..._data.findings import Kind
from ..._inference.prepared import PreparedRecords
from ..._model.policy import Policy
from ..._model.site import SiteModel
from ..costs import Costs
from .choice import best_schedules, panel_of
from .outcome import follow
from .problem import WorkProblem

SHARES = (0.05, 0.1, 0.2, 0.35, 0.55)
"""Of the size range: the thresholds that are tried where finds are measured."""


def stated_thresholds(prepared: PreparedRecords, given: Any, costs: Costs | None) -> list[Any]:
    """The thresholds that the argument ``repair_above`` asks to have compared."""
    site, reports = prepared.site, prepared.reports
    scale = site.states.grades.labels if site.states else site.own_words or ()
    if isinstance(given, str) and given == "best" and "best" not in map(str.casefold, scale):
        worded = (reports.sized & ~reports.crisp & ~reports.among(Kind.ABOUT)).any()
        given = _usual(site, worded=bool(worded and not reports.crisp.any()))
    elif isinstance(given, str) or not np.iterable(given):
        return [given]
    if costs is None or not len(given):
        remedy = "Give costs, or one threshold." if len(given) else "Give at least one."
        raise InputError(f"asks for a choice of threshold by cost. {remedy}", "repair_above")
    return list(dict.fromkeys(given))


def _usual(site: SiteModel, *, worded: bool) -> list[float | str | None]:
    """Each that a report can be worse than. None, for cracks, repairs every find."""
    if site.states is not None:
        return list(site.states.grades.labels[:-1])
    if site.growth is None or site.size is None:
        return [None]
    if worded:
        return [None, *site.rising_words[:-1]]
    low = site.size.initial
    high = site.size._upper if site.size._column else site.size.critical
    sizes = (float(f"{low + share * (high - low):.2g}") for share in SHARES)
    return [None, *dict.fromkeys(size for size in sizes if low < size < high)]


def cheapest_policy(
    problem: WorkProblem, policies: Sequence[Policy], copies: Array
) -> tuple[WorkProblem, dict[float | str | None, float | None]]:
    """The problem under the policy that costs a panel least, of those that best keep the limit."""
    panel, weights = panel_of(problem, copies)
    tried, merits = [], []
    for policy in policies:
        own = problem.of_fleet(attrs.evolve(problem.fleet, policy=policy))
        schedules = best_schedules(own, panel, wide=False)[1]
        found = follow(own, schedules)
        tried.append(own)
        broken = ~np.isnan(found.over_from[:, 1:])
        merits.append(
            (
                float(weights @ np.logical_or.reduceat(broken.any(axis=1), found.first)),
                float(weights @ found.costs.sum(axis=1)),
            )
        )
    least = min(merits)
    costs = {
        policy.repair_above: cost if broken == least[0] else None
        for policy, (broken, cost) in zip(policies, merits, strict=True)
    }
    return tried[merits.index(least)], costs
