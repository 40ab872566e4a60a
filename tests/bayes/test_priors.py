"""The priors against scipy's distributions."""

import numpy as np
import pytest
from scipy import stats

from fbframe import InputError
from fbframe.bayes import LogNormal, LogUniform, Normal, Uniform

CHANCES = np.array([1e-6, 0.05, 0.5, 0.95, 1 - 1e-6])


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (Uniform(-1, 3), stats.uniform(-1, 4)),
        (LogUniform(1e-9, 10), stats.loguniform(1e-9, 10)),
        (Normal(2, 3), stats.norm(2, 3)),
        (Normal(2, 3, low=0, high=5), stats.truncnorm(-2 / 3, 1, 2, 3)),
        (Normal(0, 1, low=6, high=7), stats.truncnorm(6, 7)),
        (Normal(0, 1, low=-7, high=-6), stats.truncnorm(-7, -6)),
        (LogNormal(-20, 2), stats.lognorm(2, scale=np.exp(-20))),
    ],
)
def test_densities_and_quantiles(prior, law):
    values = law.ppf(CHANCES)
    np.testing.assert_allclose(prior.ppf(CHANCES), values, rtol=1e-7)
    np.testing.assert_allclose(prior.logpdf(values), law.logpdf(values), atol=1e-9)
    assert prior.ppf(np.array([0.0, 1.0])) == pytest.approx(prior.bounds, rel=1e-12)
    low, high = prior.bounds
    assert (prior.logpdf(np.array([low - 1, high + 1])) == -np.inf).all()


def test_a_cut_lognormal_is_scaled_up():
    half, values = LogNormal(0, 1, low=1), np.array([1.5, 9.0])
    np.testing.assert_allclose(np.exp(half.logpdf(values)), 2 * stats.lognorm.pdf(values, 1))
    np.testing.assert_allclose(half.ppf(np.array(0.5)), stats.lognorm.ppf(0.75, 1))


@pytest.mark.parametrize(
    ("cls", "arguments", "message"),
    [
        (Uniform, (2, 1), "low: 2 is not below high, 1"),
        (Uniform, (0, np.inf), "high: inf is not a finite number"),
        (Uniform, (0, 10**400), "high: 10+ is not a finite number"),
        (Uniform, ("0", 1), "low: '0' is not a finite number"),
        (Uniform, (0, True), "high: True is not a finite number"),
        (LogUniform, (0, 1), "low: 0 is not above 0"),
        (Normal, (0, 0), "sd: 0 is not above 0"),
        (Normal, (0, 1, 2, 1), "low: 2 is not below high, 1"),
        (Normal, (0, 1, 20), "low: 20 cuts off the whole prior"),
        (LogNormal, (0, 1, None, -1), "high: -1 cuts off the whole prior"),
        (LogNormal, (2000, 1), "log_mean: .* mean of the logarithm"),
    ],
)
def test_bad_numbers_name_their_key(cls, arguments, message):
    with pytest.raises(InputError, match=message):
        cls(*arguments)
