"""The likelihood of noisy readings, on one mesh for all sites."""

from pathlib import Path

import attrs
import numpy as np
import pytest

import fbframe as fb
from fbframe._engines.noisy.engine import SharedMeshEngine
from fbframe._engines.refinement import Refinement
from fbframe._inference.likelihood import Evidence, Likelihood
from fbframe.bayes import Normal
from fbframe.study import load_study, read_fleet
from fbframe_defaults import NormalSizing
from support.readings import FLAW, GROWTH, SIZING, flaw_paths, model, records, report

CASE = Path(__file__).parents[1] / "cases" / "readings.toml"
BY_RUN = attrs.evolve(
    SIZING, offset=fb.By("run", {"a": 2.0, "b": -1.5}), gain=fb.By("run", {"a": 1.1, "b": 0.9})
)


def engine_of(model, records):
    return Evidence.of(model, records).prepared.engine.engines[0]


def test_the_worked_case_has_its_published_likelihood():
    truth = {"initiation.scale": 40, "growth.speed": 0.9, "growth.scatter": 4, "pod.sizing.sd": 2}
    truth |= {f"pod.sizing.offset[{n}]": x for n, x in enumerate((2.5, -3, 0.5), 1)}
    found = fb.log_likelihood(*read_fleet(load_study(CASE)), truth)
    assert found == pytest.approx(-1672.77, abs=0.03)


@pytest.mark.parametrize("findings", [(12, 15), (18, 9), ("none", 14), (11, "none")])
def test_two_readings_by_two_runs_match_their_integral(findings):
    fleet = records(zip("AA", (8, 13), findings, "ab", strict=True), "site,time,finding,run")
    before, after = flaw_paths(8, 5)
    exact = np.mean(report(findings[0], before, 2.0, 1.1) * report(findings[1], after, -1.5, 0.9))
    assert isinstance(engine_of(model(FLAW, BY_RUN), fleet), SharedMeshEngine)
    found = fb.log_likelihood(model(FLAW, BY_RUN), fleet)
    assert found == pytest.approx(np.log(exact), abs=2e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"initiation": FLAW},
        {"size": fb.Sizes(0, 30, resolution=1, at_critical="fail")},
        {"growth": attrs.evolve(GROWTH, speed=fb.Varies("lognormal", log_mean=0, log_sd=0.3))},
    ],
    ids=["starts", "flaw", "fails", "varying"],
)
def test_it_agrees_with_following_each_crack_on_its_own_mesh(changes):
    rng, fleet_model = np.random.default_rng(0), model(**changes)
    rows = [
        (site, time, finding)
        for site, findings in enumerate([("none", 7, 12), (9, 8, 17), (14, "none", 21)])
        for time, finding in zip(np.cumsum(rng.uniform(3, 9, 3)), findings, strict=True)
    ]
    evidence = Evidence.of(fleet_model, records(rows))
    shared, tracked = (
        Likelihood(evidence, Refinement(mesh=1, tracking=tracking))({}) for tracking in (0, 1)
    )
    assert shared == pytest.approx(tracked, abs=5e-3)


def test_sharp_readings_and_repaired_cracks_keep_the_other_engine():
    left = records([("A", 8, 12), ("A", 13, 15)])
    repaired = fb.read_records({"site": ["A"], "time": [8], "finding": [12]})
    assert type(engine_of(model(), left)) is SharedMeshEngine
    assert type(engine_of(model(sizing=NormalSizing(sd=0.1)), left)) is not SharedMeshEngine
    assert type(engine_of(model(), repaired)) is not SharedMeshEngine


def test_readings_that_prove_too_sharp_leave_the_shared_mesh():
    """The prior's median chooses the shared mesh, which cannot hold this value."""
    size = fb.Sizes(0, 30, resolution=0.01, largest=100)
    fleet = records([("A", 20, 32.0), ("A", 21, 32.3)])
    unknown = model(sizing=NormalSizing(sd=fb.bayes.LogUniform(0.01, 100)), size=size)
    assert isinstance(engine_of(unknown, fleet), SharedMeshEngine)
    known = fb.log_likelihood(model(sizing=NormalSizing(sd=0.01), size=size), fleet)
    found = fb.log_likelihood(unknown, fleet, {"pod.sizing.sd": 0.01})
    assert found == pytest.approx(known, abs=2e-3)


@pytest.mark.parametrize(
    "changes",
    [{}, {"sizing": NormalSizing(sd=0.3)}, {"growth": attrs.evolve(GROWTH, scatter=0)}],
    ids=["shared", "tracked", "deterministic"],
)
def test_with_largest_the_critical_size_does_not_enter_the_likelihood(changes):
    fleet = records([("A", 30, 18, 12), ("A", 35, 22, 12)], "site,time,finding,allowed")
    found = [
        fb.log_likelihood(model(size=fb.Sizes(0, at, resolution=1, largest=100), **changes), fleet)
        for at in (10, 60, "allowed")
    ]
    assert found == pytest.approx([found[0]] * 3, abs=1e-9)
    plain = fb.log_likelihood(model(size=fb.Sizes(0, 100, resolution=1), **changes), fleet)
    assert found[0] == pytest.approx(plain, abs=2e-3)


def test_a_run_without_records_draws_its_bias_from_the_prior():
    stated = model(FLAW, attrs.evolve(SIZING, offset=fb.By("run", Normal(0, 3))))
    fleet = records([("A", 8, 9, "a")], "site,time,finding,run")
    same, new = fb.fit(stated, fleet).predict([("A", 13, {"run": run}) for run in "ab"])
    before, after = flaw_paths(8, 5, 200)
    scores, weights = np.polynomial.hermite_e.hermegauss(24)
    offsets, weights = 3 * scores[:, None, None], weights[:, None, None] / weights.sum()
    past, missed = weights * report(9, before, offsets), report("none", after, offsets)
    by_same = (past * missed).mean() / past.mean()
    by_new = (past * (weights * missed).sum(axis=0)).mean() / past.mean()
    assert same.chances["none"] == pytest.approx(by_same, rel=0.01)
    assert new.chances["none"] == pytest.approx(by_new, rel=0.01)
    assert by_new > 1.2 * by_same
