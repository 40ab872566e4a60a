"""An assumption that decides the answer stands beside it, from a study and from Python."""

import math
import re
import shutil
import warnings
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy import stats

import fbframe as fb
import fbframe_defaults as d
from fbframe._inference.likelihood import Evidence
from fbframe.bayes import LogUniform, Normal, Uniform
from fbframe.study import load_study, read_fleet
from fleet_support import CASES, GROWTH, SCHEDULE, fleet, report_model

FAULTS = CASES / "faults"
LEFT, SCATTER, LATE = "The records leave", "Growth has no scatter", 'start = "new"'
LIVES = fb.FleetModel(initiation=d.Weibull(shape=2, scale=Uniform(1, 100)), pod=d.PerfectPod())


def study(name):
    return FAULTS / name / "study.toml"


def edited(name, folder, edit):
    path = Path(shutil.copytree(FAULTS / name, folder / name)) / "study.toml"
    path.write_text(edit(path.read_text()))
    return path


def fitted(name, **options):
    return fb.fit(*read_fleet(load_study(study(name))), **options)


def saying(words, result):
    return [text for text in result.warnings if words in text]


def answer(result):
    """The printed answer, without the warnings."""
    return " ".join(str(result).split("Warning:")[0].split())


def test_a_plan_on_one_growth_curve_warns_once_and_its_remedy_shortens_the_wait(tmp_path):
    before = fb.run(study("one-c-hides-scatter"))
    (warning,) = saying(SCATTER, before)
    assert "with no scatter" in answer(before)
    line = re.search(r"as in (c = .*\}) under", warning)[1]
    path = edited("one-c-hides-scatter", tmp_path, lambda text: re.sub("(?m)^c = .*", line, text))
    model, records = read_fleet(load_study(path))
    (prior,) = model.unknowns.values()
    assert np.exp(prior.bounds) == pytest.approx([3e-12, 1e-10], rel=0.01, abs=0)
    # The median stays at the first fit's c, since fitting it again takes ten seconds.
    median = math.log(before.data["parameters"]["growth.c"]["q50"])
    posterior = fb.fit(model.at({"growth.c.log_mean": median}), records, check=False)
    with warnings.catch_warnings(action="error"):
        due = posterior.due(2e6, limit=1e-5)
    (wait,) = (row["wait"] for row in before.data["due"] if row["site"] == "S13")
    # The records were simulated with log_sd = 0.3, under which the first wait has a risk of 0.31.
    assert wait == pytest.approx(1.02e6, rel=0.01)
    assert next(row.wait for row in due if row.site == "S13") < wait / 2


def test_the_remedy_keeps_a_known_rate_as_the_median():
    posterior = fb.fit(fleet(growth=attrs.evolve(GROWTH["curve"], speed=2.0)))
    with pytest.warns(fb.ResultWarning, match=f"speed = .*log_mean = {math.log(2):.6g},"):
        posterior.due(1.0, limit=0.05)
    assert saying(SCATTER, posterior.plan(1.0, limit=0.05))


@pytest.mark.parametrize(
    "growth",
    [
        GROWTH["curve with scatter"],
        attrs.evolve(GROWTH["curve"], speed=fb.Varies("lognormal", log_mean=0, log_sd=0.3)),
    ],
)
def test_growth_that_scatters_draws_no_warning(growth):
    assert not saying(SCATTER, fb.fit(fleet(growth=growth)).plan(0.5, limit=0.05))


def test_repairing_what_the_records_leave_is_told_with_the_risk_if_left_alone():
    result = fb.run(study("forecast-repairs-what-was-left"))
    plan, forecast = saying(LEFT, result)
    assert "the plan repairs" in plan
    assert "within 10 is 0.138." in forecast
    assert "inspected each time, and repaired as new on any find" in answer(result)
    posterior = result.posterior
    with pytest.warns(fb.ResultWarning, match="the forecast retires.* is 0.138"):
        posterior.forecast([5, 5], on_find="retire")
    assert not saying(LEFT, posterior.forecast([10]))


@pytest.mark.parametrize(
    ("rows", "options", "said"),
    [
        ([("a", 0.3, "found", "", "leave", 2), ("b", 0.3, "found")], {}, "2 of 3 finds"),
        ([("a", 0.3, "none")], {"on_find": "leave"}, "every find"),
        ([("a", 0.3, "none"), ("b", 0.3, "found")], {}, None),
        # One inspection by two methods has one action.
        ([("a", 0.3, "found", "eddy"), ("a", 0.3, "none", "eye")], {}, None),
    ],
)
def test_finds_are_left_by_their_action_or_by_the_option(rows, options, said):
    ahead = fb.fit(fleet(), fb.read_records(rows, **options)).forecast([0.1, 0.1])
    assert [said in text for text in saying(LEFT, ahead)] == [True] * bool(said)


def test_the_future_method_stands_beside_the_answer(tmp_path):
    def edit(text):
        text = text.replace("[pod]", '[pod.eye]\nmodel = "perfect"\n[pod.eddy]')
        return text.replace("[forecast]", '[forecast]\nmethod = "eddy"\non_find = "retire"')

    path = edited("forecast-repairs-what-was-left", tmp_path, edit)
    path.with_name("records.csv").write_text("site,time,finding,method\nB,40,2-3,eye\n")
    assert "inspected by eddy each time, and retired on any find" in answer(fb.run(path))


def test_a_late_start_warns_until_it_is_confirmed(tmp_path):
    def confirm(text):
        text = text.replace('records = "records.csv"', "") + "\n"
        if "[records]" not in text:
            text += '[records]\nfile = "records.csv"\n'
        return text.replace("[records]", f"[records]\n{LATE}")

    name, sign = "early-rows-lost", "first comes at about 1.05"
    result, confirmed = fb.run(study(name)), fb.run(edited(name, tmp_path, confirm))
    (warning,) = saying(LATE, result)
    for part in (sign, "column 'entry'", "earlier = { every = 0.15 }", 'start = "first record"'):
        assert part in warning
    assert not saying(LATE, confirmed)
    assert confirmed.data["parameters"] == result.data["parameters"]
    with pytest.warns(fb.ResultWarning, match=sign):
        fitted(name, check=False)


@pytest.mark.parametrize(
    ("heading", "warns"),
    [
        *((h, True) for h in ("Age at entry (h)", "left truncation", "tl")),
        *((h, False) for h in ("entry", "Entry_Age")),  # These are read.
        *((h, False) for h in ("entry no", "entered by", "entry date", "age", "start time")),
    ],
)
def test_an_ignored_entry_column_is_known_by_its_heading(heading, warns):
    rows = [{"site": "a", "time": 9, "finding": "found", heading: 5}]
    said = saying(LATE, fb.fit(LIVES, fb.read_records(rows)))
    assert [f'columns = {{ entry = "{heading}" }}' in text for text in said] == [True] * warns
    for choice in (heading, "") * warns:
        assert not saying(LATE, fb.fit(LIVES, fb.read_records(rows, columns={"entry": choice})))


def reread(model, times, **options):
    """Simulated records as a user would bring them, with no word of where they start."""
    return fb.read_records(list(fb.simulate(model, times, **options).records.rows()))


def test_only_part_of_a_fleet_need_start_late():
    rows = fb.simulate(report_model(), SCHEDULE, sites=200).records.rows()
    rows = [row for row in rows if row["site"] > "S040" or row["time"] > 1]
    (warning,) = saying(LATE, fb.fit(report_model(), fb.read_records(rows)))
    assert "40 of 200 sites" in warning


def test_a_long_first_interval_warns_only_if_it_could_hide_finds():
    times = [20, 22, 24, 26]
    for scale, warns in ((30.0, True), (1000.0, False)):
        model = LIVES.at({"initiation.scale": scale})
        assert bool(saying(LATE, fb.fit(model, reread(model, times, sites=100)))) == warns
        assert not saying(LATE, fb.fit(model, fb.simulate(model, times, sites=100).records))


@pytest.mark.parametrize("seed", range(5))
def test_irregular_schedules_are_not_late_starts(seed):
    model, rng = LIVES.at({"initiation.scale": 10.0}), np.random.default_rng(seed)
    gaps = rng.exponential(3, (200, 4)) if seed else np.repeat([[1.0], [8.0]], 100, 0) + np.zeros(4)
    assert not saying(LATE, fb.fit(model, reread(model, gaps.cumsum(axis=1)), check=False))


def test_a_watched_crack_and_a_last_clean_inspection_are_not_late_starts():
    assert not saying(LATE, fitted("interval-false-misfit"))
    rows = [("a", time, "found") for time in (0.6, 0.61, 0.62)]
    rows += [("b", 0.6, "none", "", "", 1), ("b", 1.2, "none", "", "", 1)]
    rows += [("c", time, "found") for time in (0.6, 0.61)]
    assert not saying(LATE, fb.fit(fleet(), fb.read_records(rows, on_find="leave")))


def test_a_stray_mode_warns_and_the_mle_stands_beside_it():
    result = fb.run(study("mode-log-uniform"))
    assert saying("mode of initiation.scale, 0.01, lies outside its own 90% interval", result)
    mle = [row["mle"] for row in result.to_dict()["parameters"].values()]
    assert mle == pytest.approx([0.653, 146.8], rel=5e-4)
    assert [row["MLE"] for row in result.tables["parameters"].to_dicts()] == mle
    assert list(result.posterior.mle().values()) == list(result.posterior.prior().mle().values())


def test_the_mle_is_the_closed_form_whatever_the_prior():
    records = fb.read_records([("a", 10, "found", "", "", 30), ("b", 10, "none", "", "", 70)])
    for prior in (Uniform(1, 100), LogUniform(1, 100), Normal(12, 0.9, low=1, high=30)):
        model = attrs.evolve(LIVES, initiation=d.Weibull(shape=2, scale=prior))
        exact = 10 / math.sqrt(-math.log(0.7))
        assert fb.fit(model, records).mle() == pytest.approx({"initiation.scale": exact}, rel=1e-4)
    assert fb.fit(LIVES).mle() == {"initiation.scale": None}


def test_an_mle_on_a_bound_is_marked(tmp_path):
    path = edited("mode-log-uniform", tmp_path, lambda text: text.replace("10000000.0", "100"))
    result = fb.run(path)
    shape, scale = result.data["parameters"].values()
    assert (scale["mle"], scale["mle_on_bound"], shape["mle_on_bound"]) == (100, True, False)
    shapes = np.linspace(0.3, 1, 7001)[:, None]
    chances = np.diff(stats.weibull_min.cdf([2, 20, 200, 2000], shapes, scale=100))
    assert shape["mle"] == pytest.approx(shapes[chances.prod(axis=1).argmax(), 0], abs=1e-3)
    assert "It sits on a bound for initiation.scale." in answer(result)
    with pytest.warns(fb.ResultWarning, match="initiation.scale sits on a prior's bound, 100"):
        result.posterior.mle()


def test_fit_checks_once_unless_told_not_to(monkeypatch):
    calls, check = [], Evidence.check
    monkeypatch.setattr(Evidence, "check", lambda *given: calls.append(1) or check(*given))
    true = attrs.evolve(LIVES, initiation=d.Weibull(shape=0.7, scale=20))
    records = fb.simulate(true, [2, 4, 6, 8], sites=400).records
    with pytest.warns(fb.ResultWarning, match="misfits"):
        posterior = fb.fit(LIVES, records)
    assert set(posterior.warnings) >= set(posterior.check().warnings) != set()
    posterior.course([1, 2])
    unchecked = fb.fit(LIVES, records, check=False)
    assert (len(calls), saying("misfits", unchecked)) == (1, [])
    assert unchecked.check() == posterior.check()


def test_no_figure_is_printed_without_word_of_a_misfit(monkeypatch):
    def printed(*warnings):
        verdict = fb.ModelCheck(tallies=(), sites=0, warnings=warnings)
        monkeypatch.setattr(Evidence, "check", lambda *_: verdict)
        return fb.run(study("pod-ceiling"))

    assert "misfit" not in answer(printed())
    result = printed("It misfits.")
    assert result.warnings == ("It misfits.",)
    texts = [getattr(block, "text", "") for block in result.summary]
    (a90,) = (text for text in texts if "a90, is" in text or "no a90:" in text)
    assert all("misfits" in t for t in (texts[0], a90, texts[texts.index("What was learnt") + 1]))
