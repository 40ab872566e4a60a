"""An inspection study's figures, as the JSON holds them."""

from typing import Any

import attrs

from ..._decision.plan import Plan, Schedule
from ..._decision.summary import Forecast
from ..._inference.groups import Group
from ...fuzzy._experts import Experts
from .._account import Accounts
from .evidence_blocks import evidence_figures
from .outcome import Outcome
from .stays import Stay
from .work.data import work_data

SCHEDULE_KEYS = ("intervals", "peak_risk", "peak_rate", "cost", "costs")
BAND = ("q05", "q50", "q95")


def data(found: Outcome) -> dict[str, Any]:
    posterior, records = found.posterior, found.posterior.records
    counts = {key: getattr(records, key, 0) for key in ("sites", "inspections", "finds")}
    on_bounds = posterior._mle_on_bounds()
    body: dict[str, Any] = {
        "data": counts | {"failures": 0 if records is None else records._columns.failures()},
        "parameters": {
            name: {**row, "mle": found.mle[name], "mle_on_bound": name in on_bounds}
            for name, row in posterior.summary().items()
        },
        "log_evidence": posterior.log_evidence,
        "evidence_of": posterior._evidence.fingerprint(),
        "engine": posterior.method,
        "landmarks": {name: attrs.asdict(mark) for name, mark in found.landmarks.items()},
        "conflict": {n: p.conflict for n, p in posterior.priors.items() if isinstance(p, Experts)},
        "check": [attrs.asdict(tally) for tally in found.check.tallies],
    }
    if found.check.least_probable:
        body["least_probable"] = [attrs.asdict(row) for row in found.check.least_probable]
    body |= Accounts.of(posterior).data()
    if figures := evidence_figures(found):
        body["evidence"] = figures
    if found.groups:
        body["grouped_by"] = found.strata.shared_by
        body["groups"] = [_group(group) for group in found.groups]
    if found.grades is not None:
        body["grades"] = attrs.asdict(found.grades)
        body["stays"] = [_stay(stay) for stay in found.stays]
    if found.forecast is not None:
        body["forecast"] = _forecast(found.forecast)
    if found.plan is not None:
        body["plan"] = _plan(found.plan)
        if found.prior_plan is not None:
            body["prior_plan"] = _plan(found.prior_plan)
    if found.work is not None:
        body["plan"] = work_data(found.work)
    if found.due:
        body["due"] = [attrs.asdict(line) for line in found.due]
    return body


def _forecast(forecast: Forecast) -> dict[str, Any]:
    names = ("intervals", "times", *forecast.bands, "risk_per_usage", "worst_risk_per_usage")
    bands = {name: {"q05": low, "q95": high} for name, (low, high) in forecast.bands.items()}
    optional = {"grade_shares": forecast.grade_shares, "group_risk": forecast.group_risk}
    if forecast.critical_size_share is not None:
        names += ("critical_size_share",)
    by_level = {key: value for key, value in optional.items() if value}
    return {name: getattr(forecast, name) for name in names} | {"bands": bands} | by_level


def _group(group: Group) -> dict[str, Any]:
    factors = {name: dict(zip(BAND, band, strict=True)) for name, band in group.factors.items()}
    return attrs.asdict(group) | {"factors": factors}


def _stay(stay: Stay) -> dict[str, Any]:
    bands = {"mean": stay.mean, "without_work": stay.without_work}
    return attrs.asdict(stay) | {k: dict(zip(BAND, band, strict=True)) for k, band in bands.items()}


def _schedule(schedule: Schedule | None) -> dict[str, Any] | None:
    if schedule is None:
        return None
    return {name: getattr(schedule, name) for name in SCHEDULE_KEYS}


def _plan(plan: Plan) -> dict[str, Any]:
    unmet: dict[str, Any] = dict.fromkeys(SCHEDULE_KEYS) | {"intervals": []}
    return {
        "feasible": plan.fewest is not None,
        **(_schedule(plan.fewest) or unmet),
        "equal_intervals": None if plan.equal is None else len(plan.equal.intervals),
        "equal": _schedule(plan.equal),
        "cheapest": _schedule(plan.cheapest),
        "safest": _schedule(plan.safest),
        "cost_curve": [_schedule(schedule) for schedule in plan.cost_curve],
        "forecast": None if plan.fewest is None else _forecast(plan.fewest.forecast),
    }
