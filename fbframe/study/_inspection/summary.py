"""The answer to an inspection study, as it is printed and as it opens the report."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._experts import Experts
from ..._fleet.forecast import Forecast
from ..._fleet.model import methods
from ..._fleet.plan import Plan, Schedule
from ...report import Block, Heading, Table, Text, format_number
from .findings import Findings, Labels


def summary(found: Findings) -> list[Block]:
    answer = [*_plan_answer(found), *_forecast_answer(found)]
    return [*answer, _evidence(found), *_plan(found), *_learnt(found), *_forecast(found)]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _evidence(found: Findings) -> Text:
    posterior, records, parts = found.posterior, found.posterior.records, []
    if records is not None:
        parts.append(
            f"{counted(records.inspections, 'inspection')} of {counted(records.sites, 'site')}, "
            f"with {counted(records.finds, 'find')}"
        )
    if trials := sum(len(m.trials.size) for m in methods(found.model).values() if m.trials):
        parts.append(counted(trials, "detection trial"))
    if not parts:
        basis = "the priors alone" if posterior.names else "known parameters"
        return Text(f"There are no records, so this is for one new site, with {basis}.")
    return Text(
        f"The evidence is {' and '.join(parts)}. Log evidence: {posterior.log_evidence:.2f}."
    )


def _plan_answer(found: Findings) -> Iterator[Block]:
    plan, terms, labels = found.plan, found.terms, found.labels
    if plan is None or terms is None:
        return
    measure = "rate of cracks turning critical" if terms.rates else "risk"
    horizon = labels.usage(terms.horizon)
    aim = f"the worst site's {measure} within {terms.bound:g} for the next {horizon}"
    if plan.safest is not None:
        lowest = plan.safest.peak_rate if terms.rates else plan.safest.peak_risk
        yield Text(f"No schedule keeps {aim}. The lowest that can be reached is {lowest:.3g}.")
    elif plan.fewest is not None and terms.limited:
        equal = "Equal intervals cannot do it."
        if plan.equal is not None:
            equal = f"Equal intervals take {len(plan.equal.intervals)}."
        yield Text(
            f"It takes {counted(len(plan.fewest.intervals), 'inspection')} to keep {aim}. "
            f"The first is due {labels.usage(plan.fewest.intervals[0])} after each site's last "
            f"record. {equal}"
        )
    if (cheapest := plan.cheapest) is not None:
        yield Text(
            f"The cheapest schedule found has {counted(len(cheapest.intervals), 'inspection')}, at "
            f"an expected cost of {cheapest.cost:,.6g} for the fleet."
        )
    if found.prior_plan is not None:
        before = found.prior_plan.fewest
        need = "no schedule would meet the limit"
        if before is not None:
            need = f"it would take {counted(len(before.intervals), 'inspection')}"
        yield Text(f"With the priors alone, {need}.")


def _forecast_answer(found: Findings) -> Iterator[Block]:
    if (forecast := found.forecast) is not None:
        finds = format_number(forecast.expected_finds.sum(), figures=3)
        yield Text(
            f"Under the forecast's schedule the worst site's risk peaks at "
            f"{forecast.worst_risk.max():.3g}, in interval {forecast.worst_risk.argmax() + 1} of "
            f"{len(forecast.intervals)}, and {finds} finds are expected."
        )


def schedules(plan: Plan, prior: Plan | None, *, limited: bool) -> dict[str, Schedule]:
    """The schedules worth showing, by name."""
    named = {
        "fewest": plan.fewest if limited else None,
        "equal": plan.equal if limited else None,
        "cheapest": plan.cheapest,
        "safest": plan.safest,
        "from the prior": prior.fewest if prior else None,
    }
    return {name: schedule for name, schedule in named.items() if schedule is not None}


def _plan(found: Findings) -> Iterator[Block]:
    plan, terms, labels = found.plan, found.terms, found.labels
    if plan is None or terms is None:
        return
    yield Heading("The plan")
    shown = schedules(plan, found.prior_plan, limited=terms.limited)
    columns: dict[str, list[Any]] = {
        "schedule": list(shown),
        "inspections": [len(s.intervals) for s in shown.values()],
        "peak risk": [s.peak_risk for s in shown.values()],
        "peak rate": [s.peak_rate for s in shown.values()],
        "expected cost": [s.cost for s in shown.values()],
    }
    note = "The plan from the prior is judged by the prior." * ("from the prior" in shown)
    yield _table("schedules", "Schedules compared", columns, note)
    shown.pop("safest", None)
    if shown:
        longest = max(len(schedule.intervals) for schedule in shown.values())
        columns = {"interval": list(range(1, longest + 1))}
        for name, schedule in shown.items():
            columns[name] = [*schedule.intervals, *[None] * (longest - len(schedule.intervals))]
        note = "Counted from each site's last record. Each interval ends in an inspection."
        yield _table("plan", labels.timed("Intervals"), columns, note)
    if found.due and found.posterior.records is not None:
        counts = [line.count for line in found.due]
        columns = {
            "site": [line.site for line in found.due],
            "count": counts if max(counts) > 1 else [None],
            "last record": [line.last_time for line in found.due],
            "longest wait": [line.wait for line in found.due],
            "due by": [line.due_time for line in found.due],
            "risk now": [line.risk_now for line in found.due],
        }
        note = (
            "Each site's latest safe next inspection, on its own clock. Waits end at the horizon."
        )
        yield _table("due", labels.timed("Due list, most urgent first"), columns, note)


def _learnt(found: Findings) -> Iterator[Block]:
    posterior = found.posterior
    if not posterior.names:
        return
    yield Heading("What was learnt" if posterior._has_evidence else "The priors")
    keys = {"mean": "mean", "sd": "sd", "mode": "mode", "q05": "5%", "q50": "median", "q95": "95%"}
    rows = [[name, *(row[key] for key in keys)] for name, row in posterior.summary().items()]
    yield Table("parameters", "The unknowns", ["parameter", *keys.values()], rows)
    if marks := {n: m for n, m in found.landmarks.items() if m.q05 != m.q95 or m.q05 is None}:
        notes = {
            "a90": "a50 and a90 are the sizes found 50% and 90% of the time. The 95% column of a90 "
            "is its upper bound, a90/95. A blank is a chance that the curve does not reach.",
            "b10": "B1 and B10 are the ages by which 1% and 10% of sites have a crack.",
        }
        yield Table(
            "landmarks",
            "Points on the curves",
            ["quantity", "mode", "5%", "median", "95%"],
            [[name, mark.mode, mark.q05, mark.q50, mark.q95] for name, mark in marks.items()],
            note=" ".join(
                text for end, text in notes.items() if any(n.endswith(end) for n in marks)
            ),
        )
    if experts := {n: p for n, p in posterior.priors.items() if isinstance(p, Experts)}:
        yield Table(
            "opinions",
            "Priors from opinions",
            ["parameter", "opinions", "conflict"],
            [[name, "; ".join(prior.opinions), prior.conflict] for name, prior in experts.items()],
            note="Conflict runs from 0 to 1, and is the mean over the prior's range.",
        )


def _forecast(found: Findings) -> Iterator[Block]:
    if found.forecast is not None:
        yield Heading("The forecast")
        yield risk_table("forecast", "Risk in each interval", found.forecast, found.labels)


def risk_table(name: str, title: str, forecast: Forecast, labels: Labels) -> Table:
    low, high = forecast.bands["risk"]
    banded, several = (low != high).any(), (forecast.any_critical > forecast.risk * 1.001).any()
    uneven = not np.allclose(forecast.worst_risk, forecast.risk, rtol=1e-9, atol=0)
    columns = {
        labels.timed("ends at"): [float(f"{time:.12g}") for time in forecast.times],
        "mean risk": forecast.risk,
        "5%": low if banded else [None],
        "95%": high if banded else [None],
        "worst site": forecast.worst_risk if uneven else [None],
        "worst per usage": forecast.worst_risk_per_usage,
        "any site": forecast.any_critical if several else [None],
        "finds": forecast.expected_finds,
    }
    note = (
        "Risk is the chance of a critical crack by the interval's end, before its inspection. "
        "The worst site's is given that it is still in service. Finds are for the whole fleet."
    )
    return _table(name, title, columns, note)


def _table(name: str, title: str, columns: dict[str, Any], note: str) -> Table:
    """A table of those columns that hold anything."""
    kept = {key: cells for key, cells in columns.items() if any(c is not None for c in cells)}
    return Table(name, title, list(kept), zip(*kept.values(), strict=True), note=note)
