"""What reports do to a size distribution on a mesh."""

from typing import Protocol

import attrs
import numpy as np

from ..._base.arrays import ramps, run_starts
from ..._base.points import Values
from ..._base.quadrature import gauss
from ..._base.types import Array, Index
from ..batch import flattened
from ..observations import Observations
from .mesh import TINY, Mesh, Pair


@attrs.frozen(eq=False)
class HatRule:
    """Quadrature against the two hats of each panel's cell.

    Its measure is dx / (x − initial), the shape that the density of new cracks can take. A
    report's mean under a hat is then right even in the graded cells next to the initial size.
    """

    sizes: Array
    """On axes (panel, node, 1)."""
    weights: Array
    """On axes (panel, hat, node)."""

    @classmethod
    def of(cls, nodes: Array, cell: Index, low: Array, high: Array, origin: float) -> "HatRule":
        at, weights = gauss(4)
        reach = np.log1p((high - low) / (low - origin))[:, None]
        beyond = (low - origin)[:, None] * np.expm1(reach * at)
        upper = (beyond + (low - nodes[cell])[:, None]) / np.diff(nodes)[cell, None]
        hats = np.stack([1 - upper, upper], axis=1)
        return cls((low[:, None] + beyond)[..., None], hats * (reach * weights)[:, None])


class Observed(Protocol):
    def factors(self, pod: Values, count: int) -> tuple[Pair, Array]:
        """Factors on axes (G or 1, report, P, state), and ``unseen`` on (G or 1, report, P, 1)."""


class ObservationOperator:
    """The factors by which some reports multiply each state of one mesh."""

    def __init__(self, mesh: Mesh, observations: Observations, which: Index) -> None:
        size, nodes = observations.model.size, mesh.nodes
        assert size is not None
        self._mesh, self._observations, self._which, self._size = mesh, observations, which, size
        self._origin = size.initial - TINY * size._upper
        self._cells = HatRule.of(
            nodes, np.arange(len(nodes) - 1), nodes[:-1], nodes[1:], self._origin
        )
        self._width = _by_node(self._cells.weights.sum(axis=2, keepdims=True))[0]
        self._parts = [
            (setup, rows, self._panels(which[rows])) for setup, rows in observations.by_setup(which)
        ]

    def factors(self, pod: Values, count: int) -> tuple[Pair, Array]:
        groups, flat = flattened(pod, count)
        mass = np.empty((len(self._which), groups * count, len(self._width) + 1))
        unseen = np.empty((len(self._which), groups * count, 1))
        for number, rows, panels in self._parts:
            mass[rows], unseen[rows] = self._integrals(number, self._which[rows], flat, *panels)
        coarsening = self._mesh.coarsening / (self._width @ self._mesh.coarsening)
        coarse = np.concatenate([mass[..., :-1] @ coarsening, mass[..., -1:]], axis=-1)
        mass[..., :-1] /= self._width

        def spread(array: Array) -> Array:
            return array.reshape(len(array), groups, count, -1).swapaxes(0, 1)

        return (spread(mass), spread(coarse)), spread(unseen)

    def _panels(self, which: Index) -> tuple[Index, Index, HatRule]:
        """Cut the sized reports' stretches at the nodes: each one's report, cell and rule."""
        nodes, sized = self._mesh.nodes, np.flatnonzero(self._observations.sized[which])
        owner, low, high = self._observations.panels(which[sized])
        low, high = np.maximum(low, nodes[0]), np.minimum(high, nodes[-1])
        first = np.searchsorted(nodes, low, side="right") - 1
        panel, place = ramps(np.where(high > low, np.searchsorted(nodes, high) - first, 0))
        cell = first[panel] + place
        low, high = np.maximum(low[panel], nodes[cell]), np.minimum(high[panel], nodes[cell + 1])
        return sized[owner[panel]], cell, HatRule.of(nodes, cell, low, high, self._origin)

    def _integrals(
        self, number: int, which: Index, pod: Values, owner: Index, cell: Index, rule: HatRule
    ) -> tuple[Array, Array]:
        observations, states = self._observations, len(self._width)
        method = observations.bind(number, pod)
        count = max((value.shape[-1] for value in pod.values()), default=1) * len(method.cases)
        stopped = np.full((len(which), 1, 1), self._size._upper)
        detected, missed = np.empty((2, count, states + 1))
        chance, at_end = method.reported(self._cells.sizes), method.reported(stopped[:1])
        for table, inside, end in ((detected, chance, at_end), (missed, 1 - chance, 1 - at_end)):
            table[:, :-1], table[:, -1] = _by_node(self._cells.weights @ inside), np.ravel(end)

        read = detected * ~observations.sized[which, None, None]
        if len(owner):
            fits = observations.membership(which[owner], rule.sizes, method)
            starts = run_starts(owner * states + cell)
            parts = np.add.reduceat(rule.weights @ (fits * method.reported(rule.sizes)), starts)
            for side in (0, 1):
                read[owner[starts], :, cell[starts] + side] += parts[:, side]
        read[..., -1] = detected[:, -1] * observations.membership(which, stopped, method)[:, 0]
        seen, unseen = (w.swapaxes(1, 2) for w in observations.weights(which, method))
        read *= seen
        read += unseen * missed
        if self._size.at_critical == "fail":
            read[..., -1] = 0.0
        return method.averaged(read, axis=1), method.averaged(unseen, axis=1)


def _by_node(parts: Array) -> Array:
    """From axes (cell, hat, P) to (P, node)."""
    total = np.zeros((parts.shape[2], len(parts) + 1))
    total[:, :-1] += parts[:, 0].T
    total[:, 1:] += parts[:, 1].T
    return total
