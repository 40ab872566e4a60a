"""Meshes that follow a measured crack, and what its reports do on them.

Cracks do not shrink, so at each age a crack lies above every earlier reading and below every later
one. Its mesh covers only that range. The chance of the next reading has a corner at each of that
reading's edges, as the density of size has at those of the last. With nodes on those edges, and
cells that are halved at each refinement, the error falls steadily and extrapolation removes it.
"""

import bisect
import itertools

import attrs
import numpy as np

from ..._base.points import Values
from ..._base.quadrature import subdivided
from ..._base.types import Array, Index, Mask
from ..batch import flattened
from ..observations import Observations
from .mesh import TINY, Mesh, Pair
from .observation import HatRule

WITHIN = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
"""Nodes between the edges of an exact reading, as shares of its width."""
OUTWARD = 0.125 * (2.0 ** np.arange(1, 22) - 1)
"""Nodes beyond its edges, in the same unit."""
SLIVER = 2.5e-5
STATES = 2**13
"""About the most states whose factors are computed at once."""


class TrackingMeshes:
    """``sharp`` marks the reports that tell a size better than the shared mesh can hold."""

    def __init__(self, observations: Observations, sharp: Mask, whole: Mesh, level: int) -> None:
        self._observations, self._sharp, self._whole = observations, sharp, whole
        self._parts = 2 ** (level + 1)
        self._low, self._top = whole.nodes[0], whole.nodes[-1]
        self._sliver = 1e-6 * (self._top - self._low)
        self._crowds: dict[int, Array] = {}
        self._meshes: dict[object, Mesh] = {}

    def along(self, ages: Array, reports: Index) -> list[Mesh]:
        """A mesh for each step of a life. It is the shared one until the age before a reading."""
        knots, sharp = self._observations.knots[reports], self._sharp[reports]
        sure = sharp & self._observations.certain[reports]
        floors = np.maximum.accumulate(np.where(sure, knots[:, 0], self._low).clip(self._low))
        ceilings = np.minimum.accumulate(np.where(sure, knots[:, -1], self._top)[::-1])[::-1]
        # No growth smooths the sizes between reports of one age, so they share one mesh.
        bounds = [0, *(np.flatnonzero(ages[1:] > ages[:-1]) + 1).tolist(), len(ages)]
        visits = [slice(*pair) for pair in itertools.pairwise(bounds)]
        read = [reports[visit][sharp[visit]].tolist() for visit in visits]
        measured = [number for number, readings in enumerate(read) if readings]
        meshes = []
        for number, visit in enumerate(visits):
            mesh = self._whole
            if number >= measured[0] - 1:
                before = bisect.bisect_left(measured, number)
                after = bisect.bisect_right(measured, number)
                beside = measured[max(before - 1, 0) : before] + measured[after : after + 1]
                mesh = self._mesh(
                    float(floors[visit.stop - 1]),
                    float(ceilings[visit.start]),
                    reports[visit].tolist(),
                    [report for other in beside for report in read[other]],
                )
            meshes += [mesh] * (visit.stop - visit.start)
        return meshes

    def _mesh(self, floor: float, ceiling: float, now: list[int], beside: list[int]) -> Mesh:
        """Between two sizes, for one age's reports and the readings just before and after."""
        observations, knots = self._observations, self._observations.knots
        floor = min(floor, self._top - self._sliver)
        ceiling = min(max(ceiling, floor + self._sliver), self._top)
        if sure := [r for r in now if self._sharp[r] and observations.certain[r]]:
            width = min(knots[r, -1] - knots[r, 0] for r in sure)
            beside = [r for r in beside if _cuts(knots[r], floor, ceiling, width)]
        reports = frozenset(r for r in now + beside if observations.sized[r])
        if (key := (floor, ceiling, reports)) not in self._meshes:
            whole, edge = self._whole.nodes, SLIVER * (ceiling - floor)
            nodes = np.concatenate(
                [whole[:: self._parts], [ceiling - edge], *map(self._crowd, reports)]
            )
            nodes = np.sort(nodes[(nodes > floor) & (nodes < ceiling)])
            nodes = np.concatenate([[floor], nodes, [ceiling]])
            # Edges that differ only by rounding are one.
            nodes = nodes[np.append(True, nodes[1:] - nodes[:-1] > 1e-12 * nodes[1:])]
            nodes[-1] = ceiling
            # Cells are cut as the shared mesh's are, which is geometrically near the initial size.
            places = np.arange(len(whole))
            fine = np.interp(
                subdivided(np.interp(nodes, whole, places), self._parts), places, whole
            )
            fine[:: self._parts] = nodes
            self._meshes[key] = Mesh(fine)
        return self._meshes[key]

    def _crowd(self, report: int) -> Array:
        """The nodes that a report asks for."""
        if report not in self._crowds:
            nodes = np.unique(self._observations.knots[report])
            if self._sharp[report]:
                low, high = nodes[0], nodes[-1]
                width = max((high - low) * min(1, 4 / len(nodes)), 4 * self._sliver)
                outward = width * OUTWARD[width * OUTWARD < (self._top - self._low) / 8]
                # A sliver on each side of an edge keeps any hat from straddling it.
                outward = np.append(outward, [-SLIVER * width, SLIVER * width])
                within = low + (high - low) * WITHIN[: len(WITHIN) * (len(nodes) <= 4)]
                nodes = np.concatenate([nodes, within, low - outward, high + outward])
            self._crowds[report] = nodes
        return self._crowds[report]


def _cuts(knots: Array, low: float, high: float, width: float) -> bool:
    """Whether a reading changes between two sizes faster than one of this width does."""
    inside = knots[0] < high - SLIVER * width and knots[-1] > low + SLIVER * width
    return bool(inside and (knots[1] == knots[-1] or knots[-1] - knots[0] < width / 2))


class TrackedObservations:
    """Reports that each have a mesh of their own, on which their knots are nodes.

    The meshes are small and many, so their states are laid end to end and evaluated together.
    """

    def __init__(self, observations: Observations) -> None:
        self._observations = observations
        self._runs: list[list[tuple[Mesh, int]]] = []
        self._room = 0
        self._latest: tuple[int, Values, int, list[tuple[Pair, Array]]] | None = None

    def add(self, mesh: Mesh, report: int) -> "TrackedObservation":
        if self._room <= 0:
            self._runs.append([])
            self._room = STATES
        self._runs[-1].append((mesh, report))
        self._room, self._latest = self._room - len(mesh.nodes), None
        return TrackedObservation(self, len(self._runs) - 1, len(self._runs[-1]) - 1)

    def factors(self, run: int, pod: Values, count: int) -> list[tuple[Pair, Array]]:
        latest = self._latest
        if latest is None or latest[1] is not pod or (latest[0], latest[2]) != (run, count):
            self._latest = latest = run, pod, count, self._evaluated(self._runs[run], pod, count)
        return latest[3]

    def _evaluated(
        self, run: list[tuple[Mesh, int]], pod: Values, count: int
    ) -> list[tuple[Pair, Array]]:
        size = self._observations.model.size
        assert size is not None
        (groups, flat), reports = flattened(pod, count), np.array([report for _, report in run])
        nodes = np.concatenate([part for mesh, _ in run for part in (mesh.nodes, [size._upper])])
        lengths = np.array([len(mesh.nodes) + 1 for mesh, _ in run])
        owner, stopped = np.repeat(np.arange(len(run)), lengths), np.cumsum(lengths) - 1
        cell = np.delete(np.arange(len(nodes)), np.append(stopped, stopped - 1))
        origin = size.initial - TINY * size._upper
        rule = HatRule.of(nodes, cell, nodes[cell], nodes[cell + 1], origin)
        inside, _ = self._chances(reports, owner[cell], rule.sizes, flat, groups * count)
        ends = np.full((len(run), 1, 1), size._upper)
        at_end, unseen = self._chances(reports, np.arange(len(run)), ends, flat, groups * count)

        # The last column is for the hats alone, by which the others are divided.
        parts = rule.weights @ np.concatenate([inside, np.ones_like(rule.sizes)], axis=2)
        fine = np.zeros((len(nodes), parts.shape[2]))
        fine[cell] = parts[:, 0]
        fine[cell + 1] += parts[:, 1]
        # Each mesh has an even number of states, so the even ones are the coarse nodes.
        coarse, middle = fine.copy(), cell[1::2]
        share = (nodes[middle] - nodes[middle - 1]) / (nodes[middle + 1] - nodes[middle - 1])
        coarse[middle - 1] += fine[middle] * (1 - share[:, None])
        coarse[middle + 1] += fine[middle] * share[:, None]
        tables = []
        for table in (fine, coarse):
            table[stopped, :-1], table[stopped, -1] = at_end[:, 0] * (size.at_critical != "fail"), 1
            tables.append((table[:, :-1] / table[:, -1:]).T.reshape(groups, 1, count, -1))
        tables[1] = np.delete(tables[1], middle, axis=-1)
        unseen = unseen.reshape(len(run), groups, 1, count, 1)
        ends = np.cumsum([np.append(0, lengths), np.append(0, lengths // 2 + 1)], axis=1).tolist()
        levels = (
            [table[..., first:last] for first, last in itertools.pairwise(bounds)]
            for table, bounds in zip(tables, ends, strict=True)
        )
        return list(zip(zip(*levels, strict=True), unseen, strict=True))

    def _chances(self, reports: Index, owner: Index, sizes: Array, pod: Values, count: int) -> Pair:
        """The chance of each owner's report at sizes on axes (row, node, 1); and ``unseen``."""
        observations = self._observations
        chances, unseen = np.empty((*sizes.shape[:2], count)), np.empty((len(reports), 1, count))
        for setup, mine in observations.by_setup(reports):
            method = observations.bind(setup, pod)
            rows = np.flatnonzero(observations.setup[reports[owner]] == setup)
            whose, at = owner[rows], sizes[rows]
            fits = observations.membership(reports[whose], at, method)
            if sizes.shape[1] > 1:
                span = observations.knots[:, [0, -1], None][reports[whose]]
                fits = fits * ((at >= span[:, :1]) & (at <= span[:, 1:]))
            seen, missed = observations.weights(reports[mine], method)
            unseen[mine], place = method.averaged(missed), mine.searchsorted(whose)
            reported = method.reported(at)
            each = seen[place] * fits * reported + missed[place] * (1 - reported)
            chances[rows] = method.averaged(each)
        return chances, unseen


@attrs.frozen(eq=False)
class TrackedObservation:
    """One of them. It gives what an observation operator of one report does."""

    among: TrackedObservations
    run: int
    place: int

    def factors(self, pod: Values, count: int) -> tuple[Pair, Array]:
        return self.among.factors(self.run, pod, count)[self.place]
