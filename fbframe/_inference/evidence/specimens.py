"""Quadrature over a specimen's own growth parameters, with nodes where its readings put them.

    L(specimen) = ∫ exp(ℓ(z)) φ(z) dz

z holds the normal scores of the parameters that vary. A specimen that is read many times confines
z to a narrow peak, which a rule for all specimens would need hundreds of nodes to resolve. So each
gets a trapezoid rule of its own, z = centre + frame · ξ, whose step is about the peak's standard
deviation. On a normal peak its error is 2 exp(−2π² (sd / step)²) (Trefethen and Weideman, 2014).

The rule is moved until its own mean and covariance show that it fits the peak (Naylor and Smith,
1982). Residuals, if there are any, give it a start by the Gauss–Newton method.

A *case* is one specimen at one point. Axes: scores (case, dimension), frames (case, dimension,
dimension), and the rule's terms (case, node).
"""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import attrs
import numpy as np
from scipy import special

from ..._base.arrays import distinct_rows
from ..._base.points import Values, point_count, shaped
from ..._base.scaled import finite
from ..._base.types import Array, Index
from ..._model import parameters
from ..._model.site import SiteModel

OfCases: TypeAlias = Callable[[Any, Index, Index], Array]
"""A function of a growth model, and of the specimen and the point of each case."""

CASES = 4096
"""The most cases that a source is given at once."""
ROOM = 2**19
STEP = 1.3
"""In standard deviations of the peak. A normal peak is then integrated to 2e-5."""
NARROWEST, WIDEST = 0.72, 1.2
"""The standard deviations, in steps, of a peak that the rule fits."""
MOST_MOVES = 16
MOST_STEPS = 25
AFFINE = {"normal": ("mean", "sd"), "lognormal": ("log_mean", "log_sd")}
"""The laws whose parameters only shift and stretch the scores."""


def kin_of(model: SiteModel, values: Values) -> Index:
    """A label for each point. Points with one label differ only in where a parameter's law lies
    and how wide it is, so a specimen's likelihood at any value of the parameter serves them all."""
    apart = {
        f"{name}.{key}"
        for name, (part, field) in model.varying("growth").items()
        for key in AFFINE.get(getattr(part, field).law, ())
    }
    rest = [value for name, value in values.items() if name not in apart]
    return distinct_rows(rest, point_count(values))[1]


@attrs.frozen(eq=False, slots=False)
class SpecimenQuadrature:
    """For ``count`` specimens at some points. Each ``level`` shortens the step by √2."""

    model: SiteModel
    values: Values
    count: int
    log_likelihood: OfCases
    residuals: OfCases | None
    level: int

    def log_integrals(self) -> Array:
        """ln L on axes (specimen, point)."""
        parts = [special.logsumexp(terms, axis=1) for _, _, terms in self._rules()]
        return np.concatenate(parts).reshape(self.count, -1)

    def draw(self, draws: int) -> tuple[Any, Index, Index]:
        """Cases in the order (specimen, point, draw), each with z drawn given its readings.

        A node is drawn and blurred by 0.4 of a step, which leaves no sign of the lattice. The
        result is then shrunk to the variance that the nodes have.
        """
        rng, nodes, found = np.random.default_rng(0), self._nodes, []
        for centre, frame, terms in self._rules():
            weights = _weights(terms)
            ranks = (np.arange(draws) + rng.random((len(terms), draws))) / draws
            below = np.cumsum(weights, axis=1)[:, None, :-1]
            mean, covariance = _moments(weights, nodes)
            blur = 0.4 / 2 ** (self.level / 2)
            offsets = nodes[(below < ranks[..., None]).sum(axis=-1)] - mean[:, None]
            offsets += blur * rng.standard_normal(offsets.shape)
            shrink = _root(covariance) @ np.linalg.inv(_root(covariance, blur**2))
            found.append(_placed(centre, frame, mean[:, None] + offsets @ shrink.mT))
        scores = np.concatenate(found)
        cases = np.arange(len(scores)).repeat(draws)
        return self._arguments(cases, scores.reshape(len(cases), len(self._names)))

    @functools.cached_property
    def _names(self) -> list[str]:
        return list(self.model.varying("growth"))

    @functools.cached_property
    def _nodes(self) -> Array:
        """ξ on axes (node, dimension), in units of the first level's step."""
        size, parts = len(self._names), 2 ** (self.level / 2)
        radius = (5.0 if size == 1 else 4.5) * (1 + self.level / 8) * parts
        axis = range(-int(radius), int(radius) + 1)
        cube = np.array(list(itertools.product(axis, repeat=size)), dtype=float)
        return np.asarray(cube[(cube**2).sum(axis=1) <= radius**2] / parts)

    def _rules(self) -> Iterator[tuple[Array, Array, Array]]:
        """Some cases at a time: each rule's centre and frame, and the logarithms of its terms."""
        total, stride = self.count * point_count(self.values), max(ROOM // len(self._nodes), 1)
        for first in range(0, total, stride):
            with np.errstate(over="ignore", divide="ignore", invalid="ignore", under="ignore"):
                rule = self._fitted(np.arange(first, min(first + stride, total)))
            yield rule

    def _fitted(self, cases: Index) -> tuple[Array, Array, Array]:
        size, nodes = len(self._names), self._nodes
        centre, frame = np.zeros((len(cases), size)), np.tile(np.eye(size), (len(cases), 1, 1))
        if not size:
            return centre, frame, self._ask(self.log_likelihood, cases, centre)[:, None]
        if self.residuals is not None:
            centre, frame = self._least_squares(cases)
        frame = STEP * frame
        terms, todo = np.empty((len(cases), len(nodes))), np.arange(len(cases))
        for left in reversed(range(MOST_MOVES)):
            centre[todo], frame[todo], terms[todo] = self._terms(
                cases[todo], centre[todo], frame[todo]
            )
            todo = todo[np.isfinite(terms[todo].max(axis=1))]
            mean, covariance = _moments(_weights(terms[todo]), nodes)
            variances, off = np.linalg.eigvalsh(covariance), np.linalg.norm(mean, axis=1)
            poor = (off > 1) | (variances[:, 0] < NARROWEST**2) | (variances[:, -1] > WIDEST**2)
            if not left or not len(todo := todo[poor]):
                break
            # A peak that lies beyond the rule seems narrow, but must be looked for further off.
            least = np.where(off[poor] > 3.5, 1.0, 0.04)[:, None, None]
            centre[todo] = _placed(centre[todo], frame[todo], mean[poor, None])[:, 0]
            frame[todo] = frame[todo] @ (STEP * _root(covariance[poor], least))
        return centre, frame, terms

    def _terms(self, cases: Index, centre: Array, frame: Array) -> tuple[Array, Array, Array]:
        """The rules as they are used, and their terms."""
        size, nodes, parts = len(self._names), self._nodes, 2 ** (self.level / 2)
        every = cases.repeat(len(nodes))
        asked = same = np.arange(len(every))
        if size == 1:
            # On a lattice of the parameter's own values, so that points can share their nodes.
            specimen, point = np.divmod(cases, point_count(self.values))
            middle, width = (each[point] for each in self._law)
            step = 2 ** (np.floor(2 * np.log2(np.abs(frame[:, 0, 0]) * width)) / 2) / parts
            index = np.round((middle + width * centre[:, 0]) / step)
            centre = ((index * step - middle) / width)[:, None]
            frame = (parts * step / width)[:, None, None]
            if self._kin.max() + 1 < len(self._kin):
                places = (index[:, None] + np.round(parts * nodes.T)) * step[:, None]
                kind = (specimen * len(self._kin) + self._kin[point]).repeat(len(nodes))
                asked, same = distinct_rows([kind, places.ravel()], len(every))
        scores = _placed(centre, frame, nodes)
        log = self._ask(self.log_likelihood, every[asked], scores.reshape(-1, size)[asked])[same]
        cell = np.linalg.slogdet(frame)[1] - size * np.log(parts * np.sqrt(2 * np.pi))
        terms = log.reshape(len(cases), -1) - (scores**2).sum(axis=-1) / 2 + cell[:, None]
        return centre, frame, terms

    @functools.cached_property
    def _kin(self) -> Index:
        return kin_of(self.model, self.values)

    @functools.cached_property
    def _law(self) -> tuple[Array, Array]:
        """By point, the shift and stretch that the one varying parameter's law gives a score."""
        ((name, (part, field)),) = self.model.varying("growth").items()
        law, zero = getattr(part, field), np.zeros(point_count(self.values))
        if law.law not in AFFINE:
            return zero, zero + 1
        bound = parameters.bind(law, self.values, f"{name}.")
        middle, width = (zero + getattr(bound, key) for key in AFFINE[law.law])
        return middle, width

    def _least_squares(self, cases: Index) -> tuple[Array, Array]:
        """Where |residuals|² + |z|² is least, and the frame of the normal law that matches it."""
        size = len(self._names)
        at, unit = self._crossing(cases), np.eye(size)
        found, stride = self._residuals(cases, at), np.ones(len(cases))
        curvature, todo = np.tile(unit, (len(cases), 1, 1)), np.arange(len(cases))
        for _ in range(MOST_STEPS):
            some, here, own = cases[todo], at[todo], found[todo]
            slopes = np.stack([self._residuals(some, here + 1e-6 * e) - own for e in unit], axis=1)
            # Beside a crack that runs away the slopes are vast, and would swamp the prior's 1.
            slopes = np.clip(slopes / 1e-6, -1e6, 1e6)
            curvature[todo] = slopes @ slopes.mT + unit
            pull = -(slopes @ own[..., None] + here[..., None])
            step = np.linalg.solve(curvature[todo], pull)[..., 0] * stride[todo, None]
            near = (step * pull[..., 0]).sum(axis=1) * stride[todo] < 0.1
            at[todo[near]] += step[near]
            if near.all():
                break
            todo, tried = todo[~near], (here + step)[~near]
            new = self._residuals(cases[todo], tried)
            better = _squares(new, tried) < _squares(found[todo], at[todo])
            at[todo[better]], found[todo[better]] = tried[better], new[better]
            stride[todo] = np.where(better, np.minimum(2 * stride[todo], 1.0), stride[todo] / 4)
        bends, axes = np.linalg.eigh(curvature)
        return at, axes / np.sqrt(np.maximum(bends, 1.0))[:, None]

    def _crossing(self, cases: Index) -> Array:
        """The best place met in halving along each axis towards residuals that sum to 0.

        Their sign is a guide even where cracks run away, and the slopes say nothing.
        """
        best, least = np.zeros((len(cases), len(self._names))), np.full(len(cases), np.inf)

        def sign(scores: Array) -> Array:
            found = self._residuals(cases, scores)
            better = (squares := _squares(found, scores)) < least
            best[better], least[better] = scores[better], squares[better]
            return np.asarray(np.sign(found.sum(axis=1)))

        for axis in np.eye(len(self._names)):
            place, half = np.zeros((len(cases), 1)), 4.0
            low = sign(np.sinh(place - half) * axis)
            for _ in range(9):
                half /= 2
                place += np.where(sign(np.sinh(place) * axis) == low, half, -half)[:, None]
        return best

    def _residuals(self, cases: Index, scores: Array) -> Array:
        """On axes (case, residual), and finite."""
        assert self.residuals is not None
        found = self._ask(self.residuals, cases, scores)
        return np.asarray(np.fmax(np.fmin(found, 1e12), -1e12).T)

    def _ask(self, function: OfCases, cases: Index, scores: Array) -> Array:
        parts = (slice(first, first + CASES) for first in range(0, len(cases), CASES))
        return np.concatenate([function(*self._arguments(cases[p], scores[p])) for p in parts], -1)

    def _arguments(self, cases: Index, scores: Array) -> tuple[Any, Index, Index]:
        specimen, point = np.divmod(cases, point_count(self.values))
        own = {name: self.values[name] for name in self.model.among(self.values, "growth")}
        values = {**shaped(own, point), **dict(zip(self._names, scores.T, strict=True))}
        return self.model.growth_at(values), specimen, point


def _placed(centre: Array, frame: Array, nodes: Array) -> Array:
    """Scores on axes (case, node, dimension)."""
    return np.asarray(centre[:, None] + nodes @ frame.mT)


def _weights(terms: Array) -> Array:
    """Each node's share. They are equal where the readings are impossible."""
    weights = np.exp(np.maximum(terms - finite(terms.max(axis=1))[:, None], -600.0))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _moments(weights: Array, nodes: Array) -> tuple[Array, Array]:
    mean = weights @ nodes
    squares = np.tensordot(weights, nodes[:, :, None] * nodes[:, None], 1)
    return mean, squares - mean[:, :, None] * mean[:, None]


def _root(covariance: Array, more: Array | float = 1e-9) -> Array:
    """A square root of a covariance with so much more variance in every direction."""
    return np.asarray(np.linalg.cholesky(covariance + more * np.eye(covariance.shape[-1])), float)


def _squares(residuals: Array, scores: Array) -> Array:
    return np.asarray((residuals**2).sum(axis=1) + (scores**2).sum(axis=1))
