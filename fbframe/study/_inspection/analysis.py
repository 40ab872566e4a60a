"""Doing all that an inspection study asks."""

import functools
import warnings
from typing import Any

import attrs

from ..._base.errors import ResultWarning
from ..._decision.costs import Costs
from ..._decision.forecast import require_intervals
from ..._decision.limits import Terms
from ..._fit import fit_quietly
from ..._inference.fitting import Settings
from ..._model.fleet import FleetModel
from ..._model.policy import Policy
from ...report._result import Result
from .._fleet_tables import FLEET_KEYS, read_fleet
from .._section import Section
from .._study import Study
from .assumptions import assumptions
from .charts import details
from .data import data
from .outcome import Labels, Outcome
from .stays import stays
from .summary import summary

ENGINES = ("auto", "grid", "sampler")
STUDY_KEYS = (*FLEET_KEYS, "forecast", "plan", "engine", "labels")
FUTURE = ("on_find", "method", "repair_above", "on_failure")


class InspectionAnalysis:
    """The analysis that fits a fleet, checks the fit, and then forecasts and plans."""

    def run(self, study: Study) -> Result:
        """Read the whole study, so that any fault shows at once, and then do the work."""
        study.allow(*STUDY_KEYS)
        engine: Any = study.text("engine", "auto", choices=ENGINES)
        labels = study.section("labels").build(Labels)
        model, records = read_fleet(study)
        ahead, planning = study.section("forecast"), study.section("plan")
        if "forecast" in study:
            ahead.allow("intervals", *FUTURE)
            intervals, future = ahead.numbers("intervals"), _future(ahead, ahead, model)
            with ahead.locate():
                require_intervals(intervals)
        terms = None
        wanted: dict[str, Any]
        if "plan" in study:
            terms, costs = _terms(planning, model)
            wanted = {**attrs.asdict(terms), **_future(planning, ahead, model)}

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ResultWarning)
            settings = Settings(study.seed, engine, study.progress, study.executor)
            posterior = fit_quietly(model, records, settings)
            found: dict[str, Any] = {"check": posterior.check(), "landmarks": posterior.landmarks()}
            found["mle"] = posterior._maximum(study.executor)
            found["groups"] = posterior.groups()
            found["stays"] = stays(posterior._evidence.prepared.engine.strata, posterior)
            if "forecast" in study:
                found |= {"forecast": posterior.forecast(intervals, **future), "future": future}
            if terms is not None:
                found |= {
                    "plan": posterior.plan(**wanted, costs=costs),
                    "terms": terms,
                    "costs": costs,
                }
                found["planned"] = {key: wanted[key] for key in FUTURE}
                if terms.limited:
                    found["due"], found["due_doubts"] = posterior._due(terms)
                if terms.limited and model.unknowns and posterior._has_evidence:
                    policy = posterior._policy(**found["planned"])
                    found["prior_plan"] = posterior.prior()._plan(terms, None, policy)
        findings = Outcome(posterior=posterior, labels=labels, **found)
        return Result(
            study.analysis,
            study.title,
            data(findings),
            summary(findings),
            warnings=findings.warnings,
            details=functools.partial(details, findings),
            assumptions=assumptions(findings, study),
            posterior=posterior,
        )


def _future(section: Section, fallback: Section, model: FleetModel) -> dict[str, Any]:
    """What future inspections use and lead to. A plan follows the forecast unless it says."""
    if model.initiation is None and model.condition is None:
        raise section.error("", "needs an [initiation] table. Add one, or remove this table.")
    choices = ("repair", "replace", "retire", "leave")
    on_find = section.text("on_find", fallback.text("on_find", None), choices=choices)
    if on_find == "leave" and "on_find" not in section and "repair_above" in section:
        on_find = None
    method = section.text("method", fallback.text("method", None))
    above = section.value("repair_above", fallback.value("repair_above", None))
    fate = section.text("on_failure", fallback.text("on_failure", None))
    with section.locate():
        planning = section is not fallback
        policy = Policy.ahead(model._site, on_find, method, above, fate, planning=planning)
    stated = policy.on_find.name.lower(), policy.rota[0][0], policy.repair_above, fate
    return dict(zip(FUTURE, stated, strict=True))


def _terms(section: Section, model: FleetModel) -> tuple[Terms, Costs | None]:
    keys = attrs.fields_dict(Terms)
    section.allow(*keys, "costs", *FUTURE)
    given = {key: section.number(key) for key in keys if key in section or key == "horizon"}
    costs = _costs(section.section("costs")) if "costs" in section else None
    with section.locate():
        terms = Terms(**given)
        terms.require_fit(model._site, needs_limit=costs is None)
    return terms, costs


def _costs(section: Section) -> Costs:
    section.allow(*attrs.fields_dict(Costs))
    keys = dict.fromkeys(("inspection", "repair", "critical", *section))
    with section.locate():
        return Costs(**{key: section.number(key) for key in keys})
