"""The work in each period, beside the capacity."""

from collections.abc import Iterator
from typing import Any

from ...._decision.work.terms import Capacity
from ....report import Bars, Block, Chart, Heading, Rule
from ..columns import column_table
from ..outcome import Labels, Outcome


def period(capacity: Capacity, labels: Labels) -> str:
    if capacity.period is None:
        return period(Capacity(inspections=1, period=capacity.days), Labels(time="days"))
    return (
        labels.per.replace("per", "1", 1) if capacity.period == 1 else labels.span(capacity.period)
    )


def load_blocks(found: Outcome) -> Iterator[Block]:
    if (work := found.work) is None or (capacity := work.asked.work.capacity) is None:
        return
    loads, shortfalls, calendar = (
        work.listed.loads,
        work.listed.shortfalls,
        work.asked.groups.calendar,
    )
    numbers, usage = range(1, len(loads) + 1), float(calendar.periods(capacity)[0])
    layers: list[Bars | Rule] = [Bars(numbers, loads, "planned")]
    layers += [Bars(numbers, shortfalls, "due, but put off")] * any(shortfalls)
    layers.append(Rule("y", capacity.inspections, "capacity"))
    title, x_label = "The work in each period", f"period of {period(capacity, found.labels)}"
    note = "The first period begins today."
    yield Heading("Work and capacity")
    yield Chart("load", title, layers, x_label=x_label, y_label="site inspections", note=note)
    columns: dict[str, Any] = {
        "period": numbers,
        "begins": [calendar.date(0, (number - 1) * usage) for number in numbers],
        "site inspections": loads,
        "due, but put off": shortfalls if any(shortfalls) else [None],
    }
    yield column_table("load", title, columns, f"The capacity is {capacity.inspections:,}.")
