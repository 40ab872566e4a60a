"""The likelihood and the forecast of noisy readings, against simulated sites."""

import numpy as np
import pytest

import fbframe as fb
from fbframe._engines import choice
from fbframe.bayes import Normal
from fbframe_defaults import CurveGrowth, Flaw, LinearSizing, LogNormalPod, Weibull
from support.simulation import assert_share, column

SITES = 50_000
BIAS_SD = 1.2
ENGINES = {"SharedMeshEngine": 0.6, "MarkovEngine": 0.6, "DeterministicEngine": 0.0}
"""The scatter of growth that goes with each."""
LAWS = {
    "initiation": Weibull(shape=1.5, scale=2.5),
    "flaws": Flaw(size=fb.Varies("lognormal", log_mean=0.0, log_sd=0.6)),
}


@pytest.fixture(params=[(e, law) for e in ENGINES for law in LAWS], ids=" with ".join)
def model_with(request, monkeypatch):
    """Makes a model with these biases and this POD, for one engine and one law of initiation."""
    engine, law = request.param
    if engine == "MarkovEngine":
        monkeypatch.setattr(choice, "MOST_ERRORS", 0.0)

    def make(offset, critical, a50=1.5):
        sizing = LinearSizing(offset=offset, gain=1.1, sd=0.5, sd_slope=0.05, df=4.0, threshold=3.0)
        model = fb.FleetModel(
            initiation=LAWS[law],
            growth=CurveGrowth(sizes=(0, 10), times=(0, 10), speed=1.0, scatter=ENGINES[engine]),
            pod=fb.Method(LogNormalPod(a50=a50, sigma=0.5), false_call=0.3, sizing=sizing),
            size=fb.Sizes(0.0, critical, largest=10.0, resolution=1.0),
            inspection_attributes=["run"],
        )
        assert type(choice.choose_engine(model._site, monitored=True)).__name__ == engine
        return model

    return make


def history(times, findings, **columns):
    rows = zip(times, findings, strict=True)
    return [
        {"site": "A", "time": time, "finding": finding, "action": "leave", "run": run, **columns}
        for run, (time, finding) in enumerate(rows, 1)
    ]


@pytest.mark.parametrize(
    ("report", "histories"),
    [
        ("sizes", ["none none none", "none 3 6", "3 3 8", "4 none 9", "3 4 10", "none 8 5"]),
        ([4, 6], ["none <4 4-6", "4-6 4-6 >6", "<4 none >6", ">6 <4 >6", ">6 4-6 >6"]),
        ("words", ["none small medium", "medium medium large", "large none medium"]),
        ("found", ["none none found", "found none found", "found found none"]),
    ],
    ids=str,
)
def test_the_likelihood_is_the_frequency_of_a_history(model_with, report, histories):
    a50 = fb.By("run", {1: 1.0, 2: 2.5, 3: 1.5})
    model, times = model_with(fb.By("run", {1: 0.6, 2: -1.0, 3: 0.3}), 4.0, a50), [2, 4, 6.5]
    options = {"sites": SITES, "inspections": {"run": [1, 2, 3]}}
    run = fb.simulate(model, times, report=report, on_find="leave", **options)
    simulated = column(run, "finding").reshape(SITES, 3)
    counts, expected = [], []
    for findings in map(str.split, histories):
        records = fb.read_records(history(times, findings))
        expected.append(np.exp(fb.log_likelihood(model, records)))
        counts.append((simulated == findings).all(axis=1).sum())
    assert_share(counts, SITES, expected)


def test_a_forecast_allows_for_the_bias_of_each_future_run(model_with):
    """Site A had one reading, and site B is new. Every simulated site draws each run's bias from
    the prior, so those with A's reading follow the posterior."""
    model, intervals = model_with(fb.By("run", Normal(0, BIAS_SD)), "allowed"), [1.5, 2.0, 2.0]
    new = {"site": "B", "time": 0, "finding": "not inspected", "run": "", "allowed": 4.0}
    records = fb.read_records([*history([2], ["3"], allowed=6.5), new])
    forecast = fb.fit(model, records, check=False).forecast(intervals, repair_above=4)

    rng = np.random.default_rng(1)
    biases = {f"pod.sizing.offset[{k}]": rng.normal(0, BIAS_SD, SITES) for k in (1, 2, 3, 4)}
    options = {"values": biases, "repair_above": 4}
    times = np.cumsum([2, *intervals])
    old = fb.simulate(model, times, attributes={"allowed": [6.5] * SITES}, **options)
    del biases["pod.sizing.offset[4]"]
    young = fb.simulate(model, times[1:] - 2, attributes={"allowed": [4.0] * SITES}, **options)
    like_a = column(old, "finding").reshape(SITES, 4)[:, 0] == "3"
    assert_share(old.critical[like_a, 1:].sum(axis=0), like_a.sum(), forecast.site_risk["A"])
    assert_share(young.critical.sum(axis=0), SITES, forecast.site_risk["B"])

    def repaired(run):
        return column(run, "action").reshape(SITES, -1) != 0

    for expected, of_a, of_b in (
        (forecast.expected_finds, old.found[like_a, 1:], young.found),
        (forecast.expected_repairs, repaired(old)[like_a, 1:], repaired(young)),
    ):
        error = np.sqrt(of_a.var(axis=0) / len(of_a) + of_b.var(axis=0) / len(of_b))
        assert np.all(np.abs(of_a.mean(axis=0) + of_b.mean(axis=0) - expected) < 4.5 * error)
