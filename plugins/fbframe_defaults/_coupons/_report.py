"""Growth tests in a report."""

import numpy as np

from fbframe import Array, ModelCheck, ParameterPoints
from fbframe.report import Chart, Line, Points, Table

from ._check import RANGE
from ._lives import new_specimen
from ._specimens import Specimens

MOST_DOTS = 500


def paths_chart(specimens: Specimens, points: ParameterPoints, initial: float) -> Chart:
    """The readings over the band in which a new specimen should run."""
    starts, counts = np.unique(specimens.size[0], return_counts=True)
    start, top = float(starts[counts.argmax()]), specimens.size.max()
    times = np.linspace(0, specimens.time.max(), 121)
    band = np.hstack([np.full((3, 1), start), new_specimen(points, start, times[1:], initial)])
    low, middle, high = np.minimum(band, top)
    shown = specimens.read & (specimens.size[0] == start)
    time, size = specimens.time[1:][shown], specimens.size[1:][shown]
    some = _some(len(time))
    middle = np.where(band[1] > top, np.nan, middle)
    return Chart(
        "growth-tests",
        "The growth tests and the fitted model",
        [
            Points(time[some], size[some], "readings"),
            Line(times, middle, "a new specimen", low=low, high=high),
        ],
        x_label="time from the start of the test",
        y_label="size",
        note="The line is the median of the true size, and the band its 90% range."
        + f" Only specimens that start from {start:g} are drawn." * (len(starts) > 1)
        + f" {MOST_DOTS:,} of the readings are drawn." * (len(time) > MOST_DOTS),
    )


def residuals_chart(specimens: Specimens, scores: Array) -> Chart:
    """From scores on axes (reading, specimen, draw)."""
    size, score = specimens.size[1:][specimens.read], scores.mean(axis=2)[specimens.read]
    some, ends = _some(len(size)), [size.min(), size.max()]
    edges = [Line(ends, [edge] * 2, "90% range", dashed=True) for edge in (-RANGE, RANGE)]
    return Chart(
        "growth-residuals",
        "Each reading against its own specimen's prediction",
        [Points(size[some], score[some], "readings"), *edges],
        x_label="size",
        y_label="residual, in standard deviations",
        note="A dot above 0 shows faster growth than predicted. There should be no trend or wave."
        + f" {MOST_DOTS:,} of the readings are drawn." * (len(size) > MOST_DOTS),
    )


def check_table(found: ModelCheck) -> Table:
    """The tallies of the check of fit."""
    return Table(
        "growth-check",
        "The readings against their predictions",
        ["count of", "observed", "predicted", "5%", "95%"],
        [
            [t.label, round(t.observed, 1), round(t.predicted, 2), int(t.low), int(t.high)]
            for t in found.tallies
        ],
        note="The observed counts are means over draws from the posterior.",
    )


def curve_table(sizes: Array, times: Array) -> Table:
    """In the columns that a ``curve`` reads."""
    rows = zip(sizes.tolist(), times.tolist(), strict=True)
    return Table("mean-curve", "The mean of the tests", ["size", "time"], list(rows))


def lives_table(specimens: Specimens, lives: Array, critical: float) -> Table:
    """From quantiles on axes (specimen, level)."""
    last = zip(specimens.time[-1].tolist(), specimens.size[-1].tolist(), strict=True)
    return Table(
        "remaining-lives",
        "The remaining lives of unfinished specimens",
        ["specimen", "time", "size", "life 5%", "life 50%", "life 95%"],
        [
            [name, *reading, *(life if life < np.inf else None for life in own)]
            for name, reading, own in zip(specimens.names, last, lives.tolist(), strict=True)
        ],
        note=f"Lives are quantiles of the time from the last reading to the size {critical:g}. "
        "An empty one is beyond reach.",
    )


def _some(count: int) -> list[int]:
    return sorted(np.random.default_rng(0).permutation(count)[:MOST_DOTS].tolist())
