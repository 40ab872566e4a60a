"""Models that the fleet tests share."""

from pathlib import Path

import attrs
import numpy as np
from scipy import special

import fbframe as fb
import fbframe_defaults as d

CASES = Path(__file__).parent / "cases"
SIZES = fb.Sizes(0.4, 4.0, resolution=0.01)
FAILING = fb.Sizes(0.4, 4.0, resolution=0.01, at_critical="fail")
SCHEDULE = 0.15 * np.arange(1, 11)
TABLE = {"sizes": (0.4, 0.8, 1.6, 4.0), "times": (0.0, 0.25, 0.42, 0.55)}


@attrs.frozen
class InverseGaussianGrowth:
    """A stranger's model with plain fields: log size is an inverse Gaussian process."""

    drift: float
    shape: float

    def exceedance(self, size, start, elapsed, initial):
        gain, mean = np.log(size / start), self.drift * elapsed
        root = elapsed * np.sqrt(self.shape / gain)
        mirror = special.log_ndtr(-root * (gain / mean + 1)) + 2 * self.shape * elapsed**2 / mean
        return np.maximum(special.ndtr(-root * (gain / mean - 1)) - np.exp(mirror), 0.0)

    def sample(self, start, elapsed, initial, rng):
        gain = rng.wald(self.drift * elapsed, self.shape * elapsed**2)
        return start * np.exp(np.minimum(gain, 50))


GROWTH = {
    "poisson": d.PoissonGrowth(s=66.0, d=0.06, rate=25.0),
    "paris": d.ParisGrowth(c=0.7, exponent=3.0, stress=1.0, cycles=1.0),
    "curve": d.CurveGrowth(**TABLE),
    "curve with scatter": d.CurveGrowth(**TABLE, scatter=0.03),
    "stranger": InverseGaussianGrowth(drift=4.0, shape=40.0),
}
INITIATION = {
    "weibull": d.Weibull(shape=2.5, scale=0.7),
    "lognormal": d.LogNormalLife(median=0.5, log_sd=0.6),
    "flaw": d.Flaw(size=0.5),
    "flaws": d.Flaw(size=fb.Varies("lognormal", log_mean=-0.2, log_sd=0.14)),
}
POD = d.LogNormalPod(a50=1.8, sigma=0.6)


def fleet(**changes):
    """A fleet with known parameters in which much happens within a time of 1."""
    parts = {"initiation": INITIATION["weibull"], "growth": GROWTH["poisson"], "pod": POD}
    return fb.FleetModel(**{**parts, "size": SIZES, **changes})


def report_model(scale=1.0, exponent=0.3):
    """The example of Ito and Itagaki's Table 1."""
    return fleet(
        initiation=d.Weibull(shape=4.0, scale=scale),
        pod=d.PowerPod(threshold=0.4, saturation=4.5, exponent=exponent),
    )


def unknown_report_model():
    return report_model(fb.bayes.Uniform(0.6, 1.4), fb.bayes.Uniform(0.02, 0.58))


def one_life(ages, last, **columns):
    rows = [{"site": "a", "time": age, "finding": "none"} for age in ages]
    rows[-1].update(finding=last, **columns)
    return fb.read_records(rows)


def chance(model, records, values=None):
    return np.exp(fb.log_likelihood(model, records, values))


def assert_frequency(count, trials, expected, label=""):
    """A simulated count is within 4.5 standard errors of its expectation."""
    spread = np.sqrt(trials * expected * (1 - expected)) + 0.5
    assert np.all(np.abs(count - trials * expected) < 4.5 * spread), (
        label,
        count,
        trials * expected,
    )


V = fb.Varies
SITUATIONS = {
    **{
        f"{growth}, {start}": {"growth": GROWTH[growth], "initiation": INITIATION[start]}
        for growth in GROWTH
        for start in INITIATION
    },
    "growth varies": {
        "growth": attrs.evolve(GROWTH["poisson"], rate=V("lognormal", log_mean=3.2, log_sd=0.3))
    },
    "speed varies in two ways": {
        "growth": attrs.evolve(
            GROWTH["paris"],
            c=V("lognormal", log_mean=-0.4, log_sd=0.4),
            stress=V("normal", mean=1.0, sd=0.12),
        )
    },
    "one flaw, speed varies": {
        "initiation": INITIATION["flaw"],
        "growth": attrs.evolve(
            GROWTH["paris"],
            c=V("lognormal", log_mean=-0.8, log_sd=0.5),
            stress=V("normal", mean=1.0, sd=0.1),
        ),
    },
    "flaws, exponent varies": {
        "initiation": INITIATION["flaws"],
        "growth": attrs.evolve(GROWTH["paris"], c=0.3, exponent=V("normal", mean=3.0, sd=0.4)),
    },
    "pod and initiation vary": {
        "initiation": d.Weibull(shape=2.5, scale=V("lognormal", log_mean=-0.4, log_sd=0.3)),
        "pod": d.ExponentialPod(scale=V("lognormal", log_mean=0.5, log_sd=0.6)),
    },
    "false calls": {"pod": fb.Method(POD, false_call=0.08)},
    "false calls, paris": {"pod": fb.Method(POD, false_call=0.08), "growth": GROWTH["paris"]},
    "false calls, no growth": {
        "pod": fb.Method(d.PerfectPod(), false_call=0.08),
        "growth": None,
        "size": None,
    },
    "tabulated pod": {"pod": d.TablePod(sizes=(0.4, 1, 2, 4), probabilities=(0, 0.1, 0.8, 0.9))},
    "failure": {"size": FAILING},
    "failure, paris": {"size": FAILING, "growth": GROWTH["paris"]},
    "failure, flaws": {
        "size": FAILING,
        "growth": attrs.evolve(GROWTH["paris"], c=V("lognormal", log_mean=-1.2, log_sd=0.4)),
        "initiation": INITIATION["flaws"],
    },
    "failure, flaws, scatter": {
        "size": FAILING,
        "growth": GROWTH["curve with scatter"],
        "initiation": INITIATION["flaws"],
    },
}
