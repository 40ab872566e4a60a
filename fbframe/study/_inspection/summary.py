"""The answer to an inspection study, as it is printed and as it opens the report."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..._base.errors import counted
from ..._base.types import Array
from ..._decision.plan import Plan, Schedule
from ..._decision.summary import Forecast
from ..._inference.curves import Landmark
from ...fuzzy._experts import Experts
from ...report import Block, Heading, Table, Text, format_number
from .._account import Accounts
from . import graded
from .assumptions import policies
from .columns import column_table
from .evidence_blocks import evidence_summary
from .levels import level_tables, worst_level
from .outcome import Outcome
from .work.answer import alarm, work_answer
from .work.tables import at_a_glance, work_tables

FEWEST, EQUAL, SAFEST = "fewest inspections", "equal intervals", "safest"
MISFIT = "The model misfits the evidence, so do not rely on these figures: see the warnings."


def summary(found: Outcome) -> list[Block]:
    answer = [*work_answer(found), *_plan_answer(found), *_forecast_answer(found)]
    caution = [Text(MISFIT)] * bool(found.check.warnings)
    blocks = [*alarm(found), *caution, *(answer or _estimates(found)), *_premises(found)]
    blocks += [*at_a_glance(found), *evidence_summary(found), _evidence(found)]
    blocks += Accounts.of(found.posterior).blocks()
    plan = *work_tables(found), *_plan(found)
    for block in (*plan, *_learnt(found), *_forecast(found), *level_tables(found)):
        blocks += [block, *caution] if isinstance(block, Heading) else [block]
    return blocks


def _premises(found: Outcome) -> list[Block]:
    """The assumptions that decide a forecast or a plan."""
    said = policies(found)
    if said and any(model.lacks_scatter for model in found.strata.models):
        which = "At some sites, every" if found.model._columns else "Every"
        said.append(f"{which} crack grows along the same curve, with no scatter.")
    return [Text(" ".join(said))] if said else []


def _short(value: float) -> str:
    return format_number(value, figures=3)


def _estimates(found: Outcome) -> list[Block]:
    """The answer of a study that asks for neither a forecast nor a plan."""
    posterior, said = found.posterior, []
    if not posterior._has_evidence:
        return []
    if 0 < len(posterior.names) <= 3:
        listed = "; ".join(
            f"{name} {_short(row['q50'])} ({_short(row['q05'])} to {_short(row['q95'])})"
            for name, row in posterior.summary().items()
        )
        said.append(f"The estimates, as medians with 90% credible intervals: {listed}.")
    return [*graded.stays_answer(found), *map(Text, said)]


def _evidence(found: Outcome) -> Text:
    posterior = found.posterior
    parts = [
        getattr(source, "description", f"that of {prefix[:-1]}")
        for prefix, source in posterior._evidence.sources
    ]
    if not parts:
        basis = "the priors alone" if posterior.names else "known parameters"
        return Text(f"There are no records, so this is for one new site, with {basis}.")
    return Text(
        f"The evidence is {', and '.join(parts)}. The log evidence, by which models of the same "
        f"observations are compared, is {posterior.log_evidence:,.2f}."
    )


def _whose(found: Outcome) -> str:
    return "the" if found.posterior.records is None else "the worst site's"


def _plan_answer(found: Outcome) -> Iterator[Block]:
    plan, terms, labels = found.plan, found.terms, found.labels
    if plan is None or terms is None:
        return
    (measure, bound), horizon = found.limited(terms), labels.span(terms.horizon)
    aim = f"{_whose(found)} {measure} within {bound} for the next {horizon}"

    def peak(schedule: Schedule) -> str:
        return _short(schedule.peak_risk if schedule.peak_rate is None else schedule.peak_rate)

    if found.sudden:
        yield Text(
            "A failure comes without warning, so the plan's inspections prevent none: they only "
            "end its intervals."
        )
    if plan.safest is not None:
        yield Text(f"No schedule keeps {aim}. The lowest to be reached is {peak(plan.safest)}.")
    elif plan.fewest is not None and terms.limited:
        count, first = len(plan.fewest.intervals), labels.usage(plan.fewest.intervals[0])
        due = f"The first is due {first} from {found.start}. Equal intervals cannot do it."
        if count == 1:
            due = "It comes at the end of that time: none is needed sooner."
        elif plan.equal is not None:
            due = due.replace("cannot do it", f"take {len(plan.equal.intervals)}")
        yield Text(f"It takes {counted(count, 'inspection')} to keep {aim}. {due}")
    if (cheapest := plan.cheapest) is not None:
        yield Text(
            f"The cheapest schedule found{' within the limit' * terms.limited} has "
            f"{counted(len(cheapest.intervals), 'inspection')} in {horizon}, at an expected cost "
            f"of {format_number(cheapest.cost or 0.0)}."
        )
    if (before := found.prior_plan) is not None:
        if before.fewest is not None:
            need = f"it would take {counted(len(before.fewest.intervals), 'inspection')}"
            ours, theirs = plan.fewest.intervals if plan.fewest else (), before.fewest.intervals
            if len(ours) == len(theirs) and ours[0] != theirs[0]:
                need += f" too, with the first after {labels.usage(theirs[0])}"
        elif before.safest is not None:
            need = f"no schedule would meet the limit: the lowest would be {peak(before.safest)}"
        yield Text(f"With the priors alone, and nothing learnt from the evidence, {need}.")


def _forecast_answer(found: Outcome) -> Iterator[Block]:
    if (forecast := found.forecast) is None:
        return
    events, counts = found.expected(forecast, found.future)
    if found.grades is not None:
        yield graded.stock_answer(found, found.grades, forecast)
        if found.future["on_find"] != "leave":
            yield Text(f"The expected number of {events} is {_short(counts[0].sum())}.")
    else:
        measure = "failing within an interval" if found.fails else found.critical
        yield Text(
            f"Under the forecast's schedule, {_whose(found)} chance of {measure} peaks at "
            f"{_short(forecast.worst_risk.max())}, in interval {forecast.worst_risk.argmax() + 1} "
            f"of {len(forecast.intervals)}. The expected number of {events} is "
            f"{_short(counts[0].sum())}."
        )
    if forecast.rate_before is not None and forecast.critical_size_share is not None:
        share = forecast.critical_size_share @ forecast.risk / max(forecast.risk.sum(), 1e-300)
        yield Text(
            f"Just before one of those inspections, {_whose(found)} failure rate is up to "
            f"{_short(forecast.rate_before.max())} {found.labels.per}. Cracks that reach the "
            f"critical size unbroken make up {f'{share:.1%}' if share >= 0.001 else 'under 0.1%'} "
            "of the risk."
        )
    yield from worst_level(found, forecast)


def schedules(plan: Plan, prior: Plan | None, *, limited: bool) -> dict[str, Schedule]:
    """The schedules worth showing, by name."""
    named = {
        FEWEST: plan.fewest if limited else None,
        EQUAL: plan.equal if limited else None,
        "cheapest": plan.cheapest,
        SAFEST: plan.safest,
        "fewest, priors alone": prior.fewest if prior else None,
        f"{SAFEST}, priors alone": prior.safest if prior else None,
    }
    return {name: schedule for name, schedule in named.items() if schedule is not None}


def _plan(found: Outcome) -> Iterator[Block]:
    plan, terms = found.plan, found.terms
    if plan is None or terms is None:
        return
    yield Heading("The plan")
    shown = schedules(plan, found.prior_plan, limited=terms.limited)
    each = shown.values()
    columns: dict[str, list[Any]] = {
        "schedule": list(shown),
        "inspections": [len(s.intervals) for s in each],
        found.labels.timed("first interval"): [s.intervals[0] for s in each],
        found.labels.timed("longest"): [max(s.intervals) for s in each],
        "peak risk": [s.peak_risk for s in each],
        "peak rate": [s.peak_rate for s in each],
        "expected cost": [s.cost for s in each],
    }
    notes = [
        "Peaks are of the worst site." * (found.posterior.records is not None),
        "A safest schedule has the lowest peak that can be reached, and still breaks the limit."
        * any(name.startswith(SAFEST) for name in shown),
        "The row for the priors alone is also judged by them." * bool(found.prior_plan),
    ]
    yield column_table("schedules", "Schedules compared", columns, " ".join(filter(None, notes)))
    yield from _timetable(found, {n: s for n, s in shown.items() if not n.startswith(SAFEST)})
    if found.due and found.posterior.records is not None:
        yield _due_list(found)


def _timetable(found: Outcome, shown: dict[str, Schedule]) -> Iterator[Block]:
    """When each inspection falls. A long run of equal intervals is left to the table before."""
    lengths = [len(schedule.intervals) for name, schedule in shown.items() if name != EQUAL]
    if not lengths:
        return
    shown = {n: s for n, s in shown.items() if len(s.intervals) <= max(*lengths, 16)}
    longest = max(len(schedule.intervals) for schedule in shown.values())
    columns: dict[str, list[Any]] = {"inspection": list(range(1, longest + 1))}
    for name, schedule in shown.items():
        blanks = [None] * (longest - len(schedule.intervals))
        columns[name] = [*schedule.intervals, *blanks]
        if len(columns) == 2:
            columns["falling at"] = [*_tidy(schedule.forecast.times), *blanks]
    note = f"'Falling at' sums the column before it, counted from {found.start}."
    yield column_table(
        "plan", found.labels.timed("The interval before each inspection"), columns, note
    )


def _due_list(found: Outcome) -> Table:
    counts = [line.count for line in found.due]
    columns: dict[str, list[Any]] = {
        "site": [line.site for line in found.due],
        "count": [*counts] if max(counts) > 1 else [None],
        "last record": [line.last_time for line in found.due],
        "longest wait": [line.wait for line in found.due],
        "due by": [line.due_time for line in found.due],
        "risk now": [None] if found.fails else [line.risk_now for line in found.due],
    }
    due = "time in service within the limit" if found.sudden else "safe next inspection"
    note = (
        f"Each site's latest {due}, on its own clock. A wait as long as the horizon means at "
        "least that long."
    )
    if not found.fails:
        note += f" Risk now is the chance of {found.critical} just after the last record."
    return column_table("due", found.labels.timed("Due list, most urgent first"), columns, note)


def _tidy(times: Array) -> list[float]:
    """Sums of intervals without their rounding errors."""
    return [float(f"{time:.12g}") for time in times]


def _learnt(found: Outcome) -> Iterator[Block]:
    posterior = found.posterior
    if not posterior.names:
        yield from graded.stays_table(found)
        return
    yield Heading("What was learnt" if posterior._has_evidence else "The priors")
    yield _unknowns(found)
    yield from graded.stays_table(found)
    if marks := {n: m for n, m in found.landmarks.items() if m.q05 != m.q95 or m.q05 is None}:
        yield _landmarks(marks, found)
    if experts := {n: p for n, p in posterior.priors.items() if isinstance(p, Experts)}:
        yield Table(
            "opinions",
            "Priors from opinions",
            ["parameter", "opinions", "conflict"],
            [[name, "; ".join(prior.opinions), prior.conflict] for name, prior in experts.items()],
            note="Conflict runs from 0 to 1, and is the mean over the prior's range.",
        )


def _unknowns(found: Outcome) -> Table:
    figures, mle = found.posterior.summary(), found.mle
    keys = {"mean": "mean", "sd": "sd", "mode": "mode", "q05": "5%", "q50": "median", "q95": "95%"}
    columns: dict[str, list[Any]] = {"parameter": list(figures)}
    columns |= {label: [row[key] for row in figures.values()] for key, label in keys.items()}
    columns["MLE"] = [mle[name] for name in figures]
    notes = []
    if any(value is not None for value in mle.values()):
        notes.append("MLE is the maximum-likelihood estimate, within the priors' bounds.")
        if on_bounds := found.posterior._mle_on_bounds():
            notes.append(f"It sits on a bound for {' and '.join(on_bounds)}.")
        if None in mle.values():
            notes.append("A dash means that the likelihood is as high at both bounds.")
    return column_table("parameters", "The unknowns", columns, " ".join(notes))


def _landmarks(marks: dict[str, Landmark], found: Outcome) -> Table:
    rows, notes, labels = [], {}, found.labels
    for name, mark in marks.items():
        parts = re.fullmatch(r"(?s)(initiation|repair|pod)(\[.*\])?\.?(.*)\.(\w+)", name)
        assert parts is not None
        role, level, method, point = parts.groups("")
        level = level[1:-1].replace("][", ", ")
        if role != "pod":
            life = f"{point.upper()} life{' after a repair' * (role == 'repair')}"
            label = labels.timed(", ".join(filter(None, (life, level))))
            fate = "have failed" if found.sudden else "have a crack"
            notes[f"B1 and B10 are the ages by which 1% and 10% of sites {fate}."] = True
        else:
            label = labels.sized(", ".join(filter(None, (point, method, level))))
            notes[
                "a50 and a90 are the sizes found 50% and 90% of the time. The 95% column of a90 "
                "is its upper bound: a posterior quantile, not the a90/95 of MIL-HDBK-1823A."
            ] = True
        rows.append([label, mark.mode, mark.q05, mark.q50, mark.q95])
    if any(None in row for row in rows):
        notes["A dash means that the curve never gets that high."] = True
    if reference := found.reference("initiation", "pod"):
        notes[reference] = True
    columns = ["quantity", "mode", "5%", "median", "95%"]
    return Table("landmarks", "Points on the curves", columns, rows, note=" ".join(notes))


def _forecast(found: Outcome) -> Iterator[Block]:
    if found.forecast is not None:
        yield Heading("The forecast")
        if found.grades is not None:
            yield graded.stock_table("grade-shares", found, found.forecast)
        yield risk_table("forecast", "Risk in each interval", found.forecast, found.future, found)


def risk_table(
    name: str, title: str, forecast: Forecast, future: Mapping[str, Any], found: Outcome
) -> Table:
    low, high = forecast.bands["risk"]
    banded, several = (low != high).any(), (forecast.any_critical > forecast.risk * 1.001).any()
    repairs = forecast.expected_repairs
    uneven = not np.allclose(forecast.worst_risk, forecast.risk, rtol=1e-9, atol=0)
    events, counts = found.expected(forecast, future)
    columns: dict[str, Any] = {
        found.labels.timed("ends at"): _tidy(forecast.times),
        "mean risk" if several else "risk": forecast.risk,
        "5%": low if banded else [None],
        "95%": high if banded else [None],
        "worst site" if several else "if in service": forecast.worst_risk if uneven else [None],
        "worst per usage" if several else "per usage": forecast.worst_risk_per_usage,
        "any site": forecast.any_critical if several else [None],
        events: counts[0],
    }
    if forecast.rate_before is not None:
        columns |= dict.fromkeys(("worst per usage", "per usage"), (None,))
        columns |= {"rate before": forecast.rate_before, "rate after": forecast.rate_after}
    if (repairs != forecast.expected_finds).any() and repairs.any():
        columns["repairs"] = repairs
    if found.grades is not None:
        # A graded risk does not build up from nothing, and some site of a stock is always in it.
        columns |= dict.fromkeys(("worst per usage", "per usage", "any site"), (None,))
    notes = [
        "Risk is the chance of failing within the interval."
        if found.fails
        else f"Risk is the chance of {found.critical} just before the interval's inspection.",
        "5% and 95% bound its credible band." * bool(banded),
        "The worst site's risk assumes that it is still in service." * bool(several),
        "'Any site' is the chance for at least one." * bool(several and not found.grades),
        "'If in service' assumes that the site has not been retired." * (uneven and not several),
        "'Per usage' divides the risk of a site in service by the interval." * (not found.grades)
        if forecast.rate_before is None
        else f"'Rate before' and 'rate after' are {_whose(found)} failure rate {found.labels.per}, "
        "on either side of the inspection.",
        f"{events.capitalize()} are the expected number{' in the whole fleet' * bool(several)}.",
        f"They are reports of {found.critical}, true or not."
        * (future["on_find"] == "leave" and found.grades is not None),
    ]
    return column_table(name, title, columns, " ".join(filter(None, notes)))
