"""Small fleets of noisy readings, and an exact integral for them."""

import numpy as np
from scipy import stats

import fbframe as fb
from fbframe_defaults import CurveGrowth, Flaw, LinearSizing, LogNormalPod, Weibull

SPEED, SCATTER = 0.8, 3.0
GROWTH = CurveGrowth(sizes=[0, 100], times=[0, 100], speed=SPEED, scatter=SCATTER)
SIZING = LinearSizing(sd=2.0, sd_slope=0.05, df=4, threshold=5)
POD = LogNormalPod(a50=5, sigma=0.5)
FLAW = Flaw(size=fb.Varies("exponential", mean=SCATTER))
"""With this mean, the size at any age has a gamma law."""
STARTS = Weibull(shape=2, scale=15)


def model(initiation=STARTS, sizing=SIZING, growth=GROWTH, size=None, **more):
    size = size or fb.Sizes(0, 30, resolution=1, largest=100)
    pod = fb.Method(POD, sizing=sizing, ceiling=0.98)
    return fb.FleetModel(initiation=initiation, growth=growth, pod=pod, size=size, **more)


def records(rows, columns="site,time,finding"):
    by_column = dict(zip(columns.split(","), map(list, zip(*rows, strict=True)), strict=True))
    return fb.read_records(by_column, on_find="leave", start="new")


def report(finding, size, offset=0.0, gain=1.0):
    """The probability of a finding at each true size, under POD and SIZING."""
    reading = stats.t(4, offset + gain * size, 2.0 + 0.05 * size)
    detected = 0.98 * stats.lognorm(0.5, scale=5).cdf(size)
    if finding == "none":
        return 1 - detected * reading.sf(4.5)
    return detected * (reading.cdf(finding + 0.5) - reading.cdf(finding - 0.5))


def flaw_paths(first, gap, nodes=400):
    """Equally likely sizes of FLAW at one age, on axis 0, and after a gap, on axes (0, 1)."""
    levels = (np.arange(nodes) + 0.5) / nodes
    before = stats.gamma(1 + SPEED * first / SCATTER, scale=SCATTER).ppf(levels)[:, None]
    return before, before + stats.gamma(SPEED * gap / SCATTER, scale=SCATTER).ppf(levels)
