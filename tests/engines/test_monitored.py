"""Cracks under random growth that are measured and left in service; and the store of operators."""

import pickle

import attrs
import numpy as np
import pytest
from scipy import stats

import fbframe as fb
import fbframe_defaults as d
from fbframe._engines.markov import store
from fbframe._engines.refinement import Refinement
from fbframe._inference.likelihood import Evidence, Likelihood
from fleet_support import GROWTH, fleet

SIZES = fb.Sizes(0.4, 4.0, resolution=0.1)


def life(*findings, site="a"):
    rows = enumerate(findings)
    return [
        {"site": site, "time": 0.5 + 0.03 * k, "finding": f, "action": "leave"} for k, f in rows
    ]


def by_cells(findings, cells=1440):
    """ln L with the gamma process in its own scale, on even cells that end at readings' edges."""
    edges = np.linspace(0.4, 4.0, cells + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    at_edges, at_middles = (66 * -np.expm1(-0.06 * (x - 0.4)) for x in (edges, middles))
    step = np.diff(stats.gamma.cdf(at_edges - at_middles[:, None], 25 * 0.03))
    detection, law = d.LogNormalPod(a50=1.8, sigma=0.6).detection(middles), stats.weibull_min
    nodes, weights = np.polynomial.legendre.leggauss(60)
    mass, before, clear = np.zeros(cells), 0.0, 1.0
    for row in life(*findings):
        span = row["time"] - before
        left = span * (nodes + 1) / 2
        started = clear * law.pdf(row["time"] - left, 2.5, scale=0.7) * weights * span / 2
        mass = mass @ step + started @ np.diff(stats.gamma.cdf(at_edges, 25 * left[:, None]))
        if row["finding"] == "none":
            mass *= 1 - detection
        else:
            mass *= detection * (np.abs(middles - float(row["finding"])) < 0.05)
            clear = 0.0
        before = row["time"]
    return np.log(mass.sum())


@pytest.mark.parametrize(
    "findings",
    [
        ("none", "0.7", "none", "0.8", "0.8", "1.0"),
        ("none", "none", "3.0", "none", "3.6", "3.7"),
    ],
)
def test_the_first_mesh_is_close_to_a_sum_over_fine_cells(findings):
    evidence = Evidence.of(fleet(size=SIZES), fb.read_records(life(*findings)))
    assert Likelihood(evidence, Refinement())({}) == pytest.approx(by_cells(findings), abs=0.002)


@pytest.mark.parametrize("later", ["1.1", "0.7"])
def test_a_crack_cannot_shrink(later):
    records = fb.read_records(life("1.2", "none", later))
    assert Likelihood(Evidence.of(fleet(size=SIZES), records), Refinement())({}) == -np.inf


def test_operators_are_built_once_and_do_not_travel(monkeypatch):
    model = fleet(size=SIZES, growth=attrs.evolve(GROWTH["poisson"], rate=fb.bayes.Uniform(15, 35)))
    records = fb.read_records(life("none", "0.7", "0.9") + life("none", "none", site="b"))
    evidence, built, build = Evidence.of(model, records), [], store.from_states
    monkeypatch.setattr(store, "from_states", lambda *given: built.append(1) or build(*given))

    def at(rate, among=evidence, **levels):
        built.clear()
        return Likelihood(among, Refinement(**levels))({"growth.rate": np.array([rate])})[0]

    first = at(20.0)
    assert built
    assert abs(at(30.0) - first) > 0.01
    assert at(20.0, ages=1) == pytest.approx(first, abs=1e-3)
    assert not built
    assert at(20.0, pickle.loads(pickle.dumps(evidence))) == first
    assert built
    monkeypatch.setattr(store, "KEPT_BYTES", 0)
    assert at(20.0, Evidence.of(model, records)) == first


def test_a_forecast_follows_a_monitored_crack_when_only_the_initiation_is_unknown():
    def risk(scale):
        model = fleet(size=SIZES, initiation=d.Weibull(shape=2.5, scale=scale))
        return fb.fit(model, fb.read_records(life("1.2", "1.4")), check=False).forecast([0.3]).risk

    assert risk(fb.bayes.Uniform(0.69, 0.71)) == pytest.approx(risk(0.7), rel=1e-3)
