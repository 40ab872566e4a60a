"""A large fleet's posterior from a sample of its lives, against a fit that sees them all."""

import functools

import numpy as np
import pytest

import fbframe as fb
from fbframe._inference import fitting
from fbframe._inference.pilot import Pilot
from fbframe.bayes import LogUniform, Uniform, infer
from fleet_support import unknown_report_model

PRIORS = {"mean": Uniform(-3, 3), "sd": LogUniform(0.1, 10)}
FIT = functools.partial(infer, PRIORS)


def normal(count, mean, sd):
    """The log-likelihood of so many draws with this mean and sd."""
    return lambda v: (
        -count * (np.log(v["sd"]) + (sd**2 + (v["mean"] - mean) ** 2) / v["sd"] ** 2 / 2)
    )


def extended(sample, whole, scale):
    calls = []
    pilot = Pilot.of(sample, scale, FIT)
    return pilot.extended(lambda v: calls.append(v) or whole(v), PRIORS, FIT), len(calls)


def assert_same(found, expected):
    assert found.log_evidence == pytest.approx(expected.log_evidence, abs=0.01)
    for name in found.names:
        near = pytest.approx(expected[name].quantile([0.01, 0.5, 0.99]), abs=0.01 * found[name].sd)
        assert found[name].quantile([0.01, 0.5, 0.99]) == near


@pytest.mark.parametrize(("count", "passes"), [(8000, 2), (2_000_000, 4)])
def test_a_few_passes_give_the_whole_posterior(count, passes):
    whole = normal(count, 0.5, 1.0)
    found, calls = extended(normal(count, 0.55, 1.04), whole, count / 800)
    assert calls == passes
    assert_same(found, FIT(whole))


@pytest.mark.parametrize(
    "more",
    [
        lambda v: np.where(v["mean"] > 0.51, -np.inf, 0.0),
        lambda v: -100 * np.abs(v["mean"] - 0.5),
        lambda v: 8000 * v["mean"],
    ],
    ids=["a cliff", "a corner", "a long pull"],
)
def test_what_the_sample_cannot_show_is_left_to_a_whole_fit(more):
    whole = normal(8000, 0.5, 1.0)
    assert extended(normal(8000, 0.55, 1.04), lambda v: whole(v) + more(v), 10)[0] is None


def test_a_second_mode_that_the_sample_does_not_rule_out_is_left_to_a_whole_fit():
    def modes(lead):
        first, second = normal(8000, 0.0, 1.0), normal(8000, 1.5, 1.0)
        return lambda v: np.logaddexp(first(v) + lead, second(v))

    assert extended(modes(30.0), modes(-30.0), 10) == (None, 0)


def test_a_fleet_is_fitted_alike_in_either_way(monkeypatch):
    model, found, extend = unknown_report_model(), [], Pilot.extended
    times = np.cumsum(np.random.default_rng(0).uniform(0.3, 0.5, (800, 3)), axis=1)
    truth = {"initiation.scale": 1.0, "pod.exponent": 0.3}
    records = fb.simulate(model, times, values=truth, report="words").records
    expected = fb.fit(model, records, check=False)
    monkeypatch.setattr(fitting, "PROBED_LIVES", 300)
    monkeypatch.setattr(fitting, "PILOTED", 2)
    monkeypatch.setattr(Pilot, "extended", lambda *given: found.append(extend(*given)) or found[0])
    fb.fit(model, records, check=False)
    assert_same(found[0], expected)
