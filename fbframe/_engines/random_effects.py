"""Quadrature over random effects: the parameters that are drawn afresh for each life.

Each is a function of a standard normal score z, and a life's likelihood is ∫ L(z) φ(z) dz. The
trapezoid rule in z converges geometrically for such integrands (Trefethen and Weideman, 2014).
"""

import functools
import itertools
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from scipy import special

from .._base.errors import InputError
from .._base.points import ALL, Values, shaped
from .._base.roots import time_until
from .._base.types import Array
from .._model import parameters
from .._model.site import Role, SiteModel
from .._model.sizes import Sizes
from .._plugins.interfaces import is_deterministic
from .batch import Speed

STEP = 0.75
REACH = 7.0
"""In normal scores. What lies beyond is 1e-12, so a risk of 1e-9 keeps its accuracy."""
MOST_DIMENSIONS = 3
Varying = Mapping[str, tuple[Any, str]]


@attrs.frozen(eq=False)
class ScoreRule:
    """Normal scores by parameter name, and weights that sum to 1."""

    scores: Values
    weights: Array

    def __len__(self) -> int:
        return len(self.weights)


class RandomEffects:
    """The rules for a model's growth, POD and initiation.

    Deterministic growth often varies only in its speed, however many parameters vary. One
    dimension then serves for all of them.
    """

    def __init__(
        self,
        model: SiteModel,
        level: int,
        *,
        leave_out: str | None = None,
        beside_growth: Role = "growth",
    ) -> None:
        self._model = model
        roles: tuple[Role, ...] = ("growth", "pod", "initiation")
        groups = {role: _ranges(model.varying(role)) for role in roles}
        groups["growth"] |= _ranges(model.varying(beside_growth))
        groups["growth"].pop(leave_out or "", None)
        ranges = [name for group in groups.values() for name in group]
        self._merged = list(groups["growth"])
        self._direction = _speed_direction(model, self._merged) if leave_out is None else None
        if self._direction is not None:
            groups["growth"] = {"speed": (-REACH, REACH)}
        self.dimensions = sum(len(group) for group in groups.values())
        if self.dimensions > MOST_DIMENSIONS:
            raise InputError(
                f"{', '.join(ranges)} all vary from site to site, and at most {MOST_DIMENSIONS} "
                "can. Fix those that matter least."
            )
        self.growth, self.pod, self.initiation = (_rule(g, level) for g in groups.values())

    def growth_scores(self, values: Values, count: int) -> Values:
        """The growth rule's scores at ``count`` points, on axes (point, node)."""
        shape = (count, len(self.growth))
        if self._direction is None:
            return {name: np.broadcast_to(s, shape) for name, s in self.growth.scores.items()}
        along = self._along(values, self._direction, self.growth.scores["speed"])
        return {
            name: np.broadcast_to(along * share, shape)
            for name, share in zip(self._merged, self._direction, strict=True)
        }

    def speed(self, values: Values, repeats: int) -> Speed | None:
        """The growth rule's one dimension, if it has just one. Each node comes so many times."""
        if len(self.growth.scores) != 1 or not is_deterministic(self._model.growth):
            return None
        (score,) = self.growth.scores.values()
        scores = functools.partial(self._speed_scores, values)
        return Speed(score.repeat(repeats), lambda: self._faster, scores)

    def _speed_scores(self, values: Values) -> Callable[[Array], Values]:
        if (direction := self._direction) is None:
            return lambda score: {self._merged[0]: score}
        line = np.linspace(-9.0, 9.0, 289)
        table = self._along(values, direction, line)

        def scores(score: Array) -> Values:
            rows = zip(score, np.broadcast_to(table, (len(score), len(line))), strict=True)
            along = np.array([np.interp(at, line, row) for at, row in rows])
            return {name: along * d for name, d in zip(self._merged, direction, strict=True)}

        return scores

    @functools.cached_property
    def _faster(self) -> float:
        if self._direction is not None:
            return 1.0
        model, starts = self._model, _probe_sizes(self._model)
        values = {**model.typical, self._merged[0]: np.linspace(-6, 6, 13)[:, None]}
        changes = []
        for chance in (0.001, 0.5, 0.999):
            values.update({n: prior.ppf(np.array(chance)) for n, prior in model.priors().items()})
            growth = model.growth_at(values)
            times = travel_time(growth, starts, model.size, (13, len(starts)))
            changes.append(np.diff(-np.diff(times, axis=1, append=0.0), axis=0))
        return float((np.array(changes) <= 0).all()) - float((np.array(changes) >= 0).all())

    def _along(self, values: Values, direction: Array, scores: Array) -> Array:
        """How far along ``direction`` lie the speeds that have these normal scores."""
        model, line = self._model, np.linspace(-9.0, 9.0, 73)
        across = np.linalg.svd(direction[None])[2][1:]
        nodes, weights = np.polynomial.hermite_e.hermegauss(9)
        offsets = np.array(list(itertools.product(nodes, repeat=len(across)))) @ across
        shares = np.prod(list(itertools.product(weights / weights.sum(), repeat=len(across))), 1)
        points = offsets[:, None] + line[:, None] * direction
        growing = {name: values[name] for name in model.among(values, "growth")}
        bound = {**shaped(growing, ALL, None, None)}
        bound.update(zip(self._merged, np.moveaxis(points, -1, 0), strict=True))
        count = max((len(value) for value in growing.values()), default=1)
        growth = model.growth_at(bound)
        times = travel_time(growth, _probe_sizes(model)[1], model.size, (count, *points.shape[:2]))
        found = np.empty((count, len(scores)))
        for point, speeds in enumerate(-np.log(times)):
            central = speeds[len(offsets) // 2]
            reached = np.array([np.interp(central, row, line) for row in speeds])
            below, above = shares @ special.ndtr(reached), shares @ special.ndtr(-reached)
            ranks = np.where(below < above, special.ndtri(below), -special.ndtri(above))
            found[point] = np.interp(scores, ranks, line)
        return found


def rule_for(varying: Varying, level: int) -> ScoreRule:
    """The rule for some of a site model's varying parameters."""
    return _rule(_ranges(varying), level)


def _ranges(varying: Varying) -> dict[str, tuple[float, float]]:
    return {name: score_range(*place, REACH) for name, place in varying.items()}


def score_range(part: Any, name: str, reach: float) -> tuple[float, float]:
    """The normal scores within which a varying parameter stays inside its domain."""
    domain = parameters.domain_of(part, name)
    laws = list(parameters.corners(getattr(part, name)))
    below = max(float(1 - law.sf(np.array(domain.low))) for law in laws)
    above = max(float(law.sf(np.array(domain.high))) for law in laws)
    return max(-reach, float(special.ndtri(below))), min(reach, -float(special.ndtri(above)))


def travel_time(growth: Any, start: Array, size: Sizes | None, shape: tuple[int, ...]) -> Array:
    """How long deterministic growth takes from ``start`` to the critical size."""
    assert size is not None
    return time_until(lambda t: growth.grow(start, t, size.initial) >= size._upper, shape, 32)


def _rule(ranges: dict[str, tuple[float, float]], level: int) -> ScoreRule:
    """The trapezoid rule in normal scores, which converges fast and reaches the tails."""
    step = STEP / 2**level
    axes = [
        step * np.arange(np.floor(low / step) + 1, np.ceil(high / step))
        for low, high in ranges.values()
    ]
    points = np.array(list(itertools.product(*axes)))
    squares = (points**2).sum(axis=1)
    kept = squares <= REACH**2
    weights = np.exp(-squares[kept] / 2)
    return ScoreRule(dict(zip(ranges, points[kept].T, strict=True)), weights / weights.sum())


def _probe_sizes(model: SiteModel) -> Array:
    assert model.size is not None
    shares = np.array([0.002, 0.03, 0.2, 0.5, 0.9])
    return np.asarray(model.size.initial + (model.size._upper - model.size.initial) * shares)


def _speed_direction(model: SiteModel, names: list[str]) -> Array | None:
    """The direction in score space in which speed rises, if speed is all that varies."""
    if not 1 < len(names) <= 4 or not is_deterministic(model.growth):
        return None
    axes = np.eye(len(names))
    points = np.vstack([np.zeros(len(names)), axes, -axes, 4 * axes, -4 * axes, 2 * axes - 1])
    values = {**model.typical, **dict(zip(names, points.T[:, :, None], strict=True))}
    priors = model.priors("growth")
    direction = None
    for chance in (0.1, 0.9, 0.5):
        values.update({name: prior.ppf(np.array(chance)) for name, prior in priors.items()})
        growth, starts = model.growth_at(values), _probe_sizes(model)
        logs = np.log(travel_time(growth, starts, model.size, (len(points), len(starts))))
        faster = logs[0] - logs[1:]
        steps = faster[: 4 * len(names), 0].reshape(4, -1)
        steady = (steps[2] / steps[0] > 1).all() if steps[0].all() else False
        steady = steady and (steps[0] * steps[1] < 0).all() and (steps[3] / steps[1] > 1).all()
        if np.ptp(faster, axis=1).max() > 1e-6 or np.abs(logs).max() > 59 or not steady:
            return None
        if direction is not None and (direction * steps[0] < 0).any():
            return None
        direction = (steps[0] - steps[1]) / np.linalg.norm(steps[0] - steps[1])
    return direction
