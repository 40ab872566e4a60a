"""How fine the numerics are, and making them finer until the answer stops moving."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .._base.types import Array

T = TypeVar("T")
Levels = Mapping[str, int]
"""Some fields of a refinement, each with the most times that it may be doubled."""


@attrs.frozen
class Refinement:
    """How many times each discretisation has been doubled.

    ``mesh`` is the size mesh, ``ages`` the rule over starting ages or crack paths, ``spans``
    the table of transition operators, ``scatter`` the rule over parameters that vary,
    ``shared`` that over a cluster's or a specimen's random effects, with a source's own numerics,
    ``failure`` the tables of survival under load, ``nodes`` the rule over the posterior, and
    ``inspection`` that over the parameters of an inspection whose attributes are not known.

    ``tracking`` is no doubling: at 1, measured cracks leave the shared mesh for their own.
    """

    mesh: int = 0
    ages: int = 0
    spans: int = 0
    scatter: int = 0
    shared: int = 0
    nodes: int = 0
    failure: int = 0
    inspection: int = 0
    tracking: int = 0

    def finer(self, name: str) -> "Refinement":
        return attrs.evolve(self, **{name: getattr(self, name) + 1})


def refine(
    compute: Callable[[Refinement], T],
    distance: Callable[[T, T], ArrayLike],
    levels: Levels,
    start: Refinement,
    tolerance: float,
) -> tuple[Refinement, Array]:
    """Double each level, up to its limit, while that moves the result by over its allowance.

    The levels share ``tolerance``: each may use half of what is left, and the last all of it.
    Returns the refinement to use, and the largest movement that was left when a limit was met. A
    distance may be an array, such as one for each site, and that movement is then one too.
    """
    refinement, result, left = start, compute(start), np.zeros(())
    for number, (name, limit) in enumerate(levels.items(), 1):
        allowed, moved = tolerance if number == len(levels) else tolerance / 2, np.zeros(())
        if getattr(refinement, name) >= limit:
            coarser = attrs.evolve(refinement, **{name: limit - 1})
            moved = np.asarray(distance(compute(coarser), result))
        while getattr(refinement, name) < limit:
            finer = compute(refinement.finer(name))
            moved = np.asarray(distance(result, finer))
            if moved.max() <= allowed:
                break
            refinement, result = refinement.finer(name), finer
        left, tolerance = np.maximum(left, moved), tolerance - min(moved.max(), allowed)
    return refinement, left
