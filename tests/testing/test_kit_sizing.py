"""Sound sizing models pass the kit, and each check finds the fault that it is meant for."""

import math
import re

import attrs
import numpy as np
import pytest
from scipy import special

from fbframe import Registry
from fbframe.testing import check_model, check_plugin, model_checks
from fbframe_defaults import LinearSizing, LogNormalSizing, NormalSizing, Weibull

SIZES = (0.4, 4.0)


@attrs.frozen
class Logistic:
    scale: float = 0.2
    threshold: float | None = None

    def score(self, reading, size):
        return (reading - size) / self.scale

    def cdf(self, reading, size):
        return special.expit(self.score(reading, size))

    def sf(self, reading, size):
        return special.expit(-self.score(reading, size))

    def sample(self, size, rng):
        return size + self.scale * rng.logistic(size=size.shape)


@attrs.frozen
class Bounded(Logistic):
    """A uniform error, whose tail ends."""

    def cdf(self, reading, size):
        return np.clip(0.5 + self.score(reading, size), 0, 1)

    def sf(self, reading, size):
        return np.clip(0.5 - self.score(reading, size), 0, 1)

    def sample(self, size, rng):
        return size + self.scale * rng.uniform(-0.5, 0.5, size.shape)


@attrs.frozen
class WithDensity(Logistic):
    def pdf(self, reading, size):
        return self.cdf(reading, size) * self.sf(reading, size) / self.scale


@attrs.frozen
class WithDistributionFunction(Weibull):
    def cdf(self, age):
        return 1 - self.sf(age)

    def sf(self, age):
        return np.exp(self.logsf(age))


SOUND = Logistic()


def faulty(threshold=None, **methods):
    return type("Faulty", (Logistic,), methods)(threshold=threshold)


def in_place(self, size, rng):
    size += rng.logistic(0, self.scale, size.shape)
    return size


FAULTS = [
    (faulty(cdf=lambda m, y, a: 1.01 * SOUND.cdf(y, a)), "bounds", r"cdf\(reading=.*from 0 to 1"),
    (faulty(sf=lambda m, y, a: SOUND.sf(y, a) - 0.01), "bounds", r"sf\(reading=.*from 0 to 1"),
    (faulty(cdf=lambda m, y, a: 0.999 * SOUND.cdf(y, a)), "bounds", "must rise to 1"),
    (faulty(cdf=lambda m, y, a: SOUND.cdf(np.maximum(y, 0), a)), "bounds", "must fall to 0"),
    (faulty(score=lambda m, y, a: (y - a) / a), "bounds", r"size=0\) warns: divide"),
    (faulty(score=lambda m, y, a: np.log(y / (a + 1))), "bounds", r"reading=-.* warns: invalid"),
    (faulty(score=lambda m, y, a: np.where(y < 0, np.nan, y - a)), "bounds", r"=-.* is nan"),
    (
        faulty(score=lambda m, y, a: y - a + np.sin(3 * y)),
        "monotonicity",
        "never fall as reading grows",
    ),
    (faulty(score=lambda m, y, a: y + a), "monotonicity", "median reading is -0.4 at size=0.4"),
    (faulty(score=lambda m, y, a: y - np.minimum(a, 3)), "monotonicity", "median reading is 3 "),
    (faulty(sf=lambda m, y, a: SOUND.sf(y, 1.001 * a)), "conservation", "must sum to 1"),
    (faulty(sf=lambda m, y, a: 1 - SOUND.cdf(y, a)), "tails", "not one minus cdf"),
    (faulty(sample=lambda m, a, rng: rng.logistic(a, 0.21)), "sampling", "draws of sample"),
    (faulty(sample=lambda m, a, rng: SOUND.sample(a, rng).clip(0)), "sampling", "draws of sample"),
    (faulty(sample=lambda m, a, rng: a + rng.logistic(0, 0.2)), "sampling", "draws of sample"),
    (faulty(sample=lambda m, a, rng: SOUND.sample(a.ravel(), rng)), "sampling", "must have shape"),
    (faulty(sample=lambda m, a, rng: np.where(a > 0, a, np.nan)), "sampling", r"=0\) gives nan"),
    (faulty(sample=in_place), "sampling", "changes its argument size"),
    (faulty(threshold=-1.0), "threshold", "threshold is -1.0"),
    (faulty(threshold="1 mm"), "threshold", "threshold is '1 mm'"),
    (
        faulty(1.0, cdf=lambda m, y, a: SOUND.cdf(np.maximum(y, m.threshold), a)),
        "threshold",
        r"cdf\(reading=.*Ignore the threshold",
    ),
    (
        faulty(1.0, sample=lambda m, a, rng: SOUND.sample(a, rng).clip(m.threshold)),
        "threshold",
        "sample gives other draws",
    ),
    (faulty(score=lambda m, y, a: (y - a) / a.max()), "broadcasting", "not affect each other"),
    (faulty(score=lambda m, y, a: y - a if a > 0 else y), "broadcasting", "np.where in place of"),
    (faulty(score=lambda m, y, a: (y - a) / math.fabs(m.scale)), "parameters", "array for scale"),
    (faulty(score=lambda m, y, a: (y - a) / np.max(m.scale)), "parameters", "inside an array"),
    (
        faulty(sample=lambda m, a, rng: rng.logistic(a, math.fabs(m.scale))),
        "parameters",
        "one value for each draw",
    ),
    (
        faulty(sample=lambda m, a, rng: SOUND.sample(a, np.random.default_rng())),
        "repeatability",
        "Draw only from rng",
    ),
    (faulty(), "pickling", "top level of a module"),
]


@pytest.mark.parametrize(("model", "name", "message"), FAULTS)
def test_a_fault_is_found_and_located(model, name, message):
    (check,) = (check for check in model_checks(model, sizes=SIZES) if check.name == name)
    with pytest.raises(AssertionError) as caught:
        check()
    assert re.search(message, str(caught.value))


def test_every_check_has_a_fault():
    assert {check.name for check in model_checks(SOUND)} == {name for _, name, _ in FAULTS}


@pytest.mark.parametrize("sizes", [(0.0, 4.0), None])
@pytest.mark.parametrize(
    "model",
    [
        Logistic(threshold=0.0),
        Bounded(),
        WithDensity(),
        NormalSizing(sd=1e-3, threshold=1.0),
        LogNormalSizing(log_sd=2.0),
        LinearSizing(sd=0.5, sd_slope=0.3, df=1.0),
        LinearSizing(sd=0.5, offset=-2.0, gain=0.2, df=2.5),
    ],
    ids=repr,
)
def test_a_sound_model_passes(model, sizes):
    report = check_model(model, sizes=sizes)
    assert report.passed, str(report)
    assert "threshold" in {outcome.name for outcome in report.outcomes}


def test_an_initiation_law_with_cdf_and_sf_is_no_sizing_model():
    checks = model_checks(WithDistributionFunction(shape=2.0, scale=3.0))
    assert {str(check).split()[0] for check in checks} == {"initiation"}


def test_the_sizing_models_of_a_plugin_are_checked():
    registry = Registry()
    registry.register("sizing", "logistic", Logistic)
    report = check_plugin("script", registry=registry)
    assert str(report).endswith("10 passed, 0 failed, 0 not checked")
