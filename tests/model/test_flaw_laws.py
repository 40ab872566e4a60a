"""Laws of the initial flaw's size, against scipy and closed forms."""

import pickle

import numpy as np
import pytest
from scipy import stats

import fbframe
from fbframe import By, Depends, Effect, FleetModel, InputError, Sizes, Varies
from fbframe.bayes import Uniform
from fbframe_defaults import CurveGrowth, Flaw, FlawTable, LogNormalPod, ParisGrowth


def test_a_weibull_law_is_scipys_in_both_tails():
    ours, theirs = Varies("weibull", shape=0.575, scale=2e-4), stats.weibull_min(0.575, scale=2e-4)
    chances = np.array([1e-30, 1e-9, 0.3, 0.999999])
    assert ours.isf(chances) == pytest.approx(theirs.isf(chances), rel=1e-9, abs=0)
    assert ours.sf(theirs.isf(chances)) == pytest.approx(chances, rel=1e-9, abs=0)


@pytest.mark.parametrize("key", ["shape", "scale"])
def test_a_weibull_law_needs_positive_numbers(key):
    with pytest.raises(InputError, match=f"size.{key}: .* above 0"):
        Flaw(size=Varies("weibull", **{"shape": 1.0, "scale": 1.0, key: 0.0}))


EXPONENTIAL = ParisGrowth(c=1 / np.pi, exponent=2.0, stress=1.0, cycles=1.0)
RANDOM = CurveGrowth(sizes=(0.0, 0.5, 2.0), times=(0.0, 3.0, 4.0), scatter=0.2)
WEIBULL = Flaw(size=Varies("weibull", shape=0.8, scale=0.1))
ROWS = np.array([0.01, 0.1, 0.4])
SAME = {
    "scipy": Flaw(size=stats.weibull_min(0.8, scale=0.1)),
    "table": FlawTable(sizes=ROWS, probabilities=1 - WEIBULL.size.sf(ROWS), extend=True),
}


def fleet(flaw, growth=EXPONENTIAL, a50=0.3, initial=0.0):
    pod = LogNormalPod(a50=a50, sigma=0.5)
    return FleetModel(initiation=flaw, growth=growth, pod=pod, size=Sizes(initial, 2.0))


@pytest.mark.parametrize("growth", [EXPONENTIAL, RANDOM], ids=["curve", "random"])
@pytest.mark.parametrize("form", SAME)
def test_each_form_of_one_law_gives_the_same_fleet_fit_and_forecast(form, growth):
    found = []
    for flaw in (WEIBULL, pickle.loads(pickle.dumps(SAME[form]))):
        records = fbframe.simulate(fleet(flaw, growth), [1.0], sites=12, report="found").records
        posterior = fbframe.fit(fleet(flaw, growth, Uniform(0.1, 0.6)), records, check=False)
        found.append([posterior["pod.a50"].mean, *posterior.forecast([0.5]).risk])
    assert found[1] == pytest.approx(found[0], rel=1e-6)


def test_an_effect_on_a_weibull_law_scales_its_sizes():
    sites = {"load": [3.0] * 50}
    loaded = Flaw(size=Depends(WEIBULL.size, effects={"load": Effect(1.0, log=True)}))
    sizes = [
        fbframe.simulate(fleet(flaw), [0.01], attributes=sites).size
        for flaw in (loaded, Flaw(size=Varies("weibull", shape=0.8, scale=0.3)))
    ]
    assert sizes[0] == pytest.approx(sizes[1], rel=1e-9)


@pytest.mark.parametrize(
    ("size", "message"),
    [
        (stats.norm(0.1, 0.1), "0.16 of this distribution lies outside"),
        (stats.gamma, "Freeze it"),
        (stats.gamma(-1), "Freeze it"),
        (By("kind", {"a": 0.1, "b": stats.norm()}), "lies outside"),
        (Depends(stats.expon(), effects={"x": Effect(1.0)}), "effects cannot act"),
    ],
)
def test_a_distribution_that_cannot_serve_is_refused(size, message):
    with pytest.raises(InputError, match=f"size.*{message}"):
        fleet(Flaw(size=size))


@pytest.mark.parametrize("form", SAME)
def test_flaws_below_the_size_range_are_refused(form):
    with pytest.raises(InputError, match=r"below size\.initial"):
        fleet(SAME[form], initial=0.01)


def test_an_exceedance_curve_gives_a_tiny_risk_to_its_digits():
    # 10 (a / 0.01)^-2 flaws in a unit, and a flaw of 2 exp(-t) is critical at t.
    table = FlawTable(sizes=(0.01, 0.1, 2.0), exceedances=(10.0, 0.1, 2.5e-4), amount=1e-7)
    risk = fbframe.fit(fleet(table)).forecast([1.0]).risk
    assert risk == pytest.approx([1e-6 * (2 / np.e / 0.01) ** -2], rel=1e-4, abs=0)
    # Finds are those of the whole power law, whose least flaw has the chance 1.
    pod, law = LogNormalPod(a50=0.3, sigma=0.5), stats.pareto(2, scale=1e-5)
    finds = np.trapezoid(pod.detection(np.e * law.isf(u := np.geomspace(1e-16, 1, 20001))), u)
    forecast = fbframe.fit(fleet(table)).forecast([1.0])
    assert forecast.expected_finds == pytest.approx([finds], rel=1e-3, abs=0)


def test_a_table_that_closes_is_straight_at_its_ends_and_holds_no_larger_flaw():
    flaw = FlawTable(sizes=(0.0, 0.1, 0.5, 1.0), probabilities=(0.0, 0.6, 0.99, 1.0), scale=2.0)
    sizes, chances = np.array([0.0, 0.1, 0.2, 1.0, 1.5, 2.0]), [1, 0.7, 0.4, 0.01, 0.005, 0]
    assert flaw.flaw().sf(np.append(sizes, [9, np.inf])) == pytest.approx([*chances, 0, 0])
    assert flaw.flaw().isf(np.array(chances)) == pytest.approx(sizes)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"probabilities": (0.5, 0.999)}, "sizes: .* 0.001 of flaws .* extend = true"),
        ({"probabilities": (0.5, 0.1)}, "probabilities: point 2"),
        ({"probabilities": (0.5, 1.0), "amount": 2.0}, "amount: goes only with"),
        ({"exceedances": (0.1, 0.5)}, "exceedances: point 2"),
        ({"exceedances": (6.0, 0.0)}, "amount: a site would hold 6 flaws"),
        ({}, "probabilities: give either"),
    ],
)
def test_a_table_that_cannot_serve_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        fleet(FlawTable(sizes=(0.1, 0.5), **fields))
