"""Looking ahead for a large fleet, in parts, on workers or at few points, changes no result."""

from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

import fbframe as fb
import fbframe_defaults as d
from fbframe._decision.numerics import pilot
from fleet_support import unknown_report_model


@pytest.fixture(scope="module")
def posterior():
    model, truth = unknown_report_model(), {"initiation.scale": 1.0, "pod.exponent": 0.3}
    times = np.cumsum(np.random.default_rng(0).uniform(0.1, 0.2, (90, 3)), axis=1)
    records = fb.simulate(model, times, values=truth).records
    return fb.fit(attrs.evolve(model, pod=model.at(truth).pod), records, check=False)


def figures(posterior, **options):
    ahead = posterior.forecast([0.2, 0.1], **options)
    plan = posterior.plan(0.5, limit=0.02, step=0.05, **options).fewest
    waits = [line.wait for line in posterior.due(0.5, limit=0.02, **options)]
    each = [getattr(ahead, name) for name in ahead.bands], list(ahead.bands.values())
    return np.concatenate([*map(np.ravel, each), plan.intervals, plan.forecast.risk, waits])


def test_neither_the_parts_nor_the_workers_change_a_result(posterior, monkeypatch):
    whole = figures(posterior)
    monkeypatch.setattr("fbframe._engines.engine.Engine.room", 1)
    parted = figures(posterior)
    assert parted == pytest.approx(whole, rel=2e-3)
    with fb.workers(2) as executor:
        assert np.array_equal(figures(posterior, executor=executor), parted)


def test_a_narrow_posterior_takes_few_points_and_gives_the_same_forecast(monkeypatch):
    model, truth = unknown_report_model(), {"initiation.scale": 1.0, "pod.exponent": 0.3}
    times = np.cumsum(np.random.default_rng(0).uniform(0.2, 0.4, (220, 3)), axis=1)
    posterior = fb.fit(model, fb.simulate(model, times, values=truth).records, check=False)
    monkeypatch.setattr(pilot, "LARGE", 100)
    few = posterior.forecast([0.2, 0.2])
    monkeypatch.setattr(pilot, "LARGE", 1000)
    many = posterior.forecast([0.2, 0.2])
    assert few._refinement.nodes < 0 == many._refinement.nodes
    assert few._risks == pytest.approx(many._risks, rel=0.003)
    for name, band in many.bands.items():
        assert np.array(few.bands[name]) == pytest.approx(np.array(band), rel=0.015)


def test_the_course_outlives_the_workers_of_its_fit():
    times = np.cumsum(np.random.default_rng(0).uniform(0.2, 0.4, (5000, 2)), axis=1)
    initiation = d.Weibull(shape=2, scale=fb.bayes.Uniform(0.5, 2))
    model = fb.FleetModel(initiation=initiation, pod=d.PerfectPod())
    records = fb.simulate(model, times, values={"initiation.scale": 1.0}).records
    with ThreadPoolExecutor(2) as executor:
        posterior = fb.fit(model, records, executor=executor, check=False)
    first = fb.fit(model, records.first(1), check=False)["initiation.scale"]
    assert posterior.course([1])[1]["initiation.scale"].mean == pytest.approx(first.mean, rel=1e-3)
