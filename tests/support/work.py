"""Small fleets for which every schedule can be tried."""

import itertools

import numpy as np

import fbframe as fb
import fbframe_defaults as d
from fbframe._decision.limits import Terms
from fbframe._decision.work.outcome import follow
from fbframe._decision.work.planning import _stated
from fbframe._decision.work.schedules import Schedules
from fbframe._decision.work.terms import WorkTerms
from fleet_support import GROWTH, INITIATION, fleet

# The curves cross, so neither method is the better at every size.
METHODS = {"eye": d.LogNormalPod(a50=1.6, sigma=0.2), "probe": d.LogNormalPod(a50=0.9, sigma=0.7)}
HORIZON = 1.2


def small_fleet(growth, start, *, methods):
    pod = METHODS if methods else METHODS["probe"]
    return fb.fit(fleet(growth=GROWTH[growth], initiation=INITIATION[start], pod=pod))


def every_schedule(posterior, steps, costs):
    """Each schedule's number of inspections, highest risk and cost."""
    method = next(iter(posterior.model._site.methods))
    ahead = posterior._problem(posterior._policy("repair", method))
    problem = _stated(ahead, Terms(horizon=HORIZON), WorkTerms(), costs)[0]
    choices = np.array(list(itertools.product(range(-1, len(problem.methods)), repeat=steps - 1)))
    times = np.where(choices < 0, np.inf, np.arange(1, steps) * HORIZON / steps)
    order = np.argsort(times, axis=1)
    times, methods = (np.take_along_axis(each, order, 1) for each in (times, choices.clip(0)))
    schedules = Schedules(np.zeros(len(times), dtype=np.intp), times, methods)
    found = follow(problem, schedules)
    return schedules.counts, found.risk.max(axis=1), found.costs.sum(axis=1)


def gaps(posterior, steps, costs, limits):
    """At so many limits: the inspections over the fewest, and the cost over the lowest."""
    counts, risks, totals = every_schedule(posterior, steps, costs)
    for limit in np.geomspace(1.3 * max(risks.min(), 1e-6), 0.9 * risks.max(), limits):
        terms, kept = {"limit": float(limit), "step": HORIZON / steps}, risks <= limit
        fewest = posterior.work_list(HORIZON, **terms)
        cheapest = posterior.work_list(HORIZON, costs=costs, **terms)
        extra = fewest.site_inspections - counts[kept].min() if fewest.feasible else np.inf
        yield extra, cheapest.cost / totals[kept].min() if cheapest.feasible else np.inf
