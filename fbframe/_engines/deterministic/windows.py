"""The speeds that a monitored crack can have had, under growth along a curve.

Two readings of one crack confine its speed to a window, which may be far narrower than the step
of any rule over the speed's normal score z. Such a life takes the rule into its own window
(a, b): the node at s moves to

    z = Φ⁻¹(Φ(a) + (Φ(b) − Φ(a)) Φ(s))

and keeps its weight, and the life's likelihood gains the factor Φ(b) − Φ(a).
"""

from typing import Any

import attrs
import numpy as np
from scipy import special

from ..._base.arrays import ramps, run_starts
from ..._base.quadrature import NUDGE
from ..._base.roots import bisect
from ..._base.types import Array, Index
from ..._data.lives import Lives
from ..batch import Batch, Windows
from ..observations import Observations

REACH = 8.0


def narrowed(observations: Observations, lives: Lives, batch: Batch) -> Batch:
    """The batch with a window for each of these lives that has two sure readings."""
    size, speed = observations.model.size, batch.speed
    assert size is not None
    report = lives.report
    failed = observations.failed[report]
    steps = np.flatnonzero((observations.certain & observations.sized)[report] | failed)
    first, later, life = _pairs(steps, ramps(lives.length)[0][steps])
    if speed is None or not len(life) or not (direction := speed.direction()):
        return batch
    low = np.where(failed, size._upper, observations.knots[report, 0])
    high = np.where(failed, np.inf, observations.knots[report, -1])
    high = np.where(high < size._upper, high, np.inf)
    elapsed, slack = lives.age[later] - lives.age[first], (NUDGE * lives.age * failed)[later]
    tasks = {name: value[:: speed.nodes, None] for name, value in batch.growth.items()}
    scores_at, shape = speed.scores(), (batch.shape[0] // speed.nodes, len(life))

    def grown(start: Array, elapsed: Array, z: Array) -> Array:
        values = {**tasks, **scores_at(direction * z)}
        growth: Any = observations.model.growth_at(values)
        with np.errstate(over="ignore"):
            return np.asarray(growth.grow(np.minimum(start, size._upper), elapsed, size.initial))

    def fast_enough(z: Array) -> Any:
        return grown(high[first], elapsed + slack, z) >= low[later]

    def too_fast(z: Array) -> Any:
        reached = grown(low[first], np.maximum(elapsed - slack, 0.0), z)
        return np.where(failed[later], reached > size._upper, reached > high[later])

    heads = run_starts(life)
    a = np.maximum.reduceat(bisect(fast_enough, -REACH, REACH, shape, 32), heads, axis=1)
    b = np.minimum.reduceat(bisect(too_fast, -REACH, REACH, shape, 32), heads, axis=1)
    z, share = _truncated(a[:, None], b[:, None], direction * speed.score[:, None])
    moved = scores_at(direction * z.reshape(len(z), -1))
    slot = np.zeros(len(lives), dtype=np.intp)
    slot[life[heads]] = 1 + np.arange(len(heads))
    scores = {
        name: np.column_stack([batch.growth[name], value.reshape(batch.shape[0], -1)])
        for name, value in moved.items()
    }
    share = np.pad(share[:, 0].repeat(speed.nodes, axis=0), ((0, 0), (1, 0)), constant_values=1.0)
    return attrs.evolve(batch, windows=Windows(slot, scores, share))


def _pairs(steps: Index, life: Index) -> tuple[Index, Index, Index]:
    """Each life's first reading with every later one, and every earlier one with its last."""
    heads = run_starts(life)
    length = np.diff(heads, append=len(life))
    run, place = ramps(length)
    later, earlier = np.flatnonzero(place > 0), np.flatnonzero(place < length[run] - 1)
    first = np.append(heads[run[later]], earlier)
    second = np.append(later, (heads + length - 1)[run[earlier]])
    order = np.argsort(life[first], kind="stable")
    return steps[first[order]], steps[second[order]], life[first[order]]


def _truncated(a: Array, b: Array, score: Array) -> tuple[Array, Array]:
    """Scores moved into (a, b), and the chance of that window. Each tail keeps its digits."""
    share = np.where(a > 0, special.ndtr(-a) - special.ndtr(-b), special.ndtr(b) - special.ndtr(a))
    share = np.maximum(share, 0.0)
    below = special.ndtr(a) + share * special.ndtr(score)
    above = special.ndtr(-b) + share * special.ndtr(-score)
    z = np.where(below < above, special.ndtri(below), -special.ndtri(above))
    return np.clip(z, -REACH, REACH), share
