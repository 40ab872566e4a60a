"""Doing all that an inspection study asks."""

import functools
import warnings
from concurrent.futures import Executor
from typing import Any

import attrs

from ..._base.errors import ResultWarning
from ..._fit import FleetPosterior, fit_quietly
from ..._inference.fitting import Settings
from ...report._result import Result
from .._fleet_tables import FLEET_KEYS, read_fleet
from .._study import Study
from .assumptions import assumptions
from .charts import details
from .data import data
from .outcome import Labels, Outcome, Work
from .questions import PlanQuestion, WorkQuestion, read_forecast, read_plan
from .stays import stays
from .summary import summary

ENGINES = ("auto", "grid", "sampler")
STUDY_KEYS = (*FLEET_KEYS, "forecast", "plan", "engine", "labels")


class InspectionAnalysis:
    """The analysis that fits a fleet, checks the fit, and then forecasts and plans."""

    def run(self, study: Study) -> Result:
        """Read the whole study, so that any fault shows at once, and then do the work."""
        study.allow(*STUDY_KEYS)
        engine: Any = study.text("engine", "auto", choices=ENGINES)
        labels = study.section("labels").build(Labels)
        settings = Settings(study.seed, engine, study.progress, study.executor)
        settings.begin("Reading the records")
        model, records = read_fleet(study)
        ahead, planning = read_forecast(study, model), read_plan(study, model, records)

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ResultWarning)
            posterior = fit_quietly(model, records, settings)
            settings.begin("Summing up the fit")
            found: dict[str, Any] = {"check": posterior.check(), "landmarks": posterior.landmarks()}
            found["mle"] = posterior._maximum(study.executor)
            found["groups"] = posterior.groups()
            found["stays"] = stays(posterior._evidence.prepared.engine.strata, posterior)
            if ahead is not None:
                settings.begin("Forecasting")
                found["forecast"] = posterior.forecast(
                    ahead.intervals, **ahead.future, executor=study.executor
                )
                found["future"] = ahead.future
            if isinstance(planning, WorkQuestion):
                with study.locate("plan"):
                    found |= _list_of_work(posterior, planning, study.executor)
            elif planning is not None:
                found |= _shared_plan(posterior, planning, study.executor)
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


def _shared_plan(
    posterior: FleetPosterior, asked: PlanQuestion, executor: Executor | None
) -> dict[str, Any]:
    terms, costs, future = asked.terms, asked.costs, asked.future
    found: dict[str, Any] = {"terms": terms, "costs": costs, "planned": future}
    found["plan"] = posterior.plan(**attrs.asdict(terms), **future, costs=costs, executor=executor)
    if terms.limited:
        found["due"], found["due_doubts"] = posterior._due(terms, executor)
    if terms.limited and posterior.model.unknowns and posterior._has_evidence:
        found["prior_plan"] = posterior._prior_plan(terms, posterior._policy(**future), executor)
    return found


def _list_of_work(
    posterior: FleetPosterior, asked: WorkQuestion, executor: Executor | None
) -> dict[str, Any]:
    terms, costs, work = asked.terms, asked.costs, attrs.asdict(asked.work, recurse=False)
    listed = posterior.work_list(
        **attrs.asdict(terms), **work, **asked.future, costs=costs, executor=executor
    )
    method = " or ".join(asked.work.methods or ())
    planned = {**asked.future, "method": method, "repair_above": listed.repair_above}
    return {"terms": terms, "costs": costs, "planned": planned, "work": Work(asked, listed)}
