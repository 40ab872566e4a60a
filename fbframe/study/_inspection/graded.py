"""What a report says only of graded assets: the stock by grade, the stays, and the premises."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..._decision.summary import Forecast
from ..._model.effects import Depends
from ..._model.grades import Grades
from ..._model.parameters import fields_of
from ...report import Area, Bars, Block, Chart, Heading, Table, Text, format_number
from .._section import Section
from .model_text import listed
from .outcome import Outcome

TRUE_STATE = "These are true states: an inspector may give another grade."


def stock_answer(found: Outcome, grades: Grades, forecast: Forecast) -> Text:
    first, *_, last = np.sum([forecast.grade_shares[grade] for grade in grades.risk], axis=0)
    span = found.labels.usage(forecast.times[-1]) + " units of time" * (not found.labels.time)
    if found.posterior.records is None:
        return Text(f"A new site's chance of {found.critical} is {_percent(last)} after {span}.")
    sites = found.posterior._evidence.prepared.in_service.counts.sum()
    return Text(
        f"Just after their last records, {_percent(first)} of the sites in service are in "
        f"{found.critical}. The forecast for {span} later is {_percent(last)}, or about "
        f"{last * sites:,.0f} of {sites:,}."
    )


def stays_answer(found: Outcome) -> Iterator[Block]:
    """The answer of a study that does not look ahead, if one sentence can hold it."""
    ending = [stay for stay in found.stays if math.isfinite(stay.without_work[1])]
    if ending and not ending[0].level:
        listed = ", ".join(
            f"{format_number(stay.without_work[1], figures=3)} in grade {stay.grade}"
            for stay in ending
        )
        lead = found.labels.timed("With no work, the mean time before a drop")
        yield Text(f"{lead} is {listed}. {found.reference('condition')}".strip())


def _percent(share: float) -> str:
    return f"{format_number(100 * share, figures=3)}%"


def stock_table(name: str, found: Outcome, forecast: Forecast) -> Table:
    shares = forecast.grade_shares
    times = [float(f"{time:.12g}") for time in (0.0, *forecast.times)]
    rows = zip(times, *(100 * share for share in shares.values()), strict=True)
    note = f"Time is counted from {found.start}, and each later row is just before an inspection."
    if sum(share[-1] for share in shares.values()) < 1 - 1e-6:
        note += " The rest have been retired."
    columns = [found.labels.timed("time"), *shares]
    return Table(
        name, "Per cent of the stock in each grade", columns, rows, note=f"{note} {TRUE_STATE}"
    )


def stock_chart(name: str, found: Outcome, forecast: Forecast) -> Chart:
    """The worst grade lies lowest, so that the share at risk can be read from the axis."""
    times, worst_first = [0.0, *forecast.times], reversed(list(forecast.grade_shares.items()))
    return Chart(
        name,
        "The stock by grade",
        [Area(times, 100 * share, f"grade {grade}") for grade, share in worst_first],
        x_label=found.elapsed,
        y_label="per cent of the stock",
        note=f"The shares just before each inspection, joined by straight lines. {TRUE_STATE}",
    )


def stays_table(found: Outcome) -> Iterator[Block]:
    if not found.stays:
        return
    first = 0 if found.stays[0].level else 1
    rows = [
        [s.level, s.grade, *(x if math.isfinite(x) else None for x in (*s.mean, s.without_work[1]))]
        for s in found.stays
    ]
    note = (
        "A stay ends with a drop or with unrecorded work, and single stays scatter widely about "
        "the mean. The last column is the mean if only a drop can end it. "
        + "A dash means that nothing ends it. " * any(None in row for row in rows)
        + found.reference("condition")
    )
    yield Table(
        "stays",
        found.labels.timed("The mean time in each grade"),
        ["level", "grade", "5%", "median", "95%", "with no work"][first:],
        [row[first:] for row in rows],
        note=note.strip(),
    )


def stays_chart(found: Outcome) -> Iterator[Block]:
    if not (ending := [stay for stay in found.stays if math.isfinite(stay.mean[2])]):
        return
    names = [", ".join(filter(None, (stay.level, stay.grade))) for stay in ending]
    low, middle, high = np.array([stay.mean for stay in ending]).T
    yield Heading("Time in each grade")
    yield Chart(
        "stays",
        "The mean time in each grade",
        [Bars(names, middle, low=low, high=high)],
        x_label="grade",
        y_label=found.labels.timed("mean stay"),
        note=f"The median, with the 90% credible band. {found.reference('condition')}".strip(),
    )


def policy(label: str, when: str, future: Mapping[str, Any], grades: Grades) -> str:
    unrecorded = "Any unrecorded work goes on at the model's rate."
    if future["on_find"] == "leave":
        return f"In the {label}, no work follows an inspection. {unrecorded}"
    fate = {"repair": "repaired", "replace": "replaced by a new one", "retire": "retired"}
    first = grades.labels[grades._worse_than(future["repair_above"]).argmax()]
    return (
        f"In the {label}, every site is graded {when}, and {fate[future['on_find']]} if its "
        f"grade is {first}{' or worse' * (first != grades.labels[-1])}. {unrecorded}"
    )


def law(where: str, table: Section) -> Iterator[str]:
    """A condition model as the study gives it, with a sentence for each parameter with effects.

    The fleet's own copy has fillers for the grades that make no use of a parameter.
    """
    values = {k: v for k, v in fields_of(table.model("condition")).items() if v is not None}
    plain = {key: value for key, value in values.items() if not isinstance(value, Depends)}
    given = f", with {listed(plain)}" * bool(plain)
    yield f"Condition{where}: the {table.text('model')} model{given}."
    yield from (f"In it, {listed({k: v})}." for k, v in values.items() if k not in plain)


def premises(found: Outcome, grades: Grades) -> Iterator[str]:
    yield (
        f"The grades, from the best, are {', '.join(grades.labels)}. The risk is the chance that "
        f"a site's true state is {found.critical}. Work can lower it."
    )
    yield (
        "A site's next move depends on its state, and not on how long it has been there. Errors "
        "of grading are independent, so a grade that was copied from the last record misleads."
    )
    if "first_age" in found.model._columns:
        yield (
            "first_age is a site's age at its first record. It stays the same as the site ages, "
            "and through any repair or replacement."
        )
    if found.posterior.records is None:
        return
    if found.posterior._evidence.prepared.given.any():
        yield (
            "Each site's first grade is taken as given, with all states alike beforehand. Only "
            "the later ones are evidence."
        )
    else:
        yield "Each site was in the best state when new, and is listed whatever became of it."
