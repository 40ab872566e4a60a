"""A ceiling on a POD curve, against closed forms and the simulator."""

import pickle

import attrs
import numpy as np
import pytest
from scipy import special, stats

import fbframe as fb
import fbframe_defaults as d
from fbframe.bayes import Uniform
from fleet_support import CASES, GROWTH, POD, V, assert_frequency, chance, fleet

TIMES = [0.3, 0.5, 0.8]
LIFE = d.Weibull(shape=2.5, scale=0.7)
STARTS = np.diff(stats.weibull_min(2.5, scale=0.7).cdf([0, *TIMES]))
SCATTER = V("normal", mean=0.6, sd=0.08)
CEILINGS = {"known": (0.6, lambda f: f(0.6)), "varies": (SCATTER, stats.norm(0.6, 0.08).expect)}


def first_find(step, c):
    """With a perfect curve: a crack starts in some interval, is passed over, and is then found."""
    return sum(STARTS[k] * (1 - c) ** (step - k) * c for k in range(step + 1))


def history(step):
    findings = ["none"] * step + ["found"]
    rows = zip(TIMES, findings, strict=False)
    return fb.read_records([{"site": "a", "time": t, "finding": f} for t, f in rows])


@pytest.mark.parametrize("growth", ["poisson", "paris"])
@pytest.mark.parametrize("name", CEILINGS)
def test_the_engines_and_the_simulator_against_a_closed_form(growth, name):
    ceiling, mean = CEILINGS[name]
    pod = fb.Method(d.PerfectPod(), ceiling=ceiling)
    model = fleet(initiation=LIFE, growth=GROWTH[growth], pod=pod)
    expected = [mean(lambda c, step=step: first_find(step, c)) for step in range(3)]
    assert [chance(model, history(step)) for step in range(3)] == pytest.approx(expected, rel=2e-3)
    forecast = fb.fit(model).forecast(np.diff([0, *TIMES]), on_find="retire")
    assert forecast.expected_finds == pytest.approx(expected, rel=2e-3)
    rows = fb.simulate(model, TIMES, sites=20_000, report="found", on_find="retire").records.rows()
    found = [row["time"] for row in rows if row["finding"] == "found"]
    for time, share in zip(TIMES, expected, strict=True):
        assert_frequency(found.count(time), 20_000, share, time)


@attrs.frozen
class ThirdParty:
    """A lognormal curve that may level off by itself, and implies false calls."""

    top: float = 1.0

    def detection(self, size):
        return self.top * POD.detection(size)

    @property
    def false_call(self):
        return 0.05


@pytest.mark.parametrize("growth", ["poisson", "paris"])
def test_an_unknown_ceiling_multiplies_a_third_partys_curve(growth):
    rows = zip(TIMES, ["none", "none", "2.5"], strict=True)
    records = fb.read_records([{"site": "a", "time": t, "finding": f} for t, f in rows])
    capped = fleet(growth=GROWTH[growth], pod=fb.Method(ThirdParty(), ceiling=Uniform(0, 1)))
    for top in (0.3, 0.9):
        own = fb.log_likelihood(attrs.evolve(capped, pod=ThirdParty(top)), records, {})
        assert fb.log_likelihood(capped, records, {"pod.ceiling": top}) == pytest.approx(own)


def test_trials_give_an_unknown_ceiling_its_beta_posterior():
    trials = fb.read_trials([{"size": 9, "hit": h, "count": n} for h, n in ((1, 40), (0, 10))])
    method = fb.Method(d.PerfectPod(), trials=trials, ceiling=Uniform(0, 1))
    found, law = fb.fit(fb.FleetModel(pod=method))["pod.ceiling"], stats.beta(41, 11)
    assert (found.mean, found.sd) == pytest.approx((law.mean(), law.std()), rel=1e-3)


@pytest.mark.parametrize("ceiling", [0.95, 0.8, 0.4])
def test_a50_and_a90_are_of_the_capped_curve(ceiling):
    marks = fb.fit(fleet(pod=fb.Method(POD, ceiling=ceiling))).landmarks()
    for name, level in (("pod.a50", 0.5), ("pod.a90", 0.9)):
        size = pytest.approx(1.8 * np.exp(0.6 * special.ndtri(level / ceiling)), rel=1e-4)
        assert marks[name].q50 == (size if level < ceiling else None)


def test_the_remedy_for_hits_that_level_off_mends_the_fit(tmp_path):
    case = CASES / "faults/pod-ceiling"
    (warning,) = [text for text in fb.run(case / "study.toml").warnings if "level off" in text]
    remedy = warning[warning.index("ceiling = ") : -1]
    (tmp_path / "trials.csv").write_bytes((case / "trials.csv").read_bytes())
    (tmp_path / "study.toml").write_text(f"{(case / 'study.toml').read_text()}\n{remedy}")
    result = fb.run(tmp_path / "study.toml")
    assert not result.warnings
    assert result.posterior["pod.ceiling"].mean == pytest.approx(196 / 240, abs=0.02)
    assert result.charts["pod"].layers[0].y[-1] == pytest.approx(196 / 240, abs=0.02)
    assert "There is no a90" in str(result)
    assert "Its curve has no ceiling" in " ".join(str(result).split())


def test_a_capped_method_can_be_pickled():
    method = fleet(pod=fb.Method(POD, ceiling=0.5))._site.method_at("", {})
    twin = pickle.loads(pickle.dumps(method))
    assert (twin.pod.a50, twin.pod.detection(np.array(1.8))) == (1.8, 0.25)


@pytest.mark.parametrize("ceiling", [0, 1.2, 90, Uniform(0.5, 1.5), V("normal", mean=0.9, sd=0.1)])
def test_a_ceiling_is_a_probability(ceiling):
    with pytest.raises(fb.InputError, match=r"ceiling: .*above 0 and at most 1"):
        fb.Method(POD, ceiling=ceiling)


def test_a_model_without_growth_refuses_a_ceiling():
    with pytest.raises(fb.InputError, match=r"pod\.ceiling: needs a growth model"):
        fb.FleetModel(initiation=LIFE, pod=fb.Method(d.PerfectPod(), ceiling=0.9))
