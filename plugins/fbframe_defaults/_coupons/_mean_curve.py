"""The mean time that the specimens take to reach each size."""

import numpy as np

from fbframe import Array, InputError

from ._specimens import Specimens

MOST_SIZES = 20


def mean_curve(specimens: Specimens, *, timed: bool) -> tuple[Array, Array]:
    """Sizes, and the mean times to reach them from the smallest.

    Slow specimens tend to be stopped early, so the mean of those that are left would be too fast.
    Specimen i is therefore taken to need sᵢ Δₖ for step k, and the two factors are fitted in turn
    to the totals of the parts that were run, with s averaging 1 (Deming and Stephan, 1940). Where
    every specimen ran every step, that is the plain mean.
    """
    paths = [_rising(*specimens.path(k)) for k in range(len(specimens))]
    sizes = np.unique(np.concatenate([size for _, size in paths]))
    if not timed:
        # Each step gets as many readings as the others.
        count = min(int(np.median(specimens.read.sum(axis=0))), MOST_SIZES)
        read = np.concatenate([size[1:] for _, size in paths] + [sizes[:1]])
        sizes = np.unique(np.quantile(read, np.linspace(0, 1, count + 1), method="nearest"))
    # On axes (specimen, step): the time spent in each step, and the share of it that was run.
    spent = np.diff([np.interp(sizes, size, time) for time, size in paths])
    run = np.diff([np.clip(sizes, size[0], size[-1]) for _, size in paths]) / np.diff(sizes)
    if len(sizes) < 2 or not run.any(axis=0).all() or not run.any(axis=1).all():
        raise InputError(
            "the tests give no mean curve, since a specimen did not grow or none ran between two "
            "of their sizes. Give the curve's sizes and times."
        )
    slowness = np.ones(len(paths))
    for _ in range(200):
        steps = spent.sum(axis=0) / (slowness @ run)
        slowness = spent.sum(axis=1) / (run @ steps)
        slowness /= slowness.mean()
    return sizes, np.concatenate([[0.0], np.cumsum(steps)])


def _rising(time: Array, size: Array) -> tuple[Array, Array]:
    """A path whose sizes rise: the readings sorted, with equal ones at their mean time."""
    ordered, same = np.unique(np.sort(np.maximum(size, size[0])), return_inverse=True)
    times = np.bincount(same, time) / np.bincount(same)
    return np.concatenate([[0.0], times[1:]]), ordered
