"""The plugin as a user gets it. Install the package before running these."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from fbframe_corrosion import Average, CoatingLife, Pipe, PitGrowth
from scipy import stats

import fbframe
from fbframe.study import load_study, read_fleet
from fbframe.testing import plugin_checks

ROOT = Path(__file__).parents[1]
STUDY = ROOT / "study" / "pipeline.toml"
TRUTH = {"initiation.median": 32.0, "growth.first_year": 0.8}
TIMES = [15, 20, 25, 30]


@pytest.mark.parametrize("check", plugin_checks("fbframe-corrosion"), ids=str)
def test_the_kit_passes(check):
    check()


def test_only_public_names_are_used():
    used = [
        f"{getattr(node, 'module', '')}.{alias.name}".strip(".")
        for file in (ROOT / "src").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    ]
    assert "fbframe.hookimpl" in used
    assert not [name for name in used if name.startswith("fbframe") and "._" in name]


def test_the_laws_are_those_of_scipy():
    ages = np.geomspace(0.1, 200, 20)
    assert CoatingLife(median=25, shape=3).pdf(ages) == pytest.approx(
        stats.fisk.pdf(ages, 3, 0, 25)
    )
    growth = PitGrowth(first_year=2.0, power=0.5, scatter=1.5)
    expected = stats.invgauss.sf(ages, 1.5 / 4, scale=4**2 / 1.5)
    reached = growth.exceedance(2 * np.sqrt(1 + ages), np.array(2.0), np.array(4.0), 0.0)
    np.testing.assert_allclose(reached, expected, rtol=1e-8)


def test_repeating_an_opinion_adds_nothing():
    belief = fbframe.Belief(*np.array([[0.5], [0.2], [0.3]]))
    merged, conflict = Average().combine([belief] * 3)
    assert np.concatenate([merged.yes, merged.vague, conflict]) == pytest.approx([0.5, 0.3, 0.2])


def test_the_critical_depth_bursts_at_its_pressure():
    pipe = Pipe(diameter=508, wall=9.5, yield_stress=359, length=150)
    assert pipe.burst_pressure(np.array(pipe.critical_depth(11.0))) == pytest.approx(11.0)
    assert pipe.critical_depth(1.0) == pytest.approx(0.8 * 9.5)
    with pytest.raises(fbframe.InputError, match="pressure: a sound pipe bursts at 16"):
        pipe.critical_depth(20.0)


def test_the_study_takes_its_critical_depth_from_the_burst_analysis(tmp_path):
    ((name, text),) = fbframe.default_registry().get("analysis", "burst")().starter().items()
    (tmp_path / name).write_text(text, encoding="utf-8")
    depth = fbframe.run(tmp_path / name).to_dict()["critical_depth"]
    assert depth - 0.1 < read_fleet(load_study(STUDY))[0].size.critical <= depth


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    command = [sys.executable, "-m", "fbframe", "run", STUDY, "--json", "--out", folder]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), folder


def test_the_fit_finds_the_values_behind_the_records(outcome):
    for name, value in TRUTH.items():
        found = outcome[0]["parameters"][name]
        assert abs(found["mean"] - value) < 3 * found["sd"] < 0.5 * value


def test_the_plan_keeps_its_limit_and_the_report_is_written(outcome):
    result, folder = outcome
    assert sum(result["plan"]["intervals"]) == pytest.approx(20)
    assert 0 < result["plan"]["peak_risk"] <= 0.002
    assert "fbframe-corrosion" in (folder / "report.html").read_text(encoding="utf-8")


def test_the_likelihood_agrees_with_the_simulator():
    model = read_fleet(load_study(STUDY))[0].at(TRUTH)
    fleet = fbframe.simulate(model, TIMES, sites=100_000, report="words", on_find="retire")
    last = [row["finding"] for row in fleet.records.rows() if row["time"] == TIMES[-1]]
    for finding in ("none", "shallow", "deep", "severe"):
        rows = [("A", time, finding if time == TIMES[-1] else "none") for time in TIMES]
        records = fbframe.read_records(rows, words=model.words)
        expected = 100_000 * np.exp(fbframe.log_likelihood(model, records))
        assert abs(last.count(finding) - expected) < 4.5 * np.sqrt(expected)
