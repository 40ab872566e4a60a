"""Forecasts against reference values, closed forms and the simulator."""

import attrs
import numpy as np
import pytest
from scipy import integrate, special, stats

import fbframe as fb
import fbframe_defaults as d
from fbframe.bayes import Uniform
from fleet_support import (
    CASES,
    GROWTH,
    POD,
    SITUATIONS,
    SIZES,
    assert_frequency,
    fleet,
    one_life,
    report_model,
    unknown_report_model,
)

SITES = 150_000
INTERVALS = [0.35, 0.2, 0.3]


def assert_matches(forecast, simulated, sites=slice(None), first=0):
    critical, found, serving = (
        array[sites, first:]
        for array in (simulated.critical, simulated.found, simulated.in_service)
    )
    assert_frequency(critical.sum(axis=0), len(critical), forecast.risk, "risk")
    assert_frequency(found.sum(axis=0), len(found), forecast.expected_finds, "finds")
    assert_frequency(critical.sum(axis=0), serving.sum(axis=0), forecast.worst_risk, "in service")


def test_reference_values_for_one_new_site():
    forecast = fb.run(CASES / "forecast.toml").data["forecast"]
    assert forecast["risk"][[4, 6, 9]] == pytest.approx([5.98e-4, 2.69e-3, 3.95e-3], rel=0.02)
    assert forecast["expected_finds"][[4, 6, 9]] == pytest.approx(
        [0.1029, 0.2089, 0.1107], rel=0.005
    )


def test_reference_values_for_an_initial_flaw():
    result = fb.run(CASES / "paris-flaw.toml")
    risks = np.cumsum(result.data["forecast"]["risk"])
    assert risks == pytest.approx([3.99e-3, 1.302e-2, 2.103e-2], rel=0.015)
    assert result.posterior.forecast([30]).risk == pytest.approx([6.33e-2], rel=0.015)


@pytest.mark.parametrize("name", SITUATIONS)
def test_a_site_with_a_history_against_the_simulator(name):
    model = fleet(**SITUATIONS[name])
    on_find = "retire" if list(SITUATIONS).index(name) % 3 == 0 else "repair"
    times = 0.2 + np.cumsum([0, *INTERVALS])
    simulated = fb.simulate(model, times, sites=SITES, on_find=on_find, hold_failed=True)
    forecast = fb.fit(model, one_life([0.2], "none")).forecast(INTERVALS, on_find=on_find)
    passed = ~simulated.found[:, 0]
    if model.size and model.size.at_critical == "fail":
        passed &= ~simulated.critical[:, 0]
    if model.growth is None:
        assert "no growth" in forecast.warnings[0]
        assert_frequency(simulated.found[passed, 1:].sum(0), passed.sum(), forecast.expected_finds)
    else:
        assert forecast.warnings == ()
        assert_matches(forecast, simulated, passed, first=1)


@pytest.mark.parametrize("growth", ["poisson", "paris"])
@pytest.mark.parametrize("errors", [{}, {"sizing_sd": 0.1, "false_call": 0.05}], ids=str)
def test_a_crack_left_in_service(growth, errors):
    size = attrs.evolve(SIZES, resolution=0.2)
    model = fleet(growth=GROWTH[growth], size=size, pod=fb.Method(POD, **errors))
    simulated = fb.simulate(model, [0.6, 0.72], sites=4 * SITES, on_find="leave")
    table = simulated.records._columns
    read = np.array([str(finding) == "1.6" for finding in table.findings])[table.finding]
    sites = table.site[read & (table.time == 0.6)]
    forecast = fb.fit(model, one_life([0.6], "1.6", action="leave")).forecast([0.12])
    assert_matches(forecast, simulated, sites, first=1)


@pytest.mark.parametrize("growth", ["poisson", "paris"])
def test_unknown_parameters_against_sites_drawn_from_the_prior(growth):
    """Among sites with parameters from the prior, those with one history follow its posterior."""
    speed = {"poisson": {"rate": Uniform(15, 35)}, "paris": {"c": Uniform(0.4, 1.0)}}[growth]
    model = fleet(
        initiation=d.Weibull(shape=2.5, scale=Uniform(0.4, 1.2)),
        growth=attrs.evolve(GROWTH[growth], **speed),
    )
    rng = np.random.default_rng(0)
    values = {name: prior.ppf(rng.random(SITES)) for name, prior in model.unknowns.items()}
    simulated = fb.simulate(model, 0.7 + np.cumsum([0, *INTERVALS]), sites=SITES, values=values)
    forecast = fb.fit(model, one_life([0.7], "none")).forecast(INTERVALS)
    assert_matches(forecast, simulated, ~simulated.found[:, 0], first=1)


@pytest.mark.parametrize("span", [0.13, 0.1])
def test_a_tiny_risk_under_random_growth_against_direct_quadrature(span):
    def integrand(start):
        needed = 66 * -np.expm1(-0.06 * 3.6)
        return stats.weibull_min.pdf(start, 4) * special.gammaincc(25 * (span - start), needed)

    expected = integrate.quad(integrand, 0, span, epsabs=0)[0]
    assert expected < 2e-9
    assert fb.fit(report_model()).forecast([span]).risk[0] == pytest.approx(expected, rel=0.005)


def test_a_tiny_risk_after_an_inspection_against_direct_quadrature():
    """With a POD that does not depend on size, a miss just scales the cracks that are there."""
    flat = d.TablePod(sizes=(0.4, 4.0), probabilities=(0.5, 0.5))
    model = attrs.evolve(report_model(), pod=flat)

    def integrand(start):
        beyond = special.gammaincc(25 * (0.13 - start), 66 * -np.expm1(-0.06 * 3.6))
        return stats.weibull_min.pdf(start, 4) * beyond * (0.5 if start < 0.06 else 1.0)

    expected = integrate.quad(integrand, 0, 0.13, points=[0.06], epsabs=0)[0]
    risk = fb.fit(model).forecast([0.06, 0.07], on_find="retire").risk[1]
    assert risk == pytest.approx(expected, rel=0.01)


def test_a_tiny_risk_from_varying_growth_against_its_closed_form():
    law = fb.Varies("lognormal", log_mean=-1.0, log_sd=0.3)
    growth = d.ParisGrowth(c=law, exponent=2.0, stress=1.0, cycles=1.0)
    flaws = d.Flaw(size=fb.Varies("lognormal", log_mean=-2.0, log_sd=0.01))
    span, size = 0.49, fb.Sizes(0.0, 4.0, at_critical="fail")
    expected = special.ndtr(-(np.log((np.log(4) + 2) / (np.pi * span)) + 1) / 0.3)
    assert expected < 2e-9
    for initiation in (d.Flaw(size=np.exp(-2.0)), flaws):
        risk = fb.fit(fleet(growth=growth, initiation=initiation, size=size)).forecast([span]).risk
        assert risk[0] == pytest.approx(expected, rel=0.02)


@pytest.fixture(scope="module")
def posterior():
    return fb.fit(unknown_report_model(), fb.read_records(CASES / "fleet-sizes.csv"))


def test_fleet_figures_and_bands_against_draws_taken_one_by_one(posterior):
    forecast = posterior.forecast([0.5, 0.4])
    problem = posterior._problem(posterior._policy("repair", None))
    nodes = fb._decision.nodes.Nodes(posterior.sample(2000), np.full(2000, 1 / 2000))
    draws = attrs.evolve(problem, rule=lambda _: nodes)
    each = fb._decision.schedule.follow_schedule(draws, [0.5, 0.4])
    any_site = -np.expm1(each.log_sound)
    assert forecast.any_critical == pytest.approx(any_site.mean(axis=1), rel=0.005)
    for name, values in {
        "risk": each.critical / 25,
        "any_critical": any_site,
        "expected_finds": each.finds,
    }.items():
        assert np.array(forecast.bands[name]) == pytest.approx(
            np.quantile(values, [0.05, 0.95], axis=1), rel=0.02
        )
    by_site = np.array(list(forecast.site_risk.values()))
    assert forecast.risk == pytest.approx(by_site.mean(axis=0))
    assert forecast.worst_risk == pytest.approx(by_site.max(axis=0))
    assert (forecast.any_critical < 1 - np.prod(1 - by_site, axis=0)).all()
    assert forecast.risk_per_usage == pytest.approx(forecast.risk / [0.5, 0.4])


def test_a_risk_that_is_a_step_in_an_unknown_comes_with_a_warning():
    growth = attrs.evolve(GROWTH["paris"], c=fb.bayes.Uniform(0.3, 1.0))
    posterior = fb.fit(fleet(initiation=d.Flaw(size=0.5), growth=growth))
    assert "rests on its edge" in posterior.forecast([0.33]).warnings[0]
    certain = posterior.forecast([2.0])
    assert certain.risk == pytest.approx([1.0])
    assert not certain.warnings


def test_a_steep_risk_over_a_sampled_posterior_comes_with_its_error():
    law = d.Weibull(shape=8.0, scale=fb.bayes.LogNormal(0.0, 0.25))
    posterior = fb.fit(fb.FleetModel(initiation=law, pod=d.PerfectPod()), engine="sampler")
    assert any("standard error of about" in text for text in posterior.forecast([0.1]).warnings)
    assert not any("standard error" in text for text in posterior.forecast([1.0]).warnings)


def test_sites_share_their_unknowns():
    """Whole fleets, each with one draw of the unknowns, give the chance of any critical site."""
    model, fleets = unknown_report_model(), 10_000
    records = fb.read_records([{"site": "a", "time": 0, "finding": "none", "count": 20}])
    rng = np.random.default_rng(0)
    values = {n: prior.ppf(rng.random(fleets)).repeat(20) for n, prior in model.unknowns.items()}
    critical = fb.simulate(model, [1.0], sites=20 * fleets, values=values).critical
    forecast = fb.fit(model, records).forecast([1.0])
    assert_frequency(critical.reshape(fleets, 20).any(axis=1).sum(), fleets, forecast.any_critical)
    assert forecast.any_critical[0] < 0.9 * (1 - (1 - forecast.risk[0]) ** 20)


def test_retired_sites_are_left_out_and_repaired_ones_are_new():
    rows = [
        {"site": "gone", "time": 0.5, "finding": "1.0", "action": "retire"},
        {"site": "mended", "time": 0.7, "finding": "1.0"},
    ]
    forecast = fb.fit(fleet(), fb.read_records(rows)).forecast(INTERVALS)
    assert list(forecast.site_risk) == ["mended"]
    assert forecast.risk == pytest.approx(fb.fit(fleet()).forecast(INTERVALS).risk)
    with pytest.raises(fb.InputError, match="every site is retired"):
        fb.fit(fleet(), fb.read_records(rows[:1])).forecast(INTERVALS)


def test_a_large_fleet_in_parts_equals_its_sites_alone(monkeypatch):
    times = np.cumsum(np.random.default_rng(0).uniform(0.1, 0.3, (70, 3)), axis=1)
    records = fb.simulate(fleet(), times).records
    monkeypatch.setattr("fbframe._engines.engine.Engine.room", 1)
    together = fb.fit(fleet(), records).forecast([0.3, 0.3])
    rows = list(records.rows())
    for site in list(together.site_risk)[::23]:
        alone = fb.fit(fleet(), fb.read_records([row for row in rows if row["site"] == site]))
        assert together.site_risk[site] == pytest.approx(alone.forecast([0.3, 0.3]).risk, rel=0.005)


def test_the_method_of_future_inspections():
    model = fleet(pod={"eye": d.ExponentialPod(scale=4.0), "probe": POD})
    with pytest.raises(fb.InputError, match=r"method: name the inspection method.*eye, probe"):
        fb.fit(model).forecast(INTERVALS)
    expected = fb.fit(fleet()).forecast(INTERVALS).risk
    assert fb.fit(model).forecast(INTERVALS, method="Probe").risk == pytest.approx(expected)


@pytest.mark.parametrize("intervals", [[], [0.1, -1], [0.1, float("nan")], 0.5, [0.1] * 501])
def test_bad_intervals(intervals):
    with pytest.raises(fb.InputError, match="intervals: "):
        fb.fit(fleet()).forecast(intervals)
