"""Growth tests against closed forms and simulated specimens."""

import attrs
import numpy as np
import pytest
from scipy import special, stats

import fbframe
from fbframe import FleetModel, InputError, ResultWarning, Sizes, Varies
from fbframe._engines.refinement import Refinement
from fbframe._inference.evidence.points import Context
from fbframe._inference.likelihood import Evidence
from fbframe.bayes import LogUniform, Uniform
from fbframe.testing import check_model
from fbframe_defaults import CurveGrowth, LogNormalPod, ParisGrowth, Weibull
from fbframe_defaults._coupons import GrowthTests

SIZES = Sizes(1, 20)


def line(**given):
    """Growth of one unit of size in one of time."""
    return CurveGrowth(sizes=(0, 100), times=(0, 100), **given)


def coupons(time, size, **given):
    """From arrays that broadcast to axes (specimen, row)."""
    time, size = np.broadcast_arrays(np.atleast_2d(time), size)
    names = np.arange(len(time)).repeat(time.shape[1])
    return GrowthTests(specimen=names, time=time.ravel(), size=size.ravel(), **given)


def model(growth, tests):
    return FleetModel(growth=growth, size=SIZES, evidence={"tests": tests})


def log_likelihood(growth, tests):
    return fbframe.log_likelihood(model(growth, tests), None)


def blocks(growth, tests):
    posterior = fbframe.fit(model(growth, tests), check=False)
    ((_, source, points),) = posterior._evidence.at_draws(posterior, posterior._refinement)
    return {block.name: block for block in source.blocks(points)[1:] + source.summary(points)}


def test_a_normal_speed_gives_the_linear_mixed_model():
    time, rng = np.arange(9.0), np.random.default_rng(0)
    size = 1 + rng.normal(1, 0.15, (5, 1)) * time + rng.normal(0, 0.01, (5, 9)) * (time > 0)
    covariance = 0.15**2 * np.outer(time[1:], time[1:]) + 0.01**2 * np.eye(8)
    exact = stats.multivariate_normal(1 + time[1:], covariance).logpdf(size[:, 1:]).sum()
    growth = line(speed=Varies("normal", mean=1, sd=0.15))
    # The tests' clock need not start at 0.
    found = log_likelihood(growth, coupons(time + 7, size, error=0.01))
    assert found == pytest.approx(exact, abs=2e-4)


def test_ragged_rounded_readings_of_a_crack_that_can_run_away():
    paths = {"a": [1, 1.3, 1.7, 2.6, 4.1], "b": [1.5, 1.9, 2.7]}

    def chance(sizes):
        z = np.linspace(-6, 6, 20001)[:, None]
        left = 1 / sizes[0] - np.exp(-4 + 0.4 * z) * np.pi**2 * np.arange(1, len(sizes))
        gap = np.array(sizes[1:]) - 1 / np.maximum(left, 1e-9)
        each = special.ndtr((gap + 0.05) / 0.04) - special.ndtr((gap - 0.05) / 0.04)
        return np.trapezoid(each.prod(axis=1) * stats.norm.pdf(z[:, 0]), z[:, 0])

    rows = [(name, t, y) for name, sizes in paths.items() for t, y in enumerate(sizes)][::-1]
    names, time, size = zip(*rows, strict=True)
    tests = GrowthTests(specimen=names, time=time, size=size, error=0.04, resolution=0.1)
    c = Varies("lognormal", log_mean=-4, log_sd=0.4)
    found = log_likelihood(ParisGrowth(c=c, exponent=4, stress=1, cycles=1), tests)
    assert found == pytest.approx(sum(np.log(chance(s)) for s in paths.values()), abs=2e-4)


@pytest.mark.parametrize("step", [None, 0.1])
def test_times_at_set_sizes_on_a_curve(step):
    time, size = np.array([0, 1.1, 1.9, 3.2]), np.array([1, 3, 5, 7])
    law = stats.norm((size[1:] - 1) / 2, 0.3 / 2)
    exact = law.cdf(time[1:] + 0.05) - law.cdf(time[1:] - 0.05) if step else law.pdf(time[1:])
    tests = coupons(time, size, measured="time", error=0.3, resolution=step)
    assert log_likelihood(line(speed=2), tests) == pytest.approx(np.log(exact).sum(), abs=1e-6)


def test_exact_sizes_under_random_growth_are_gamma_steps():
    size = np.array([1, 2.2, 2.9, 5.5])
    exact = stats.gamma(10, scale=0.1).logpdf(np.diff(size)).sum()
    found = log_likelihood(line(scatter=0.1), coupons(range(4), size, measured="size"))
    assert found == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("step", [None, 0.1])
def test_exact_times_under_random_growth_are_first_passages(step):
    time, width = np.array([0, 2.2, 3.9, 6.5]), step or 1e-5
    early, late = (stats.gamma((np.diff(time) + s * width) / 0.1, scale=0.1) for s in (-0.5, 0.5))
    exact = np.log((late.sf(2) - early.sf(2)) / (1 if step else width)).sum()
    tests = coupons(time, [1, 3, 5, 7], measured="time", resolution=step)
    assert log_likelihood(line(scatter=0.1), tests) == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(("error", "step"), [(0.2, None), (0.1, 0.3), (0.0, 0.3)])
def test_hidden_sizes_under_random_growth(error, step):
    size, x = [1, 2.2, 2.8, 4.0], np.arange(1.001, 6, 0.002)
    gain = stats.gamma(12, scale=1 / 12)
    mass, moves = gain.pdf(x - 1) * 0.002, gain.pdf(x[:, None] - x) * 0.002
    for number, y in enumerate(size[1:]):
        law = stats.norm(x, error or 1e-9)
        seen = law.cdf(y + step / 2) - law.cdf(y - step / 2) if step else law.pdf(y)
        mass = seen * (moves @ mass if number else mass)
    tests = coupons(range(4), size, measured="size", error=error, resolution=step)
    found = log_likelihood(line(scatter=1 / 12), tests)
    assert found == pytest.approx(np.log(mass.sum()), abs=3e-3)


def test_times_at_misread_sizes_under_random_growth():
    def density(span, gain):
        early, late = (special.gammaincc((span + d) / 0.05, gain / 0.05) for d in (-1e-5, 1e-5))
        return (late - early) / 2e-5

    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    first, second = 0.15 * nodes[:, None], 0.15 * nodes
    joint = density(3.3, 3 + first) * density(2.6, 3 + second - first)
    exact = np.log(weights @ joint @ weights / (2 * np.pi))
    tests = coupons([0, 3.3, 5.9], [1, 4, 7], measured="time", error=0.15)
    assert log_likelihood(line(scatter=0.05), tests) == pytest.approx(exact, abs=2e-3)


def test_cells_that_cannot_resolve_the_scatter_draw_a_warning():
    tests = coupons(range(5), [1, 2.3, 2.85, 4.2, 4.9], measured="size", error=0.2)
    with pytest.warns(ResultWarning, match="evidence.tests: the likelihood has not converged"):
        log_likelihood(line(scatter=1e-5, speed=1.013), tests)


def paris_tests():
    """Simulated, in millimetres and megapascals, where ln c and the exponent are collinear."""
    rng, time = np.random.default_rng(1), np.arange(11.0) * 1e4
    c = np.exp(rng.normal(-31.5, 0.15, (12, 1)))
    size = (2**-0.75 - 0.75 * c * (100 * np.pi**0.5) ** 3.5 * time * 2.5) ** (-1 / 0.75)
    size = np.round(size + rng.normal(0, 0.02, size.shape) * (time > 0), 2)
    return coupons(time, size, error=LogUniform(0.001, 1), resolution=0.01)


PARIS = ParisGrowth(
    c=Varies("lognormal", log_mean=Uniform(-60, -10), log_sd=Uniform(0.01, 1)),
    exponent=Uniform(2, 8),
    stress=100,
    cycles=2.5,
)


def test_wide_priors_find_the_collinear_truth_and_the_model_fits():
    posterior = fbframe.fit(model(PARIS, paris_tests()))
    truth = [-31.5, 0.15, 3.5, 0.02]
    for name, value in zip(posterior.names, truth, strict=True):
        assert abs(posterior[name].mean - value) < 3 * posterior[name].sd
    draws = posterior.sample(500)
    assert np.corrcoef(draws["growth.exponent"], draws["growth.c.log_mean"])[0, 1] < -0.9
    assert not posterior.warnings


def test_a_wrong_exponent_is_a_misfit():
    growth = attrs.evolve(PARIS, exponent=2.0)
    with pytest.warns(ResultWarning) as caught:
        fbframe.fit(model(growth, paris_tests()))
    assert any("has the wrong shape" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("memory", [0.0, 0.7])
def test_correlated_noise_is_a_misfit(memory):
    noise = np.random.default_rng(2).standard_normal((10, 40))
    for k in range(1, 40):
        noise[:, k] = memory * noise[:, k - 1] + np.sqrt(1 - memory**2) * noise[:, k]
    time = np.c_[np.zeros(10), np.cumsum(1 + 0.1 * noise, axis=1)]
    growth = line(scatter=LogUniform(1e-3, 0.1))
    posterior = fbframe.fit(model(growth, coupons(time, 1 + np.arange(41))), check=False)
    found = posterior._checked().warnings
    assert any("noise is correlated" in text for text in found) if memory else not found


def test_a_slip_of_the_pen_is_named():
    size = (
        1 + np.arange(6.0) + np.random.default_rng(3).normal(0, 0.01, (4, 6)) * (np.arange(6) > 0)
    )
    size[2, 3] = 4.1
    with pytest.warns(ResultWarning, match="furthest is specimen 2 at size 4.1"):
        fbframe.fit(model(line(), coupons(range(6), size, error=0.01)))


def test_steps_that_overshoot_draw_a_warning():
    tests = coupons([0, 0.8, 2.1, 3.0], [1, 2, 3, 4], measured="time")
    with pytest.warns(ResultWarning, match="scatters by 33%"):
        fbframe.fit(model(line(scatter=0.1), tests))


@pytest.mark.parametrize(("error", "step"), [(0.0, None), (0.2, None), (0.1, 0.3), (0.0, 0.5)])
def test_residuals_under_a_right_random_model_are_standard_normal(error, step):
    rng = np.random.default_rng(4)
    size = 1 + np.cumsum(rng.gamma(12, 1 / 12, (300, 4)), axis=1) + rng.normal(0, error, (300, 4))
    size = np.c_[np.ones(300), np.round(size / step) * step if step else size]
    tests = coupons(range(5), size, error=error, resolution=step)
    evidence = Evidence.of(model(line(scatter=1 / 12), tests), None)
    scores = tests._scores(evidence.points({}, Context(Refinement())))[0][..., 0]
    assert stats.kstest(scores.ravel(), "norm").pvalue > 0.01
    assert abs(np.mean(scores[1:] * scores[:-1])) < 0.1


def test_remaining_life_follows_the_specimens_own_speed():
    time = np.arange(4.0)
    tests = coupons(time, [1 + time, 1 + 1.3 * time], error=0.2, held_out=["1"])
    growth = line(speed=Varies("normal", mean=1, sd=0.1))
    row = blocks(growth, tests)["remaining-lives"].rows[1]
    precision = 1 / 0.1**2 + 14 / 0.2**2
    speed = stats.norm((1 / 0.1**2 + 1.3 * 14 / 0.2**2) / precision, precision**-0.5)
    assert row[:3] == pytest.approx(("1", 3, 4.9))
    assert row[3:] == pytest.approx(19 / speed.isf([0.05, 0.5, 0.95]) - 3, rel=0.005)


def test_remaining_life_under_random_growth_and_the_band_of_a_new_specimen():
    found = blocks(line(scatter=0.1), coupons([0, 3, 7], [1, 4, 8], measured="size"))
    lives = np.array(found["remaining-lives"].rows[0][3:])
    assert special.gammaincc(lives / 0.1, 12 / 0.1) == pytest.approx([0.05, 0.5, 0.95], abs=1e-3)
    band = found["growth-tests"].layers[1]
    expected = 1 + stats.gamma(35, scale=0.1).ppf([0.05, 0.5, 0.95])
    assert (band.low[60], band.y[60], band.high[60]) == pytest.approx(expected, rel=0.03)


def test_nothing_is_learnt_from_specimens_that_are_held_out():
    sizes, growth = [[1, 2.1, 2.9], [1, 5, 9]], line(scatter=0.1)
    held = coupons(range(3), sizes, held_out=["1"])
    alone = coupons(range(3), sizes[0], measured="size")
    assert log_likelihood(growth, held) == log_likelihood(growth, alone)
    assert (held.fingerprint(), held.mean_curve()) == (alone.fingerprint(), alone.mean_curve())


def test_the_mean_curve_is_the_mean_of_complete_tests():
    time = np.array([[0, 3, 5], [0, 5, 6], [0, 1, 7]])
    curve = coupons(time, [1, 2, 4]).mean_curve()
    assert curve["sizes"] == (1, 2, 4)
    assert curve["times"] == pytest.approx((0, 3, 6))


def test_the_mean_curve_allows_for_slow_specimens_that_stop_early():
    speeds = np.array([[0.5], [1.0], [2.0]])
    curve = coupons(range(7), np.exp(speeds * np.arange(7) / 6)).mean_curve()
    assert curve["sizes"][-1] == pytest.approx(np.exp(2))
    assert curve["times"] == pytest.approx(6 * np.log(curve["sizes"]) * np.mean(1 / speeds))


def test_the_mean_curve_follows_a_crack_that_speeds_up():
    speeds, time = np.linspace(0.8, 1.2, 15)[:, None], np.arange(11.0)
    curve = coupons(time, 1 / (1 - 0.06 * speeds * time)).mean_curve()
    exact = (1 - 1 / np.array(curve["sizes"])) / 0.06 * np.mean(1 / speeds)
    assert np.diff(curve["times"]) == pytest.approx(np.diff(exact), rel=0.02)


def test_tests_beside_records_teach_the_forecast():
    rng, time = np.random.default_rng(5), np.arange(5.0)
    tests = coupons(time, 1 + 2 * time + rng.normal(0, 0.02, (3, 5)) * (time > 0), error=0.02)
    rows = [{"site": site, "time": 5, "finding": "none"} for site in "abc"]
    records = fbframe.read_records(rows)
    parts = {"initiation": Weibull(shape=2, scale=40), "pod": LogNormalPod(a50=3, sigma=0.5)}
    learnt = FleetModel(
        growth=line(speed=Uniform(0.2, 5)), size=SIZES, evidence={"tests": tests}, **parts
    )
    known = FleetModel(growth=line(speed=2), size=SIZES, **parts)
    first, second = (fbframe.fit(each, records) for each in (learnt, known))
    assert first.forecast([12]).risk == pytest.approx(second.forecast([12]).risk, rel=0.02)
    plans = [each.plan(40, limit=1e-3).fewest.intervals for each in (first, second)]
    assert plans[0][0] == pytest.approx(plans[1][0], rel=0.02)


@pytest.mark.parametrize("number", [0, 1])
def test_the_conformance_kit_passes(number):
    tests, fleet = GrowthTests.examples()[number]
    assert "7 passed" in str(check_model(tests, fleet=fleet))


@pytest.mark.parametrize(
    ("time", "size", "given", "growth", "message"),
    [
        ([0, 1, 1], [1, 2, 3], {}, line(), "specimen 0 has two readings at the time 1"),
        ([0], [1], {}, line(), "specimen 0 has one row"),
        ([0, 1], [1, np.nan], {}, line(), "Give finite numbers"),
        ([0, 1], [1, 2], {"measured": None}, line(), "measured: is missing"),
        ([0, 1], [1, 2], {"held_out": ["x"]}, line(), "no specimen is named 'x'"),
        ([0, 1], [1, 2], {"held_out": ["0"]}, line(), "leaves no specimen"),
        ([0, 1], [1, 2], {"resolution": 0}, line(), "resolution: 0 will not do"),
        ([0, 1], [1, 2], {}, line(), "cannot pass through every reading. Give the reading error"),
        ([0, 1, 2], [1, 3, 2], {}, line(scatter=1), "size 2 after 3.*Give the reading error"),
        ([0, 1, 2], [1, 3, 2], {"measured": "time"}, line(), "Set sizes must rise"),
        ([0, 1], [1, 200], {}, line(scatter=1), "from 1 to 200.*Extend growth.sizes"),
        ([0, 1], [1, 2], {}, None, r"Add \[growth\]"),
    ],
)
def test_faulty_tests_are_refused(time, size, given, growth, message):
    with pytest.raises(InputError, match=message):
        log_likelihood(growth, coupons(time, size, **{"measured": "size", **given}))
