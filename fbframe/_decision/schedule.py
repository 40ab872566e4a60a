"""Following a fleet through one schedule."""

import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from .._base.arrays import run_starts
from .._base.types import Array
from .fleet_state import FleetState
from .problem import ForecastProblem
from .rates import just_after, peak_rates, resolved_rates

DRAWN = np.array([0.0, 0.04, *np.linspace(0.1, 1.0, 10)])
"""The shares of an interval at which a risk is drawn."""
SUMMED = (
    "critical",
    "finds",
    "repairs",
    "log_sound",
    "inspected",
    "turned",
    "cluster_risk",
    "stock",
)


@attrs.frozen(eq=False)
class UnderLoad:
    """What a forecast tells besides, where cracks may fail under load."""

    rates: Array
    """The worst site's, just before and just after each inspection, on axes (2, interval)."""
    by_point: Array
    outgrown: Array
    """The expected number of sites that fail by reaching the critical size, in each interval."""

    def enter(self, k: int, side: int, state: FleetState, span: Array) -> None:
        mean, each = state.rates(span)
        self.rates[side, k], self.by_point[side, k] = mean.max(), each[mean.argmax(), 0]

    def joined(self, other: "UnderLoad") -> "UnderLoad":
        by_point = np.where((other.rates > self.rates)[..., None], other.by_point, self.by_point)
        return UnderLoad(
            np.maximum(self.rates, other.rates), by_point, self.outgrown + other.outgrown
        )


@attrs.frozen(eq=False)
class ScheduleResult:
    """What happens in each interval, by site or by parameter point."""

    intervals: Array
    rate_limit: float | None
    risk: Array
    """On axes (site, interval), given that the site is in service; and so the next five."""
    peak: Array
    """The highest risk within the interval. Only a plan for grades looks before its end."""
    rate: Array | None
    peak_time: Array
    """When in the interval the rate is highest."""
    turning: Array
    """The risk less that of cracks that were critical before. It is found with rates or costs."""
    riskless: Array
    """The share of the posterior under which the risk is exactly 0."""
    possible: Array
    """For each site, the share of the posterior's points under which its records can happen."""
    critical: Array
    """The expected number of sites, on axes (interval, point); and so the next two."""
    finds: Array
    repairs: Array
    log_sound: Array
    """ln of the chance that no site is critical. Its points are the posterior's own."""
    worst: Array
    """The risk of the site that is worst in each interval."""
    inspected: Array
    """The expected number of sites, by interval; and so ``turned``."""
    turned: Array
    cluster_risk: Array
    """The chance that any site of a cluster is critical, on axes (cluster, interval)."""
    stock: Array
    """The expected number of graded sites in each state, on axes (state, now and each interval)."""
    under_load: UnderLoad | None = None

    @classmethod
    def empty(
        cls, problem: ForecastProblem, intervals: Array, *, rate_limit: float | None
    ) -> "ScheduleResult":
        sites, count = len(problem), len(intervals)
        risk, peak, rate, peak_time, turning, riskless = np.zeros((6, sites, count))
        critical, finds, repairs, worst = np.zeros((4, count, len(problem.weights)))
        by_point = critical, finds, repairs, problem.nodes.over_z(finds), worst
        by_cluster = np.zeros((len(problem.engine.strata.clusters), count))
        rates = rate if rate_limit else None
        by_site = risk, peak, rates, peak_time, turning, riskless, np.zeros(sites)
        stock = np.zeros((len(problem.prepared.site.states or ()), count + 1))
        by_interval = np.zeros(count), np.zeros(count)
        return cls(intervals, rate_limit, *by_site, *by_point, *by_interval, by_cluster, stock)

    @classmethod
    def joined(cls, parts: Sequence["ScheduleResult"]) -> "ScheduleResult":
        """From those of some sites after others."""
        first = parts[0]
        if len(parts) == 1:
            return first
        fields: dict[str, Any] = {"intervals": np.max([p.intervals for p in parts], axis=0)}
        for name in ("risk", "peak", "rate", "peak_time", "turning", "riskless", "possible"):
            if getattr(first, name) is not None:
                fields[name] = np.concatenate([getattr(part, name) for part in parts])
        for name in SUMMED:
            fields[name] = sum(getattr(part, name) for part in parts)
        worst = np.argmax([part.risk.max(axis=0) for part in parts], axis=0)
        fields["worst"] = np.array([parts[p].worst[k] for k, p in enumerate(worst.tolist())])
        if loaded := [part.under_load for part in parts if part.under_load is not None]:
            fields["under_load"] = functools.reduce(UnderLoad.joined, loaded)
        return attrs.evolve(first, **fields)

    def enter(
        self,
        k: int,
        problem: ForecastProblem,
        state: FleetState,
        spans: Array,
        *,
        newly: bool,
    ) -> Array:
        """Fill in an interval, of one span or of one each. Returns their risk by point."""
        weights, counts = state.weights, problem.counts
        chances = np.minimum(state.critical(spans[:, None] * [1.0, 0.0][: 1 + newly]), 1.0)
        chance, serving = chances[:, 0], state.serving @ weights
        given = chance @ weights / np.maximum(serving, 1e-300)
        site = given.argmax()
        self.worst[k] = chance[site] / np.maximum(state.serving[site], 1e-300)
        turning = np.maximum(chance - chances[:, -1], 0.0) @ weights
        if newly and state.recovers:
            turning = state.entries(float(spans[0])) @ weights
        self.peak[:, k] = given
        self.risk[:, k], self.turning[:, k] = given, turning / np.maximum(serving, 1e-300)
        self.riskless[:, k] = (chance == 0) @ weights
        if k == 0:
            self.possible[:] = serving
        if self.rate is not None and self.rate_limit:
            self.rate[:, k], self.peak_time[:, k] = peak_rates(state, spans, self.rate_limit)
        self.critical[k] += counts @ chance
        self._enter_clusters(k, problem, np.log1p(-np.minimum(chance, 1 - 1e-16)))
        self.inspected[k] += counts @ serving
        self.turned[k] += counts @ turning
        return chance

    def _enter_clusters(self, k: int, problem: ForecastProblem, sound: Array) -> None:
        """From ln of each site's chance of not being critical."""
        counts, nodes = problem.counts, problem.nodes
        if nodes.z is None:
            self.log_sound[k] += counts @ sound
            return
        heads = run_starts(cluster := problem.clusters)
        risk = -np.expm1(np.add.reduceat(counts[:, None] * sound, heads))
        self.cluster_risk[cluster[heads], k] = risk @ nodes.weights
        self.log_sound[k] += np.log1p(-np.minimum(nodes.over_z(risk), 1 - 1e-16)).sum(axis=0)


def follow_schedules(
    problem: ForecastProblem,
    schedules: Sequence[Sequence[float] | Array],
    *,
    rate_limit: float | None = None,
    costs: bool = False,
    peaks: bool = False,
    loads: bool = True,
) -> list[ScheduleResult]:
    """Follow every site through each schedule. The rates, the peaks, what newly turns critical and
    the figures of failure under load are extra work."""
    each = [np.asarray(intervals, dtype=float) for intervals in schedules]
    oldest = float(problem.lives.last_age.max()) if loads and problem.loaded else None

    def work(part: ForecastProblem, _: Array) -> list[ScheduleResult]:
        newly = costs or bool(rate_limit)
        return [_followed(part, s, rate_limit, oldest, newly=newly, peaks=peaks) for s in each]

    parts = problem.each_part(work, "Forecasting")
    return [ScheduleResult.joined(results) for results in zip(*parts, strict=True)]


def follow_schedule(
    problem: ForecastProblem, intervals: Sequence[float] | Array, **options: Any
) -> ScheduleResult:
    return follow_schedules(problem, [intervals], **options)[0]


def _followed(
    part: ForecastProblem,
    spans: Array,
    rate_limit: float | None,
    oldest: float | None,
    *,
    newly: bool,
    peaks: bool,
) -> ScheduleResult:
    """``oldest`` is the fleet's greatest age, if the figures of failure under load are wanted."""
    found = ScheduleResult.empty(part, spans, rate_limit=rate_limit)
    if oldest is not None:
        by_point = np.zeros((2, len(spans), len(part.weights)))
        none = UnderLoad(np.zeros((2, len(spans))), by_point, np.zeros(len(spans)))
        found = attrs.evolve(found, under_load=none)
    state, counts = part.now, part.counts
    for k, span in enumerate(spans.tolist()):
        chance = found.enter(k, part, state, spans[k : k + 1], newly=newly)
        if len(found.stock):
            found.stock[:, 0] += 0.0 if k else counts @ state.states(0.0)
            found.stock[:, k + 1] += counts @ state.states(span)
        if peaks and state.recovers:
            found.peak[:, k] = state.peak(span)
        after, repairs = state.after(span, chance)
        found.finds[k], found.repairs[k] = counts @ state.finds(span, repairs), counts @ repairs
        if (loaded := found.under_load) is not None and oldest is not None:
            loaded.enter(k, 0, state, spans[k : k + 1])
            loaded.enter(k, 1, after, just_after(span, oldest + spans[: k + 1].sum()))
            loaded.outgrown[k] = counts @ state.outgrown(span) @ state.weights
        state = after
    return found


def follow_waits(
    problem: ForecastProblem, waits: Array, *, rate_limit: float | None
) -> ScheduleResult:
    """Follow each site for its own wait, as one interval with no inspection at its end."""
    work = functools.partial(waited, rate_limit=rate_limit)
    return ScheduleResult.joined(problem.each_part(work, "Forecasting", waits))


def waited(part: ForecastProblem, waits: Array, *, rate_limit: float | None) -> ScheduleResult:
    found = ScheduleResult.empty(part, waits.max(keepdims=True), rate_limit=rate_limit)
    found.enter(0, part, part.now, waits, newly=bool(rate_limit))
    return found


def worst_over_time(
    problem: ForecastProblem, intervals: Array, *, rate_limit: float | None
) -> tuple[Array, Array]:
    """Times from now, and the worst site's risk or rate at them."""
    state, times, values = problem.now, [], []
    for start, span in zip(np.cumsum(intervals) - intervals, intervals.tolist(), strict=True):
        if rate_limit:
            curve = resolved_rates(state, np.array([span]), rate_limit)
            at, found = curve.times[0, 1:], curve.rate[:, 1:]
        else:
            at, found = span * DRAWN, state.risk(span * DRAWN)
        times.append(start + at)
        values.append(found.max(axis=0))
        state, _ = state.after(span)
    return np.concatenate(times), np.concatenate(values)
