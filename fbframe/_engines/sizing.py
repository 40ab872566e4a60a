"""What a sizing model says of a reading: its probability, and the true sizes that could give it."""

from typing import Any

import numpy as np
from scipy import special

from .._base.roots import falling_root
from .._base.types import Array
from .._model import parameters
from .._model.sizes import Sizes
from .._plugins.interfaces import Sizing

SMALL_TAIL = 1e-9
"""One minus a distribution function keeps seven digits down to here. Below, ``sf`` is asked."""
REACH = np.array([1.0, 2.0, 3.0, 4.5, 7.0])
"""The normal scores of the error at which knots lie. What lies beyond the last is 1e-12."""
FEW_SCORES = np.array([7.0, 3.0, -0.5, -3.0, -7.0])
"""The same, inwards from a reading's lower edge. Ten nodes between each two integrate a normal
error to a few parts in a million."""
MOST_HALVINGS = 12
FINEST = 1 / 32
"""The least distance of a knot from a reading, as a share of the typical error."""
WIDER = 8.0
"""The factor by which effects, or an inspection's attributes, may lower a sizing error."""


def least_reported(threshold: Any, step: float) -> Array:
    """The least reading that rounds to ``threshold`` or more. The margin is for rounding errors."""
    return np.asarray((np.ceil(threshold / step - 1e-9) - 0.5) * step)


def tails(sizing: Sizing, reading: Array, size: Array) -> tuple[Array, Array]:
    """P(y ≤ reading) and P(y > reading), each with its relative accuracy. Readings may be ±∞."""
    finite = np.isfinite(reading)
    asked = np.where(finite, reading, 0.0)
    below = sizing.cdf(asked, size)
    above = 1 - below
    if above.min(initial=1.0) < SMALL_TAIL:
        above = np.where(above < SMALL_TAIL, sizing.sf(asked, size), above)
    if finite.all():
        return below, above
    return np.where(finite, below, reading > 0), np.where(finite, above, reading < 0)


def difference(low: tuple[Array, Array], high: tuple[Array, Array]) -> Array:
    """The probability between two readings, from their tails. The smaller tails keep the digits."""
    found = np.where(low[0] > 0.5, low[1] - high[1], high[0] - low[0])
    return np.asarray(np.maximum(found, 0.0))


def normal_score(sizing: Sizing, reading: Array, size: Array) -> Array:
    """Φ⁻¹ of P(y ≤ reading). It is kept finite for the root finder."""
    below, above = tails(sizing, reading, size)
    magnitude = special.ndtri(np.maximum(np.minimum(below, above), 1e-300))
    return np.where(below < above, magnitude, -magnitude)


def error_scale(sizing: Sizing, sizes: Array, reach: float) -> Array:
    """The change in true size that moves the median reading by one standard error.

    ``sizes`` are above 0. The median readings are sought within ± ``reach``.
    """
    shape = sizing.cdf(sizes, sizes).shape
    median = falling_root(lambda y: -normal_score(sizing, y, sizes), -reach, reach, shape)
    change = 1e-5 * sizes
    fall = normal_score(sizing, median, sizes) - normal_score(sizing, median, sizes + change)
    return np.asarray(change / np.maximum(fall, 1e-300))


def reading_knots(
    sizing: Any, typical: Sizing, low: Array, high: Array, size: Sizes, *, few: bool, widened: bool
) -> Array:
    """True sizes that span the probability of each reading, and between which it is smooth.

    The readings lie between ``low`` and ``high``, on axes (reading, 1). The result has axes
    (reading, knot). ``sizing`` may have open parameters, and ``typical`` has their medians.
    ``widened`` says that its parameters may lie outside their priors' ranges.
    """
    edges = np.stack([low, high])
    corners = list(parameters.corners(sizing))
    centres = _size_at(typical, edges, np.zeros(1), size)
    if len(corners) == 1 and not widened:
        scores = FEW_SCORES if few else np.concatenate([REACH, [0.0], -REACH])
        # A normal score falls as the size rises, so the upper edge takes the scores reversed.
        knots = _size_at(typical, edges, np.stack([scores, -scores])[:, None], size)
    else:
        knots = _ladder(corners, typical, edges, centres, size, widened=widened)
    # Each edge's knots stop at the middle, since those of the other edge take over there.
    middle = centres.mean(axis=0)
    inner = np.hstack([np.minimum(knots[0], middle), np.maximum(knots[1], middle)])
    # An error that grows with size can make a low reading probable again at the upper end.
    upper = np.array(size._upper)
    reaches = np.any([normal_score(each, high, upper) > -REACH[-1] for each in corners], axis=0)
    return np.hstack([inner, np.where(reaches, upper, middle)])


def _size_at(sizing: Sizing, edges: Array, scores: Array, size: Sizes) -> Array:
    """The true size at which each edge has each normal score, or the nearest end of the range."""
    shape = np.broadcast_shapes(edges.shape, scores.shape)
    return falling_root(
        lambda true: normal_score(sizing, edges, true) - scores, size.initial, size._upper, shape
    )


def _ladder(
    corners: list[Sizing],
    typical: Sizing,
    edges: Array,
    centres: Array,
    size: Sizes,
    *,
    widened: bool,
) -> Array:
    """Knots that halve their distance from each centre, from the widest error to the narrowest."""
    scores = np.array([REACH[-1], -REACH[-1], 1.0, -1.0])
    found = np.array([_size_at(each, edges, scores, size) for each in [typical, *corners]])
    lowest, highest = found[..., :1].min(axis=0), found[..., 1:2].max(axis=0)
    errors = (found[..., 3:] - found[..., 2:3]) / 2
    nearest = np.maximum(errors.min(axis=0) / 2, FINEST * errors[0])
    if widened:
        bounded = np.isfinite(edges)
        lowest = np.where(bounded, size.initial, lowest)
        highest = np.where(bounded, size._upper, highest)
        nearest = nearest / WIDER
    shares = np.append(REACH, 0.5 ** np.arange(1, MOST_HALVINGS + 1)) / REACH[-1]
    distances = np.concatenate([(lowest - centres) * shares, (highest - centres) * shares], axis=-1)
    outermost = np.tile(shares == 1, 2)
    distances = np.where((np.abs(distances) > nearest) | outermost, distances, 0.0)
    needed = distances.any(axis=(0, 1))
    return np.concatenate([centres + distances[..., needed], centres], axis=-1)
