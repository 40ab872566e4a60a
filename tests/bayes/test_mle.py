"""The maximum-likelihood estimate, and the warning about a stray mode, against closed forms."""

import numpy as np
import pytest

import fbframe as fb
from fbframe.bayes import LogNormal, LogUniform, Normal, Uniform
from fbframe.bayes._mle import maximum_likelihood, read_off_grid
from support.bayes import UNIT, Regression, cube, log_normal, solve


def mle(priors, function):
    return maximum_likelihood(solve(priors, function), lambda values: function(**values))


@pytest.mark.parametrize("size", [1, 3, 5])
def test_a_regression_gives_least_squares(size):
    case = Regression(size)
    found = list(maximum_likelihood(case.solve(), case).values())
    exact = np.linalg.lstsq(case.design, case.seen)[0]
    np.testing.assert_allclose((found - exact) / case.sd, 0, atol=1e-3)


def test_it_is_found_where_the_posterior_has_no_mass():
    found = mle(Normal(0, 1), lambda a: log_normal(a, 6.5, 5))
    assert found["a"] == pytest.approx(6.5, abs=1e-3)


def test_a_higher_peak_that_the_prior_hides_is_found():
    def peaks(a):
        return np.logaddexp(log_normal(a, 0, 0.5), 1 + log_normal(a, 6, 0.5))

    assert mle(Normal(0, 1), peaks)["a"] == pytest.approx(6, abs=1e-3)


def test_a_plateau_runs_to_its_bound_and_an_idle_unknown_has_none():
    found = mle(cube(3, Uniform(1, 1000)), lambda a, b, c: log_normal(a, 40, 5) - (5 / b) ** 8)
    assert found == {"a": pytest.approx(40, abs=0.01), "b": 1000, "c": None}


def test_a_peak_on_the_edge_of_a_cliff():
    found = mle(Uniform(0, 10), lambda a: np.where(a >= 2.345, -20 * np.log(a), -np.inf))
    assert 2.345 <= found["a"] < 2.35


@pytest.mark.parametrize(
    ("prior", "function", "warns"),
    [
        # A lognormal's mode is as many log sds below its median as its log sd is large.
        (LogNormal(0, 4), lambda a: log_normal(np.log(a), 0, 3), True),
        (LogNormal(0, 3), lambda a: log_normal(np.log(a), 0, 1.5), False),
        # These modes are on a bound, and as likely as any value in the interval.
        (UNIT, lambda a: 50 * np.log1p(-a), False),
        (UNIT, lambda a: 0.01 * a, False),
        (LogUniform(1, 1e4), lambda a: 1e-9 * a, False),
    ],
)
def test_a_mode_warns_if_it_is_no_typical_value(prior, function, warns):
    posterior = solve(prior, function)
    assert any("outside its own 90%" in text for text in posterior.warnings) == warns


def test_a_grid_holds_the_likelihoods_peak_and_not_the_posteriors():
    def log_likelihood(values):
        return -0.5 * ((values["a"] - 1.0) ** 2 + (np.log(values["b"]) - values["a"]) ** 2) / 0.1**2

    priors = {"a": fb.bayes.Normal(0.7, 0.2), "b": fb.bayes.LogUniform(0.1, 100)}
    posterior = fb.bayes.infer(priors, log_likelihood)
    assert posterior.mode["a"] < 0.95
    assert read_off_grid(posterior) == pytest.approx({"a": 1.0, "b": np.e}, rel=1e-3)
    assert (
        read_off_grid(fb.bayes.infer({**priors, "a": fb.bayes.Normal(0, 0.1)}, log_likelihood))
        is None
    )
