"""Charts of the risk under a plan or a forecast, and of cost against effort."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from ..._base.types import Array
from ..._decision.failure_rate import failure_rate
from ..._decision.limits import Terms
from ..._decision.plan import Schedule
from ..._decision.schedule import worst_over_time
from ..._decision.summary import Forecast
from ...report import Bars, Block, Chart, Heading, Line, Points, Rule, Table, format_number
from ...report._format import format_column
from .graded import stock_chart, stock_table
from .levels import level_risks
from .outcome import Outcome
from .summary import EQUAL, risk_table, schedules

DECADES = 6
MOST_BARS = 16
MOST_FOLLOWED = 32


def risk_charts(found: Outcome) -> Iterator[Block]:
    plan, terms, forecast = found.plan, found.terms, found.forecast
    if plan is not None and terms is not None:
        yield Heading("Risk under the plan")
        shown = schedules(plan, None, limited=terms.limited)
        ahead = {f"{name} ({len(s.intervals)})": s.forecast for name, s in shown.items()}
        if found.site.failure is None:
            yield _over_time("risk-over-time", found, ahead, found.planned, terms)
        else:
            yield _saw_tooth("risk-over-time", found, ahead, found.planned, terms.rate_limit)
        name, first = next(iter(shown.items()))
        title = f"Risk by interval: {name}"
        yield risk_table("plan-risk", title, first.forecast, found.planned, found)
        if found.grades is not None:
            yield stock_table("plan-grade-shares", found, first.forecast)
        yield from level_risks("plan-group-risk", found, first.forecast)
        if plan.cheapest is not None:
            yield from _costs(plan.cost_curve, plan.cheapest, found)
    if forecast is not None:
        yield Heading("Risk under the forecast's schedule")
        if found.grades is not None:
            yield stock_chart("grade-shares", found, forecast)
        if found.site.failure is not None:
            limit = None if terms is None else terms.rate_limit
            yield _saw_tooth("failure-rate", found, {"": forecast}, found.future, limit)
        yield _by_interval(found, forecast)
        yield _finds(found, forecast)
        if plan is None and not (found.fails or found.grades):
            yield _over_time("risk-over-time", found, {"": forecast}, found.future, None)


def _over_time(
    name: str,
    found: Outcome,
    forecasts: dict[str, Forecast],
    future: Mapping[str, Any],
    terms: Terms | None,
) -> Chart:
    problem = found.posterior._problem(found.posterior._policy(**future))
    rate_limit = None if terms is None else terms.rate_limit
    layers: list[Line | Rule] = []
    for label, ahead in forecasts.items():
        worst = np.unique([*ahead._risks.argmax(axis=0), problem.lives.last_age.argmax()])
        sites = problem if len(problem) <= MOST_FOLLOWED else problem.of_sites(worst)
        times, values = worst_over_time(sites, ahead.intervals, rate_limit=rate_limit)
        layers.append(Line(times, values, label, dashed=label.startswith(EQUAL)))
    if terms is not None and terms.limited:
        layers.append(Rule("y", terms.bound, "limit"))
    y_labels = [f"chance of {found.critical}", "rate of turning critical"]
    if found.fails:
        since = "within the interval" if found.sudden else "since the last inspection"
        y_labels = [f"chance of failure {since}", "failure rate"]
    title = "The worst site over time" if found.posterior.records else "Risk over time"
    drops = not found.sudden and future["on_find"] != "leave"
    note = f"Each {'sudden ' * bool(found.grades)}drop is an inspection." * drops
    return Chart(
        name, title, layers, x_label=found.elapsed, y_label=y_labels[bool(rate_limit)], note=note
    )


def _saw_tooth(
    name: str,
    found: Outcome,
    forecasts: dict[str, Forecast],
    future: Mapping[str, Any],
    limit: float | None,
) -> Chart:
    """The rate of failure under load. The first schedule has its band."""
    problem = found.posterior._problem(found.posterior._policy(**future))
    curves = {
        label: failure_rate(
            attrs.evolve(problem, refinement=ahead._refinement), ahead.intervals, ahead._risks
        )
        for label, ahead in forecasts.items()
    }
    # A new part's rate starts from nothing, which would flatten all that matters.
    floor = max(max(curve.rate.max() for curve in curves.values()), 1e-30) / 10**DECADES
    layers: list[Line | Rule] = []
    for label, curve in curves.items():
        shown = np.maximum.accumulate(curve.rate) >= floor
        rate, low, high = (np.maximum(y[shown], floor) for y in (curve.rate, curve.q05, curve.q95))
        band: Any = {"low": low, "high": high} if not layers and (low != high).any() else {}
        layers.append(Line(curve.times[shown], rate, label, dashed=label.startswith(EQUAL), **band))
    lines = [layer for layer in layers if isinstance(layer, Line)]
    notes = {
        "Each drop is an inspection.": any(len(f.intervals) > 1 for f in forecasts.values()),
        "The band is 90% credible.": any(line.low for line in lines),
        f"Rates below {format_number(floor, figures=2)} are drawn at that level.": any(
            floor in (*line.y, *line.low) for line in lines
        ),
    }
    note = " ".join(text for text, holds in notes.items() if holds)
    layers += [Rule("y", limit, "limit")] if limit else []
    title = "The worst site's rate of failure" if found.posterior.records else "Rate of failure"
    y_label = f"failure rate {found.labels.per}"
    return Chart(name, title, layers, x_label=found.elapsed, y_label=y_label, log_y=True, note=note)


def _finds(found: Outcome, forecast: Forecast) -> Chart:
    events, (counts, low, high) = found.expected(forecast, found.future)
    points = _points(forecast, counts, "", low, high)
    layer: Points | Bars = points
    if len(points.x) <= MOST_BARS:
        layer = Bars(format_column(points.x), points.y, low=points.low, high=points.high)
    note = "Whiskers are 90% credible bands of the expected number." * bool(points.low)
    title, x_label = f"{events.capitalize()} to expect", found.elapsed
    name = "forecast-failures" if found.sudden else "forecast-finds"
    return Chart(name, title, [layer], x_label=x_label, y_label=events, note=note)


def _points(forecast: Forecast, values: Array, label: str, low: Array, high: Array) -> Points:
    if np.array_equal(low, high):
        return Points(forecast.times, values, label)
    return Points(
        forecast.times, values, label, low=np.minimum(low, values), high=np.maximum(high, values)
    )


def _by_interval(found: Outcome, forecast: Forecast) -> Chart:
    series = {"risk": "mean site", "worst_risk": "worst site", "any_critical": "any site"}
    if found.posterior.records is None:
        series = {"risk": "risk", "worst_risk": "if still in service"}
    elif found.grades is not None:
        series = {"risk": "mean site"}
    layers: list[Points] = []
    for key, label in series.items():
        values = getattr(forecast, key)
        if not any(np.allclose(values, layer.y, rtol=1e-6, atol=0) for layer in layers):
            layers.append(_points(forecast, values, label, *forecast.bands[key]))
    if len(layers) == 1:
        layers = [attrs.evolve(layers[0], label="")]
    note = "Whiskers are 90% credible bands." if layers[0].low else ""
    log = bool(forecast.risk.max() > 0) and found.grades is None
    y_label = f"chance of {found.critical}" if found.grades else "risk"
    title, x_label = "Risk in each interval", found.elapsed
    return Chart(
        "forecast-risk", title, layers, x_label=x_label, y_label=y_label, log_y=log, note=note
    )


def _costs(curve: tuple[Schedule, ...], cheapest: Schedule, found: Outcome) -> Iterator[Block]:
    counts = [len(schedule.intervals) for schedule in curve]
    critical = "failures" if found.sudden else "critical cracks"
    critical = f"falls to {found.critical}" if found.grades else critical
    kinds = {"inspection": "inspecting", "repair": "repairs", "critical": critical}
    parts = {name: [(s.costs or {})[kind] for s in curve] for kind, name in kinds.items()}
    totals = [schedule.cost for schedule in curve]
    layers: list[Line | Rule] = [
        Line(counts, totals, "total"),
        *(Line(counts, values, kind, dashed=True) for kind, values in parts.items()),
        Rule("x", len(cheapest.intervals), "cheapest"),
    ]
    title = "Cost against effort"
    yield Chart("cost", title, layers, x_label="inspections", y_label="expected discounted cost")
    rows = zip(counts, totals, *parts.values(), [s.peak_risk for s in curve], strict=True)
    columns = ["inspections", "total cost", *parts, "peak risk"]
    note = "The cheapest schedule found for each number of inspections, and its expected costs."
    yield Table("cost", title, columns, rows, note=note)
