"""Time fits to noisy readings that stay in service. Every fleet is simulated.

python benchmarks/sizes.py [ROW ...]
"""

import sys
import time
import warnings

import attrs
import numpy as np
from scipy import special

import fbframe as fb
from fbframe.bayes import LogNormal, Normal
from fbframe_defaults import CurveGrowth, LinearSizing, LogNormalPod, PerfectPod, Weibull

TRUTH = {"initiation.scale": 40, "growth.speed": 0.9, "growth.scatter": 4, "pod.sizing.sd": 2}
TRUTH |= {f"pod.sizing.offset[{run}]": x for run, x in enumerate((2.5, -3, 0.5), 1)}
GROWTH = {"speed": LogNormal(0, 1), "scatter": LogNormal(1.5, 1)}
SIZING = {"sd": LogNormal(1, 0.7), "offset": fb.By("run", Normal(0, 3)), "threshold": 10}
MODEL = fb.FleetModel(
    initiation=Weibull(shape=2, scale=LogNormal(3.7, 1)),
    growth=CurveGrowth(sizes=[0, 100], times=[0, 100], **GROWTH),
    pod=fb.Method(LogNormalPod(a50=8, sigma=0.5), sizing=LinearSizing(df=4, **SIZING)),
    size=fb.Sizes(0, 60, resolution=1, largest=100),
)


@attrs.frozen(kw_only=True)
class OwnGrowth:
    """The same gamma process, as a third party would write it."""

    speed: float = fb.parameter(above=0)
    scatter: float = fb.parameter(above=0)

    def exceedance(self, size, start, elapsed, initial):
        return special.gammaincc(self.speed * elapsed / self.scatter, (size - start) / self.scatter)

    def sample(self, start, elapsed, initial, rng):
        return start + rng.gamma(self.speed * elapsed / self.scatter, self.scatter)


@attrs.frozen(kw_only=True)
class OwnSizing:
    """A logistic error."""

    sd: float = fb.parameter(above=0)
    offset: float = fb.parameter(default=0.0)
    threshold: float | None = fb.parameter(at_least=0, default=None)

    def cdf(self, reading, size):
        return special.expit((reading - size - self.offset) / self.sd)

    def sf(self, reading, size):
        return special.expit((size + self.offset - reading) / self.sd)

    def sample(self, size, rng):
        return size + self.offset + self.sd * rng.logistic(size=size.shape)


def columns(sites):
    """Three runs, and a critical size for each site."""
    options = {"values": TRUTH, "inspections": {"run": [1, 2, 3]}, "on_find": "leave"}
    rows = list(fb.simulate(MODEL, [22, 29, 35], sites=sites, **options).records.rows())
    found = {name: [row[name] for row in rows] for name in ("site", "time", "finding")}
    allowed = np.random.default_rng(0).uniform(50, 90, sites)
    return found | {"run": [1, 2, 3] * sites, "allowed": allowed.repeat(3)}


def report(label, model, table):
    start = time.process_time()
    posterior = fb.fit(model, fb.read_records(table, on_find="leave", start="new"))
    fitted = time.process_time()
    posterior.forecast([7], on_find="leave")
    print(f"{label}: fit {fitted - start:.1f} s, forecast {time.process_time() - fitted:.1f} s")


def scaling():
    for sites in (800, 8_000, 80_000):
        report(f"{sites:,} sites", MODEL, columns(sites))


def own_critical():
    size = attrs.evolve(MODEL.size, critical="allowed")
    report("A critical size for each of 800", attrs.evolve(MODEL, size=size), columns(800))


def own_models():
    pod = attrs.evolve(MODEL.pod, sizing=OwnSizing(**SIZING))
    model = attrs.evolve(MODEL, growth=OwnGrowth(**GROWTH), pod=pod)
    report("A third party's growth and sizing", model, columns(800))


def impossible():
    table = columns(8_000)
    table["finding"][:3] = [90, "none", "none"]
    sizing = LinearSizing(**SIZING | {"sd": 2})
    start = time.process_time()
    try:
        report(
            "Not refused", attrs.evolve(MODEL, pod=fb.Method(PerfectPod(), sizing=sizing)), table
        )
    except fb.InputError as error:
        print(f"Refused after {time.process_time() - start:.1f} s: {error}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fb.ResultWarning)
    ROWS = {row.__name__: row for row in (scaling, own_critical, own_models, impossible)}
    for name in sys.argv[1:] or ROWS:
        ROWS[name]()
