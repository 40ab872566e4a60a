"""Lists of work: against every schedule on a grid, and within windows and a capacity."""

import datetime

import numpy as np
import pytest

import fbframe as fb
import fbframe_defaults as d
from fbframe._engines.refinement import Refinement
from fbframe.study import load_study, read_fleet
from fleet_support import CASES, GROWTH, POD, fleet
from support.work import METHODS, gaps, small_fleet

pytestmark = pytest.mark.filterwarnings("ignore:Growth has no scatter")


@pytest.fixture(scope="module")
def mixed():
    """Two old sites among 48 young ones."""
    return fb.fit(*read_fleet(load_study(CASES / "mixed-ages.toml")))


def aircraft(**options):
    rows = [
        {"site": f"{tail}{k}", "aircraft": tail, "time": age, "finding": "none", "method": "probe"}
        for tail, ages in (("A", (0.1, 0.1, 0.1)), ("B", (0.5, 0.6)))
        for k, age in enumerate(ages)
    ]
    return fb.fit(fleet(pod=METHODS), fb.read_records(rows, **options), check=False)


@pytest.mark.parametrize("at_critical", ["arrest", "fail"])
@pytest.mark.parametrize("windows", [None, 0.5, [9.0]])
def test_a_crack_that_is_critical_by_today_is_overdue_though_its_rate_is_nil(at_critical, windows):
    size, pod = fb.Sizes(0.4, 4.0, at_critical=at_critical), fb.Method(POD, sizing_sd=0.1)
    rows = [{"site": "a", "time": "2021-01-01", "finding": 2.0, "action": "leave"}]
    records = fb.read_records(rows, in_service="2020-01-01", usage_per_day=0.001)
    posterior = fb.fit(fleet(growth=GROWTH["curve"], size=size, pod=pod), records, check=False)
    found = posterior.work_list(0.7, rate_limit=0.3, today="2023-01-01", windows=windows)
    assert found.sites[0].risks[0] == pytest.approx(1)
    assert found.overdue == ("a",)
    assert found.feasible == (windows is None)


def test_old_sites_do_not_set_the_schedule_of_young_ones(mixed):
    found = mixed.work_list(20_000, limit=1e-6)
    assert {s.site: (s.count, len(s.times)) for s in found.sites} == {
        "old": (2, 5),
        "young": (48, 1),
    }
    assert (found.site_inspections, found.shared.site_inspections) == (58, 250)
    assert found.feasible
    assert [task.wait for task in found.tasks] == sorted(task.wait for task in found.tasks)


def test_today_is_the_latest_record_though_its_site_has_retired():
    rows = [
        {"site": "a", "time": "2021-01-01", "finding": "none", "action": "leave"},
        {"site": "b", "time": "2023-01-01", "finding": 2.0, "action": "retire"},
    ]
    records = fb.read_records(rows, in_service="2020-01-01", usage_per_day=0.001)
    found = fb.fit(fleet(), records, check=False).work_list(0.3, limit=0.04)
    assert (found.today, found.overdue) == ("2023-01-01", ("a",))


def test_each_sites_risks_are_those_of_a_forecast_of_its_schedule(mixed, monkeypatch):
    # Otherwise each refines the numerics for itself, and they agree only to a percent.
    monkeypatch.setattr(mixed, "_refinement", Refinement(ages=2))
    for site in mixed.work_list(20_000, limit=1e-6).sites:
        ahead = mixed.forecast(np.diff([0, *site.times, 20_000]))
        assert np.array(site.risks) == pytest.approx(ahead.site_risk[site.site], rel=1e-3)
        assert 0.9e-6 < site.peak_risk <= 1e-6


def test_common_practice_keeps_the_limit_with_the_longest_repeat_that_does(mixed):
    found = mixed.work_list(20_000, limit=1e-6)
    first = found.sites[0].times[0]

    def peak(repeat):
        times = [0, *np.arange(first, 20_000, repeat), 20_000]
        return mixed.forecast(np.diff(times)).site_risk["old"].max()

    assert peak(found.practice.repeat) <= 1e-6 < peak(1.03 * found.practice.repeat)


@pytest.mark.parametrize(
    ("growth", "start", "methods", "steps"),
    [("poisson", "weibull", False, 12), ("paris", "lognormal", True, 7)],
)
def test_the_search_matches_a_trial_of_every_schedule(growth, start, methods, steps):
    price = {"eye": 0.4, "probe": 1.0} if methods else 1.0
    costs = fb.Costs(inspection=price, repair=5, critical=50, discount_rate=0.1)
    for extra, ratio in gaps(small_fleet(growth, start, methods=methods), steps, costs, 3):
        assert extra == 0
        assert 1 - 1e-9 < ratio < 1.02


def test_the_best_threshold_is_the_cheapest_of_those_tried(mixed):
    terms = {"limit": 1e-4, "step": 2500, "costs": fb.Costs(inspection=1, repair=100, critical=1e5)}
    each = {
        size: mixed.work_list(10_000, repair_above=size, **terms).cost for size in (None, 4, 20)
    }
    found = mixed.work_list(10_000, repair_above=list(each), **terms)
    assert found.repair_above == min(each, key=each.get) == 4
    assert found.cost == pytest.approx(each[4])


def test_windows_lie_on_each_sites_own_clock(mixed):
    found = mixed.work_list(20_000, limit=1e-6, windows=1500)
    assert found.feasible
    assert {task.due_time % 1500 for task in found.tasks} == {0}
    listed = [10_000, 18_000, 41_000, 44_000, 47_500, 50_000, 53_000, 56_000]
    found = mixed.work_list(20_000, limit=1e-6, windows=listed)
    assert found.feasible
    assert {task.due_time for task in found.tasks} <= set(listed)


def test_windows_that_cannot_keep_the_limit_say_who_breaks_it_and_when(mixed):
    with pytest.warns(fb.ResultWarning, match="does not keep the limit.*old"):
        found = mixed.work_list(10_000, limit=1e-6, windows=[44_000])
    assert not found.feasible
    first = found.breaches[0]
    assert (first.site, first.count, first.end) == ("old", 2, 6000)
    assert mixed.forecast([first.start]).site_risk["old"] == pytest.approx(1e-6, rel=0.02)
    assert [task.late for task in found.tasks] == [True]


def test_a_capacity_moves_work_earlier(mixed):
    capacity = fb.Capacity(inspections=20, period=1000)
    found = mixed.work_list(20_000, limit=1e-6, capacity=capacity)
    loads = np.bincount(
        [int(t.wait // 1000) for t in found.tasks], [t.sites for t in found.tasks], 20
    )
    assert found.feasible
    assert loads.max() == 20
    assert tuple(loads) == found.loads
    assert sum(site.count for site in found.sites) == 50
    assert max(site.peak_risk for site in found.sites) <= 1e-6


def test_a_capacity_that_is_too_small_says_by_how_much(mixed):
    with pytest.warns(fb.ResultWarning, match="capacity is short by"):
        found = mixed.work_list(
            20_000, limit=1e-6, capacity=fb.Capacity(inspections=20, period=20_000)
        )
    assert (found.loads, found.shortfalls) == ((20,), (38,))
    over = {s.site for s in found.sites if s.peak_risk > 1e-6}
    assert over == {breach.site for breach in found.breaches} != set()


def test_an_overdue_site_is_due_now_and_the_rest_are_planned():
    rows = [("late", 0.7, "not inspected"), ("new", 0.0, "not inspected")]
    records = fb.read_records(
        [dict(zip(("site", "time", "finding"), r, strict=True)) for r in rows]
    )
    posterior = fb.fit(fleet(pod=METHODS["probe"]), records)
    with pytest.warns(fb.ResultWarning, match="due now: late"):
        found = posterior.work_list(0.8, limit=0.005)
    late, new = found.sites
    assert found.feasible
    assert (found.overdue, late.times[0]) == (("late",), 0)
    assert max(*late.risks[2:], *new.risks) <= 0.005 < late.risks[0]
    assert new.times[0] > 0.3


def test_a_list_warns_as_a_plan_does_of_what_its_limit_leaves_out():
    rows = [{"site": "a", "time": 1.0, "finding": 4.5, "action": "leave"}]
    model = fleet(pod=fb.Method(METHODS["probe"], ceiling=0.6))
    found = fb.fit(model, fb.read_records(rows), check=False).work_list(0.3, rate_limit=0.3)
    assert found.sites[0].risks[-1] > 0.3  # The inspection may well miss it.
    assert any("does not cover cracks that are critical" in text for text in found.warnings)
    assert not fb.fit(model).work_list(0.3, rate_limit=0.3).warnings
    plain = fb.fit(fleet(growth=None, size=None, pod=d.PerfectPod()))
    assert "no growth" in plain.work_list(0.7, limit=0.2).warnings[0]


def test_a_group_is_opened_up_together_and_may_share_its_limit():
    posterior = aircraft()
    each, whole = (
        posterior.work_list(0.8, by="aircraft", limit=0.02, limit_on=on) for on in ("site", "group")
    )
    for found in (each, whole):
        assert len({(site.group, site.times, site.methods) for site in found.sites}) == 2
    assert max(site.peak_risk for site in each.sites) == pytest.approx(0.02, rel=0.06)
    sound = np.prod([1 - np.array(site.risks) for site in whole.sites if site.group == "A"], axis=0)
    assert 0.019 < (1 - sound).max() <= 0.02


def test_dates_count_from_the_latest_record():
    rows = [
        {"site": name, "time": date, "finding": "none"}
        for name, date in (("early", "2020-04-10"), ("recent", "2020-05-30"))
    ]
    records = fb.read_records(rows, in_service="2020-01-01", usage_per_day=0.002)
    posterior = fb.fit(fleet(), records, check=False)
    found = posterior.work_list(0.8, limit=0.02)
    assert found.today == "2020-05-30"
    assert {site.site: site.today for site in found.sites} == pytest.approx(
        {"early": 0.1, "recent": 0}
    )
    for task in found.tasks:
        days = (datetime.date.fromisoformat(task.date) - datetime.date(2020, 1, 1)).days
        assert days <= task.due_time / 0.002 + 1e-6 < days + 1
    with pytest.raises(fb.InputError, match="today: is before the latest record, of 2020-05-30"):
        posterior.work_list(0.8, limit=0.02, today="2020-05-01")


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"methods": ["eye", "probes"]}, "methods"),
        ({"costs": fb.Costs(inspection={"eye": 1}, repair=1, critical=1)}, "costs.inspection"),
        ({"limit_on": "group"}, "limit_on"),
        ({"windows": 0.1, "step": 0.1}, "step"),
        ({"windows": []}, "windows"),
        ({"repair_above": "best"}, "repair_above"),
        ({"today": "2024-01-01"}, "usage_per_day"),
        ({"capacity": fb.Capacity(inspections=5, days=30)}, "capacity.days"),
        (
            {"by": "aircraft", "capacity": fb.Capacity(inspections=2, period=1)},
            "capacity.inspections",
        ),
    ],
)
def test_faulty_terms_are_told_their_key(options, key):
    with pytest.raises(fb.InputError) as caught:
        aircraft().work_list(1.0, limit=0.02, **options)
    assert caught.value.key == key
