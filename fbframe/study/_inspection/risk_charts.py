"""Charts of the risk under a plan or a forecast, and of cost against effort."""

from collections.abc import Iterator

import numpy as np

from ..._fleet.forecast import Forecast
from ..._fleet.plan import Schedule
from ..._fleet.trace import worst_over_time
from ..._types import Array
from ...report import Block, Chart, Heading, Line, Points, Rule, Table
from .findings import Findings
from .summary import risk_table, schedules


def risk_charts(found: Findings) -> Iterator[Block]:
    plan, terms, labels = found.plan, found.terms, found.labels
    x_label = labels.timed("usage since the last record")
    if plan is not None and terms is not None:
        yield Heading("Risk under the plan")
        shown = schedules(plan, None, limited=terms.limited)
        prospect, _ = found.posterior._prospect(**found.planned)
        layers: list[Line | Rule] = []
        for name, schedule in shown.items():
            ahead = schedule.forecast
            worst = np.unique([*ahead._risks.argmax(axis=0), prospect.lives.last_age.argmax()])
            sites = prospect if len(prospect.lives) <= 32 else prospect.of_sites(worst)
            times, values = worst_over_time(sites, ahead.intervals, rates=terms.rates)
            label = f"{name} ({len(ahead.intervals)})"
            layers.append(Line(times, values, label, dashed=name == "equal"))
        if terms.limited:
            layers.append(Rule("y", terms.bound, "limit"))
        yield Chart(
            "risk-over-time",
            "The worst site over time",
            layers,
            x_label=x_label,
            y_label="rate of turning critical" if terms.rates else "chance of a critical crack",
            note="Each drop is an inspection.",
        )
        name, first = next(iter(shown.items()))
        yield _by_interval(
            "plan-risk", f"Each interval of the {name} schedule", first.forecast, x_label
        )
        yield risk_table("plan-risk", f"Risk under the {name} schedule", first.forecast, labels)
        if plan.cheapest is not None:
            yield from _costs(plan.cost_curve, plan.cheapest)
    if found.forecast is not None:
        yield Heading("Risk under the forecast's schedule")
        forecast = found.forecast
        yield _by_interval("forecast-risk", "Risk at the end of each interval", forecast, x_label)
        low, high = forecast.bands["expected_finds"]
        finds = _points(forecast, forecast.expected_finds, "", low, high)
        yield Chart("forecast-finds", "Finds to expect", [finds], x_label=x_label, y_label="finds")


def _points(forecast: Forecast, values: Array, label: str, low: Array, high: Array) -> Points:
    if np.array_equal(low, high):
        return Points(forecast.times, values, label)
    return Points(
        forecast.times, values, label, low=np.minimum(low, values), high=np.maximum(high, values)
    )


def _by_interval(name: str, title: str, forecast: Forecast, x_label: str) -> Chart:
    series = {"risk": "mean of the sites", "worst_risk": "worst site", "any_critical": "any site"}
    layers: list[Points] = []
    for key, label in series.items():
        values = getattr(forecast, key)
        if not any(np.allclose(values, layer.y, rtol=1e-6, atol=0) for layer in layers):
            layers.append(_points(forecast, values, label, *forecast.bands[key]))
    note = "Whiskers are 90% credible bands." if layers[0].low else ""
    log = bool(forecast.risk.max() > 0)
    return Chart(name, title, layers, x_label=x_label, y_label="risk", log_y=log, note=note)


def _costs(curve: tuple[Schedule, ...], cheapest: Schedule) -> Iterator[Block]:
    counts = [len(schedule.intervals) for schedule in curve]
    parts = {kind: [(s.costs or {})[kind] for s in curve] for kind in cheapest.costs or ()}
    totals = [schedule.cost for schedule in curve]
    layers = [
        Line(counts, totals, "total"),
        *(Line(counts, values, kind, dashed=True) for kind, values in parts.items()),
        Rule("x", len(cheapest.intervals), "cheapest"),
    ]
    title = "Cost against effort"
    yield Chart("cost", title, layers, x_label="inspections", y_label="expected discounted cost")
    rows = zip(counts, totals, *parts.values(), [s.peak_risk for s in curve], strict=True)
    yield Table("cost", title, ["inspections", "total", *parts, "peak risk"], rows)
