"""The forecast, the plan and the due list, against the simulated futures of some sites."""

import attrs

from .fleet import is_find, reading
from .futures import Effort, Estimate, Future
from .options import fails
from .particles import Life
from .unlike import largest
from .verdicts import DISAGREEMENT, ERRORS, OVER_LIMIT

LOOKS = (
    (Effort(draws=48, lives=160, most=150_000), 3.0),
    (Effort(draws=256, lives=256, most=1_000_000), ERRORS),
    (Effort(draws=1024, lives=256, most=3_000_000), ERRORS),
)
"""A site that is out by so many standard errors is simulated afresh, with the next effort. The
last look decides. That keeps the usual cost low, and chance disagreements rare."""
SAFEST = 6
"""The intervals to follow of a schedule that does not claim to meet the limit."""


@attrs.frozen
class Schedule:
    """Intervals, each site's stated risks in them, and whether they are said to meet the limit."""

    intervals: tuple
    site_risk: dict
    limited: bool


@attrs.frozen
class Answers:
    """What the product said: schedules by name, and the lines of the due list by site."""

    posterior: object
    schedules: dict
    due: dict

    @classmethod
    def of(cls, result):
        # The JSON lacks each site's risks, and asking for them again would double the time.
        findings = result._details.args[0]
        forecast = findings.forecast
        schedules = {"forecast": Schedule(tuple(forecast.intervals), forecast.site_risk, False)}
        for name in ("fewest", "equal", "cheapest", "safest"):
            if (given := getattr(findings.plan, name)) is None:
                continue
            if not any(s.limited and s.intervals == given.intervals for s in schedules.values()):
                intervals = given.intervals[: SAFEST if name == "safest" else None]
                schedules[name] = Schedule(intervals, given.forecast.site_risk, name != "safest")
        return cls(result.posterior, schedules, {line["site"]: line for line in result.data["due"]})


@attrs.frozen
class Claim:
    """That a simulated chance is ``equal to``, ``at most`` or ``at least`` a figure."""

    text: str
    estimate: Estimate | None
    relation: str
    figure: float

    def broken(self, errors):
        if self.estimate is None:
            return False
        return (self.relation != "at least" and self.estimate.above(self.figure, errors)) or (
            self.relation != "at most" and self.estimate.below(self.figure, errors)
        )

    def suspect(self):
        """Out by a large factor, though perhaps on too few particles or draws to be sure."""
        if self.estimate is None:
            return False
        value, few = self.estimate.value, 4 / self.estimate.effective
        return (self.relation != "at least" and value > 4 * self.figure + few) or (
            self.relation != "at most" and self.figure > 2 * value + few
        )


def hold_decisions(study, answers, verdict):
    hold_stated_risks(study, answers, verdict)
    for site, life in watched(study, answers).items():
        sizes = life.site.model.size
        if sizes and any(reading(row) > largest(sizes) for row in life.rows):
            verdict.abstain(f"site {site}: a crack read beyond the size range is in service")
            continue
        for look, (effort, errors) in enumerate(LOOKS):
            rng = study.choices.stream(f"future of {site}, look {look}")
            future = Future(answers.posterior, life, effort, rng)
            claims = [] if future.trouble else list(claims_on(study, answers, site, future))
            if not any(c.broken(errors) or (c.suspect() and not look) for c in claims):
                break
        if future.trouble:
            after = ", after a disagreement at a lesser effort" if look else ""
            verdict.abstain(f"site {site}: {future.trouble}{after}")
        for claim in claims:
            judge(claim, f"site {site}, {claim.text}", verdict)


def judge(claim, text, verdict):
    if (estimate := claim.estimate) is None:
        verdict.abstain(f"{text}: too few particles are still in service")
        return
    kind = OVER_LIMIT if claim.relation == "at most" else DISAGREEMENT
    verdict.record(
        f"{text}: should be {claim.relation} {claim.figure:.4g}, "
        f"simulated {estimate.value:.4g} ± {estimate.error:.2g}",
        fault=kind if claim.broken(ERRORS) else None,
        sharp=estimate.allowance(claim.figure, ERRORS) < claim.figure,
    )


def watched(study, answers):
    """The present lives of the most and the least urgent site, the worst in each schedule, and
    all that hold a monitored crack. Equal lives are taken once."""
    order = list(answers.due)
    lives = {site: Life.of(study, site) for site in order}
    sites = [order[0], order[-1], *(site for site in order if any(map(is_find, lives[site].rows)))]
    for schedule in answers.schedules.values():
        sites.append(max(order, key=lambda site: max(schedule.site_risk[site])))
    distinct = {}
    for site in sites:
        distinct.setdefault(lives[site].key, site)
    return {site: lives[site] for site in distinct.values()}


def hold_stated_risks(study, answers, verdict):
    """What needs no simulation: who is listed, and the product's own risks against the limit."""
    plan = study.draft.tables["plan"]
    serving = {site for site, rows in study.sites.items() if rows[-1]["action"] != "retire"}
    if serving != answers.due.keys():
        odd = sorted(serving ^ answers.due.keys())
        verdict.record(f"the due list wrongly has or lacks {odd}", fault=DISAGREEMENT)
    for name, schedule in answers.schedules.items():
        if not schedule.limited:
            continue
        if abs(sum(schedule.intervals) / plan["horizon"] - 1) > 1e-6:
            verdict.record(f"{name}: the intervals do not sum to the horizon", fault=DISAGREEMENT)
        for k, span in enumerate(schedule.intervals):
            worst = max(risks[k] for risks in schedule.site_risk.values())
            most = plan.get("limit") or plan["rate_limit"] * span
            # Under arrest a risk also holds the cracks that were critical before the interval.
            if worst > 1.001 * most and ("limit" in plan or fails(study.choices)):
                text = f"{name} interval {k + 1}: its own risk, {worst:.4g}, is above {most:.4g}"
                verdict.record(text, fault=OVER_LIMIT)


def claims_on(study, answers, site, future):
    plan, forecast = study.draft.tables["plan"], study.draft.tables["forecast"]
    policy = {"method": forecast.get("method", ""), "repair_above": forecast.get("repair_above")}
    policy["on_failure"] = forecast.get("on_failure")
    rates = "rate_limit" in plan

    def within_limit(text, risk, turning):
        if not rates:
            yield Claim(f"{text}, limit", risk, "at most", plan["limit"])
        for (start, end), chance in turning.items():
            stretch = f"{text}, turning critical from {start:.4g} to {end:.4g}"
            yield Claim(stretch, chance, "at most", plan["rate_limit"] * (end - start))

    for name, schedule in answers.schedules.items():
        parts = 4 if rates and schedule.limited else 1
        on_find = (forecast if name == "forecast" else forecast | plan)["on_find"]
        for k, (risk, turning) in enumerate(
            future.follow(schedule.intervals, parts=parts, on_find=on_find, **policy)
        ):
            text = f"{name} interval {k + 1}"
            yield Claim(f"{text}, risk", risk, "equal to", schedule.site_risk[site][k])
            if schedule.limited:
                yield from within_limit(text, risk, turning)

    line = answers.due[site]
    wait = line["wait"]
    longer = 0.02 * wait + plan.get("step", 1e-3 * plan["horizon"])
    [(now, _)] = future.follow([0.0])
    yield Claim("risk now", now, "equal to", line["risk_now"])
    waited, overdue = future.follow([wait, longer], parts=8 if rates else 1)
    if wait > 0:
        yield from within_limit(f"wait of {wait:g}", *waited)
    if wait + longer < plan["horizon"] and not rates:
        yield Claim(f"risk just after the wait of {wait:g}", overdue[0], "at least", plan["limit"])
