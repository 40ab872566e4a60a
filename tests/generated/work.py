"""A generated study's list of work, against its terms and against simulated futures.

The options here are dealt apart from a study's own, and change none of its tables or findings.
"""

import collections
import datetime
import math

import attrs
import numpy as np

import fbframe as fb

from . import graded
from .claims import LOOKS, Claim, judge
from .fleet import is_find, reading
from .futures import Estimate, Future, inspect, posterior_draws
from .options import Choices, Option
from .particles import Life
from .unlike import largest
from .verdicts import DISAGREEMENT, OVER_LIMIT

OPTIONS = (
    Option("by", {"site": 3, "group": 1, "group with its own limit": 1}),
    Option("windows", {"no": 3, "period": 1, "listed": 1}),
    Option("capacity", {"no": 3, "ample": 1, "tight": 1}),
    Option("dated", {False: 1, True: 1}),
    Option("priced", {False: 2, True: 1}),
)
TODAY, DAYS = datetime.datetime(2024, 1, 1), 1000
"""The latest day that a dated record can have, and the days in a window."""
WATCHED, MOST_COSTED = 4, 24
"""The distinct futures that are followed; and the most, where the fleet's costs need them all."""
NEAR = 1e-6
"""Times this close, as a share of the horizon, are the same."""


@attrs.frozen
class Asked:
    """``sites`` holds, for each in service: its group, count, last time and usage since then."""

    study: object
    records: fb.Records
    arguments: dict
    sites: dict

    @property
    def policy(self):
        return {k: self.arguments.get(k) for k in ("on_find", "on_failure", "repair_above")}


def choices_of(study):
    return Choices(study.choices.seed, OPTIONS)


def asked(study, **chosen):
    c = choices_of(study)
    c.update(chosen)
    of_grades = isinstance(study, graded.GradedStudy)
    tables = study.tables if of_grades else study.draft.tables
    # A study of grades that leaves every site has no plan.
    plan = tables.get("plan", {"horizon": 6, "limit": 0.5, "on_find": "repair"})
    arguments = {k: v for k, v in (tables["forecast"] | plan).items() if k != "intervals"}
    arguments.pop("method", None)
    own = _graded_rows(study) if of_grades else study.sites
    group = {
        name: rows[0].get("aircraft", f"bay {k // 3}") for k, (name, rows) in enumerate(own.items())
    }
    rows = [row | {"bay": group[name]} for name in own for row in own[name]]
    lag = dict.fromkeys(own, 0.0)
    if of_grades:
        records = fb.read_records(rows, grades=study.model.grades, **study.reading)
    elif c["dated"] and study.choices["start"] == "new":
        records, lag = _dated(study, rows, c.stream("dated"))
        arguments["today"] = TODAY
    else:
        records = study.read(rows)
    sites = {
        name: (name if c["by"] == "site" else group[name], last["count"], last["time"], lag[name])
        for name, (*_, last) in own.items()
        if last["action"] != "retire"
    }
    return Asked(study, records, _with_terms(c, arguments, study.model, sites), sites)


def _graded_rows(study):
    own = collections.defaultdict(list)
    for row in study.records().rows(attributes=list(study.kinds[0][1])):
        own[row["site"]].append(row)
    return own


def _dated(study, rows, rng):
    """The same records by the calendar, with each site's last on one of three days."""
    per_day = study.draft.scales.window / DAYS
    before = {name: float(rng.choice([0, 100, 300])) for name in study.sites}
    entry = {
        name: TODAY - datetime.timedelta(before[name] + own[-1]["time"] / per_day)
        for name, own in study.sites.items()
    }
    rows = [
        row | {"time": entry[row["site"]] + datetime.timedelta(row["time"] / per_day)}
        for row in rows
    ]
    words = study.model.words
    records = fb.read_records(rows, words=words, in_service=entry, usage_per_day=per_day)
    return records, {name: days * per_day for name, days in before.items()}


def _with_terms(c, arguments, model, sites):
    horizon, sizes = arguments["horizon"], collections.Counter()
    for group, count, *_ in sites.values():
        sizes[group] += count
    if c["by"] != "site":
        spread = "aircraft" if any(name.startswith("A") for name in sizes) else "bay"
        arguments |= {"by": spread, "limit_on": "site" if c["by"] == "group" else "group"}
    if c["windows"] != "no":
        arguments.pop("step", None)
        end = horizon + max(last + lag for *_, last, lag in sites.values())
        gaps = c.stream("windows").uniform(0.03, 0.15, math.ceil(end / horizon / 0.03))
        arguments["windows"] = horizon * (0.07 if c["windows"] == "period" else np.cumsum(gaps))
    if c["capacity"] != "no":
        most = round(sizes.total() * (0.7 if c["capacity"] == "ample" else 0.25))
        least = 1 if c["by"] == "site" else max(sizes.values())
        arguments["capacity"] = fb.Capacity(inspections=max(most, least), period=horizon / 8)
    if c["priced"] or "costs" in arguments:
        prices = dict(zip(model._site.methods, (1.0, 0.3), strict=False))
        arguments["costs"] = fb.Costs(
            inspection=prices if len(prices) > 1 else 1.0,
            repair=10.0,
            critical=100.0,
            visit=0.5,
            discount_rate=math.expm1(0.3 / horizon),
        )
    return arguments


def hold_list(asked, posterior, listed, verdict):
    hold_terms(asked, listed, verdict)
    of_grades = isinstance(asked.study, graded.GradedStudy)
    (hold_grades if of_grades else hold_cracks)(asked, posterior, listed, verdict)


def hold_terms(asked, listed, verdict):
    """What needs no simulation: who is listed and when, and the stated risks against the limit."""
    given, horizon = asked.arguments, asked.arguments["horizon"]
    near = NEAR * horizon

    def require(holds, text, fault=DISAGREEMENT):
        verdict.record(text, fault=None if holds else fault)

    counts, clock, work = collections.Counter(), {}, collections.Counter()
    for group, _, last, lag in asked.sites.values():
        clock[group] = max(clock.get(group, 0.0), last + lag)
    for line in listed.sites:
        counts[line.site] += line.count
        group, _, last, lag = asked.sites[line.site]
        waits = np.array(line.times) - lag
        shortest = given.get("shortest", near) - near
        fits = abs(line.today - lag) < near and abs(line.last_time - last) < near
        fits &= all(waits > -near) and all(waits < horizon) and all(np.diff(waits) > shortest)
        if "windows" in given or ("step" in given and "by" not in given):
            at = clock[group] + waits if "windows" in given else np.array(line.times)
            allowed = given.get("windows", given.get("step"))
            if np.ndim(allowed) == 0:
                allowed = allowed * np.round(at / allowed)
            fits &= all(np.abs(allowed - time).min() < near for time in at)
        if not fits:
            require(False, f"site {line.site}: the times {line.times} are not allowed")
        if "capacity" in given:
            for wait in waits:
                work[int((wait + near / 100) / given["capacity"].period)] += line.count
        for k, (risk, limited) in enumerate(
            zip(line.risks, kept(asked, listed, line), strict=True)
        ):
            if limited and risk > 1.001 * given.get("limit", np.inf):
                require(False, f"site {line.site}, risk {k + 1} is {risk:.4g}", OVER_LIMIT)
    require(counts == {name: own[1] for name, own in asked.sites.items()}, "every site is listed")
    each = sum(line.count * len(line.times) for line in listed.sites)
    require(each == listed.site_inspections, "the tasks are the sites' inspections")
    if "capacity" in given:
        most = max(work.values(), default=0)
        require(most <= given["capacity"].inspections, f"the busiest period has {most}", OVER_LIMIT)
        require(work == collections.Counter(dict(enumerate(listed.loads))), "the stated loads")
    if given.get("limit_on") == "group":
        hold_groups(asked, listed, require)


def hold_groups(asked, listed, require):
    """Where nothing is unknown or shared, a group's risk follows from its sites'."""
    c, groups = asked.study.choices, collections.defaultdict(list)
    independent = not c["unknowns"] and c["spread"] in ("no", False)
    for line in listed.sites if independent and "limit" in asked.arguments else ():
        groups[line.group].append(line)
    for name, lines in groups.items():
        risk = 1 - np.prod([(1 - np.array(line.risks)) ** line.count for line in lines], axis=0)
        worst = risk[kept(asked, listed, lines[0])].max(initial=0.0)
        # The sites of a graded group may peak at different moments.
        if not c.get("lift"):
            require(worst <= 1.001 * asked.arguments["limit"], f"{name}: {worst:.4g}", OVER_LIMIT)


def kept(asked, listed, line):
    """Which of a line's intervals the list says are within the limit."""
    whole, horizon = asked.arguments.get("limit_on") == "group", asked.arguments["horizon"]
    name = line.group if whole else line.site
    ends = np.append(np.array(line.times) - line.today, horizon)
    excused = (ends < 4e-4 * horizon) & (name in listed.overdue)
    for breach in listed.breaches:
        # Batches of one site that share a stretch have one breach, which counts them all.
        shares = breach.count >= line.count and np.abs(ends - breach.end).min() < NEAR * horizon
        if breach.site == name and (whole or shares):
            excused |= (ends >= breach.start) & (ends <= breach.end + NEAR * horizon)
    return ~excused


def hold_cracks(asked, posterior, listed, verdict):
    study, alike = asked.study, collections.defaultdict(list)
    lives = {name: Life.of(study, name) for name in asked.sites}
    for line in listed.sites:
        alike[lives[line.site].key, line.today, line.times, line.methods].append(line)
    followed, parts = list(alike.values()), []
    if listed.costs is None or len(alike) > MOST_COSTED:
        monitored = [own for own in followed if any(map(is_find, lives[own[0].site].rows))]
        places = np.unique(np.linspace(0, len(followed) - 1, WATCHED).astype(int))
        followed = [followed[k] for k in places] + monitored[-1:]
    for number, (line, *others) in enumerate(followed):
        life, sizes = lives[line.site], lives[line.site].site.model.size
        if any(not np.allclose(other.risks, line.risks, rtol=1e-3, atol=0) for other in others):
            verdict.record(f"site {line.site} differs from its likes", fault=DISAGREEMENT)
        if sizes and any(reading(row) > largest(sizes) for row in life.rows):
            verdict.abstain(f"site {line.site}: a crack read beyond the size range is in service")
            continue
        for look, (effort, errors) in enumerate(LOOKS):
            future = Future(posterior, life, effort, study.choices.stream(f"list {number} {look}"))
            claims, costs = ([], None) if future.trouble else lived(asked, listed, line, future)
            if not any(c.broken(errors) or (c.suspect() and not look) for c in claims):
                break
        if future.trouble:
            after = ", after a disagreement at a lesser effort" if look else ""
            verdict.abstain(f"site {line.site}: {future.trouble}{after}")
            continue
        for claim in claims:
            judge(claim, f"site {line.site}, {claim.text}", verdict)
        parts.append((sum(each.count for each in (line, *others)), costs))
    if listed.costs is not None and len(parts) == len(alike) <= MOST_COSTED:
        hold_costs(asked, listed, parts, verdict)
    elif listed.costs is not None:
        verdict.abstain("costs: not every site was followed")


def lived(asked, listed, line, future):
    """The claims on one line, and what one of its sites costs, in units of each kind's price."""
    given, costs = asked.arguments, asked.arguments.get("costs")
    particles = future.particles.take(np.arange(len(future.particles.draw)))
    serving = np.ones(len(particles.draw), dtype=bool)
    spent = collections.defaultdict(lambda: np.zeros(len(serving)))
    claims, now = [], 0.0
    rate, discount = given.get("rate_limit"), 1 + (costs.discount_rate if costs else 0.0)
    particles.run(line.today)
    ends = [*(time - line.today for time in line.times), given["horizon"]]
    for k, (end, limited) in enumerate(zip(ends, kept(asked, listed, line), strict=True)):
        critical, text, span = [particles.critical()], f"interval {k + 1}", max(end - now, 0.0)
        for _ in range(parts := 4 if rate else 1):
            particles.run(span / parts)
            critical.append(particles.critical())
        risk = future.chance(critical[-1], serving)
        claims.append(Claim(f"{text}, risk", risk, "equal to", line.risks[k]))
        if limited and not rate:
            claims.append(Claim(f"{text}, limit", risk, "at most", given["limit"]))
        for a, b in ((0, 1), (1, 2), (2, 3), (3, 4), (0, 4)) if limited and rate and span else ():
            alive = serving & ~(particles.fails & critical[a])
            turning = future.chance(critical[b] & ~critical[a], alive)
            most = rate * span * (b - a) / 4
            claims.append(Claim(f"{text}, quarters {a + 1} to {b}", turning, "at most", most))
        spent["critical"] += (serving & critical[-1] & ~critical[0]) / discount ** ((now + end) / 2)
        if k == len(line.times):
            break
        acted, retired = inspect(particles, line.methods[k], **asked.policy)
        price = costs._price(line.methods[k]) if costs else 0.0
        spent["inspection"] += price * serving / discount**end
        spent["visit"] += serving / discount**end
        spent["repair"] += (serving & acted) / discount**end
        serving, now = serving & ~retired, end
    every = np.ones(len(serving), dtype=bool)
    kinds = ("inspection", "visit", "repair", "critical")
    return claims, {kind: future.chance(spent[kind], every) for kind in kinds}


def hold_costs(asked, listed, parts, verdict):
    """Each kind of cost, for a site on average. A group's visits need its sites' joint future."""
    counts, costs = np.array([count for count, _ in parts]), asked.arguments["costs"]
    prices = {"inspection": 1.0, "repair": costs.repair, "critical": costs.critical}
    prices |= {} if "by" in asked.arguments else {"visit": costs.visit}
    shares = counts / counts.sum()
    for kind, price in prices.items():
        if any(own[kind] is None for _, own in parts):
            verdict.abstain(f"cost of {kind}: too few particles")
            continue
        value, error, worth, bias, lost = np.array([attrs.astuple(p[kind]) for _, p in parts]).T
        spread, effective = np.linalg.norm(shares * error), 1 / (shares**2 / worth).sum()
        mean = Estimate(shares @ value, spread, effective, shares @ bias, shares @ lost)
        stated, text = listed.costs[kind] / price / counts.sum(), f"cost of {kind}, a site"
        judge(Claim(text, mean, "equal to", stated), text, verdict)


def hold_grades(asked, posterior, listed, verdict):
    """Each distinct line's risks. The simulator has one policy for the past and the future."""
    case = asked.study
    if "plan" not in case.tables:
        verdict.abstain("risks: the records leave every site, and the list does not")
        return
    records = case.records()
    sites = dict(zip(records._columns.sites, enumerate(case.histories(records)), strict=True))
    draws, weights = posterior_draws(posterior, graded.DRAWS, case.choices.stream("draws"))
    draw = np.arange(graded.LIVES) % graded.DRAWS
    values = {name: value[draw] for name, value in draws.items()}
    lines = {(sites[n.site][0] % 2, sites[n.site][1], n.times): n for n in listed.sites}
    # Where a site may be lifted by itself, its peak may come before the interval's end.
    relation = "at most" if case.choices["lift"] else "equal to"
    for (kind, code, times), line in list(lines.items())[:: math.ceil(len(lines) / 8)]:
        ahead = np.maximum(np.diff([0.0, *times, asked.arguments["horizon"]]), 1e-9)
        fleet, history = case.like(kind, values, f"list of {line.site}", ahead)
        for k, risk in enumerate(line.risks):
            column = k + len(case.kinds[kind][0])
            alike = (history == code) & fleet.in_service[:, column]
            by_draw = (draw[alike], weights) if draws else ()
            share = graded.counted(fleet.critical[alike, column], *by_draw) if alike.any() else None
            text = f"site {line.site}, risk {k + 1}"
            judge(Claim(text, share, relation, risk), text, verdict)
