"""The probability of each report at each node of a mesh, when readings are noisy.

A noisy reading changes slowly from node to node, so its values at the nodes serve. For one setup,
the readings share their edges, and one table of the sizing model's distribution function gives
them all. The factor is that of :mod:`..observations`. Words and estimates have corners, so they
are still integrated against the hat functions.
"""

import attrs
import numpy as np

from ..._base.arrays import tidy
from ..._base.points import Values, shaped
from ..._base.types import Array, Index
from ..batch import flattened
from ..bound_method import BoundMethod
from ..markov.mesh import Mesh, Pair
from ..markov.observation import ObservationOperator
from ..observations import Observations
from ..sizing import difference, tails

CACHED = 2**16
"""Numbers in a table, few enough that the temporaries of a model's formula stay in the cache."""


@attrs.frozen(eq=False)
class SetupReports:
    """Some reports of one setup.

    ``rows`` are their places among the operator's reports, and ``measured`` the places of those in
    numbers among themselves. Those lie between ``edges[low]`` and ``edges[high]``.
    """

    setup: int
    rows: Index
    reports: Index
    measured: Index
    edges: Array
    low: Index
    high: Index

    @classmethod
    def of(
        cls, observations: Observations, setup: int, rows: Index, reports: Index
    ) -> "SetupReports":
        measured = np.flatnonzero(observations.crisp[reports])
        limits = np.concatenate(observations.limits(reports[measured]))
        edges, place = np.unique(tidy(limits), return_inverse=True)
        return cls(setup, rows, reports, measured, edges, *np.split(place, 2))


class NodalObservation:
    """The factors by which some reports multiply each state of the shared mesh."""

    def __init__(self, mesh: Mesh, observations: Observations, which: Index) -> None:
        self._mesh, self._observations, self._count = mesh, observations, len(which)
        cornered = (observations.sized & ~observations.crisp)[which]
        self._cornered, smooth = np.flatnonzero(cornered), np.flatnonzero(~cornered)
        self._integrated = None
        if cornered.any():
            self._integrated = ObservationOperator(mesh, observations, which[cornered])
        self._parts = [
            SetupReports.of(observations, setup, smooth[places], which[smooth[places]])
            for setup, places in observations.by_setup(which[smooth])
        ]

    def factors(self, pod: Values, count: int) -> tuple[Pair, Array]:
        """Factors on axes (G or 1, report, P, state), and ``unseen`` on (G or 1, report, P, 1)."""
        groups, flat = flattened(pod, count)
        points, nodes = groups * count, len(self._mesh.nodes)
        fine: Array = np.empty((points, self._count, nodes + 1))
        unseen: Array = np.empty((points, self._count, 1))
        for part in self._parts:
            cases = len(self._observations.bind(part.setup, shaped(flat, ..., slice(1))).cases)
            table_size = nodes * max(len(part.edges), len(part.rows)) * cases
            stride = max(CACHED // table_size, 1) if flat else points
            for some in (slice(first, first + stride) for first in range(0, points, stride)):
                method = self._observations.bind(part.setup, shaped(flat, ..., some))
                fine[some, part.rows, :-1], unseen[some, part.rows] = self._at_nodes(part, method)
        # What has stopped at the upper end is read like any crack of that size, unless it failed.
        fine[..., -1] = 0.0 if self._observations.model.fails else fine[..., -2]
        coarse = fine[..., np.append(np.arange(0, nodes, 2), nodes)]
        fine, coarse, unseen = (
            table.reshape(groups, count, self._count, -1).swapaxes(1, 2)
            for table in (fine, coarse, unseen)
        )
        if self._integrated is not None:
            rows = self._cornered
            (fine[:, rows], coarse[:, rows]), unseen[:, rows] = self._integrated.factors(pod, count)
        return (fine, coarse), unseen

    def _at_nodes(self, part: SetupReports, method: BoundMethod) -> Pair:
        """The factors on axes (point or 1, report, node), and ``unseen``."""
        assert method.sizing is not None
        sizes = self._mesh.nodes[None, :, None]
        detected = method.pod.detection(sizes)
        reported = detected * method.above_threshold(sizes)
        seen, unseen = self._observations.weights(part.reports, method)
        factor = unseen + (seen - unseen) * reported
        if len(part.measured):
            edges = part.edges[:, None, None]
            edges = edges if method.cut is None else np.maximum(edges, method.cut)
            below, above = tails(method.sizing, edges, sizes)
            low, high = ((below[edge], above[edge]) for edge in (part.low, part.high))
            read = difference(low, high) * detected * seen[part.measured]
            if (missed := unseen[part.measured]).any():
                read = read + missed * (1 - reported)
            points = max(factor.shape[-1], read.shape[-1])
            factor = np.broadcast_to(factor, (*factor.shape[:-1], points)).copy()
            factor[part.measured] = read
        return np.moveaxis(method.averaged(factor), -1, 0), np.moveaxis(
            method.averaged(unseen), -1, 0
        )
