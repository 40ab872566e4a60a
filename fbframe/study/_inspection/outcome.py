"""All that an inspection study found, for the modules that present it."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from ..._base.types import Array
from ..._decision.costs import Costs
from ..._decision.due import Due
from ..._decision.limits import Terms
from ..._decision.plan import Plan
from ..._decision.summary import Forecast
from ..._decision.work.result import WorkList
from ..._fit import FleetPosterior
from ..._inference.checks.tally import ModelCheck
from ..._inference.curves import Landmark
from ..._inference.groups import Group
from ..._model.fleet import FleetModel
from ..._model.grades import Grades
from ..._model.site import SiteModel
from ..._model.strata import Strata
from ...report import format_number
from .questions import WorkQuestion
from .stays import Stay

WORK = {"repair": "repairs", "replace": "replacements", "retire": "retirements"}
WORK["leave"] = "low grades"
"""What the finds of a graded forecast are, by what follows them."""
UNITS = ("flight", "cycle", "landing", "hour", "day", "week", "month", "year")


@attrs.frozen(kw_only=True)
class Labels:
    """The units to print. They convert nothing."""

    time: str = ""
    size: str = ""

    def timed(self, text: str) -> str:
        return f"{text} ({self.time})" if self.time else text

    def sized(self, text: str) -> str:
        return f"{text} ({self.size})" if self.size else text

    @property
    def per(self) -> str:
        """The unit of a rate, as in "per flight". Only a label that we know has a singular."""
        one = self.time.removesuffix("s")
        return f"per {one}" if one.removeprefix("flight ") in UNITS else "per unit of usage"

    def span(self, value: float) -> str:
        """A usage that has a unit even if there is no label."""
        return self.usage(value) + " units of usage" * (not self.time)

    def usage(self, value: float) -> str:
        return f"{format_number(value, figures=6)} {self.time}".strip()


@attrs.frozen(eq=False)
class Work:
    """A list of work, with the question that it answers."""

    asked: WorkQuestion
    listed: WorkList

    @property
    def by(self) -> str:
        return self.asked.work.by


@attrs.frozen(eq=False, kw_only=True)
class Outcome:
    posterior: FleetPosterior
    labels: Labels
    check: ModelCheck
    landmarks: Mapping[str, Landmark]
    mle: Mapping[str, float | None]
    groups: Sequence[Group] = ()
    stays: Sequence[Stay] = ()
    forecast: Forecast | None = None
    future: Mapping[str, Any] = attrs.Factory(dict)
    """The forecast's ``on_find``, ``method`` and ``repair_above``; and ``planned``, the plan's."""
    planned: Mapping[str, Any] = attrs.Factory(dict)
    terms: Terms | None = None
    costs: Costs | None = None
    plan: Plan | None = None
    work: Work | None = None
    """In place of the plan, the plan from the prior and the due list."""
    prior_plan: Plan | None = None
    due: Sequence[Due] = ()
    due_doubts: Sequence[str] = ()

    @property
    def model(self) -> FleetModel:
        return self.posterior.model

    @property
    def grades(self) -> Grades | None:
        return self.model.grades

    @property
    def critical(self) -> str:
        """What the risk is the chance of, where sites do not fail."""
        if self.grades is None:
            return "a critical crack"
        return f"grade {self.grades.risk[0]}{' or worse' * (len(self.grades.risk) > 1)}"

    def limited(self, terms: Terms) -> tuple[str, str]:
        """What a limit is on, and its value."""
        bound = format_number(terms.bound, figures=6)
        if not terms.rates:
            return f"chance of {self.critical}", bound
        measure = "failure rate" if self.fails else "rate of turning critical"
        return measure, f"{bound} {self.labels.per}"

    @property
    def elapsed(self) -> str:
        """The title of an axis of future time."""
        noun = "time" if self.grades else "usage"
        return self.labels.timed(noun + " since the last record" * bool(self.posterior.records))

    @property
    def fails(self) -> bool:
        return self.site.fails

    @property
    def sudden(self) -> bool:
        """Whether this is plain life data, with no cracks and no inspections to speak of."""
        return self.site.sudden

    @property
    def strata(self) -> Strata:
        return self.posterior._evidence.prepared.engine.strata

    def reference(self, *roles: str) -> str:
        """What the curves of some roles leave out, where sites differ by more than their level."""
        effects = any(model.has_effects(role) for model in self.strata.models for role in roles)
        paced = bool(self.model.severity) and bool({"initiation", "condition"} & set(roles))
        said = ["Every effect and spread is taken at a factor of 1."] * effects
        return " ".join(said + ["Ages are at a severity of 1."] * paced)

    @property
    def site(self) -> SiteModel:
        """One of the site models, for what they all share."""
        return self.posterior._evidence.prepared.site

    def expected(
        self, forecast: Forecast, future: Mapping[str, Any]
    ) -> tuple[str, tuple[Array, ...]]:
        """What a forecast counts; and the expected number in each interval, with its band."""
        if not self.sudden:
            noun = WORK[future["on_find"]] if self.grades else "finds"
            return noun, (forecast.expected_finds, *forecast.bands["expected_finds"])
        sites = self.posterior._evidence.prepared.in_service.counts.sum()
        return "failures", tuple(sites * risk for risk in (forecast.risk, *forecast.bands["risk"]))

    @property
    def start(self) -> str:
        """What future usage is counted from."""
        return "new" if self.posterior.records is None else "each site's last record"

    @property
    def warnings(self) -> list[str]:
        """Each once, the most serious first."""
        plan = self.work.listed if self.work else self.plan
        found = [*(plan.warnings if plan else ()), *self.check.warnings]
        if overdue := [line.site for line in self.due if line.wait == 0]:
            listed = ", ".join(overdue[:5]) + (
                f" and {len(overdue) - 5} more" if overdue[5:] else ""
            )
            found.append(f"These sites cannot wait at all within the limit: {listed}.")
        found += [*self.posterior.warnings, *self.due_doubts]
        if self.prior_plan is not None:
            schedule = self.prior_plan.fewest or self.prior_plan.safest
            doubts = schedule.forecast.warnings if schedule else ()
            found += [f"In the plan from the prior: {text}" for text in doubts if text not in found]
        return list(dict.fromkeys([*found, *(self.forecast.warnings if self.forecast else ())]))
