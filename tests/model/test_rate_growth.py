"""Laws that give only a rate, against closed forms and an ODE solver."""

import pickle

import attrs
import numpy as np
import pytest
from scipy import integrate

import fbframe
from fbframe import FleetModel, InputError, Sizes, Varies, parameter
from fbframe._model import parameters, rate_growth
from fbframe.bayes import LogUniform, Uniform
from fbframe_defaults import Flaw, LogNormalPod, ParisGrowth, Weibull


@attrs.frozen(kw_only=True)
class PowerRate:
    """Paris's law, cut off below one size and running away above another."""

    c: float = parameter(above=0)
    exponent: float = parameter(above=0)
    least: float = 0.0
    most: float = 1e9

    def growth_rate(self, size):
        rate = self.c * (np.pi * size) ** (self.exponent / 2)
        return np.where(size < self.least, 0.0, np.where(size > self.most, np.inf, rate))


@attrs.frozen
class Given:
    growth_rate: object


def paris(c, exponent):
    fields = {"c": c, "exponent": exponent, "stress": 1.0, "cycles": 1.0, "geometry": 1.0}
    return parameters.assemble(ParisGrowth, fields)


def followed(law, critical=10.0, **values):
    return rate_growth.Integrator(law, Sizes(0.0, critical))(parameters.bind(law, values))


@pytest.mark.parametrize("exponent", [0.5, 1.99, 2.0, 3.0, 8.0])
def test_a_power_law_is_exact_from_any_size(exponent):
    start = np.append([0.0, 1e-25], np.geomspace(1e-12, 9.0, 30))[:, None]
    elapsed = np.append(0.0, np.geomspace(1e-6, 1e12, 60))
    found = followed(PowerRate(c=1e-3, exponent=exponent)).grow(start, elapsed, 0.0)
    exact = paris(1e-3, exponent).grow(start, elapsed, 0.0)
    assert np.minimum(found, 39) == pytest.approx(np.minimum(exact, 39), rel=1e-8, abs=1e-30)


RATES = {
    "runaway": lambda a: np.where(a < 9, a**1.5 / np.maximum(3 - np.sqrt(a), 0), np.inf),
    "threshold": lambda a: np.maximum(np.sqrt(a) - 0.2, 0) ** 2.5,
    "finite width": lambda a: (a / np.cos(np.pi * a / 21)) ** 1.6,
    "corners": lambda a: a * np.interp(a, [0, 0.3, 0.5, 4], [1, 3, 0.4, 2]) ** 3,
    "jump": lambda a: np.where(a < 1.234, a, 5 * a),
    "bottleneck": lambda a: (a - 2) ** 2 + 1e-4,
}


@pytest.mark.parametrize("name", RATES)
def test_sizes_agree_with_an_ode_solver(name):
    rate, sizes = RATES[name], np.geomspace(0.041, 8.9, 200)
    times = integrate.solve_ivp(
        lambda a, _: 1 / rate(np.array([a])), sizes[[0, -1]], [0.0], "DOP853", sizes,
        rtol=1e-12, atol=1e-14, max_step=0.02,
    ).y[0]  # fmt: skip
    first, later = np.triu_indices(len(sizes), 1)
    elapsed, grow = times[later] - times[first], followed(Given(rate)).grow
    # Near a runaway a size is ill conditioned, so the error is measured in time.
    assert (grow(sizes[first], elapsed * (1 + 1e-4), 0.0) > sizes[later]).all()
    assert (grow(sizes[first], elapsed * (1 - 1e-4), 0.0) < sizes[later]).all()
    far = sizes[later] > 2 * sizes[first]
    assert (grow(sizes[first], elapsed * (1 + 1e-5), 0.0) > sizes[later])[far].all()
    assert (grow(sizes[first], elapsed * (1 - 1e-5), 0.0) < sizes[later])[far].all()


def test_a_crack_stays_below_a_threshold_and_runs_away_above_a_limit():
    grow = followed(PowerRate(c=1 / np.pi, exponent=2.0, least=0.3, most=5.0)).grow
    start = np.array([0.0, 0.3 - 1e-8, 0.3 + 1e-8, 1.0, 1.0, 6.0, 6.0, np.inf])
    elapsed = np.array([np.inf, 1e30, 1.0, np.log(4.9999), np.log(5.0001), 0.0, 1e-9, 1.0])
    expected = [0.0, 0.3 - 1e-8, 0.3 * np.e, 4.9999, np.inf, 6.0, np.inf, np.inf]
    assert grow(start, elapsed, 0.0) == pytest.approx(expected, rel=1e-7)


def test_a_crack_that_slows_to_a_halt_keeps_its_digits_on_the_way():
    grow = followed(Given(lambda a: np.maximum(3 - a, 0) ** 4)).grow
    elapsed = np.geomspace(1e-4, 1e30, 50)
    exact = 3 - (2.5**-3 + 3 * elapsed) ** (-1 / 3)
    assert grow(np.array(0.5), elapsed, 0.0) == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("rows", [4096, 7])
def test_arrays_of_parameters_give_what_each_gives(rows, monkeypatch):
    monkeypatch.setattr(rate_growth, "ROWS", rows)
    law = PowerRate(c=LogUniform(1e-4, 1e-2), exponent=Uniform(1, 4), least=Uniform(0.1, 0.1001))
    c, exponent = np.geomspace(1e-4, 1e-2, 3)[:, None, None], np.linspace(1, 4, 10)[:, None]
    least, start = np.array([0.1, 0.1001, 0.1]), np.array([0.10005, 0.10005, 0.5])
    found = followed(law, c=c, exponent=exponent, least=least).grow(start, 5.0, 0.0)
    exact = np.where(start < least, start, paris(c, exponent).grow(start, 5.0, 0.0))
    assert found == pytest.approx(exact, rel=1e-8)


def test_only_what_multiplies_the_rate_shares_a_table():
    law = PowerRate(c=LogUniform(1e-4, 1e-2), exponent=Uniform(1, 4), most=Uniform(1e8, 1e9))
    assert rate_growth.Integrator(law, Sizes(0.0, 10.0))._factors == ["c"]


@pytest.mark.parametrize("bad", [np.nan, -1.0])
def test_a_rate_with_no_meaning_is_refused_only_within_the_sizes(bad):
    law = Given(lambda a: np.where(a > 5, bad, 1.0))
    assert followed(law, 4.0).grow(np.ones(2), np.array([3.5, 4.5]), 0.0) == pytest.approx(
        [4.5, np.inf]
    )
    with pytest.raises(InputError, match=r"growth: Given gives the rate .* at size 5"):
        followed(law, 6.0).grow(np.ones(1), np.ones(1), 0.0)


SPEED = Varies("lognormal", log_mean=Uniform(-9.5, -8.0), log_sd=0.3)


@pytest.mark.parametrize(
    "initiation",
    [Weibull(shape=2.0, scale=3e3), Flaw(size=0.3), Flaw(size=Varies("exponential", mean=0.2))],
    ids=["initiation", "one flaw", "flaws"],
)
def test_a_study_gives_what_the_closed_form_gives(initiation):
    def model(growth):
        size = Sizes(0.2 * isinstance(initiation, Weibull), 10.0, at_critical="fail")
        pod = LogNormalPod(a50=1.0, sigma=0.5)
        return FleetModel(initiation=initiation, growth=growth, pod=pod, size=size)

    closed = model(ParisGrowth(c=SPEED, exponent=Uniform(2.5, 3.5), stress=1.0, cycles=1.0))
    ours = pickle.loads(pickle.dumps(model(PowerRate(c=SPEED, exponent=Uniform(2.5, 3.5)))))
    values = {"growth.c.log_mean": -8.7, "growth.exponent": 3.0}
    drawn = [
        fbframe.simulate(m.at(values), sites=40, times=[3000, 6000], seed=1).records
        for m in (closed, ours)
    ]
    exact = fbframe.log_likelihood(closed, drawn[0], values)
    assert exact < -10
    assert fbframe.log_likelihood(ours, drawn[1], values) == pytest.approx(exact, rel=1e-6)
    risks = [fbframe.fit(m.at(values)).forecast([1000, 1000]).risk for m in (closed, ours)]
    assert risks[1] == pytest.approx(risks[0], rel=1e-5)


def test_a_rate_that_never_moves_a_new_crack_is_refused():
    with pytest.raises(InputError, match=r"size\.initial: a crack of size 0\.1 never grows"):
        FleetModel(
            initiation=Weibull(shape=2.0, scale=1.0),
            growth=PowerRate(c=1.0, exponent=3.0, least=0.2),
            pod=LogNormalPod(a50=1.0, sigma=0.5),
            size=Sizes(0.1, 10.0),
        )
