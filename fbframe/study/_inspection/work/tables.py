"""A list of work as tables: where it breaks the limit, the work itself, and its rivals."""

from collections.abc import Iterator
from typing import Any

from ....report import Block, Heading, Table
from ..columns import column_table
from ..outcome import Outcome, Work
from .answer import threshold
from .picture import fleet_picture


def at_a_glance(found: Outcome) -> Iterator[Block]:
    if (work := found.work) is not None:
        if work.listed.breaches:
            yield _breaches(found, work)
        yield fleet_picture(found, work)


def work_tables(found: Outcome) -> Iterator[Block]:
    if (work := found.work) is None:
        return
    yield Heading("The list of work")
    yield _tasks(found, work)
    if work.listed.practice or work.listed.shared:
        yield _compared(work)
    if work.listed.costs is not None:
        yield _costs(found, work)
    if len(work.listed.threshold_costs) > 1:
        yield _thresholds(found, work)


def _breaches(found: Outcome, work: Work) -> Table:
    breaches, whole = work.listed.breaches, work.asked.work.limit_on == "group"
    groups = {site.site: site.group for site in work.listed.sites}
    columns: dict[str, list[Any]] = {}
    if work.by != "site":
        columns[_heading(work)] = [b.site if whole else groups[b.site] for b in breaches]
    columns |= {
        "site": [None if whole else breach.site for breach in breaches],
        "sites": [b.count for b in breaches] if any(b.count > 1 for b in breaches) else [None],
        "date": [breach.date for breach in breaches],
        found.labels.timed("from"): [breach.start for breach in breaches],
        found.labels.timed("until"): [breach.end for breach in breaches],
        "peak rate" if work.asked.terms.rates else "peak risk": [b.peak for b in breaches],
    }
    note = (
        "'From' and 'until' are usages from today. A stretch ends with an inspection, or at the "
        "horizon."
    )
    return column_table("breaches", "Over the limit, soonest first", columns, note)


def _tasks(found: Outcome, work: Work) -> Table:
    tasks, labels, title = work.listed.tasks, found.labels, "What is due, soonest first"
    if not tasks:
        columns = [_heading(work), labels.timed("due in")]
        return Table("work", title, columns, [], note="The list has no inspections.")
    late = any(task.late for task in tasks)
    cells: dict[str, list[Any]] = {
        "date": [task.date for task in tasks],
        labels.timed("due in"): [task.wait for task in tasks],
        _heading(work): [task.group for task in tasks],
        "sites": [task.sites for task in tasks] if any(t.sites > 1 for t in tasks) else [None],
        "at usage": [task.due_time for task in tasks],
        "method": [task.method or None for task in tasks],
        "risk": [task.risk for task in tasks],
        "repairs": [task.expected_repairs for task in tasks],
        "over limit": [task.late if late else None for task in tasks],
    }
    grouped, event = work.by != "site", "failure" if found.fails else found.critical
    notes = [
        "'Due in' counts from today, and 'at usage' is on the clock of the "
        f"{'oldest ' * grouped}site.",
        f"Risk is the {'worst ' * grouped}site's highest chance of {event} in the interval before.",
        "Repairs are the expected number of reports that are acted on.",
        "'Over limit' means that the limit is passed before the inspection." * late,
    ]
    return column_table("work", title, cells, " ".join(filter(None, notes)))


def _heading(work: Work) -> str:
    """The groups' column, which must not take the place of another."""
    taken = ("date", "sites", "method", "risk", "repairs", "from", "until")
    return f"{work.by} (group)" if work.by in taken else work.by


def _compared(work: Work) -> Table:
    listed = work.listed
    ours = "this list" + ", which breaks the limit" * (not listed.feasible)
    named = {ours: listed, "common practice": listed.practice, "one for all sites": listed.shared}
    shown = {name: plan for name, plan in named.items() if plan is not None}
    columns: dict[str, list[Any]] = {
        "schedule": list(shown),
        "site inspections": [plan.site_inspections for plan in shown.values()],
        "expected cost": [plan.cost for plan in shown.values()],
    }
    notes = [
        "Common practice is a first inspection when due, and then one repeat interval for all."
        * (listed.practice is not None),
        "The other counts are lower bounds, and ignore any capacity.",
        "Those schedules may break the limit too." * (not listed.feasible),
        "No repeat interval was found that keeps the limit."
        * (listed.practice is None and listed.shared is not None),
    ]
    return column_table("schedules", "Schedules compared", columns, " ".join(filter(None, notes)))


def _costs(found: Outcome, work: Work) -> Table:
    critical = "failures" if found.fails else "critical cracks"
    critical = f"falls to {found.critical}" if found.grades else critical
    names = {"inspection": "inspecting", "visit": "visits", "repair": "repairs"}
    costs = (work.listed.costs or {}).items()
    rows = [[names.get(kind, critical), cost] for kind, cost in costs if cost or kind != "visit"]
    return Table("cost", "What the list costs", ["for", "expected discounted cost"], rows)


def _thresholds(found: Outcome, work: Work) -> Table:
    costs, chosen = work.listed.threshold_costs, work.listed.repair_above
    note = (
        "Each is planned for a few sites that stand for the fleet, with no capacity, so its cost "
        "can differ from the list's."
    )
    note += " A dash means that it breaks the limit at more sites." * (None in costs.values())
    rows = [[threshold(found, above), cost, above == chosen] for above, cost in costs.items()]
    columns = ["act on", "expected cost", "chosen"]
    return Table("thresholds", "Thresholds compared", columns, rows, note=note)
