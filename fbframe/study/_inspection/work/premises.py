"""What a list of work rests on, besides what any plan does."""

from collections.abc import Iterator

import numpy as np

from ...._base.errors import counted
from ..outcome import Outcome
from .capacity import period


def work_premises(found: Outcome) -> Iterator[str]:
    if (work := found.work) is None:
        return
    terms, today = work.asked.work, work.listed.today
    if work.by == "site":
        yield "Each site has a schedule of its own."
    else:
        whole = f"the {work.by} as a whole" if terms.limit_on == "group" else "each site"
        yield (
            f"The sites of each {work.by} are inspected together, by one method at a time."
            + f" The limit is on {whole}." * work.asked.terms.limited
        )
    if today is None:
        yield f"The list and its horizon count from {found.start}, which is taken as today."
    elif terms.usage_per_day is not None:
        yield (
            f"The list and its horizon count from {found.start}, which is taken to be on {today}. "
            f"Each day adds {found.labels.span(terms.usage_per_day)}."
        )
    else:
        yield (
            f"The list and its horizon count from today, {today}. Each site has been in use, "
            "and has not been inspected, since its last record."
        )
    if terms.windows is not None:
        times = ", ".join(f"{time:.10g}" for time in np.ravel(terms.windows))
        times = f"{'multiples of ' * (not np.ndim(terms.windows))}{times} {found.labels.time}"
        clock = "each site" if work.by == "site" else f"the oldest site of each {work.by}"
        yield f"Inspections are made only at {times.strip()}, on the clock of {clock}."
    if (capacity := terms.capacity) is not None:
        yield (
            f"The capacity is {counted(capacity.inspections, 'site inspection')} in each period "
            f"of {period(capacity, found.labels)}, from today."
        )
    yield (
        "The list is fixed in advance, and so takes no account of what its inspections will "
        "report. It has no inspection at the horizon, where a site may be at its limit. Run the "
        "study again as records come in."
    )
