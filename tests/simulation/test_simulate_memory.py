import tracemalloc

import numpy as np
import pytest

import fbframe
import fbframe_defaults as d
from fbframe._simulation import fleet, memory

MODEL = fbframe.FleetModel(
    initiation=d.Weibull(shape=4, scale=1),
    growth=d.PoissonGrowth(s=66, d=0.06, rate=25),
    pod=d.LogNormalPod(a50=1, sigma=0.5),
    size=fbframe.Sizes(0.4, 4, resolution=0.1),
)


@pytest.mark.parametrize("inspections", [1, 10])
@pytest.mark.parametrize("asked", ["critical", "records"])
def test_a_simulation_is_refused_about_where_it_would_not_fit(monkeypatch, inspections, asked):
    def run(sites=5000):
        times = np.linspace(0, 1, inspections + 1)[1:]
        return getattr(fbframe.simulate(MODEL, times, sites=sites), asked)

    run(5)
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(memory, "memory", lambda: 3 * peak)
    run()
    monkeypatch.setattr(memory, "memory", lambda: peak)
    with pytest.raises(fbframe.InputError, match=r"sites: 5,000 sites .* GB of memory.* in parts"):
        run()


def test_the_systems_own_refusal_is_explained(monkeypatch):
    monkeypatch.setattr(fleet, "true_values", lambda *_: np.empty(2**60, np.int8))
    with pytest.raises(fbframe.InputError, match="sites: are too many for the memory"):
        fbframe.simulate(MODEL, [1], sites=5)
