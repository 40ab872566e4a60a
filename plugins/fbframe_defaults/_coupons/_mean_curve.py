"""The mean time that the specimens take to reach each size."""

from collections.abc import Callable

import numpy as np

from fbframe import Array, InputError

from ._specimens import Specimens

MOST_STEPS = 40
READINGS = 5
"""Readings for each step of a curve through sizes that were read with error."""


def mean_curve(specimens: Specimens, *, timed: bool) -> tuple[Array, Array]:
    """Sizes, and the mean times to reach them from the smallest.

    Slow specimens tend to be stopped early, so the mean of those that are left would be too fast.
    Specimen i is therefore taken to need sᵢ Δₖ for step k, and the two factors are fitted in turn
    to the totals of the parts that were run, with s averaging 1 (Deming and Stephan, 1940). Where
    every specimen ran every step, that is the plain mean.
    """
    from scipy.interpolate import PchipInterpolator

    paths = [_rising(*specimens.path(k)) for k in range(len(specimens))]
    if any(len(size) < 2 for _, size in paths):
        raise _no_curve("a specimen did not grow")
    sizes = np.unique(np.concatenate([size for _, size in paths]))
    if not timed:
        count = int(np.clip(specimens.read.sum() // READINGS, 1, MOST_STEPS))
        sizes = (np.geomspace if sizes[0] else np.linspace)(sizes[0], sizes[-1], count + 1)
    # On axes (specimen, step): the time spent in each step, and the share of it that was run.
    # Straight lines between readings would all lie to one side of a crack that speeds up.
    within = [np.clip(sizes, size[0], size[-1]) for _, size in paths]
    axis: Callable[[Array], Array] = np.log if sizes[0] else np.asarray
    pairs = zip(paths, within, strict=True)
    spent = np.diff([PchipInterpolator(axis(size), time)(axis(at)) for (time, size), at in pairs])
    run = np.diff(axis(np.array(within))) / np.diff(axis(sizes))
    if not run.any(axis=0).all():
        raise _no_curve("none of them ran between two of their sizes")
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


def _no_curve(reason: str) -> InputError:
    return InputError(f"the tests give no mean curve, since {reason}. Give its sizes and times.")
