"""Quantiles of many distributions at once, from few values of their costly distribution functions.

Values are taken on a geometric lattice, so that cases share them. Each round interpolates
ln(−ln(1 − F)) linearly in ln x, which is exact for a Weibull law, and takes a value there. Later
rounds halve the bracket instead, so that a step in F is found too.
"""

from collections.abc import Callable

import numpy as np

from ..._base.types import Array, Index

LEVELS = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
PER_OCTAVE = 128
OCTAVES = 16
FIRST = (0, 3, 6)
"""The first values are so many octaves below the top."""
CLOSE = 0.1
"""A value that is this near a quantile, in ln(−ln(1 − F)), leaves the rest to interpolation."""
INTERPOLATED = 3


def quantiles(cdf: Callable[[Index, Array], Array], top: Array) -> Array:
    """On axes (case, level), from ``cdf(case, x)``. Infinite above ``top``, and 0 far below it."""
    wanted, count, floor = (
        _straight(np.array(list(LEVELS.values()))),
        len(top),
        -OCTAVES * PER_OCTAVE,
    )
    # The brackets' ends: places on the lattice, and the values there. One step off it is unknown.
    shape = (count, len(wanted))
    low, high = np.full(shape, floor - 1), np.full(shape, 1)
    below, above = np.full(shape, -np.inf), np.full(shape, np.inf)
    case, place = np.arange(count).repeat(len(FIRST)), -PER_OCTAVE * np.tile(FIRST, count)
    for round_ in range(INTERPOLATED + int(np.log2(-floor)) + 3):
        value = _straight(cdf(case, top[case] * 2.0 ** (place / PER_OCTAVE)))
        turn = np.arange(len(case)) - np.searchsorted(case, case)
        for mine in (turn == number for number in range(turn.max() + 1)):
            rows, at, y = case[mine], place[mine, None], value[mine, None]
            inside = (at > low[rows]) & (at < high[rows])
            for ends, values, side in ((low, below, y < wanted), (high, above, y >= wanted)):
                ends[rows] = np.where(inside & side, at, ends[rows])
                values[rows] = np.where(inside & side, y, values[rows])
        bounded = (low >= floor) & (high <= 0)
        share = (wanted - np.where(bounded, below, 0)) / np.where(bounded, above - below, 1)
        guess = low + (high - low) * share
        close = bounded & (np.minimum(wanted - below, above - wanted) < CLOSE)
        close &= (high - low <= PER_OCTAVE // 2) | (np.minimum(share, 1 - share) < 0.02)
        if not (unsettled := ~close & (high - low > 1)).any():
            break
        # A little past the guess, on the wider side, so that the bracket closes from both ends.
        aim = guess + np.where(share < 0.5, 2, -2) if round_ < INTERPOLATED else (low + high) / 2
        aim = np.where(low < floor, np.where(round_, floor, high - 3 * PER_OCTAVE), aim)
        aim = np.clip(np.round(aim), low + 1, high - 1).astype(np.intp)
        case, place = np.unique([np.nonzero(unsettled)[0], aim[unsettled]], axis=1)
    found = top[:, None] * 2.0 ** (np.where(bounded, guess, 0.0) / PER_OCTAVE)
    return np.maximum.accumulate(np.where(high > 0, np.inf, np.where(bounded, found, 0.0)), axis=1)


def signed_quantiles(cdf: Callable[[Index, Array], Array], top: Array) -> Array:
    """The same for a quantity of either sign. They are infinite beyond ± ``top``."""
    found = quantiles(cdf, top)
    if len(some := np.flatnonzero(found[:, 0] == 0)):
        # The levels are symmetric, so the negative quantiles of x are the positive ones of −x.
        mirrored = quantiles(lambda case, x: 1 - cdf(some[case], -x), top[some])[:, ::-1]
        found[some] = np.where(found[some] == 0, 0.0 - mirrored, found[some])
    return found


def _straight(chance: Array) -> Array:
    return np.asarray(np.log(-np.log1p(-np.clip(chance, 1e-9, 1 - 1e-9))))
