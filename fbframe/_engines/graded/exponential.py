"""The transition matrices P = exp(Q t) of many small chains at once.

With q at least every rate of leaving, exp(Q h) is exp((Q + q I) h) up to a factor, and that series
has no negative term, so small chances keep their digits. It is summed for a short h, and squared
up to t (uniformisation, with scaling and squaring: Moler and Van Loan, 2003). scipy's expm takes
the matrices one at a time, and there are very many.
"""

import math

import numpy as np

from ..._base.types import Array, Index

SHORT, DEGREE = 0.125, 6
"""The largest q h, and the last power of the series. It is then good to 1e-10."""
MOST_STEPS = 64
CACHED = 2**14


def transitions(generator: Array, row: Index, spans: Array) -> Array:
    """P on axes (case, point, from, to), for Q on (row, point, from, to) and each case's row."""
    unit = spans[spans > 0].min(initial=np.inf)
    steps = spans / unit
    if steps.max(initial=0.0) > MOST_STEPS or np.abs(steps - steps.round()).max(initial=0.0) > 1e-9:
        return exponential(generator[row] * spans[:, None, None, None])
    # Spans in whole years, say, are powers of one matrix.
    left = steps.round().astype(np.intp)
    found = np.empty((len(row), *generator.shape[1:]))
    found[left == 0], begun = np.eye(generator.shape[-1]), np.zeros(len(row), dtype=bool)
    power = exponential(generator * unit) if left.any() else generator
    while left.any():
        odd = left % 2 == 1
        found[odd & begun] = found[odd & begun] @ power[row[odd & begun]]
        found[odd & ~begun] = power[row[odd & ~begun]]
        left, begun = left // 2, begun | odd
        power = power @ power if left.any() else power
    return found


def exponential(generator: Array) -> Array:
    """exp(Q), over the last two axes."""
    count = generator.shape[-1]
    flat = generator.reshape(-1, count, count)
    fastest = -np.ascontiguousarray(_diagonal(flat).T).min(axis=0, initial=0.0)
    # A long scale needs more terms than the series has, so even a slow chain is squared.
    least = 1.0 if count <= DEGREE else 4.0 * (count - DEGREE) ** 2
    halvings = np.ceil(np.log2(np.maximum(fastest / SHORT, least))).astype(np.intp)
    order, found = np.argsort(-halvings, kind="stable"), np.empty_like(flat)
    for some in np.array_split(order, -(-flat.size // CACHED) or 1):
        found[some] = _squared_series(flat[some], fastest[some], halvings[some])
    return np.asarray(found.reshape(generator.shape))


def _squared_series(a: Array, fastest: Array, halvings: Index) -> Array:
    """For matrices with the most halvings first. ``a`` is used up."""
    _diagonal(a)[...] += fastest[:, None]
    a *= (0.5**halvings)[:, None, None]
    found, spare = a * (1 / math.factorial(DEGREE)), np.empty_like(a)
    for power in range(DEGREE - 1, 0, -1):
        _diagonal(found)[...] += 1 / math.factorial(power)
        found, spare = np.matmul(found, a, out=spare), found
    _diagonal(found)[...] += 1.0
    found *= np.exp(-fastest * 0.5**halvings)[:, None, None]
    for done in range(halvings.max(initial=0)):
        some = found[: np.count_nonzero(halvings > done)]
        some[...] = np.matmul(some, some, out=spare[: len(some)])
        if done % 8 == 7:
            some /= some @ np.ones((some.shape[-1], 1))
    return found


def _diagonal(matrices: Array) -> Array:
    return np.asarray(np.einsum("nii->ni", matrices))
