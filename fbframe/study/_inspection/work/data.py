"""A list of work, as the JSON holds it."""

from typing import Any

import attrs

from ..outcome import Work


def work_data(work: Work) -> dict[str, Any]:
    listed = work.listed
    shared, practice = listed.shared, listed.practice
    return {
        "by": work.by,
        "feasible": listed.feasible,
        "today": listed.today,
        "overdue": listed.overdue,
        "breaches": [attrs.asdict(breach) for breach in listed.breaches],
        "peak_risk": max(site.peak_risk for site in listed.sites),
        "site_inspections": listed.site_inspections,
        "shared_site_inspections": shared and shared.site_inspections,
        "shared_cost": shared and shared.cost,
        "practice": practice and attrs.asdict(practice),
        "cost": listed.cost,
        "costs": listed.costs,
        "repair_above": listed.repair_above,
        "thresholds": [
            {"repair_above": above, "cost": cost} for above, cost in listed.threshold_costs.items()
        ],
        "loads": listed.loads,
        "shortfalls": listed.shortfalls,
        "sites": [attrs.asdict(site) | {"peak_risk": site.peak_risk} for site in listed.sites],
        "tasks": [attrs.asdict(task) for task in listed.tasks],
    }
