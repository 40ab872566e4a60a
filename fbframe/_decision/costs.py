"""The expected cost of a schedule, and the search for the cheapest."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._base.checks import require_number
from .._base.errors import InputError
from .._base.types import Array, Progress
from .limits import SLACK, Terms
from .problem import ForecastProblem
from .schedule import ScheduleResult, follow_schedule

FREEDOMS = 5
RISES = 3
ROUGH = 8
CORRECTIONS = 3
SHIFTS = (0.0, 0.25, 0.5, 0.75)
"""The shares of a step at which a time is rounded up."""


@attrs.frozen(kw_only=True)
class Costs:
    """What things cost, in any one currency.

    Parameters
    ----------
    inspection
        To inspect one site once. It may be a figure for each method, by name.
    repair
        To repair or retire one site after a find. A find that is left costs nothing.
    critical
        Charged once for each crack that turns critical, or each fall into the grades of the
        risk, at the middle of its interval.
    discount_rate
        Per unit of usage: a cost at usage t counts ``(1 + discount_rate) ** -t`` times.
    visit
        In a list of work, to open up a group once, whatever is then inspected.
    """

    inspection: float | Mapping[str, float]
    repair: float
    critical: float
    discount_rate: float = 0.0
    visit: float = 0.0

    def __attrs_post_init__(self) -> None:
        figures = attrs.asdict(self, recurse=False)
        if isinstance(self.inspection, Mapping):
            figures |= {f"inspection.{name}": x for name, x in figures.pop("inspection").items()}
        for key, value in figures.items():
            require_number(value, key)
            if value < 0:
                raise InputError(f"{value:g} is negative. Give 0 or more.", key)

    def _price(self, method: str) -> float:
        if not isinstance(self.inspection, Mapping):
            return self.inspection
        for name, price in self.inspection.items():
            if str(name).casefold() == method.casefold():
                return price
        remedy = "Add it." if method else "The model has one method, so give one number."
        raise InputError(f"has no figure for the method {method!r}. {remedy}", "costs.inspection")

    def _require_shared(self, method: str) -> None:
        """For a plan in which all sites share one schedule."""
        self._price(method)
        if self.visit:
            raise InputError(
                "is paid for each group that is opened up, and this plan has no groups. Give by, "
                "or add it to the cost of an inspection.",
                "costs.visit",
            )


def cost_parts(problem: ForecastProblem, found: ScheduleResult, costs: Costs) -> dict[str, float]:
    """The fleet's expected discounted cost of inspections, repairs and critical cracks."""
    times = np.cumsum(found.intervals)
    at_end, midway = ((1 + costs.discount_rate) ** -t for t in (times, times - found.intervals / 2))
    return {
        "inspection": costs._price(problem.policy.rota[0][0]) * float(at_end @ found.inspected),
        "repair": costs.repair * float(at_end @ found.repairs @ problem.weights),
        "critical": costs.critical * float(midway @ found.turned),
    }


class CostSearch:
    """The cheapest schedule within the limit that has been met, for each number of intervals.

    The optimiser moves on a rough copy of the problem, whose margins on the limit are shifted to
    the true ones of the nearest schedule known. Only what the problem itself has judged is kept.
    """

    def __init__(self, problem: ForecastProblem, terms: Terms, costs: Costs) -> None:
        self._problem, self._terms, self._costs = problem, terms, costs
        self._rough = problem.roughly(ROUGH)
        self._seen: dict[tuple[bool, bytes], tuple[float, Array]] = {}
        self.best: dict[int, tuple[float, Array]] = {}

    def run(self, fewest: Array, progress: Progress | None) -> list[Array]:
        """Add inspections until the cost has clearly passed its lowest."""
        count, rises = len(fewest), 0
        tried: set[int] = set()
        self._try(fewest)
        while rises < RISES and count <= self._terms.most:
            if progress:
                progress("Comparing costs", len(tried), None)
            self._optimise(count)
            tried.add(count)
            rises = 0 if self._cheapest() == count else rises + 1
            count = max(count + 1, min(round(1.15 * count), self._terms.most))
        while near := {self._cheapest() + side for side in (-1, 1)} - tried:
            for count in sorted(near):
                if len(fewest) < count <= self._terms.most:
                    self._optimise(count)
            tried |= near
        return [self._rounded(self.best[count][1]) for count in sorted(self.best)]

    def _rounded(self, intervals: Array) -> Array:
        """The same schedule in as few figures as still meet the limit."""
        for figures in () if self._terms.step else (3, 4, 5):
            spans = [float(f"{span:.{figures}g}") for span in intervals[:-1].tolist()]
            closed = self._terms.closed(spans)
            if closed is None or closed.min() * SLACK < (self._terms.shortest or 0.0):
                continue
            if self._try(closed)[1].min() >= 0:
                return closed
        return intervals

    def _cheapest(self) -> int:
        return min(self.best, key=lambda count: self.best[count][0])

    def _judged(self, intervals: Array, *, rough: bool) -> tuple[float, Array]:
        """A schedule's cost, and its margin on the limit in each interval."""
        terms, problem = self._terms, self._rough if rough else self._problem
        if (key := (rough, intervals.tobytes())) not in self._seen:
            wanted = {"rate_limit": terms.rate_limit, "peaks": terms.limited, "loads": False}
            found = follow_schedule(problem, intervals, costs=True, **wanted)
            worst = np.maximum(terms.measured(found).max(axis=0), 1e-300)
            margin = np.minimum(math.log(min(terms.bound, 1e300)) - np.log(worst), 10.0)
            self._seen[key] = sum(cost_parts(problem, found, self._costs).values()), margin
        return self._seen[key]

    def _try(self, intervals: Array) -> tuple[float, Array]:
        """Judge a schedule, and keep it if it is the best that can be used."""
        terms, (cost, margin) = self._terms, self._judged(intervals, rough=False)
        steps = intervals[:-1] / (terms.step or math.inf)
        usable = np.allclose(steps, np.round(steps), rtol=0, atol=1e-6)
        usable = usable and intervals.min() * SLACK >= (terms.shortest or 0.0)
        if usable and margin.min() >= 0 and cost < self.best.get(len(intervals), (math.inf,))[0]:
            self.best[len(intervals)] = cost, intervals
        return cost, margin

    def _optimise(self, count: int) -> None:
        terms = self._terms
        known = self.best[min(self.best, key=lambda known: abs(known - count))][1]
        for _ in range(CORRECTIONS * (count > 1)):
            true, rough = (self._judged(known, rough=rough)[1] for rough in (False, True))
            shift, spans = _resampled(true - rough, count), _resampled(known, count)
            optimum = self._descended(spans * (terms.horizon / spans.sum()), shift)
            if (misjudged := self._tried_near(optimum, shift)) is None:
                break
            known = misjudged
        # Equal intervals are a candidate too, unless they plainly cost more.
        if (equal := terms.equal(count)) is not None:
            least = self.best.get(count, (math.inf,))[0]
            if self._judged(equal, rough=True)[0] < 1.02 * least:
                self._try(equal)

    def _tried_near(self, optimum: Array, shift: Array) -> Array | None:
        """Try an optimum, or its roundings from the most promising on, until one keeps the limit.

        Returns one that the rough copy has misjudged, if another search from there may do better.
        """
        terms, each = self._terms, [optimum]
        if terms.step is not None:
            times = np.cumsum(optimum)[:-1] / terms.step
            steps = (np.diff(np.floor(times + part), prepend=0.0) * terms.step for part in SHIFTS)
            closed = (terms.closed(spans.tolist()) for spans in steps if spans.min() > 0)
            each = [spans for spans in closed if spans is not None]

        def promise(spans: Array) -> tuple[bool, float]:
            cost, margin = self._judged(spans, rough=True)
            return bool((margin + shift).min() < -0.02), cost

        misjudged = None
        for spans in sorted(each, key=promise):
            true, expected = self._try(spans)[1], self._judged(spans, rough=True)[1] + shift
            binding = np.minimum(true, expected) < 0.02
            if true.min() < 0 <= expected.min() or (np.abs(true - expected)[binding] > 0.02).any():
                misjudged = spans
            if true.min() >= 0:
                break
        return misjudged

    def _descended(self, start: Array, shift: Array) -> Array:
        """The rough copy's optimum near a schedule."""
        from scipy import optimize

        terms, basis = self._terms, _basis(len(start))
        scale = self._judged(start, rough=True)[0]

        def schedule(x: Array) -> Array:
            spans = start * np.exp(basis @ x)
            return np.asarray(spans * (terms.horizon / spans.sum())) if x.any() else start

        def margins(x: Array) -> Array:
            spans = schedule(x)
            margin = self._judged(spans, rough=True)[1] + shift
            return np.append(margin, np.log(spans / terms.least)) - 1e-3

        def relative_cost(x: Array) -> float:
            return 10 * self._judged(schedule(x), rough=True)[0] / max(scale, 1e-300)

        options: Any = {"maxiter": 12, "ftol": 3e-3, "eps": 1e-3}
        constraint: Any = {"type": "ineq", "fun": margins}
        result = optimize.minimize(
            relative_cost,
            np.zeros(basis.shape[1]).tolist(),
            method="SLSQP",
            bounds=[(-2.0, 2.0)] * basis.shape[1],
            constraints=constraint,
            options=options,
        )
        return schedule(result.x)


def _resampled(intervals: Array, count: int) -> Array:
    """Values by interval, for another number of intervals. The first keeps its role."""
    if len(intervals) == 1:
        return np.full(count, intervals[0])
    rest = np.interp(
        np.linspace(0, 1, count - 1), np.linspace(0, 1, len(intervals) - 1), intervals[1:]
    )
    return np.append(intervals[0], rest)


def _basis(count: int) -> Array:
    """The ways in which the logarithms of the intervals may change."""
    if count <= FREEDOMS + 1:
        return np.eye(count)[:, :-1]
    along = np.linspace(-1, 1, count)
    shapes = np.polynomial.legendre.legvander(along, FREEDOMS - 2)[:, 1:]
    return np.column_stack([np.eye(count)[:, [0, -1]], shapes])
