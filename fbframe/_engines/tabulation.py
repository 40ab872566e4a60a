"""The likelihood of lives at many parameter points, arranged so that points share their work."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from .._base.arrays import distinct_rows, ramps
from .._base.points import Values, require_numbers
from .._base.scaled import Scaled, finite, log_of
from .._base.types import Array, Index
from .._model.site import Role, SiteModel
from .batch import Batch, Kernel, OwnValues, Pairing
from .random_effects import RandomEffects, ScoreRule

PODS = 32
STARTS = 64
GROWTHS = 64
STACKED = 256
"""The most initiation points in a batch of tables that share their growth."""


@attrs.frozen(eq=False)
class Tabulation:
    """How an engine's points are arranged into batches."""

    model: SiteModel
    scatter: RandomEffects
    flawed_paths: bool = False
    """Whether the initiation's parameters shape the crack's path, and so count as growth's."""
    most_starts: int = STARTS
    """The initiation points to a table, when all have one POD."""
    most_rows: int = GROWTHS
    own_windows: bool = False
    """Whether batches say in which one dimension the speed varies."""
    stacks: bool = False
    """Whether tables in one batch share their work when no growth parameter is open."""

    def log_likelihoods(
        self, kernel: Kernel, values: Values, count: int, own: OwnValues | None = None
    ) -> Iterator[tuple[Index, Index, Array]]:
        """Some lives and some points at a time, with log-likelihoods on axes (life, point)."""
        for tasks in self._arrange(values, count):
            batch, weights = self._batch(tasks, values)
            task = np.repeat(np.arange(len(tasks)), [len(t.points) for t in tasks])
            points, pod, start = (
                np.concatenate([getattr(t, name) for t in tasks])
                for name in ("points", "pod", "start")
            )
            for lives, table in kernel.likelihoods(attrs.evolve(batch, own=own)):
                shape = (batch.shape[0], len(lives), *batch.shape[1:])
                if isinstance(table, Scaled) or any(len(weight) > 1 for weight in weights):
                    mixed = _mixed(
                        table if isinstance(table, Scaled) else Scaled.exp(table), shape, weights
                    )
                    found = log_of(mixed.value[task, :, pod, start].T)
                    if mixed.exponent is not None:
                        found += mixed.exponent[task, :, pod, start].T
                else:
                    found = np.broadcast_to(table, shape).swapaxes(0, 1)[:, task, pod, start]
                require_numbers(found, values, points)
                yield lives, points, found

    def paired(self, values: Values, count: int) -> Pairing:
        """The points as one batch in which POD and initiation go in pairs, for a forecast."""
        growth = distinct_rows([values[name] for name in self.roles(values)[0]], count)[1]
        sizes, order = np.bincount(growth), np.argsort(growth, kind="stable")
        if sizes.max() * len(sizes) > 2 * count:
            sizes, order = np.ones(count, dtype=np.intp), np.arange(count)
        # Points of one growth share a row of the batch. Short rows repeat their points.
        place, (row, column) = np.arange(sizes.max()), ramps(sizes)
        sets = [np.resize(same, len(place)) for same in np.split(order, np.cumsum(sizes)[:-1])]
        points = (column * len(sets) + row)[np.argsort(order)]
        batch, weights = self._batch([Task(s, s, s, place, place) for s in sets], values)
        pods, starts = len(weights[1]), len(weights[2])
        pod = {name: value.repeat(starts, axis=1) for name, value in batch.pod.items()}
        start = {
            name: value.reshape(len(value), -1, starts).repeat(pods, axis=1).reshape(len(value), -1)
            for name, value in batch.initiation.items()
        }
        width = len(place) * pods * starts
        batch = Batch(batch.growth, pod, start, (batch.shape[0], width, width), batch.speed)
        return Pairing(batch, weights[0], np.outer(weights[1], weights[2]).ravel(), points)

    def roles(self, values: Iterable[str]) -> tuple[list[str], ...]:
        """The unknowns of growth and failure, those of detection, and those of initiation."""
        shaping: list[Role] = ["growth", "failure"]
        shaping += ["initiation"] if self.flawed_paths else []
        first, second = self.model.among(values, *shaping), self.model.among(values, "pod")
        return first, second, [name for name in values if name not in first + second]

    def _arrange(self, values: Values, count: int) -> Iterator[list["Task"]]:
        """Group the points into tables of POD by initiation, and batch tables of one shape."""
        growth, pod, start = (
            distinct_rows([values[name] for name in names], count)[1]
            for names in self.roles(values)
        )
        scatter = self.scatter
        most_pods = max(1, PODS // len(scatter.pod) // -(-len(scatter.growth) // 8))
        most_starts = STARTS if pod.any() else self.most_starts
        most_starts = max(1, most_starts // len(scatter.initiation))
        shapes: dict[tuple[int, int], list[Task]] = defaultdict(list)
        stacks = self.stacks and not self.roles(values)[0] and not scatter.growth.scores
        for same in _runs(np.arange(count), growth, 1):
            for some in _runs(same, pod, most_pods):
                # A sampler's points share no values, and would fill only a table's diagonal.
                apart = stacks and 2 * len(np.unique(start[some])) > len(some) > 8
                for alike in _runs(some, pod, 1) if apart else [some]:
                    for points in _runs(alike, start, most_starts):
                        task = Task.of(points, pod, start)
                        shapes[len(task.pods), len(task.starts)].append(task)
        for (pods, starts), tasks in shapes.items():
            pods, starts = pods * len(scatter.pod), starts * len(scatter.initiation)
            stride = self.most_rows // (len(scatter.growth) * max(pods, starts)) * int(growth.any())
            stride = max(1, min(PODS // pods, STACKED // starts) if stacks else stride)
            for first in range(0, len(tasks), stride):
                yield tasks[first : first + stride]

    def _batch(self, tasks: list["Task"], values: Values) -> tuple[Batch, list[Array]]:
        scatter = self.scatter
        shaping, detecting, starting = self.roles(values)
        own = {name: values[name][[task.points[0] for task in tasks]] for name in shaping}
        scores, weights = dict(scatter.growth_scores(own, len(tasks))), scatter.growth.weights
        start_rule = scatter.initiation
        speed = scatter.speed(own, len(start_rule) if self.flawed_paths else 1)
        if self.flawed_paths:
            scores = {name: s.repeat(len(start_rule), axis=1) for name, s in scores.items()}
            for name, score in start_rule.scores.items():
                scores[name] = np.tile(score, (len(tasks), len(weights)))
            weights = np.outer(weights, start_rule.weights).ravel()
            start_rule = ScoreRule({}, np.ones(1))
        growth = {name: value.repeat(len(weights)) for name, value in own.items()}
        growth.update({name: score.ravel() for name, score in scores.items()})

        def widened(names: list[str], points: Index, rule: ScoreRule) -> Values:
            rows = len(weights) if len(tasks) > 1 else 1
            wide = {n: values[n][points].repeat(len(rule), 1).repeat(rows, 0) for n in names}
            return wide | {n: np.tile(s, (1, points.shape[1])) for n, s in rule.scores.items()}

        pods, starts = np.array([t.pods for t in tasks]), np.array([t.starts for t in tasks])
        batch = Batch(
            growth,
            widened(detecting, pods, scatter.pod),
            widened(starting, starts, start_rule),
            (
                len(tasks) * len(weights),
                pods.shape[1] * len(scatter.pod),
                starts.shape[1] * len(start_rule),
            ),
            speed if self.own_windows else None,
        )
        return batch, [weights, scatter.pod.weights, start_rule.weights]


@attrs.frozen(eq=False)
class Task:
    """Points with one growth, as places (``pod``, ``start``) in a table.

    ``pods`` and ``starts`` are points that stand for the table's rows and columns.
    """

    points: Index
    pods: Index
    starts: Index
    pod: Index
    start: Index

    @classmethod
    def of(cls, points: Index, pod: Index, start: Index) -> "Task":
        _, pods, row = np.unique(pod[points], return_index=True, return_inverse=True)
        _, starts, column = np.unique(start[points], return_index=True, return_inverse=True)
        return cls(points, points[pods], points[starts], row, column)


def _mixed(table: Scaled, shape: tuple[int, ...], weights: list[Array]) -> Scaled:
    """Average out the scatter: from axes (G, life, P, I) to (task, life, POD, initiation)."""
    growths, pods, starts = map(len, weights)
    split = (-1, growths, shape[1], shape[2] // pods, pods, shape[3] // starts, starts)
    value, exponent = np.broadcast_to(table.value, shape).reshape(split), None
    if table.exponent is not None:
        log = np.broadcast_to(table.log(), shape).reshape(split)
        exponent = finite(log.max(axis=(1, 4, 6)))
        value = np.exp(log - exponent[:, None, :, :, None, :, None])
    if growths * pods * starts > 1:
        return Scaled(np.einsum("talpbic,a,b,c->tlpi", value, *weights, optimize=True), exponent)
    return Scaled(value[:, 0, :, :, 0, :, 0], exponent)


def _runs(points: Index, label: Index, most: int) -> list[Index]:
    """Split points into sets that hold at most so many distinct labels."""
    if len(points) <= most:
        return [points]
    # Labels are taken as they first come, since neighbouring points are likely to share others.
    _, first, index = np.unique(label[points], return_index=True, return_inverse=True)
    chunk = np.argsort(np.argsort(first))[index] // most
    order = np.argsort(chunk, kind="stable")
    return np.split(points[order], np.flatnonzero(np.diff(chunk[order])) + 1)
