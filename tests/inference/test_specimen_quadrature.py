"""The integral over each specimen's own parameters, as a third party's source uses it."""

import attrs
import numpy as np
import pytest
from scipy import integrate, stats

import fbframe
from fbframe import FleetModel, Sizes, Varies
from fbframe._inference import fitting
from fbframe.bayes import Uniform
from fbframe_defaults import ParisGrowth


@attrs.frozen(kw_only=True)
class Gauges:
    """Each specimen's ln c + lean × exponent is read with a normal error."""

    read: tuple = (-8.3, -7.9, -7.2)
    error: float = 0.01
    lean: float = 0.0
    guided: bool = False
    seen: list = attrs.field(factory=list)

    def residuals(self, growth, specimen, point):
        own = np.log(growth.c) + self.lean * growth.exponent
        return ((np.array(self.read)[specimen] - own) / self.error)[None]

    def each(self, growth, specimen, point):
        self.seen.append(len(specimen))
        return stats.norm.logpdf(self.residuals(growth, specimen, point)[0]) - np.log(self.error)

    def log_likelihood(self, points):
        guide = self.residuals if self.guided else None
        return points.integrate_growth(len(self.read), self.each, guide).sum(axis=0)

    def fingerprint(self):
        return b""


def fleet(source, c=None, exponent=3.0):
    c = c or Varies("lognormal", log_mean=Uniform(-12, -4), log_sd=Uniform(0, 2))
    growth = ParisGrowth(c=c, exponent=exponent, stress=1, cycles=1)
    return FleetModel(growth=growth, size=Sizes(1, 2), evidence={"gauges": source})


@pytest.mark.parametrize("guided", [False, True])
@pytest.mark.parametrize("error", [3.0, 0.1, 1e-4])
def test_a_normal_peak_of_any_width_is_integrated(error, guided):
    mean, sd = np.meshgrid([-11.0, -8.0, -5.0], [1e-4, 0.3, 2.0][error < 1e-3 :])
    source = Gauges(error=error, guided=guided)
    values = {"growth.c.log_mean": mean, "growth.c.log_sd": sd}
    exact = sum(stats.norm.logpdf(y, mean, np.hypot(sd, error)) for y in source.read)
    assert fbframe.log_likelihood(fleet(source), None, values) == pytest.approx(exact, abs=3e-4)


@pytest.mark.parametrize("guided", [False, True])
def test_a_thin_slanting_ridge_is_integrated(guided):
    source = Gauges(read=(-2.3, -1.1), lean=2.0, guided=guided)
    c, exponent = Varies("lognormal", log_mean=-8, log_sd=0.5), Varies("normal", mean=3, sd=0.2)
    exact = stats.norm.logpdf(source.read, -2, np.sqrt(0.5**2 + 0.4**2 + 0.01**2)).sum()
    assert fbframe.log_likelihood(fleet(source, c, exponent), None) == pytest.approx(
        exact, abs=3e-4
    )


def test_a_law_that_is_not_normal_is_integrated():
    def density(log):
        return stats.norm.pdf(-8.3, log, 0.7) * stats.expon.pdf(np.exp(log), 0, 1e-3) * np.exp(log)

    model = fleet(Gauges(read=(-8.3,), error=0.7), Varies("exponential", mean=1e-3))
    exact = np.log(integrate.quad(density, -15, -2)[0])
    assert fbframe.log_likelihood(model, None) == pytest.approx(exact, abs=3e-4)


def test_points_that_differ_only_in_the_law_share_their_nodes():
    source, means = Gauges(guided=True), np.linspace(-8.2, -7.8, 1000)
    fbframe.log_likelihood(
        fleet(source), None, {"growth.c.log_mean": means, "growth.c.log_sd": 0.5}
    )
    assert sum(source.seen) < len(means)


def test_draws_follow_each_specimens_posterior():
    drawn = []

    @attrs.frozen(kw_only=True)
    class Drawing(Gauges):
        def misfit(self, points):
            growth, specimen, _ = points.sample_growth(3, self.each, draws=4000)
            drawn.extend(np.log(growth.c[specimen == k]) for k in range(3))
            return fbframe.ModelCheck()

    source = Drawing(error=0.3)
    fbframe.fit(fleet(source, Varies("lognormal", log_mean=-8, log_sd=0.4)))
    for own, y in zip(drawn, source.read, strict=True):
        exact = stats.norm(0.36 * -8 + 0.64 * y, 0.24)
        assert stats.kstest(own, exact.cdf).statistic < 0.02
        assert own.std() == pytest.approx(0.24, rel=0.03)


@attrs.frozen
class Coarse:
    """A normal likelihood whose centre is out by ``share`` to the power of the level."""

    share: float
    x: float = Uniform(-9, 9)

    def log_likelihood(self, points):
        return -((self.x - self.share**points.level) ** 2) / 2

    def fingerprint(self):
        return b""


def test_a_fit_refines_a_sources_own_numerics():
    posterior = fbframe.fit(FleetModel(evidence={"own": Coarse(0.1)}))
    assert abs(posterior["evidence.own.x"].mean) < 0.015


def test_numerics_that_do_not_settle_draw_a_warning_that_names_the_source():
    model = FleetModel(evidence={"good": Coarse(0.0), "own": Coarse(0.7)})
    with pytest.warns(fbframe.ResultWarning, match="evidence.own: the likelihood has not conv"):
        fbframe.fit(model)


@pytest.mark.parametrize(("pilot", "looks"), [(None, 1), (fitting.Refinement(), 0)])
def test_a_sampled_fit_looks_early_only_without_a_pilot(monkeypatch, pilot, looks):
    asked, built = [], []

    def first_look(evidence, probes, start):
        asked.append(start)
        return start

    class Counted(fitting.Likelihood):
        def __init__(self, *given):
            built.extend(given[2:])
            super().__init__(*given)

    monkeypatch.setattr(fitting, "_piloted", lambda *_: (pilot, None))
    monkeypatch.setattr(fitting, "_first_look", first_look)
    monkeypatch.setattr(fitting, "Likelihood", Counted)
    fbframe.fit(FleetModel(evidence={"own": Coarse(1.0)}), engine="sampler")
    assert (len(asked), len(built)) == (looks, 1)
