"""The baseline: the fleet likelihood as one would first write it in NumPy, a life at a time."""

import itertools

import numpy as np

INITIAL, CRITICAL, RESOLUTION = 0.4, 4.0, 0.01
CELLS, STARTS = 200, 24
EDGES = INITIAL + (CRITICAL - INITIAL) * np.linspace(0, 1, CELLS + 1) ** 3
SIZES = np.append((EDGES[1:] + EDGES[:-1]) / 2, CRITICAL)
_nodes, _weights = np.polynomial.legendre.leggauss(STARTS)
LEFT, SHARES = ((_nodes + 1) / 2) ** 2, _weights * (_nodes + 1) / 2
"""How much of a span a new crack still has to grow in, and the weights of those shares."""


def lives(records):
    """Each life's ages at its inspections, and the size found at the last, or None."""
    for _, rows in itertools.groupby(records.rows(), key=lambda row: row["site"]):
        born, ages = 0.0, []
        for row in rows:
            ages.append(round(row["time"] - born, 12))
            if row["finding"] != "none":
                yield ages, float(row["finding"])
                born, ages = row["time"], []
        if ages:
            yield ages, None


def transition(growth, span):
    """From each cell, from the critical size and from each new crack, to each state."""
    start = np.concatenate([SIZES, np.full(STARTS, INITIAL)])
    elapsed = span * np.append(np.ones(CELLS + 1), LEFT)
    row, column = np.nonzero(start[:, None] < EDGES)
    beyond = np.ones((len(start), CELLS + 1))
    beyond[row, column] = growth.exceedance(EDGES[column], start[row], elapsed[row], INITIAL)
    return -np.diff(beyond, append=0.0)


def life_likelihood(ages, size, scales, exponents, matrix):
    """One life's likelihood on axes (exponent, scale), given a function from span to matrix."""
    detection = ((SIZES - INITIAL) / 4.1) ** exponents[:, None]
    if size is None:
        ahead, total = 1 - detection, np.exp(-((ages[-1] / scales) ** 4))
    else:
        low, high = size - RESOLUTION / 2, size + RESOLUTION / 2
        overlap = np.diff(np.clip(EDGES, low, high)) / np.diff(EDGES)
        ahead, total = detection * np.append(overlap, high >= CRITICAL), 0.0
    for last, first in itertools.pairwise([0.0, *ages][::-1]):
        before = ahead @ matrix(round(last - first, 12)).T
        started = (last - (last - first) * LEFT)[:, None] / scales
        density = 4 * started**3 / scales * np.exp(-(started**4))
        total = total + before[:, CELLS + 1 :] @ (density * (last - first) * SHARES[:, None])
        ahead = before[:, : CELLS + 1] * (1 - detection)
    return total
