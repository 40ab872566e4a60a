"""Lists of work against the simulator, and against the forecast of each site's own schedule.

A small fleet is simulated many times over from new, with unknowns drawn from their priors. The
copies that happen to have its records are then a sample of its future, and owe nothing to the
likelihood or to the posterior.
"""

import collections
import datetime

import attrs
import numpy as np
import pytest

import fbframe as fb
import fbframe_defaults as d
from fbframe._data.records import Action
from fbframe._decision.forecast import forecast
from fleet_support import FAILING, GROWTH, INITIATION, assert_frequency, fleet
from generated.verdicts import ACCURACY

TODAY, PER_DAY = datetime.date(2024, 1, 1), 0.001
COSTS = fb.Costs(inspection=1.0, visit=0.5, repair=5.0, critical=40.0, discount_rate=0.4)
TWO = {"eddy": d.LogNormalPod(a50=1.0, sigma=0.4), "visual": d.LogNormalPod(a50=2.0, sigma=0.4)}
PRICED = attrs.evolve(COSTS, inspection={"eddy": 1.5, "visual": 0.4})
KEEN, CURVE = TWO["eddy"], GROWTH["curve"]
SLOW = d.Weibull(shape=2.0, scale=1.0)
COARSE = fb.Sizes(0.4, 4.0, resolution=0.5)
LOADS = d.Fracture(toughness=45.0, geometry=1.12, load_location=14.0, load_scale=1.2, flight=0.01)
GRADES = fb.Grades([3, 2, 1, 0], risk=[0])


@attrs.frozen
class Site:
    """It has one record, of ``finding`` at ``time``, and has served for ``lag`` since."""

    time: float
    finding: str = "none"
    aircraft: str = "A"
    lag: float = 0.0
    count: int = 1
    use: float = 1.0


APART = (Site(0.45), Site(0.2, aircraft="B", count=3))
TOGETHER = (Site(0.45), Site(0.3), Site(0.1))
DATED = (Site(0.3, lag=0.12), Site(0.4, lag=0.02), Site(0.1, aircraft="B", lag=0.2))


def shared(per):
    return d.Weibull(shape=2.0, scale=fb.Depends(1.0, spread=fb.Spread(per, 0.5)))


def graded(**changes):
    chain = d.ConditionChain(**{"drop": 1.5, "misgrade": 0.2, **changes})
    return fb.FleetModel(grades=GRADES, condition=chain)


@attrs.frozen
class Case:
    model: fb.FleetModel
    sites: tuple
    copies: int
    terms: dict

    @property
    def policy(self):
        keys = self.terms.keys() & {"on_find", "on_failure", "repair_above"}
        return {"on_find": "repair"} | {key: self.terms[key] for key in keys}


def case(model, sites=APART, copies=20_000, **terms):
    limit = {"rate_limit": 0.3} if model._site.fails else {"limit": 0.04}
    return Case(model, sites, copies, {"horizon": 0.7, "costs": COSTS} | limit | terms)


CASES = {
    "no growth": case(
        fleet(growth=None, size=None, pod=d.PerfectPod(), initiation=SLOW), limit=0.2
    ),
    "a curve, an unknown and a severity": case(
        fleet(
            growth=CURVE,
            initiation=d.Weibull(shape=2.0, scale=fb.bayes.Uniform(0.4, 1.2)),
            severity="use",
        ),
        (Site(0.45, use=0.8), Site(0.2, aircraft="B", use=1.4)),
        windows=0.1,
    ),
    "random growth and two methods": case(fleet(pod=TWO), costs=PRICED, windows=0.1),
    "a repair law": case(
        fleet(growth=CURVE, pod=KEEN, repair=d.Weibull(shape=2.0, scale=0.1)), APART[:1]
    ),
    "new parts": case(
        fleet(growth=CURVE, pod=KEEN, repair=d.Weibull(shape=2.0, scale=0.1)),
        on_find="replace",
        step=0.1,
    ),
    "a crack that is watched": case(
        fleet(pod=fb.Method(KEEN, false_call=0.05, sizing_log_sd=0.2), size=COARSE),
        (Site(0.6, "1.0"),),
        copies=100_000,
        repair_above=1.5,
        windows=0.05,
    ),
    "a threshold in words": case(fleet(growth=CURVE, pod=KEEN), repair_above="small", step=0.1),
    "retirement in groups": case(
        fleet(growth=CURVE), TOGETHER, by="aircraft", on_find="retire", windows=0.05
    ),
    "failure": case(fleet(growth=CURVE, size=FAILING, pod=KEEN), DATED, windows=0.1),
    "failures retire": case(
        fleet(size=FAILING, pod=KEEN), APART[:1], 10_000, on_failure="retire", windows=0.1
    ),
    "failure under load": case(
        fleet(growth=CURVE, size=FAILING, failure=LOADS, pod=KEEN),
        APART[:1],
        8_000,
        horizon=0.4,
        windows=0.2,
    ),
    "a limit on a group that shares an effect": case(
        fleet(growth=CURVE, initiation=shared("aircraft")),
        TOGETHER,
        by="aircraft",
        limit_on="group",
        limit=0.1,
        costs=None,
    ),
    "a limit on a dated group": case(
        fleet(growth=CURVE, pod=TWO), DATED, by="aircraft", limit_on="group", limit=0.1, costs=None
    ),
    "sites that share an effect, planned apart": case(
        fleet(growth=CURVE, initiation=shared("aircraft")), TOGETHER, windows=0.1
    ),
    "dated records and windows": case(
        fleet(growth=CURVE, initiation=INITIATION["lognormal"], pod=KEEN),
        DATED,
        windows=[0.35, 0.45, 0.5, 0.62, 0.7, 0.85, 0.9, 1.0],
    ),
    "a capacity": case(
        fleet(growth=CURVE, pod=KEEN),
        (Site(0.3, count=4),),
        capacity=fb.Capacity(inspections=2, period=0.1),
        costs=attrs.evolve(COSTS, critical=5.0),
    ),
    "too small a capacity": case(
        fleet(growth=CURVE, pod=KEEN),
        (Site(0.5, count=4),),
        capacity=fb.Capacity(inspections=1, period=0.15),
    ),
    "grades": case(
        graded(), (Site(0.4, "3", lag=0.2), Site(0.6, "2", "B")), repair_above=2, limit=0.1
    ),
    "a limit on a group of grades": case(
        graded(),
        (Site(0.2, "3"), Site(0.3, "3")),
        by="aircraft",
        limit_on="group",
        on_find="replace",
        repair_above=2,
        limit=0.06,
        costs=None,
    ),
}


def planned(case):
    rows, options = [], {"grades": GRADES, "start": "new"} if case.model.grades else {}
    for k, site in enumerate(case.sites):
        rows.append({"site": str(k), "action": "leave"} | attrs.asdict(site))
    if dated := any(site.lag for site in case.sites):
        for row in rows:
            last = TODAY - datetime.timedelta(round(row["lag"] / PER_DAY))
            row["in_service"] = last - datetime.timedelta(round(row["time"] / PER_DAY))
            row["time"] = last
        options["usage_per_day"] = PER_DAY
    if len(methods := list(case.model._site.methods)) > 1:
        rows = [row | {"method": methods[0]} for row in rows]
    posterior = fb.fit(case.model, fb.read_records(rows, **options), check=False)
    return posterior, posterior.work_list(**case.terms, today=TODAY if dated else None)


@attrs.frozen
class Lived:
    """One line's copies, on axes (copy, interval). The first interval ends at its record."""

    as_recorded: np.ndarray
    serving: np.ndarray
    critical: np.ndarray
    acted: np.ndarray

    def take(self, copies):
        return Lived(*(column[copies] for column in attrs.astuple(self)))


def simulated(case, lines, ends, seed):
    """The copies of each line that had the whole fleet's records. ``ends`` count from today."""
    rng, count, found = np.random.default_rng(0), case.copies, {}
    values = {name: prior.ppf(rng.random(count)) for name, prior in case.model.unknowns.items()}
    calls = collections.defaultdict(list)
    for line in lines:
        calls[case.sites[int(line.site)].aircraft, line.methods * two(case)].append(line)
    for number, own in enumerate(calls.values()):
        sites = [case.sites[int(line.site)] for line in own]
        times = [
            [site.time, *(site.time + site.lag + 1e-9 + np.array(ends(line)))]
            for site, line in zip(sites, own, strict=True)
        ]
        run = fb.simulate(
            case.model,
            [row for row in times for _ in range(count)],
            attributes={
                "aircraft": np.tile(np.arange(count), len(own)),
                "use": np.repeat([site.use for site in sites], count),
            },
            values={name: np.tile(value, len(own)) for name, value in values.items()},
            method=["eddy", *own[0].methods] if two(case) else None,
            hold_failed=True,
            seed=100 * seed + number,
            **case.policy,
        )
        table, acted = run.records._columns, np.zeros_like(run.found)
        texts, first = np.array(list(map(str, table.findings))), table.ordinal() == 0
        acted[table.site, table.ordinal()] = table.action != Action.LEAVE
        said = texts[table.finding[first]].reshape(-1, count)
        # The simulator calls no crack critical without growth, but a perfect method finds all.
        critical = run.critical if case.model.growth or case.model.grades else run.found
        columns = (a.reshape(len(own), count, -1) for a in (run.in_service, critical, acted))
        for line, site, text, *rest in zip(own, sites, said, *columns, strict=True):
            wanted = site.finding.removesuffix(".0")
            found[line] = Lived(np.isin(text, [site.finding, wanted]), *rest)
    # The lines of one site with a count are alike, and share nothing.
    linked = case.model.unknowns or "by" in case.terms or len(lines) == len(case.sites)
    together = np.all([each.as_recorded for each in found.values()], axis=0)
    return {
        line: each.take(together if linked else each.as_recorded) for line, each in found.items()
    }


def two(case):
    return len(case.model._site.methods) > 1


def waits(line):
    return np.array(line.times) - line.today


@pytest.fixture(scope="module", params=CASES)
def tried(request):
    case = CASES[request.param]
    posterior, listed = planned(case)
    assert listed.tasks
    if case.terms["costs"] is PRICED:
        assert any(set(line.methods) == set(TWO) for line in listed.sites)
    lines = list(dict.fromkeys(listed.sites))
    lived = simulated(case, lines, lambda line: [*waits(line), case.terms["horizon"]], 1)
    return case, posterior, listed, lived


def test_each_sites_risks_are_the_simulated_ones(tried):
    *_, lived = tried
    for line, copies in lived.items():
        own = slice(1, 1 + len(line.risks))
        serving, critical = copies.serving[:, own].sum(axis=0), copies.critical[:, own].sum(axis=0)
        assert critical.max() > 100, "too few to tell"
        assert_frequency(critical, serving, np.array(line.risks), line.site)


def test_each_sites_risks_are_those_of_its_own_forecast(tried):
    case, posterior, listed, _ = tried
    for line in listed.sites:
        spans = np.maximum(np.diff([0, *line.times, line.today + case.terms["horizon"]]), 1e-9)
        if len(set(line.methods)) < 2:
            method = next(iter(line.methods or case.model._site.methods)) or None
            ahead = posterior.forecast(spans, method=method, **case.policy)
        else:
            policy = posterior._policy(method=line.methods[0], **case.policy).every(spans)
            rota = tuple((method,) for method in line.methods)
            ahead = forecast(posterior._problem(attrs.evolve(policy, rota=rota)))
        # A forecast may refine its numerics for this one schedule, where the list has not.
        close = 0.01 if ahead._refinement == posterior._refinement else ACCURACY
        assert line.risks == pytest.approx(ahead.site_risk[line.site], rel=close, abs=1e-9)


def test_the_limit_is_kept_wherever_no_breach_is_stated(tried):
    case, _, listed, lived = tried
    horizon, units = case.terms["horizon"], collections.defaultdict(list)
    for line in lived:
        units[line.group if "limit_on" in case.terms else line].append(line)
    for lines in units.values():
        name, ends = lines[0].group if "limit_on" in case.terms else lines[0].site, waits(lines[0])
        ends, own = np.append(ends, horizon), slice(1, len(ends) + 2)
        critical = np.any([lived[line].critical[:, own] for line in lines], axis=0).sum(axis=0)
        serving = lived[lines[0]].serving[:, own].sum(axis=0)
        spans = np.diff(ends, prepend=-lines[0].today)
        most = case.terms.get("limit") or case.terms["rate_limit"] * spans
        over = critical > serving * most + 4.5 * np.sqrt(serving * most)
        for end in ends[over]:
            stated = [
                b for b in listed.breaches if b.site == name and b.start < end <= b.end + 1e-9
            ]
            assert stated or (name in listed.overdue and end < 1e-3)
        if "limit_on" in case.terms and len(lines) > 1:  # And no more than the limit is asked.
            assert_frequency(critical[-2], serving[-2], 0.98 * most)


def test_the_costs_are_the_simulated_ones(tried):
    case, _, listed, lived = tried
    if (costs := case.terms["costs"]) is None:
        assert listed.costs is None
        return
    fails, lines = case.model._site.fails, collections.Counter()
    for line in listed.sites:
        lines[line] += line.count
    today = simulated(case, list(lived), lambda _: [0.0], 2) if listed.today else {}
    spent, opened = collections.defaultdict(list), collections.defaultdict(list)
    for line, copies in lived.items():
        count, made = lines[line], slice(1, len(line.times) + 1)
        edges = np.array([0, *waits(line), case.terms["horizon"]])
        worth = (1 + costs.discount_rate) ** -edges[1:-1]
        midway = (1 + costs.discount_rate) ** -((edges[1:] + edges[:-1]) / 2)
        serving, critical, acted = copies.serving, copies.critical, copies.acted
        prices = [costs._price(method) for method in line.methods]
        spent["inspection"].append(count * serving[:, made] @ (worth * prices))
        repaired = acted & ~(fails & critical)
        spent["repair"].append(count * costs.repair * repaired[:, made] @ worth)
        turned = (critical[:, 1:] & ~(critical & ~acted)[:, :-1])[:, : len(midway)]
        spent["critical"].append(count * costs.critical * turned @ midway)
        if line.today:  # What turned critical before today is no cost of this list.
            before = today[line].critical[:, 1] & ~today[line].critical[:, 0]
            spent["critical"].append(-count * costs.critical * midway[0] * before)
        unit = (line.group, 1) if "by" in case.terms else (line, count)
        opened[unit].append(serving[:, made] * worth)
    for (_, count), each in opened.items():
        spent["visit"].append(count * costs.visit * np.max(each, axis=0).sum(axis=1))
    for kind, parts in spent.items():
        error = np.sqrt(sum(part.var() / len(part) for part in parts))
        mean = sum(part.mean() for part in parts)
        assert listed.costs[kind] == pytest.approx(mean, abs=4.5 * error + 0.002 * mean), kind


def test_the_times_keep_to_the_windows_and_the_capacity(tried):
    case, _, listed, _ = tried
    windows, capacity, work = case.terms.get("windows"), case.terms.get("capacity"), []
    if np.ndim(windows) == 0:
        windows = windows and windows * np.arange(100)
    for line in listed.sites:
        site = case.sites[int(line.site)]
        assert (line.last_time, line.today) == pytest.approx((site.time, site.lag))
        assert all(0 <= wait < case.terms["horizon"] for wait in waits(line))
        if windows is not None and ("by" not in case.terms or line.site == "0"):
            assert all(np.isclose(windows, site.time + time).any() for time in line.times)
        work += line.count * waits(line).tolist()
    assert len(work) == listed.site_inspections
    if capacity:
        loads = np.bincount((np.array(work) / capacity.period + 1e-7).astype(int))
        assert loads.max() == capacity.inspections
        assert listed.feasible == (capacity.inspections > 1)
