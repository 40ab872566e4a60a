"""Sizing models, thresholds, attributes of inspections and growth beyond the critical size, against
closed forms."""

import attrs
import numpy as np
import pytest
from scipy import stats

import fbframe as fb
from fbframe import By, Depends, Effect, InputError, Method, Sizes, simulate
from fbframe.bayes import Normal, Uniform
from fbframe_defaults import (
    ConditionChain,
    LinearSizing,
    LogNormalPod,
    NormalSizing,
    PerfectPod,
    TablePod,
)
from support.simulation import assert_share, column, steady

SITES = 50_000
SHARP = 1e-6


def flat(probability):
    return TablePod(sizes=(0, 10), probabilities=(probability, probability))


def count(run, *findings):
    return [np.sum(column(run, "finding") == finding) for finding in findings]


def read_by(**sizing):
    """A crack that stays at the size 2, and an instrument with next to no error."""
    return steady(2.0, Method(PerfectPod(), sizing=LinearSizing(sd=SHARP, **sizing)), speed=1e-9)


def readings(run):
    return column(run, "finding").astype(float).reshape(run.found.shape)


def test_the_simulator_needs_only_samples(monkeypatch):
    model = read_by(threshold=2.5)
    monkeypatch.setattr(LinearSizing, "sample", lambda self, size, rng: size + 1.0)
    monkeypatch.delattr(LinearSizing, "cdf")
    monkeypatch.delattr(LinearSizing, "sf")
    assert readings(simulate(model, [0], sites=3)).tolist() == [[3.0]] * 3


def test_readings_follow_the_linear_model():
    sizing = LinearSizing(offset=-0.5, gain=1.2, sd=0.3, sd_slope=0.1, df=3.0)
    run = simulate(steady(4.0, Method(flat(1), sizing=sizing)), [0], sites=SITES, report=[2, 4, 7])
    expected = np.diff(stats.t(3, 4.3, 0.7).cdf([-np.inf, 2, 4, 7, np.inf]))
    assert_share(count(run, "<2", "2-4", "4-7", ">7"), SITES, expected)


def test_the_heaviest_tails_still_give_sizes():
    sizing = LinearSizing(sd=1.0, df=0.05)
    run = simulate(steady(4.0, Method(flat(1), sizing=sizing)), [0], sites=2000)
    kinds = {finding.kind.name for finding in run.records._columns.findings}
    assert kinds == {"SIZE", "RANGE"}


@pytest.mark.parametrize("report", ["sizes", "words", "found", [1, 3]])
@pytest.mark.parametrize(("threshold", "least"), [(2.1, 2.05), (2.04, 2.05), (0.7, 0.65)])
def test_a_reading_that_rounds_below_the_threshold_is_none(report, threshold, least):
    method = Method(flat(0.8), sizing=NormalSizing(sd=0.3, threshold=threshold))
    run = simulate(steady(threshold, method), [0], sites=SITES, report=report)
    reported = 0.8 * stats.norm(threshold, 0.3).sf(least)
    assert_share([run.found.sum(), *count(run, "none")], SITES, [reported, 1 - reported])


def test_a_false_call_may_follow_a_hidden_detection_and_reads_as_a_reported_crack():
    method = Method(flat(1), false_call=0.5, sizing=NormalSizing(sd=1.5, threshold=6.0))
    run = simulate(steady(4.0, method), [0], sites=SITES, report=[7, 9])
    edges = np.array([5.95, 7, 9, np.inf])
    real = -np.diff(stats.norm(4, 1.5).sf(edges))
    uniform = -np.diff(stats.norm.sf(edges[:, None], np.arange(0.005, 10, 0.01), 1.5).mean(axis=1))
    expected = real + (1 - real.sum()) * 0.5 * uniform / uniform.sum()
    assert_share(count(run, "<7", "7-9", ">9"), SITES, expected)


def test_the_word_of_a_spurious_find_is_that_of_a_size_which_was_reported():
    model = steady(1.0, Method(flat(1), sizing=NormalSizing(sd=SHARP, threshold=5.1)))
    run = simulate(model, [0], sites=SITES, report="words", doubt=(0.6, 1.0))
    sizes = np.arange(5.055, 10, 0.01)
    expected = [0.4 * word.degree(sizes).mean() for word in model._site.words.values()]
    assert_share(count(run, "small", "medium", "large"), SITES, expected)


def test_a_threshold_that_no_false_call_can_reach_is_refused():
    method = Method(flat(1), false_call=0.9, sizing=NormalSizing(sd=0.1, threshold=20.0))
    with pytest.raises(InputError, match=r"pod\.sizing\.threshold.*Lower it"):
        simulate(steady(1.0, method), [0], sites=5)


def test_growth_and_readings_continue_beyond_each_sites_critical_size():
    model = attrs.evolve(steady(), size=Sizes(0.0, "allowed", largest=10.0, resolution=0.1))
    run = simulate(model, [1, 4, 7, 20], attributes={"allowed": [7, 3, 10]}, on_find="leave")
    assert readings(run).tolist() == [[2, 5, 8, 10]] * 3
    assert run.critical.sum(axis=1).tolist() == [2, 3, 1]
    model = attrs.evolve(model, size=Sizes(0.0, 4.0, largest=10.0))
    run = simulate(model, [1, 4, 7], sites=1, on_find="leave")
    assert run.critical.tolist() == [[False, True, True]]
    assert run.size[0] == pytest.approx([2, 5, 8])


def test_each_level_has_its_true_value_or_a_draw_and_the_rows_carry_it():
    model = read_by(offset=By("run", Uniform(0, 5)))
    given = {"sites": 2, "inspections": {"run": [7, 8, 7]}}
    run = simulate(model, [1, 2, 3], **given)
    first, second = (round(2 + run.values[f"pod.sizing.offset[{k}]"], 1) for k in (7, 8))
    assert first != second
    assert readings(run).tolist() == [[first, second, first]] * 2
    assert [row["run"] for row in run.records.rows(attributes=["run"])] == [7, 8, 7] * 2
    run = simulate(model, [1, 2, 3], values={"pod.sizing.offset[7]": 0.5}, **given)
    assert readings(run)[0, [0, 2]].tolist() == [2.5, 2.5]


def test_each_site_may_have_its_own_inspections_and_its_own_bias():
    model = read_by(offset=By("tool", {"old": Normal(0, 1), "new": 0.3}))
    run = simulate(
        model,
        [[1, 2], [1], [1, 2, 3]],
        inspections={"tool": [["old", "new"], ["new"], ["new", "old", "old"]]},
        values={"pod.sizing.offset[old]": np.array([1.0, 2.0, 3.0])},
    )
    rows = [(row["finding"], row["tool"]) for row in run.records.rows(attributes=["tool"])]
    assert rows == [("3", "old"), *[("2.3", "new")] * 3, *[("5", "old")] * 2]


def test_effects_of_the_inspection_and_of_the_site_multiply():
    effects = {"speed": Effect(By("tool", {"a": 1.0, "b": 2.0}), at=2.0, log=True)}
    effects |= {"heat": Effect(0.5, at=1.0), "depth": Effect(1.0, log=True)}
    model = read_by(gain=Depends(By("side", {"in": 1.0, "out": 0.5}), effects=effects))
    inspections = {"tool": ["a", "b"], "speed": [4, 3], "heat": [1.0, 0.0]}
    sites = {"side": ["out", "in", "out"], "depth": [1, 1, 3]}
    run = simulate(model, [1, 2], attributes=sites, inspections=inspections)
    gain = np.outer([0.5, 1, 1.5], [2, 1.5**2 * np.exp(-0.5)])
    assert readings(run) == pytest.approx(2 * gain, abs=0.05)


def test_a_named_methods_pod_follows_the_inspector():
    a50 = By("inspector", {"Ann": 1.0, "Bo": 3.0})
    pod = {"eddy": LogNormalPod(a50=a50, sigma=0.5), "visual": PerfectPod()}
    model = steady(2.0, pod, speed=1e-9)
    inspections = {"inspector": ["Ann", "Bo"]}
    run = simulate(model, [1, 2], sites=SITES, method="eddy", inspections=inspections)
    assert_share(run.found.sum(axis=0), SITES, stats.norm.cdf(np.log([2, 2 / 3]) / 0.5))


def test_a_declared_column_that_is_left_out_has_a_new_level_at_each_inspection():
    model = attrs.evolve(read_by(offset=By("run", Uniform(0, 5))), inspection_attributes=["run"])
    past = simulate(model, [1, 2], sites=2, on_find="leave")
    assert list(past.values) == ["pod.sizing.offset[1]", "pod.sizing.offset[2]"]
    assert readings(past) == pytest.approx(2 + np.array([list(past.values.values())] * 2), abs=0.05)
    fitted = model._for_records(past.records._columns, past.records._columns.attributes)
    future = simulate(fitted.at(past.values), [1, 2], sites=1)
    assert [row["run"] for row in future.records.rows(attributes=["run"])] == [3, 4]


def test_a_row_without_an_inspection_has_no_attribute():
    run = simulate(read_by(), [1, 3], sites=1, replace_at=[2], inspections={"crew": ["x", "y"]})
    assert [row["crew"] for row in run.records.rows(attributes=["crew"])] == ["x", "", "y"]
    grades = fb.Grades([3, 2, 1], risk=[1])
    decks = fb.FleetModel(grades=grades, condition=ConditionChain(drop=0.1))
    run = simulate(decks, [1, 3], sites=1, replace_at=[2], inspections={"crew": ["x", "y"]})
    assert [row["crew"] for row in run.records.rows(attributes=["crew"])] == ["x", "", "y"]


def test_a_fit_finds_the_bias_of_each_run():
    sizing = LinearSizing(sd=0.5, offset=By("run", Normal(0, 2)))
    model = steady(2.0, Method(PerfectPod(), sizing=sizing))
    truth = {"pod.sizing.offset[1]": 0.8, "pod.sizing.offset[2]": -0.6}
    given = {"values": truth, "inspections": {"run": [1, 2]}, "on_find": "leave"}
    posterior = fb.fit(model, simulate(model, [1, 2], sites=100, **given).records, check=False)
    for name, value in truth.items():
        assert posterior[name].sd == pytest.approx(0.05, rel=0.05)
        assert abs(posterior[name].mean - value) < 4.5 * 0.05


LISTED = By("run", {1: 0.0, 2: 0.5})
SPEED = Depends(1.0, effects={"run": Effect(0.5, log=True)})


@pytest.mark.parametrize(
    ("sizing", "inspections", "message"),
    [
        ({"offset": LISTED}, [1, 2], "inspections: is not a dict"),
        ({"offset": LISTED}, None, r"inspections\.run: is missing, and a sizing model names it"),
        ({"offset": LISTED}, {"run": 1}, "1 will not do. Give a list"),
        ({"offset": LISTED}, {"run": [1]}, "has 1 values. Give 2"),
        ({"offset": LISTED}, {"run": [[1, 2]]}, "Give 2 lists, one for each site"),
        ({"offset": LISTED}, {"run": [[1, 2], [1]]}, r"run\[1\]: has 1 values. Give 2"),
        ({"offset": LISTED}, {"run": [1, None]}, "holds None"),
        ({"offset": LISTED}, {"run": [1, {}]}, "no label or number"),
        ({"offset": LISTED}, {"run": [1, "1"]}, "reads the same"),
        ({"offset": LISTED}, {"run": [1, 3]}, "inspection 2 has the level 3, for which pod.sizing"),
        ({"gain": SPEED}, {"run": [1, "fast"]}, "'fast' is not a finite number"),
        ({"gain": SPEED}, {"run": [1, 0]}, "is 0 at inspection 2"),
        ({}, {"time": [1, 2]}, "Rename the column"),
    ],
)
def test_faulty_inspections_are_refused(sizing, inspections, message):
    with pytest.raises(InputError, match=message):
        simulate(read_by(**sizing), [1, 2], sites=2, inspections=inspections)


@pytest.mark.parametrize("sizing", [{"offset": LISTED}, {"gain": SPEED}])
def test_a_declared_column_without_a_prior_must_be_given(sizing):
    model = attrs.evolve(read_by(**sizing), inspection_attributes=["run"])
    with pytest.raises(InputError, match=r"inspections\.run: is missing. Give its value"):
        simulate(model, [1, 2], sites=2)


def test_a_column_belongs_to_the_sites_or_to_the_inspections():
    given = {"attributes": {"run": [1]}, "inspections": {"run": [1, 2]}}
    with pytest.raises(InputError, match="Give it in inspections alone"):
        simulate(read_by(offset=LISTED), [1, 2], **given)
    with pytest.raises(InputError, match=r"growth\.speed: cannot depend on 'run'"):
        simulate(steady(speed=By("run", {1: 1.0})), [1], sites=1, inspections={"run": [1]})
