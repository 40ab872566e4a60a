"""A crack that stops growing is still loaded on every flight."""

import numpy as np
import pytest
from scipy import integrate

import fbframe as fb
import fbframe_defaults as d

GROWTH = d.ParisTableGrowth(
    c=1e-3,
    exponent=2,
    stress=1,
    cycles=1,
    threshold=0.6,
    sizes=(0, 0.3, 0.6, 2),
    factors=(2, 1, 0.3, 0.3),
)
FRACTURE = d.Fracture(toughness=45.0, geometry=1.12, load_location=16.0, load_scale=1.2)


@pytest.mark.filterwarnings("ignore:Growth has no scatter")
@pytest.mark.parametrize("span", [3000, 30_000])
@pytest.mark.parametrize(
    ("initiation", "initial"), [(d.Flaw(size=0.05), 0), (d.Weibull(shape=3, scale=0.1), 0.05)]
)
def test_an_arrested_crack_keeps_a_steady_hazard(initiation, initial, span):
    times, sizes = np.linspace(0, span, 6001), [0.05]
    path = integrate.solve_ivp(
        lambda _, x: GROWTH.growth_rate(x), (0, span), sizes, t_eval=times, rtol=1e-9, atol=1e-12
    )
    hazard = FRACTURE.hazard(path.y[0])
    model = fb.FleetModel(
        initiation=initiation,
        growth=GROWTH,
        failure=FRACTURE,
        pod=d.LogNormalPod(a50=0.4, sigma=0.6),
        size=fb.Sizes(initial, 2.0, at_critical="fail"),
    )
    ahead = fb.fit(model).forecast([span])
    assert ahead.risk[0] == pytest.approx(-np.expm1(-integrate.trapezoid(hazard, times)), rel=0.02)
    assert ahead.rate_before[0] == pytest.approx(hazard[-1], rel=0.02)
