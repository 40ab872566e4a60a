"""Signal-against-size trials, on simulated readings."""

import attrs
import numpy as np
import pytest
from scipy import optimize, stats

import fbframe as fb
import fbframe_defaults as d
from fbframe.bayes import Uniform
from fbframe_defaults._signals._handbook import handbook_fit
from fleet_support import SCHEDULE, V, fleet

TRUTH = {"a50": 1.5, "sigma": 0.3, "slope": 40.0}
OPEN = d.SignalPod(a50=Uniform(0.5, 3), sigma=Uniform(0.05, 1.5), slope=Uniform(5, 120))
STUDY = """
[pod]
model = "signal"
a50 = { prior = "uniform", low = 0.5, high = 3 }
sigma = { prior = "uniform", low = 0.05, high = 1.5 }
slope = 40
signals = { file = "s.csv", threshold = 30, floor = 10, saturation = 70 }
"""


def simulated(count=80, seed=0, distort=lambda size, signal: signal, **limits):
    rng = np.random.default_rng(seed)
    size = np.round(np.exp(rng.uniform(-0.5, 1.6, count)), 2)
    signal = distort(size, 30 + 40 * np.log(size / 1.5) + 12 * rng.standard_normal(count))
    return d.SignalTrials(sizes=size, signals=signal, threshold=30, **limits)


TRIALS = simulated(floor=10, saturation=70)


def log_chance(a50, sd, slope, trials=TRIALS):
    law, y = stats.norm(30 + slope * np.log(np.array(trials.sizes) / a50), sd), trials.signals
    inside = np.where(np.array(y) >= 70, law.logsf(70), law.logpdf(y))
    return np.where(np.array(y) <= 10, law.logcdf(10), inside).sum()


def alone(trials, pod=None):
    return fb.FleetModel(pod=pod or d.SignalPod(**TRUTH), evidence={"signals": trials})


def run(folder, text=STUDY, rows=None):
    rows = rows or "".join(f"{a},{y}\n" for a, y in zip(TRIALS.sizes, TRIALS.signals, strict=True))
    (folder / "s.csv").write_text(f"size,signal\n{rows}")
    (folder / "study.toml").write_text(text)
    return fb.run(folder / "study.toml")


def test_the_likelihood_is_that_of_a_censored_regression():
    assert min(TRIALS.signals) < 10 < 70 < max(TRIALS.signals)
    at_limits = attrs.evolve(TRIALS, signals=np.clip(TRIALS.signals, 10, 70))
    capped = fb.Method(d.SignalPod(**TRUTH), ceiling=0.5, false_call=0.1)
    for model in (alone(TRIALS), alone(at_limits), alone(TRIALS, capped)):
        assert fb.log_likelihood(model, None, {}) == pytest.approx(log_chance(1.5, 12, 40))
    assert at_limits.fingerprint() == attrs.evolve(TRIALS, threshold=20).fingerprint()


def test_an_a50_that_varies_adds_to_the_scatter():
    pod = d.SignalPod(**{**TRUTH, "a50": V("lognormal", log_mean=np.log(1.5), log_sd=0.1)})
    found = fb.log_likelihood(alone(TRIALS, pod), None, {})
    assert found == pytest.approx(log_chance(1.5, np.hypot(12, 4), 40), abs=0.01)


def test_the_mode_and_the_wald_bound_against_a_numerical_fit():
    def cost(point):
        log_a90, sigma, slope = point
        return -log_chance(np.exp(log_a90 - stats.norm.ppf(0.9) * sigma), slope * sigma, slope)

    best = optimize.minimize(cost, [0.8, 0.3, 40], method="Nelder-Mead", tol=1e-7).x
    steps = np.diag(best * 1e-3)
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    bends = [
        [sum(s * t * cost(best + s * i + t * j) for s, t in corners) / 4 for i in steps]
        for j in steps
    ]
    error = np.sqrt(np.linalg.inv(bends)[0, 0]) * steps[0, 0]
    fit = handbook_fit(TRIALS._readings())
    expected = np.exp([best[0], best[0] + stats.norm.ppf(0.95) * error])
    assert [fit.a90, fit.a90_95] == pytest.approx(expected, rel=1e-5)
    mode = fb.fit(alone(TRIALS, OPEN)).mode
    assert list(mode.values()) == pytest.approx([fit.a50, *best[1:]], rel=1e-3)


@pytest.mark.parametrize(
    ("signals", "reason"),
    [
        ((5, 5, 5, 40, 90), "do not show"),
        (30 + 10 * np.log([1, 2, 3, 4, 5]), "do not show"),
        ((50, 44, 30, 31, 20), "does not clearly rise"),
        ((30, 50, 20, 45, 40), "does not clearly rise"),
    ],
)
def test_trials_without_a_bound_say_why(signals, reason):
    fit = handbook_fit(attrs.evolve(TRIALS, sizes=range(1, 6), signals=signals)._readings())
    assert fit.a90_95 is None
    assert reason in fit.reason


def test_signals_join_records_and_hits_under_their_own_method():
    curve, hits = d.SignalPod(**TRUTH), fb.read_trials([{"size": 1.5, "hit": 1}])
    records = fb.simulate(fleet(pod={"eddy": curve}), SCHEDULE, sites=20).records
    field = fleet(pod={"eddy": d.LogNormalPod(a50=1.5, sigma=0.3)})
    pod = {"eye": d.SignalPod(a50=5, sigma=1, slope=1), "eddy": fb.Method(curve, trials=hits)}
    joint = fleet(pod=pod, evidence={"signals": attrs.evolve(TRIALS, method="eddy")})
    expected = fb.log_likelihood(field, records, {}) + np.log(0.5) + log_chance(1.5, 12, 40)
    assert fb.log_likelihood(joint, records, {}) == pytest.approx(expected)


@pytest.mark.parametrize("count", [1, 5, 80, 5000])
def test_a_right_model_is_quiet(count):
    check = fb.fit(alone(simulated(count, floor=25, saturation=50))).check()
    assert check.warnings == ()
    for tally in check.tallies:
        assert abs(tally.observed - tally.predicted) < 4 * np.sqrt(tally.predicted) + 1


@pytest.mark.parametrize(
    ("distort", "words"),
    [
        (lambda size, y: y + 40 * np.log(size / 1.7) ** 2, "above their median"),
        (lambda size, y: (m := 30 + 40 * np.log(size / 1.5)) + (y - m) * size / 2, "80% range"),
        (lambda size, y: np.where(np.arange(len(y)) == size.argmax(), 0, y), "cannot explain 1"),
        (lambda size, y: np.maximum(y, 0), "give floor = 0."),
        (lambda size, y: np.minimum(y, 80), "give saturation = 80."),
    ],
    ids=["bent", "fanned", "dead reading", "floor", "saturation"],
)
def test_a_wrong_model_draws_a_warning(distort, words):
    check = fb.fit(alone(simulated(300, distort=distort), OPEN)).check()
    assert any(words in warning for warning in check.warnings)


def test_a_study_gives_both_bounds_and_its_charts(tmp_path):
    result = run(tmp_path, STUDY.replace("[pod]", "[pod.eddy]"))
    fit, said = handbook_fit(TRIALS._readings()), " ".join(str(result).split())
    assert result.data["evidence"] == {"signals.eddy": {"handbook": attrs.asdict(fit)}}
    own = result.data["landmarks"]["pod.eddy.a90"]["q95"]
    assert f"upper bound is {own:.3g}. The a90/95" in said
    assert f"of eddy alone is {fit.a90_95:.4g}" in said
    line, *dots, _ = result.charts["signals-eddy"].layers
    assert sum(len(layer.x) for layer in dots) == 80
    a50, sigma = (result.posterior[f"pod.eddy.{name}"].mean for name in ("a50", "sigma"))
    top = 30 + 40 * (np.log(np.array(line.x) / a50) + 1.645 * sigma)
    assert line.high == pytest.approx(top, abs=0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("threshold = 30, ", "", r"pod\.signals\.threshold: is missing"),
        ("threshold = 30", "threshold = 300", r"pod\.signals\.threshold: 300 lies outside"),
        ("floor = 10", "floor = 80", r"pod\.signals\.saturation: 70 is not above"),
        ("floor", "flor", "Did you mean 'floor'"),
        ("signals = {", 'signals = "s.csv" # ', r"pod\.signals: needs a threshold"),
        (STUDY.split("signals =")[0], '[pod]\nmodel = "perfect"\n', 'Use model = "signal"'),
    ],
)
def test_bad_keys_are_named(tmp_path, old, new, message):
    with pytest.raises(fb.InputError, match=message):
        run(tmp_path, STUDY.replace(old, new))


@pytest.mark.parametrize("row", ["0,12", "2,", "2,high"])
def test_bad_rows_are_named(tmp_path, row):
    with pytest.raises(fb.InputError, match=r"(?s)s\.csv.*line 3"):
        run(tmp_path, rows=f"1,20\n{row}\n3,50\n")


def test_bad_input_from_python_is_refused():
    with pytest.raises(fb.InputError, match='model = "signal"'):
        fb.fit(alone(TRIALS, d.ExponentialPod(scale=Uniform(1, 2))))
    for bad in ({"threshold": Uniform(20, 40)}, {"signals": (np.nan,) * 80}, {"signals": (1,)}):
        with pytest.raises(fb.InputError, match=next(iter(bad))):
            attrs.evolve(TRIALS, **bad)
