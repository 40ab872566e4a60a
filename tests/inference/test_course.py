"""The stages of a course against fits of their own, and the cases in which a series will not do."""

import attrs
import numpy as np
import pytest

import fbframe as fb
from fbframe._engines.refinement import Refinement
from fbframe._inference import course
from fbframe._inference.fitting import Settings
from fbframe.bayes import LogUniform, Uniform, infer
from fleet_support import CASES, unknown_report_model

COARSEST = Refinement()


def test_each_stage_is_the_fit_to_its_records_though_few_are_fitted(monkeypatch):
    model, records = unknown_report_model(), fb.read_records(CASES / "fleet-sizes.csv")
    fitted, solve = [], course.solve
    monkeypatch.setattr(course, "solve", lambda *given: fitted.append(given) or solve(*given))
    stages = fb.fit(model, records).course([7, 1, 2, 3, 4, 5, 6, 9, 8])
    assert list(stages) == [7, 1, 2, 3, 4, 5, 6, 9, 8]
    assert len(fitted) <= 3
    for count, stage in stages.items():
        alone = fb.fit(model, records.first(count), check=False)
        assert stage.log_evidence == pytest.approx(alone.log_evidence, abs=0.01)
        assert len(stage.records) == len(alone.records)
        for name in alone:
            mine, true = (
                [p[name].sd, *p[name].quantile([0.05, 0.5, 0.95])] for p in (stage, alone)
            )
            assert mine == pytest.approx(true, abs=0.01 * alone[name].sd)


def normal(mean, sd):
    return lambda values: -0.5 * ((values["x"] - mean) / sd) ** 2


@pytest.fixture
def between(monkeypatch):
    """The stage for a log-likelihood, between posteriors of 10 ± 1 and 10 ± 0.5."""

    def stage(log_likelihood, doubts=(), refinements=(COARSEST, COARSEST)):
        evidence = type("Evidence", (), {"notes": ()})()
        before, whole = (
            course.Stage(infer({"x": Uniform(-20, 40)}, normal(10, sd)), evidence, refinement)
            for sd, refinement in zip((1, 0.5), refinements, strict=True)
        )
        monkeypatch.setattr(course, "Likelihood", lambda *_: log_likelihood)
        return course._between(before, attrs.evolve(whole, doubts=doubts), evidence, Settings())

    return stage


@pytest.mark.parametrize("mean", [10.5, 14.5])
def test_a_stage_is_found_even_at_the_side_of_its_box(between, mean):
    found = between(normal(mean, 0.7)).posterior["x"]
    assert (found.mean, found.sd) == pytest.approx((mean, 0.7), abs=0.002)


@pytest.mark.parametrize(
    "log_likelihood",
    [
        pytest.param(lambda v: -2 * np.abs(v["x"] - 10.3), id="a corner"),
        pytest.param(lambda v: np.where(v["x"] < 9, -np.inf, normal(10, 1)(v)), id="a cliff"),
        pytest.param(normal(38, 0.7), id="far away"),
    ],
)
def test_no_series_stands_for_what_it_cannot_follow(between, log_likelihood):
    assert between(log_likelihood) is None


def test_a_stage_takes_the_finer_numerics_of_its_neighbours_if_they_converged(between):
    finer = between(normal(10, 0.7), refinements=(Refinement(mesh=2), Refinement(mesh=1, ages=1)))
    assert finer.refinement == Refinement(mesh=2, ages=1)
    doubt = "The likelihood has not converged on the finest numerics."
    assert between(normal(10, 0.7), doubts=(doubt,)) is None


def test_a_series_of_three_unknowns_is_exact_for_a_polynomial():
    def exact(v):
        return v["a"] ** 3 * np.log(v["b"]) - v["c"] ** 2 * v["a"] + np.log(v["b"]) ** 4

    box = {"a": course.Side(-1, 2, False), "b": course.Side(1, 9, True)}
    box["c"] = course.Side(0, 3, False)
    priors = {"a": Uniform(-1, 2), "b": LogUniform(1, 9), "c": Uniform(0, 3)}
    rng = np.random.default_rng(0)
    points = {name: prior.ppf(rng.random(20)) for name, prior in priors.items()}
    assert course.Series.through(exact, box, 5)(points) == pytest.approx(exact(points))
