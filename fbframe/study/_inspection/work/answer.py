"""The first lines about a list of work: whether it is safe, what is due, and what it saves."""

from collections.abc import Iterable, Iterator

from ...._base.errors import counted
from ...._decision.work.result import Baseline, Task
from ...._decision.work.times import Times
from ....report import Block, Text, format_number
from ..outcome import Labels, Outcome, Work
from ..questions import EVERY_FIND

MOST_NAMES = 5


def alarm(found: Outcome) -> Iterator[Block]:
    """What must be read before all else, if the list breaks its limit."""
    if (work := found.work) is None or not (breaches := work.listed.breaches):
        return
    first, (measure, bound) = breaches[0], found.limited(work.asked.terms)
    worst = format_number(max(breach.peak for breach in breaches), figures=3)
    when = _when(first.start, first.date, found.labels) if first.start else "today"
    short = ""
    if any(shortfalls := work.listed.shortfalls):
        most = max(shortfalls)
        short = (
            f" The capacity is short by up to {counted(most, 'inspection')}, in period "
            f"{shortfalls.index(most) + 1}."
        )
    yield Text(
        f"THIS LIST DOES NOT KEEP THE LIMIT of {bound} on {_whose(work)} {measure}. It is passed "
        f"by {_named(_name(work, breach.site) for breach in breaches)}: first {when}, and at "
        f"worst it reaches {worst}.{short}"
    )


def work_answer(found: Outcome) -> Iterator[Block]:
    if (work := found.work) is None:
        return
    yield Text(_due(found, work))
    yield Text(_total(found, work))
    # What is saved by breaking the limit is no saving.
    if work.listed.feasible and work.listed.tasks and (savings := " ".join(_savings(found, work))):
        yield Text(savings)
    if len(costs := work.listed.threshold_costs) > 1:
        kept = " of those that keep the limit best" * (None in costs.values())
        yield Text(
            f"Of {len(costs)} thresholds for repair, the cheapest{kept} "
            f"is to act on {threshold(found, work.listed.repair_above)}."
        )


def threshold(found: Outcome, above: float | str | None) -> str:
    """The reports that a threshold acts on."""
    if above is None:
        return EVERY_FIND
    if isinstance(above, str):
        return f"{'grades' if found.grades else 'finds'} worse than {above}"
    return f"finds above {above:g} {found.labels.size}".strip()


def _due(found: Outcome, work: Work) -> str:
    listed, at_once = work.listed, Times.of(work.asked.terms, work.asked.work).at_once
    now = [task for task in listed.tasks if task.wait <= at_once]
    today = f" ({listed.today})" * (listed.today is not None)
    said = [f"Due now{today}: {_work(work, now)}." if now else f"Nothing is due now{today}."]
    if listed.overdue:
        names = _named(_name(work, name) for name in listed.overdue)
        said.append(f"Over the limit already: {names}.")
    if later := listed.tasks[len(now) :]:
        first = later[0]
        together = [
            task
            for task in later
            if (task.wait == first.wait if first.date is None else task.date == first.date)
        ]
        when = _when(first.wait, first.date, found.labels)
        said.append(f"Next, {when}: {_work(work, together)}.")
    return " ".join(said)


def _total(found: Outcome, work: Work) -> str:
    listed, terms = work.listed, work.asked.terms
    said = (
        f"The list has {counted(listed.site_inspections, 'site inspection')} in the next "
        f"{found.labels.span(terms.horizon)}"
    )
    if listed.cost is not None:
        said += f", and an expected cost of {format_number(listed.cost)} in all"
    if not terms.limited:
        return f"{said}. It is planned on cost alone, with no limit on the risk."
    if not listed.feasible:
        return f"{said}. That does not keep the limit."
    measure, bound = found.limited(terms)
    lead = "Once the overdue work is done, it" if listed.overdue else "It"
    return f"{said}. {lead} keeps {_whose(work)} {measure} within {bound}."


def _savings(found: Outcome, work: Work) -> Iterator[str]:
    listed = work.listed
    if (practice := listed.practice) is not None:
        repeat = "no repeat"
        if practice.repeat is not None:
            repeat = f"then one every {found.labels.span(practice.repeat)}"
        usual = f"a first inspection when due and {repeat}"
        yield f"Common practice, {usual}, {_beside(work, practice)}"
    if listed.shared is not None and len(listed.sites) > 1:
        yield f"One schedule for all sites {_beside(work, listed.shared)}"
    if listed.cost is not None and (practice or listed.shared):
        yield "Those schedules only keep the limit, and were not chosen for their cost."
    if work.asked.work.capacity is not None and (practice or listed.shared):
        yield "Those figures ignore the capacity."


def _beside(work: Work, other: Baseline) -> str:
    listed, said = work.listed, f"takes at least {counted(other.site_inspections, 'inspection')}"
    if other.cost is not None and listed.cost is not None:
        said += f", with an expected cost of {format_number(other.cost)}"
        saved, whole = other.cost - listed.cost, other.cost
    else:
        saved, whole = other.site_inspections - listed.site_inspections, other.site_inspections
    if saved <= 1e-9 * whole:
        return f"{said}, so the list shows no saving."
    share = format_number(100 * saved / whole, figures=2)
    return f"{said}, so the list saves {format_number(saved)} ({share}%)."


def _work(work: Work, tasks: list[Task]) -> str:
    names = _named(task.group for task in tasks)
    count = counted(sum(task.sites for task in tasks), "site inspection")
    return f"{count}, of {f'{work.by} ' * (work.by != 'site')}{names}"


def _when(wait: float, date: str | float | None, labels: Labels) -> str:
    if date is None:
        return f"after {labels.span(wait)}"
    return f"{'on' if isinstance(date, str) else 'in'} {date}"


def _whose(work: Work) -> str:
    return f"each {work.by if work.asked.work.limit_on == 'group' else 'site'}'s"


def _name(work: Work, name: str) -> str:
    """Of what the limit is on."""
    return f"{work.by} {name}" if work.asked.work.limit_on == "group" else name


def _named(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - MOST_NAMES
    return ", ".join(distinct[:MOST_NAMES]) + f" and {more:,} more" * (more > 0)
