"""What a study asks about the future: its tables [forecast] and [plan], read and checked."""

from collections.abc import Mapping
from typing import Any

import attrs

from ..._base.errors import InputError
from ..._data.records import Records
from ..._decision.costs import Costs
from ..._decision.forecast import require_intervals
from ..._decision.limits import Terms
from ..._decision.work.groups import Groups
from ..._decision.work.terms import Capacity, WorkTerms
from ..._decision.work.thresholds import stated_thresholds
from ..._inference.likelihood import Evidence
from ..._model.fleet import FleetModel
from ..._model.policy import Policy
from ..._model.site import SiteModel
from .._section import Section

FUTURE = ("on_find", "method", "repair_above", "on_failure")
WORK_KEYS = tuple(attrs.fields_dict(WorkTerms))
EVERY_FIND = "every find"
"""Among thresholds, what Python spells as None."""


@attrs.frozen
class ForecastQuestion:
    """``future`` holds the arguments that ``FUTURE`` names."""

    intervals: tuple[float, ...]
    future: Mapping[str, Any]


@attrs.frozen
class PlanQuestion:
    """One schedule for all sites."""

    terms: Terms
    costs: Costs | None
    future: Mapping[str, Any]


@attrs.frozen(eq=False)
class WorkQuestion:
    """A list of work. ``future`` names no method, and may give several thresholds."""

    terms: Terms
    costs: Costs | None
    future: Mapping[str, Any]
    work: WorkTerms
    groups: Groups


def read_forecast(study: Section, model: FleetModel) -> ForecastQuestion | None:
    if "forecast" not in study:
        return None
    section = study.section("forecast")
    section.allow("intervals", *FUTURE)
    intervals = section.numbers("intervals")
    future = _settled(section, model, _stated(section, section, model), planning=False)
    with section.locate():
        require_intervals(intervals)
    return ForecastQuestion(intervals, future)


def read_plan(
    study: Section, model: FleetModel, records: Records | None
) -> PlanQuestion | WorkQuestion | None:
    if "plan" not in study:
        return None
    section = study.section("plan")
    terms, costs = _terms(section, model)
    stated = _stated(section, study.section("forecast"), model)
    if _asks_for_a_list(section, stated, model._site):
        return _work(section, terms, costs, stated, Evidence.of(model, records))
    future = _settled(section, model, stated, planning=True)
    if costs is not None:
        with section.locate():
            costs._require_shared(future["method"])
    return PlanQuestion(terms, costs, future)


def _stated(section: Section, fallback: Section, model: FleetModel) -> dict[str, Any]:
    """What future inspections use and lead to. A plan follows the forecast unless it says."""
    if model.initiation is None and model.condition is None:
        raise section.error("", "needs an [initiation] table. Add one, or remove this table.")
    choices = ("repair", "replace", "retire", "leave")
    on_find = section.text("on_find", fallback.text("on_find", None), choices=choices)
    method = section.text("method", fallback.text("method", None))
    above = section.value("repair_above", fallback.value("repair_above", None))
    fate = section.text("on_failure", fallback.text("on_failure", None))
    if on_find == "leave" and above is not None:
        on_find = "repair"  # Of those above the threshold. The rest are left.
    if isinstance(above, list) and any(isinstance(each, list | dict) for each in above):
        raise section.error("repair_above", "is not a plain list. Give sizes, words or grades.")
    if model.grades is None and isinstance(above, list):
        above = [None if each == EVERY_FIND else each for each in above]
    elif model.grades is None and above == EVERY_FIND:
        above = None
    return dict(zip(FUTURE, (on_find, method, above, fate), strict=True))


def _settled(
    section: Section, model: FleetModel, stated: Mapping[str, Any], *, planning: bool
) -> dict[str, Any]:
    """The same with the defaults filled in, and in the model's own spelling."""
    with section.locate():
        policy = Policy.ahead(model._site, **stated, planning=planning)
    settled = policy.on_find.name.lower(), policy.rota[0][0], policy.repair_above
    return dict(zip(FUTURE, (*settled, stated["on_failure"]), strict=True))


def _terms(section: Section, model: FleetModel) -> tuple[Terms, Costs | None]:
    keys = attrs.fields_dict(Terms)
    section.allow(*keys, "costs", *FUTURE, *WORK_KEYS)
    given = {key: section.number(key) for key in keys if key in section or key == "horizon"}
    costs = _costs(section.section("costs")) if "costs" in section else None
    with section.locate():
        terms = Terms(**given)
        terms.require_fit(model._site, needs_limit=costs is None)
    return terms, costs


def _costs(section: Section) -> Costs:
    section.allow(*attrs.fields_dict(Costs))
    given: dict[str, Any] = {}
    for key in dict.fromkeys(("inspection", "repair", "critical", *section)):
        if key == "inspection" and isinstance(section.value(key), dict):
            prices = section.section(key)
            given[key] = {method: prices.number(method) for method in prices}
        else:
            given[key] = section.number(key)
    with section.locate():
        return Costs(**given)


def _asks_for_a_list(section: Section, stated: Mapping[str, Any], site: SiteModel) -> bool:
    costs, above = section.section("costs"), stated["repair_above"]
    scale = site.states.grades.labels if site.states else site.own_words or ()
    return (
        any(key in section for key in WORK_KEYS)
        or "visit" in costs
        or (isinstance(costs.value("inspection", None), dict) and stated["method"] is None)
        or isinstance(above, list)
        or (above == "best" and "best" not in map(str.casefold, scale))
    )


def _work(
    section: Section,
    terms: Terms,
    costs: Costs | None,
    stated: Mapping[str, Any],
    evidence: Evidence,
) -> WorkQuestion:
    """Whatever needs no posterior is tried here, since a fit may be long."""
    prepared, given = evidence.prepared, _work_keys(section)
    if "methods" in section and "method" in section:
        raise section.error("method", "cannot go with methods. Give one of them.")
    with section.locate():
        if "methods" not in section and stated["method"] is not None:
            given["methods"] = [prepared.site.method_named(stated["method"])]
        work = WorkTerms(**given)
        work.require_fit(terms, prepared.site, costs)
        work = attrs.evolve(work, methods=work.method_names(prepared.site))
        future = {**stated, "on_find": stated["on_find"] or "repair"}
        future["method"] = work.method_names(prepared.site)[0]
        for above in stated_thresholds(prepared, stated["repair_above"], costs):
            for site in prepared.engine.strata.models:
                Policy.ahead(site, **{**future, "repair_above": above}, planning=True)
        try:
            groups = Groups.of(prepared, work, stepped=terms.step is not None)
        except InputError as error:
            # A column that the records lack is a fault of this table.
            raise section.error("by", error.message) if error.key == "by" else error from None
    del future["method"]
    return WorkQuestion(terms, costs, future, work, groups)


def _work_keys(section: Section) -> dict[str, Any]:
    given = {key: section.value(key) for key in WORK_KEYS if key in section}
    given |= {key: section.text(key) for key in ("by", "limit_on") if key in section}
    if isinstance(given.get("windows"), list):
        given["windows"] = section.numbers("windows")
    if "capacity" in section:
        table = section.section("capacity")
        table.allow(*attrs.fields_dict(Capacity))
        lengths = {key: table.number(key, None) for key in ("period", "days")}
        with table.locate():
            given["capacity"] = Capacity(inspections=table.integer("inspections"), **lengths)
    return given
