"""Studies that ask for a list of work: their keys, their JSON, their words and their picture."""

import csv
import datetime
import math

import pytest
from matplotlib.figure import Figure

import fbframe as fb
from fbframe._cli.compare import rank
from fbframe.study._inspection import analysis

# A crack is critical at once, and always found. So the risk after a wait t is 1 - exp(-t / 1000),
# and the limit of 0.1 allows a wait of 105.4.
PLAIN = """
records = "records.csv"
initiation = { model = "weibull", shape = 1, scale = 1000 }
pod.model = "perfect"
[plan]
horizon = 300
limit = 0.1
"""
CRACKS = """
records = "records.csv"
size = { initial = 1, critical = 25 }
initiation = { model = "weibull", shape = 3, scale = 60000 }
growth = { model = "curve", sizes = [1, 2, 5, 10, 25], times = [0, 8000, 14000, 17000, 19000] }
pod.eddy = { model = "lognormal", a50 = 2, sigma = 0.5 }
pod.visual = { model = "lognormal", a50 = 8, sigma = 0.5 }
[plan]
horizon = 8000
limit = 1e-3
"""
ROWS = "site,aircraft,time,finding\nA,N1,50,none\nB,N1,20,none\nB,N1,80,found\nC,N2,60,none\n"
OLD = "site,aircraft,time,finding,method\nA,N1,30000,none,eddy\nB,N1,34000,none,eddy\n"
COSTS = "costs = { inspection = 1, repair = 50, critical = 900 }\n"


@pytest.fixture
def run(tmp_path):
    def run(study, records=ROWS):
        (tmp_path / "records.csv").write_text(records)
        (tmp_path / "study.toml").write_text(study)
        return fb.run(tmp_path / "study.toml")

    return run


def layers(result, chart="fleet"):
    return {layer.label: layer for layer in result.charts[chart].layers}


def test_each_site_gets_its_schedule_and_the_shared_plan_is_not_made(run):
    result = run(PLAIN + 'by = "site"')
    data = result.to_dict()
    plan = data["plan"]
    assert not {"due", "prior_plan"} & set(data)
    assert (plan["feasible"], plan["site_inspections"], plan["shared_site_inspections"]) == (
        *(True, 6, 6),
    )
    for site in plan["sites"]:
        assert (site["count"], site["times"], site["methods"]) == (1, [105, 210], ["", ""])
        assert site["peak_risk"] == pytest.approx(-math.expm1(-0.105))
    assert result.summary[0].text.startswith("Nothing is due now. Next, after 105 units")
    assert "no saving" in result.summary[2].text
    assert next(iter(result.charts)) == "fleet"
    drawn = layers(result)
    assert sorted(drawn["due"].x) == [105] * 3 + [210] * 3
    assert (drawn["repaired or replaced"].lanes, drawn["repaired or replaced"].x) == (("B",), (0,))
    assert sorted(drawn["nothing found"].x) == [-60, 0, 0]
    assert "over the limit" not in drawn


def test_without_its_keys_all_sites_share_a_plan(run):
    data = run(PLAIN + COSTS).data
    assert "sites" not in data["plan"]
    assert sum(data["plan"]["intervals"]) == 300
    assert len(data["due"]) == 3


def test_the_saving_is_that_of_the_inspections_that_young_sites_are_spared(run):
    records = "site,time,finding,method,count\nold,38000,none,eddy,2\nyoung,0,not inspected,,48\n"
    result = run(CRACKS + 'by = "site"\nmethod = "EDDY"', records)
    old, young = result.data["plan"]["sites"]
    count = len(old["times"])
    assert (old["methods"], young["times"]) == (("eddy",) * count, ())
    assert f"least {50 * count} inspections, so the list saves {48 * count} (96%)" in (
        result.summary[2].text
    )


def test_windows_that_break_the_limit_are_the_first_thing_said(run):
    result = run(PLAIN + "windows = [200]", "site,time,finding\nA,50,none\n")
    plan = result.data["plan"]
    assert (plan["by"], plan["feasible"]) == ("site", False)
    assert result.summary[0].text.startswith("THIS LIST DOES NOT KEEP THE LIMIT of 0.1")
    assert "saves" not in str(result)
    assert "keeps each" not in str(result)
    assert "does not keep" in result.warnings[0]
    wait = -1000 * math.log(0.9)
    rows = result.tables["breaches"].to_dicts()
    assert [(row["from"], row["until"]) for row in rows] == [
        (pytest.approx(wait, rel=1e-3), 150),
        (pytest.approx(150 + wait, rel=1e-3), 300),
    ]
    assert layers(result)["over the limit"].until == (150, 300)


def test_dates_count_from_today_and_an_overdue_site_is_due_now(run):
    records = "site,time,finding\nA,2024-01-01,none\nB,2024-04-01,none\n"
    study = PLAIN.replace(
        '"records.csv"', '{ file = "records.csv", in_service = 2023-01-01, usage_per_day = 1 }'
    )
    result = run(study + "today = 2024-05-01", records)
    assert result.summary[0].text.startswith(
        "Due now (2024-05-01): 1 site inspection, of A. Over the limit already: A."
    )
    assert "Once the overdue work is done" in result.summary[1].text
    rows = result.tables["work"].to_dicts()
    assert [row["date"] for row in rows] == sorted(row["date"] for row in rows)
    first = next(row for row in rows if row["site"] == "B")
    assert first["due in"] == pytest.approx(75, abs=0.4)
    assert first["date"] == str(datetime.date(2024, 4, 1) + datetime.timedelta(105))
    drawn = layers(result)
    assert drawn["nothing found"].x == (-121, -30)
    assert drawn["over the limit"].lanes == ("A",)


def test_a_long_list_under_a_capacity_is_saved_whole_and_opens_again(run, tmp_path):
    records = "site,time,finding\n" + "".join(f"S{n},50,none\n" for n in range(30))
    keys = "capacity = { inspections = 5, period = 50 }\ntoday = 2024-01-01\nusage_per_day = 2"
    result = run(PLAIN + keys, records)
    plan = result.to_dict()["plan"]
    assert "capacity is short" in result.summary[0].text
    assert "more rows, which --out saves" in str(result)
    assert list(layers(result, "load")["planned"].values) == plan["loads"]
    assert max(plan["loads"]) == 5
    assert result.tables["load"].rows[1][:2] == (2, "2024-01-26")
    result.save(tmp_path / "out")
    with open(tmp_path / "out/tables/work.csv", encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == plan["site_inspections"] > 25
    again = fb.load_result(tmp_path / "out")
    assert (again.to_dict(), again.charts) == (result.to_dict(), result.charts)
    assert len(again.charts["fleet"].plot(Figure().add_subplot()).get_yticks()) == 20


def test_groups_methods_and_thresholds_reach_the_search_as_python_gives_them(run):
    result = run(
        CRACKS + 'by = "aircraft"\nwindows = 2000\non_find = "leave"\n'
        'repair_above = ["every find", 4]\n[plan.costs]\ninspection = { eddy = 9, visual = 1 }\n'
        "visit = 7\nrepair = 50\ncritical = 900",
        OLD,
    )
    costs = fb.Costs(inspection={"eddy": 9, "visual": 1}, visit=7, repair=50, critical=900)
    with pytest.warns(fb.ResultWarning):
        work = result.posterior.work_list(
            8000, limit=1e-3, by="aircraft", windows=2000, repair_above=[None, 4], costs=costs
        )
    plan = result.data["plan"]
    assert (plan["costs"], plan["repair_above"]) == (work.costs, work.repair_above)
    assert plan["costs"]["visit"] == 7 * len(plan["tasks"]) > 0
    assert [row[:2] for row in result.tables["thresholds"].rows] == [
        ("every find", work.threshold_costs[None]),
        ("finds above 4", work.threshold_costs[4]),
    ]
    assert layers(result)[""].lanes == ("N1 (2 sites)",)


@pytest.mark.parametrize(
    "study",
    [
        PLAIN.replace('records = "records.csv"', "") + 'by = "site"',
        PLAIN.replace("limit = 0.1", COSTS) + 'by = "aircraft"',
        PLAIN + 'by = "aircraft"\nlimit_on = "group"\nwindows = 100',
        PLAIN.replace("300", "30") + "capacity = { inspections = 1, period = 10 }",
    ],
    ids=["no records", "no limit", "a limit on groups", "no work"],
)
def test_other_lists_are_printed_and_drawn(run, study):
    result = run(study)
    assert len(result.tables["work"].rows) == len(result.data["plan"]["tasks"])
    assert ("DOES NOT KEEP" in str(result)) == ("limit_on" in study)
    for name in {"fleet", "load"} & set(result.charts):
        assert result.charts[name].plot(Figure().add_subplot()).has_data()


def test_plain_life_data_has_no_work_and_never_looks_safe(run):
    study = PLAIN.replace('pod.model = "perfect"', "").replace("limit = 0.1", "rate_limit = 1e-4")
    result = run(study + 'by = "site"', "site,time,finding\nA,50,none\nB,70,failed\n")
    assert "DOES NOT KEEP" in result.summary[0].text
    assert result.tables["work"].rows == ()
    assert layers(result)["failed"].lanes == ("B",)


def test_graded_sites_are_drawn_by_year_with_their_grades(run):
    study = """
    records = { file = "records.csv", columns = { time = "year", in_service = "built" } }
    grades = { labels = ["good", "fair", "poor"], risk = ["poor"] }
    condition = { model = "chain", drop = 0.1 }
    plan = { horizon = 6, limit = 0.2, windows = 1, repair_above = "good" }
    """
    records = "site,built,year,finding\nA,2000,2018,good\nA,2000,2020,poor\nB,2000,2019,good\n"
    result = run(study, records)
    assert result.summary[0].text.startswith("Due now (2020): 1 site inspection, of A.")
    poor = layers(result)["grade poor"]
    assert (poor.lanes, poor.x, poor.texts) == (("A",), (2020,), ("poor",))


def test_studies_with_lists_of_work_are_compared(run, tmp_path):
    run(PLAIN + 'by = "site"')
    (tmp_path / "other.toml").write_text(PLAIN.replace("1000", "900") + "windows = 50")
    ranked = rank([tmp_path / "study.toml", tmp_path / "other.toml"], fb.run)
    # 130 hours without a crack, and then a crack within 60.
    chances = [math.exp(-130 / scale) * -math.expm1(-60 / scale) for scale in (900, 1000)]
    assert ranked.data["studies"][1]["bayes_factor"] == pytest.approx(chances[0] / chances[1])


@pytest.mark.parametrize(
    ("keys", "key", "said"),
    [
        ('by = "aircarft"', "by", "aircraft"),
        ("by = 3", "by", "text"),
        ('limit_on = "group"', "limit_on", "needs groups"),
        ('methods = ["edy"]', "methods", "eddy"),
        ('by = "site"\nmethod = "edy"', "method", "eddy"),
        ('methods = ["eddy"]\nmethod = "eddy"', "method", "one of them"),
        ("windows = [[1], 2]", "windows", "number"),
        ("windows = 100\nstep = 10", "step", "windows"),
        ("capacity = 5", "capacity", "table"),
        ("capacity = { inspections = 5 }", "capacity.period", "days"),
        ("capacity = { period = 5 }", "capacity.inspections", "missing"),
        ("capacity = { inspections = 5, days = 30 }", "capacity.days", "calendar"),
        ("today = 2024-01-01", "usage_per_day", "missing"),
        ('today = "soon"\nusage_per_day = 3', "today", "not a date"),
        ('repair_above = "best"', "repair_above", "costs"),
        (COSTS + "repair_above = [2, 99]", "repair_above", "99"),
        (COSTS + "repair_above = [[2]]", "repair_above", "plain list"),
        ('by = "site"\non_find = "leave"', "on_find", "repair_above"),
        (COSTS.replace("1,", "{ eddy = 1 },"), "costs.inspection", "visual"),
        (COSTS.replace("1,", '{ eddy = "1" },'), "costs.inspection.eddy", "number"),
        (COSTS.replace("1,", "1, visit = -1,"), "costs.visit", "negative"),
    ],
)
def test_a_fault_names_its_key_before_the_fit(run, monkeypatch, keys, key, said):
    monkeypatch.delattr(analysis, "fit_quietly")
    with pytest.raises(fb.InputError, match=said) as caught:
        run(CRACKS + keys, OLD)
    assert caught.value.key == f"plan.{key}"
    assert caught.value.source.endswith("study.toml")
