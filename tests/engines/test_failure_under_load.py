"""Failure under load, against closed forms, the simulator and a simulation of every flight."""

import attrs
import numpy as np
import pytest
from scipy import integrate, stats

import fbframe as fb
import fbframe_defaults as d
from fleet_support import assert_frequency, chance, one_life

TOUGHNESS = fb.Varies("normal", mean=35, sd=3)
LOADS = {"geometry": 1.12, "load_location": 16.0, "load_scale": 1.2}
FRACTURE = d.Fracture(toughness=TOUGHNESS, **LOADS)
POD = d.LogNormalPod(a50=0.4, sigma=0.6)
SIZES = np.geomspace(0.01, 2, 40)
SPEED = fb.Varies("lognormal", log_mean=-6.7, log_sd=0.3)


def paris(c, exponent=2):
    return d.ParisGrowth(c=c, exponent=exponent, stress=1, cycles=1)


def curve(scatter):
    return d.CurveGrowth(sizes=SIZES, times=np.log(SIZES / 0.01) / 4e-3, scatter=scatter)


def fleet(initiation, growth, initial, critical=2.0, failure=FRACTURE, pod=POD):
    size = fb.Sizes(initial, critical, at_critical="fail", resolution=0.01)
    return fb.FleetModel(initiation=initiation, growth=growth, size=size, failure=failure, pod=pod)


def flaws(mean):
    return d.Flaw(size=fb.Varies("exponential", mean=mean))


FLEETS = {
    "small flaws": fleet(flaws(0.03), paris(1.273e-3), 0),
    "flaws that carry a hazard": fleet(flaws(0.3), paris(3e-4), 0, 1.0),
    "one flaw and many speeds": fleet(d.Flaw(size=0.03), paris(SPEED), 0),
    "cracks that run away": fleet(d.Weibull(shape=2, scale=300), paris(7e-3, 3.5), 0.03, 1.0),
    "random growth": fleet(d.Weibull(shape=2, scale=100), curve(20), 0.1, 1.2),
    "growth in leaps": fleet(d.Flaw(size=0.02), curve(200), 0.01),
}


@attrs.frozen
class Linear:
    speed: float

    def grow(self, start, elapsed, initial):
        return start + self.speed * elapsed


@attrs.frozen
class Gamma:
    """Size itself gains a gamma amount."""

    shape: float
    scale: float

    def exceedance(self, size, start, elapsed, initial):
        return stats.gamma.sf(size - start, self.shape * elapsed, scale=self.scale)

    def sample(self, start, elapsed, initial, rng):
        return start + rng.gamma(self.shape * elapsed, self.scale)


@attrs.frozen
class Proportional:
    """A stranger's model: the hazard is a factor times the size."""

    factor: float

    def hazard(self, size):
        return self.factor * size


@attrs.frozen
class UniformFlaws:
    def flaw(self):
        return stats.uniform(1, 2)


def linear(growth, factor=0.5):
    never = d.TablePod(sizes=(0, 40), probabilities=(0, 0))
    return fleet(d.Flaw(size=1.0), growth, 1.0, 40.0, Proportional(factor), never)


def test_a_life_keeps_its_own_strength():
    """With an exponential factor of mean m, S = 1 / (1 + m ∫ size dt), not exp(−m ∫ size dt)."""
    model = linear(Linear(2.0), fb.Varies("exponential", mean=0.5))
    ahead = fb.fit(model).forecast([1, 1], on_failure="retire")
    t = np.array([1.0, 2.0])
    survival = 1 / (1 + 0.5 * (t + t**2))
    assert np.cumsum(ahead.risk) == pytest.approx(1 - survival, rel=1e-3)
    assert ahead.rate_before == pytest.approx(0.5 * (1 + 2 * t) * survival, rel=1e-3)
    assert ahead.rate_after == pytest.approx(ahead.rate_before, rel=1e-3)


def test_random_growth_gathers_its_hazard_along_the_path():
    """E exp(−f ∫ X dt) of a gamma process, from its Laplace exponent."""
    t = np.array([1.0, 2.0])
    gathered = [integrate.quad(lambda s: 2 * np.log1p(0.5 * 0.8 * s), 0, end)[0] for end in t]
    ahead = fb.fit(linear(Gamma(2.0, 0.8))).forecast([1, 1], on_failure="retire")
    assert np.cumsum(ahead.risk) == pytest.approx(-np.expm1(-0.5 * t - gathered), rel=3e-3)
    assert ahead.rate_before == pytest.approx(0.5 + 2 * np.log1p(0.4 * t), rel=1e-2)


@pytest.mark.parametrize(
    ("growth", "gathered", "hazard"),
    [
        (Linear(2.0), 3.0, 2.5),
        (Gamma(2.0, 0.8), 1 + 9 * np.log(1.8) - 4, 0.5 + 2 * np.log(1.8)),
    ],
)
def test_survival_and_failure_are_evidence(growth, gathered, hazard):
    model = linear(growth)
    assert chance(model, one_life([1, 2], "none")) == pytest.approx(np.exp(-gathered), rel=1e-2)
    failed = chance(model, one_life([1, 2], "failed"))
    assert failed == pytest.approx(hazard * np.exp(-gathered), rel=1e-2)


def test_the_critical_size_takes_what_the_loads_leave():
    """Flaws uniform on 1 to 3 grow at 1 to a critical size of 4: those above 2 reach it by 2."""
    model = fleet(UniformFlaws(), Linear(1.0), 1.0, 4.0, Proportional(0.2))
    outgrown = integrate.quad(lambda x: np.exp(-0.1 * (16 - x**2)) / 2, 2, 3)[0]
    lasting = integrate.quad(lambda x: np.exp(-0.4 * (x + 1)) / 2, 1, 2)[0]
    with pytest.warns(fb.ResultWarning, match="of the risk comes from cracks that reach"):
        ahead = fb.fit(model).forecast([2])
    assert ahead.risk[0] == pytest.approx(1 - lasting, rel=1e-3)
    assert ahead.critical_size_share[0] == pytest.approx(outgrown / (1 - lasting), rel=1e-3)
    density = np.exp(-1.2) / 2
    density += integrate.quad(lambda x: 0.1 * (x + 2) * np.exp(-0.4 * (x + 1)), 1, 2)[0]
    assert ahead.rate_before[0] == pytest.approx(density / lasting, rel=1e-3)
    assert chance(model, one_life([2], "failed")) == pytest.approx(density, rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*of the risk comes from")
@pytest.mark.parametrize(
    ("name", "on_find", "on_failure"),
    [(name, "repair", "retire") for name in FLEETS]
    + [("small flaws", "repair", None), ("small flaws", "retire", "repair")],
)
def test_forecasts_agree_with_the_simulator(name, on_find, on_failure):
    model, sites, policy = FLEETS[name], 15_000, {"on_find": on_find, "on_failure": on_failure}
    ahead = fb.fit(model).forecast([500, 200, 200], **policy)
    seen = fb.simulate(model, ahead.times, sites=sites, report="found", hold_failed=True, **policy)
    assert ahead.risk.min() > 0.01
    for k in range(3):
        assert_frequency(seen.critical[:, k].sum(), sites, ahead.risk[k])
        assert_frequency(
            seen.critical[:, k].sum(), seen.in_service[:, k].sum(), ahead.worst_risk[k]
        )
        assert_frequency(seen.found[:, k].sum(), sites, ahead.expected_finds[k])


@pytest.mark.parametrize("name", ["one flaw and many speeds", "random growth"])
def test_the_density_of_a_failure_sums_to_the_chance_of_one(name):
    """After a crack was measured and left, which gives it a mesh or a window of its own."""
    model, seen = FLEETS[name], [{"site": "a", "time": 300, "finding": "0.3", "action": "leave"}]

    def likelihood(*rows):
        return chance(model, fb.read_records([*seen, *({"site": "a", **row} for row in rows)]))

    nodes, weights = np.polynomial.legendre.leggauss(3)
    densities = [likelihood({"time": 450 + 50 * x, "finding": "failed"}) for x in nodes]
    ends = [likelihood({"time": time, "finding": "not inspected"}) for time in (400, 500)]
    assert ends[1] < 0.95 * ends[0]
    assert 50 * weights @ densities == pytest.approx(ends[0] - ends[1], rel=0.02)


@pytest.mark.filterwarnings("ignore:Growth has no scatter")
def test_a_plan_keeps_its_limit_with_every_load_drawn():
    model, sites, rng = FLEETS["small flaws"], 30_000, np.random.default_rng(0)
    plan = fb.fit(model).plan(800, rate_limit=4e-4, step=1, on_failure="retire").fewest
    assert len(plan.intervals) > 2
    size, toughness = rng.exponential(0.03, sites), rng.normal(35, 3, sites)
    for k, span in enumerate(plan.intervals):
        flown, broken = [], []
        for _ in range(round(span)):
            middle, size = size * np.exp(2e-3), size * np.exp(4e-3)
            sound = rng.gumbel(16, 1.2, size.size) * 1.12 * np.sqrt(np.pi * middle) < toughness
            flown.append(size.size), broken.append((~sound).sum())
            size, toughness = size[sound], toughness[sound]
        assert_frequency(sum(broken), sites, plan.forecast.risk[k])
        assert sum(broken[-20:]) < stats.poisson.isf(1e-4, 4e-4 * sum(flown[-20:]))
        found = rng.random(size.size) < POD.detection(size)
        size[found] = rng.exponential(0.03, found.sum())
        toughness[found] = rng.normal(35, 3, found.sum())
    assert plan.peak_rate == pytest.approx(4e-4, rel=0.03)


def test_a_fleets_failures_teach_its_toughness():
    mean = fb.bayes.Uniform(25, 45)
    failure = d.Fracture(toughness=fb.Varies("normal", mean=mean, sd=3), **LOADS)
    model = fleet(flaws(0.03), paris(1.273e-3), 0, failure=failure)
    truth = {"failure.toughness.mean": 33.0}
    records = fb.simulate(model, [500, 800], sites=120, values=truth).records
    posterior = fb.fit(model, records)
    found = posterior.summary()["failure.toughness.mean"]
    assert found["sd"] < 1
    assert abs(found["mean"] - 33) < 3.5 * found["sd"]
    rate = posterior.failure_rate([100])
    assert rate.q05[-1] < rate.rate[-1] < rate.q95[-1]
    assert rate.rate[-1] == pytest.approx(posterior.forecast([100]).rate_before[0], rel=1e-3)


def test_the_rate_at_every_moment_sums_to_the_risk():
    posterior = fb.fit(FLEETS["small flaws"])
    rate = posterior.failure_rate([500, 200], on_failure="retire")
    gathered = integrate.simpson(rate.rate[rate.times > 500], x=rate.times[rate.times > 500])
    risk = posterior.forecast([500, 200], on_failure="retire").worst_risk[1]
    assert -np.expm1(-gathered) == pytest.approx(risk, rel=2e-3)
