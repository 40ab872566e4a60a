"""Forecasts and lists of work from noisy readings."""

import attrs
import numpy as np
import pytest

import fbframe as fb
from fbframe._decision.numerics import condensing
from fbframe._decision.schedule import follow_schedule
from fbframe._engines.refinement import Refinement
from fbframe._fit import FleetPosterior
from fbframe.bayes import LogNormal
from fbframe_defaults import NormalSizing
from support.readings import FLAW, GROWTH, flaw_paths, model, records, report

ROWS = [("A", 9, "none"), ("A", 14, 8), ("B", 8, 13), ("B", 15.5, 19), ("C", 12, "none")]


def site_risks(fleet_model, fleet, intervals, **policy):
    return fb.fit(fleet_model, fleet, check=False).forecast(intervals, **policy)._risks


def test_the_risk_after_one_reading_matches_its_integral():
    before, after = flaw_paths(8, 10, 1500)
    weights = report(16, before)
    exact = np.mean(weights * (after >= 30)) / weights.mean()
    found = site_risks(model(FLAW), records([("A", 8, 16)]), [10], on_find="leave")
    assert found[0, 0] == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize(
    ("changes", "policy"),
    [
        ({}, {"on_find": "leave"}),
        ({}, {"repair_above": 15}),
        ({"initiation": FLAW}, {"on_find": "repair"}),
        ({"size": fb.Sizes(0, 30, resolution=1, at_critical="fail")}, {"on_find": "retire"}),
    ],
    ids=["leave", "threshold", "flaw", "fails"],
)
def test_forecasts_agree_with_following_each_crack_on_its_own_mesh(changes, policy):
    shared = fb.fit(model(**changes), records(ROWS), check=False)
    tracked = FleetPosterior(shared, shared._evidence, Refinement(tracking=1), shared._settings)
    first, second = (each.forecast([3, 5, 8], **policy) for each in (shared, tracked))
    assert second._refinement.tracking == 1 - first._refinement.tracking == 1
    assert first._risks == pytest.approx(second._risks, rel=0.02)
    assert first.expected_finds == pytest.approx(second.expected_finds, rel=0.01)


@pytest.mark.parametrize(
    "changes",
    [{}, {"sizing": NormalSizing(sd=0.4)}, {"growth": attrs.evolve(GROWTH, scatter=0)}],
    ids=["shared", "tracked", "deterministic"],
)
def test_each_site_has_the_risks_of_its_own_critical_size(changes):
    """More sizes than get tables of their own. A repaired site keeps its critical size."""
    allowed = np.linspace(9, 20, 10).round(1)
    rows = [(site, 20, 8, size) for site, size in enumerate(allowed)]

    def risks(critical, rows):
        stated = model(size=fb.Sizes(0, critical, resolution=1, largest=100), **changes)
        return site_risks(stated, records(rows, "site,time,finding,allowed"), [9, 30])

    together = risks("allowed", rows)
    for site in (1, 8):
        alone = risks(allowed[site], rows[site : site + 1])
        assert together[site] == pytest.approx(alone[0], rel=0.02, abs=1e-9)
    assert together[1, 1] > 1.5 * together[8, 1]


@pytest.fixture(scope="module")
def sampled():
    growth = attrs.evolve(GROWTH, speed=LogNormal(-0.3, 0.3), scatter=LogNormal(1.0, 0.3))
    rows = [(site, time, x + site) for site in range(12) for time, x in ((10, 6), (16, 10))]
    return fb.fit(model(FLAW, growth=growth), records(rows), engine="sampler", check=False)


def reported_and_full_risks(posterior):
    """Each site's first risk in a list of work, and the same by a forecast on all the points."""
    sites = posterior.work_list(6, limit=0.9, repair_above=25).sites
    assert all(not site.times for site in sites)
    reported = {site.site: site.risks[0] for site in sites}
    full = posterior.forecast([6], on_find="leave")._risks[:, 0]
    return np.sort(list(reported.values())), np.sort(full)


def test_a_condensed_rule_has_few_points_and_the_same_risks(sampled):
    problem = sampled._problem(sampled._policy("repair", None, 20))
    few = condensing.condensed(problem, 20.0)
    assert len(few.weights) <= condensing.FUNCTIONS + 1 < len(problem.weights) / 4
    found, full = (follow_schedule(each, np.array([3.0, 7.0])).risk for each in (few, problem))
    assert found == pytest.approx(full, rel=0.01)


def test_a_condensed_rule_that_is_wrong_is_given_up(sampled, monkeypatch):
    def mildest_point(chances, weights):
        return 1.0 * (np.arange(len(weights)) == chances[2].argmin())

    monkeypatch.setattr(condensing, "_positive_weights", mildest_point)
    reported, full = reported_and_full_risks(sampled)
    assert reported == pytest.approx(full, rel=0.02)
