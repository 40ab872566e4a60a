"""Fits, predictions, backtests and lists of work in parts: here, and on other processes."""

from concurrent.futures import Executor

import attrs
import numpy as np
import pytest

import fbframe as fb
import fbframe_defaults as d
from fbframe.bayes import Uniform
from fleet_support import GROWTH, POD

SCALE = fb.Depends(Uniform(0.6, 1.4), effects={"stress": fb.Effect(-1.0, log=True)})
MODELS = {
    "growth": fb.FleetModel(
        initiation=d.Weibull(shape=3, scale=Uniform(0.6, 1.4)),
        growth=GROWTH["poisson"],
        pod=POD,
        size=fb.Sizes(0.4, 4.0, resolution=0.5),
    ),
    # Each site has a stratum of its own, and another after a repair.
    "unlike": fb.FleetModel(
        initiation=d.Weibull(shape=3, scale=attrs.evolve(SCALE, spread=fb.Spread("batch", 0.3))),
        repair=d.Weibull(shape=2, scale=0.8),
        pod=d.PerfectPod(),
    ),
    "lost": fb.FleetModel(initiation=d.Weibull(shape=3, scale=SCALE), pod=d.PerfectPod()),
}


def records_of(name, sites):
    rng = np.random.default_rng(0)
    columns = {"stress": rng.uniform(0.8, 1.25, sites), "batch": np.arange(sites) // 4}
    times = np.cumsum(rng.uniform(0.2, 0.4, (sites, 3)), axis=1)
    fleet = fb.simulate(MODELS[name], times, attributes=columns, values={"initiation.scale": 1.0})
    if name != "lost":
        return fleet.records
    return fb.read_records(list(fleet.records.rows(attributes=["stress"])), earlier={"every": 0.2})


def predictions(posterior, executor):
    asked = [(site, 1.5) for site in posterior.records._columns.sites]
    found = posterior.predict(asked, executor=executor)
    parts = [(p.chances, p.remaining_life, p.size or {}) for p in found]
    return [x or 0.0 for each in parts for part in each for x in part.values()]


def backtest(posterior, executor):
    found = fb.backtest(posterior.model, posterior.records, cut=0.5, executor=executor)
    lines = *found.scores.values(), *found.counts, *found.misses
    return [x for line in lines for x in attrs.astuple(line) if isinstance(x, float)]


def work_list(posterior, executor):
    costs = fb.Costs(inspection=1, repair=3, critical=50)
    capacity = fb.Capacity(inspections=posterior.records.sites, period=0.15)
    terms = {"limit": 0.25, "step": 0.1, "costs": costs, "capacity": capacity}
    found = posterior.work_list(0.4, **terms, executor=executor)
    assert found.site_inspections
    return [found.cost, *(x for site in found.sites for x in (*site.times, *site.risks))]


def fit(posterior, executor):
    found = fb.fit(posterior.model, posterior.records, executor=executor, check=False)
    return [found.log_evidence, found["initiation.scale"].mean]


@pytest.fixture(scope="module")
def pool():
    with fb.workers(2) as executor:
        yield executor


@pytest.fixture(scope="module", params=MODELS)
def posterior(request):
    return fb.fit(MODELS[request.param], records_of(request.param, 24), check=False)


def in_small_parts(monkeypatch):
    monkeypatch.setattr("fbframe._inference.terms.SHARD", 16)
    monkeypatch.setattr("fbframe._inference.prediction.draws.SHARD", 16)
    monkeypatch.setattr("fbframe._engines.engine.Engine.room", 1)


class Watched(Executor):
    """Notes the bytes of each task, and hands it on."""

    def __init__(self, pool):
        self.pool, self.sizes = pool, []

    def submit(self, function, *packed):
        self.sizes.append(sum(map(len, packed)))
        return self.pool.submit(function, *packed)


@pytest.mark.parametrize("work", [predictions, backtest, work_list])
def test_parts_give_the_whole_and_workers_the_same_bits(posterior, work, pool, monkeypatch):
    whole = work(posterior, None)
    in_small_parts(monkeypatch)
    if work is backtest:  # Its fit is left whole, so that any task is a prediction's.
        monkeypatch.setattr("fbframe._inference.terms.SHARD", 2048)
    parted, watched = work(posterior, None), Watched(pool)
    assert parted == pytest.approx(whole, rel=2e-3, abs=1e-9)
    assert work(posterior, watched) == parted
    assert len(watched.sizes) > 1


@pytest.mark.parametrize("work", [fit, predictions, backtest, work_list])
def test_a_task_does_not_grow_with_the_fleet(work, monkeypatch):
    class Enough(Exception):
        pass

    class First(Executor):
        def submit(self, _, *packed):
            raise Enough(sum(map(len, packed)))

    monkeypatch.setattr("fbframe._inference.prediction.predict.affordable", lambda *_: 32)
    monkeypatch.setattr("fbframe._inference.prediction.backtest.affordable", lambda *_: 32)
    sizes = []
    for sites in (40, 400):
        posterior = fb.fit(MODELS["lost"], records_of("lost", sites), check=False)
        with monkeypatch.context() as patch:
            in_small_parts(patch)
            if work is backtest:
                patch.setattr("fbframe._inference.terms.SHARD", 2048)
            with pytest.raises(Enough) as sent:
                work(posterior, First())
        sizes.append(sent.value.args[0])
    # Less than one number for each site more.
    assert sizes[1] - sizes[0] < 8 * 360
