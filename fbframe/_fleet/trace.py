"""Following a fleet through one schedule."""

from collections.abc import Sequence

import attrs
import numpy as np

from .._types import Array
from .outlook import Outlook, Prospect

RATE_PROBES = np.array([0.01, 0.04, *np.linspace(0.1, 1.0, 10)])
"""The shares of an interval at which the rate is looked at."""


@attrs.frozen(eq=False)
class Trace:
    """What happens in each interval, by site or by parameter point."""

    intervals: Array
    risk: Array
    """On axes (site, interval), given that the site is in service; and so ``rate``."""
    rate: Array | None
    critical: Array
    """The expected number of sites, on axes (interval, point); and so ``finds``."""
    finds: Array
    log_sound: Array
    """The logarithm of the chance that no site is critical."""
    worst: Array
    """The risk of the site that is worst in each interval."""
    inspected: Array
    """The expected number of sites, by interval; and so ``turned``."""
    turned: Array


def trace(
    prospect: Prospect,
    intervals: Sequence[float] | Array,
    *,
    rates: bool = False,
    costs: bool = False,
) -> Trace:
    """Follow every site. The rates, and the cracks that newly turn critical, are extra work."""
    spans = np.asarray(intervals, dtype=float)
    risk, rate = np.zeros((2, len(prospect.lives), len(spans)))
    critical, finds, log_sound, worst = np.zeros((4, len(spans), len(prospect.weights)))
    inspected, turned = np.zeros((2, len(spans)))
    highest, weights = np.full(len(spans), -1.0), prospect.weights
    for sites, outlook in prospect.outlooks():
        counts = prospect.counts[sites]
        for k, span in enumerate(spans.tolist()):
            chances = np.minimum(outlook.critical(np.array([span, 0.0][: 1 + costs])), 1.0)
            chance, serving = chances[:, 0], outlook.serving @ weights
            risk[sites, k] = given = chance @ weights / np.maximum(serving, 1e-300)
            if rates:
                rate[sites, k] = outlook.rate(span * RATE_PROBES).max(axis=1)
            if given[site := given.argmax()] > highest[k]:
                highest[k] = given[site]
                worst[k] = chance[site] / np.maximum(outlook.serving[site], 1e-300)
            critical[k] += counts @ chance
            log_sound[k] += counts @ np.log1p(-np.minimum(chance, 1 - 1e-16))
            inspected[k] += counts @ serving
            turned[k] += counts @ np.maximum(chance - chances[:, -1], 0.0) @ weights
            outlook, found = outlook.after(span, chance)
            finds[k] += counts @ found
    return Trace(
        spans, risk, rate if rates else None, critical, finds, log_sound, worst, inspected, turned
    )


def peaks(outlook: Outlook, span: float, *, rates: bool) -> Array:
    """Each site's highest risk, or rate, in an interval."""
    found = outlook.rate(span * RATE_PROBES) if rates else outlook.risk(np.array([span]))
    return np.asarray(found.max(axis=1))


def worst_over_time(prospect: Prospect, intervals: Array, *, rates: bool) -> tuple[Array, Array]:
    """Times from now, and the worst site's risk or rate at them."""
    outlook, shares, values = prospect.now, np.append(RATE_PROBES[0] * rates, RATE_PROBES[1:]), []
    for span in intervals.tolist():
        values.append((outlook.rate if rates else outlook.risk)(span * shares).max(axis=0))
        outlook, _ = outlook.after(span)
    times = (np.cumsum(intervals) - intervals)[:, None] + intervals[:, None] * shares
    return times.ravel(), np.concatenate(values)
