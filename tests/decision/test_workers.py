"""Looking ahead on workers gives what one process gives."""

import attrs
import numpy as np
import pytest

import fbframe as fb
from fbframe._decision import problem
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
    monkeypatch.setattr(problem, "ROOM", 1)
    parted = figures(posterior)
    assert parted == pytest.approx(whole, rel=2e-3)
    with fb.workers(2) as executor:
        assert np.array_equal(figures(posterior, executor=executor), parted)
