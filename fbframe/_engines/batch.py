"""Parameter values in the shape that kernels take them.

Growth is the costly part of a likelihood, and initiation the cheap one. So a batch is a table:
G growth points, each with P points for the POD and I for the initiation. Nodes of the quadrature
over random effects count as points.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import attrs
import numpy as np

from .._base.arrays import distinct_rows
from .._base.points import ALL, Values, point_count, shaped
from .._base.scaled import Scaled, finite
from .._base.types import Array, Index
from .._plugins.interfaces import InitialFlaw


@attrs.frozen(eq=False)
class Speed:
    """The one dimension in which growth varies from life to life. G is task × ``nodes``."""

    score: Array
    """The normal score of each of a task's nodes."""
    direction: Callable[[], float]
    """1 or -1 as cracks of every size grow faster or slower at a higher score; else 0."""
    scores: Callable[[], Callable[[Array], Values]]
    """Makes the map from such scores, on axes (task, any), to those of the parameters."""

    @property
    def nodes(self) -> int:
        return len(self.score)


@attrs.frozen(eq=False)
class Windows:
    """Growth scores that are some lives' own, and their chances, on axes (G, slot)."""

    slot: Index
    """For each life. Slot 0 has the batch's own scores."""
    scores: Values
    share: Array


@attrs.frozen(eq=False)
class OwnValues:
    """Initiation values on axes (row, point), and each life's row.

    Under these names a batch holds not values but the numbers of their points.
    """

    values: Values
    row: Index


@attrs.frozen(eq=False)
class Batch:
    """G growth points, each with P points for the POD and I for the initiation.

    Values have axes (G), (G or 1, P) and (G or 1, I). They are as :func:`bind` takes them: the
    value of an unknown, or the normal score of a parameter that varies.
    """

    growth: Values
    pod: Values
    initiation: Values
    shape: tuple[int, int, int]
    speed: Speed | None = None
    windows: Windows | None = None
    own: OwnValues | None = None

    def of_lives(self, which: Index | slice) -> "Batch":
        """The batch for some of its lives."""
        own = self.own and OwnValues(self.own.values, self.own.row[which])
        return self if own is None else attrs.evolve(self, own=own)

    def of_growths(self, which: slice) -> "Batch":
        """The batch for some of its growth points. It has no windows."""
        growth, pod, initiation = (
            {name: value[which] if len(value) > 1 else value for name, value in values.items()}
            for values in (self.growth, self.pod, self.initiation)
        )
        count = len(range(self.shape[0])[which])
        return Batch(growth, pod, initiation, (count, *self.shape[1:]), own=self.own)

    def initiation_by_life(self) -> Values:
        """The initiation values on axes (G or 1, life or 1, I)."""
        values = dict(shaped(self.initiation, ALL, None))
        if self.own is not None:
            for name, table in self.own.values.items():
                values[name] = table[self.own.row[:, None], values[name].astype(np.intp)]
        return values

    def initiation_at(self, group: Index, life: Index) -> Values:
        """The initiation values of these points and lives, on axes (row or 1, 1, I)."""
        values = dict(gathered(self.initiation, group))
        if self.own is not None:
            for name, table in self.own.values.items():
                values[name] = table[self.own.row[life, None, None], values[name].astype(np.intp)]
        return values

    def slots(self, life: Index) -> Index:
        """The window of each of these lives. Lives that began later have none."""
        if self.windows is None:
            return np.zeros_like(life)
        slot = self.windows.slot
        return np.asarray(np.append(slot, 0)[np.minimum(life, len(slot))])

    def growth_at(self, group: Index, life: Index) -> Values:
        """The growth values of these points and lives, which broadcast together."""
        values = {name: v[group] if len(v) > 1 else v[None] for name, v in self.growth.items()}
        if self.windows is None:
            return values
        return values | {n: s[group, self.slots(life)] for n, s in self.windows.scores.items()}


@attrs.frozen(eq=False, slots=False)
class Pairing:
    """A batch whose POD and initiation points go in pairs, and how to average out its scatter."""

    batch: Batch
    growth_weights: Array
    pair_weights: Array
    points: Index
    """Where each parameter point lies once the scatter is averaged out."""

    @functools.cached_property
    def distinct_pods(self) -> tuple[Batch, Index]:
        """The batch with each POD point once, and which of those each pair has."""
        batch = self.batch
        rows = [row for value in batch.pod.values() for row in np.unique(value, axis=0)]
        kept, index = distinct_rows(rows, batch.shape[1])
        shape = (batch.shape[0], len(kept), batch.shape[2])
        return attrs.evolve(batch, pod=shaped(batch.pod, ALL, kept), shape=shape), index

    def mix(self, array: Array) -> Array:
        """From axes (G or 1, ..., P or 1) to (..., parameter point)."""
        groups, pairs, _ = self.batch.shape
        middle = array.shape[1:-1]
        array = np.broadcast_to(array, (groups, *middle, pairs))
        array = array.reshape(groups, *middle, -1, len(self.pair_weights)) @ self.pair_weights
        array = array.reshape(-1, len(self.growth_weights), *array.shape[1:])
        array = np.tensordot(array, self.growth_weights, axes=(1, 0))
        return np.moveaxis(array, 0, -1).reshape(*middle, -1)[..., self.points]

    def log_unit(self, log: Array, length: Index) -> Array:
        """A unit for chances of these logarithms, on axes (G, life, P), for lives of these lengths.

        It is the largest among each point's nodes. A new life's chances are not divided by those
        of any records, so its unit is 1.
        """
        groups, pairs, _ = self.batch.shape
        lives, growths, others = log.shape[1], len(self.growth_weights), len(self.pair_weights)
        log = np.broadcast_to(log, (groups, lives, pairs))
        log = log.reshape(groups // growths, growths, lives, pairs // others, others)
        top = finite(log.max(axis=(1, 4), keepdims=True))
        return np.broadcast_to(top, log.shape).reshape(groups, lives, pairs) * (length > 0)[:, None]


class Kernel(Protocol):
    """The likelihood of some lives, for one kind of growth."""

    def likelihoods(self, batch: Batch) -> Iterator[tuple[Index, Scaled | Array]]:
        """Some of the lives at a time, with their likelihoods on axes (G or 1, life, P, I).

        A plain array holds their logarithms.
        """


def gathered(values: Values, rows: Index) -> Values:
    """Each row's values, from arrays with a first axis of G or 1, with a node axis after it."""
    return {name: (v if len(v) == 1 else v[rows])[:, None] for name, v in values.items()}


def flattened(values: Values, count: int) -> tuple[int, Values]:
    """Arrays on axes (G or 1, count), put on axes (1, 1, G × count); and that G."""
    groups = point_count(values)
    return groups, {
        name: np.broadcast_to(value, (groups, count)).reshape(1, 1, -1)
        for name, value in values.items()
    }


def flaw_size(initiation: InitialFlaw, chance: Array) -> Array:
    """The initial size that is exceeded with this chance, whether or not it is random."""
    flaw: Any = initiation.flaw()
    if hasattr(flaw, "isf"):
        return np.asarray(flaw.isf(chance))
    return np.asarray(flaw + np.zeros_like(chance))
