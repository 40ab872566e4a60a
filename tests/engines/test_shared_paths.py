"""Points that share the work on crack paths, against quadrature of each by itself."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import fbframe as fb
import fbframe_defaults as d
from fbframe.bayes import Uniform
from fleet_support import one_life

GROWTH = d.ParisGrowth(c=0.3, exponent=2, stress=1, cycles=1)
RATE = 0.3 * np.pi
POD = d.LogNormalPod(a50=1.0, sigma=0.5)
LAWS = {
    "lognormal": (
        fb.Varies("lognormal", log_mean=Uniform(-6, 1), log_sd=Uniform(0.05, 1.5)),
        {"log_mean": [-5.0, -2.0, -1.0, 0.5], "log_sd": [1.2, 0.3, 0.06, 0.8]},
        lambda mean, sd: stats.lognorm(sd, scale=np.exp(mean)),
    ),
    "weibull": (
        fb.Varies("weibull", shape=Uniform(0.5, 20), scale=Uniform(0.001, 3)),
        {"shape": [0.6, 1.5, 15.0, 2.0], "scale": [0.01, 0.2, 0.4, 2.5]},
        lambda shape, scale: stats.weibull_min(shape, scale=scale),
    ),
    "exponential": (
        fb.Varies("exponential", mean=Uniform(0.01, 3)),
        {"mean": [0.03, 0.2, 2.5]},
        lambda mean: stats.expon(scale=mean),
    ),
}


@pytest.fixture(autouse=True)
def coarsest_rule(monkeypatch):
    """Refinement would make up for panels that are badly placed."""
    monkeypatch.setattr("fbframe._engines.deterministic.engine.DeterministicEngine.levels", {})


def integral(function, low, high):
    points = np.geomspace(max(low, 1e-12), high, 80)[:-1]
    return integrate.fixed_quad(
        lambda t: sum(
            (b - a) * function(a + (b - a) * t)
            for a, b in zip(points, [*points[1:], high], strict=True)
        ),
        0,
        1,
        n=30,
    )[0]


@pytest.mark.parametrize("at_critical", ["arrest", "fail"])
@pytest.mark.parametrize("name", LAWS)
def test_flaw_laws_far_apart_share_their_paths(name, at_critical):
    law, values, frozen = LAWS[name]
    size = fb.Sizes(initial=0, critical=4, resolution=0.1, at_critical=at_critical)
    model = fb.FleetModel(initiation=d.Flaw(size=law), growth=GROWTH, pod=POD, size=size)
    values = {f"initiation.size.{key}": value for key, value in values.items()}
    found = np.exp(fb.log_likelihood(model, one_life([0.4, 1.0], "found"), values))

    def reports(flaw):
        first, second = (np.minimum(flaw * np.exp(RATE * age), 4) for age in (0.4, 1.0))
        return (1 - POD.detection(first)) * POD.detection(second)

    for chance, point in zip(found, zip(*values.values(), strict=True), strict=True):
        flaws = frozen(*point)
        low, high = 4 * np.exp(-RATE * np.array([1.0, 0.4]))
        expected = integral(lambda x, flaws=flaws: flaws.pdf(x) * reports(x), 0, low)
        if at_critical == "fail":
            expected /= flaws.cdf(4)
        else:
            expected += integral(lambda x, flaws=flaws: flaws.pdf(x) * reports(x), low, high)
            expected += flaws.sf(high) * reports(4.0)
        assert chance == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("varied", ["c", "exponent"])
def test_growth_points_need_not_differ_only_in_speed(varied):
    """Only those that do can share the search for the ends of their panels."""
    fixed = {"c": 0.3, "exponent": 2.0, "stress": 1, "cycles": 1}
    values = fixed[varied] * np.linspace(0.8, 1.4, 5)
    model = fb.FleetModel(
        initiation=d.Weibull(shape=2, scale=2),
        growth=d.ParisGrowth(**{**fixed, varied: Uniform(0.1, 3)}),
        pod=fb.Method(POD, sizing_log_sd=0.05),
        size=fb.Sizes(initial=0.4, critical=4, resolution=0.1),
    )
    found = fb.log_likelihood(model, one_life([2.5], "1.2"), {f"growth.{varied}": values})
    for log, value in zip(found, values, strict=True):
        growth = d.ParisGrowth(**{**fixed, varied: value})

        def integrand(grown, growth=growth):
            size = np.minimum(growth.grow(np.array(0.4), grown, 0.4), 4)
            read = special.ndtr(np.log(1.25 / size) / 0.05) - special.ndtr(
                np.log(1.15 / size) / 0.05
            )
            return stats.weibull_min.pdf(2.5 - grown, 2, scale=2) * POD.detection(size) * read

        assert np.exp(log) == pytest.approx(integral(integrand, 0.1, 2.5), rel=2e-5)
