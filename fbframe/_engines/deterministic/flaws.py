"""How the paths of initial flaws are ranked, and the chance that each rank has.

Ladders have axes (G or 1, life or 1, rung): the lowest rank, those at which panels must end for
the density's sake, and the highest. Chances have axes (row, node, I or 1).
"""

from typing import Any, Protocol

import attrs
import numpy as np
from scipy import special

from ..._base.points import Values
from ..._base.scaled import log_of
from ..._base.types import Array, Index
from ..._model.site import SiteModel
from ..._model.varies import Varies, at_score
from ..batch import Batch, flaw_size
from ..random_effects import score_range

LADDER = np.array([-7.0, -4.0, -2.0, 0.0, 2.0, 4.0, 6.0, 8.0])
"""In normal scores. Flaws beyond its ends are left out."""


class Flaws(Protocol):
    def size(self, values: Values, rank: Array) -> Array:
        """The flaw of each rank, at these growth values."""

    def rank(self, values: Values, size: Array) -> Array:
        """The rank of each flaw, where flaws differ in size."""

    def ladder(self, batch: Batch) -> Array: ...

    def below(self, batch: Batch, rank: Array) -> Array:
        """The chance of a lower rank, from axes (G, 1) to (G, life or 1, I or 1)."""

    def chances(
        self, batch: Batch, group: Index, life: Index, ends: Array, rank: Array, weights: Array
    ) -> Array:
        """The probability that each node stands for, in panels with ``ends`` on axes (row, 2)."""


def flaws_of(model: SiteModel, ranking: tuple[str, float] | None) -> Flaws:
    if ranking is not None:
        ends = ranking[1] * np.array(score_range(*model.varying()[ranking[0]], 8.0))
        low, high = np.sort(ends)
        return ScoredFlaws(model, np.array([low, *np.clip(LADDER[1:-1], low, high), high]))
    flaw = model.initiation_at(model.typical).flaw()
    if model.priors("initiation") and isinstance(flaw, Varies) and flaw.law != "normal":
        return LogFlaws(model, _Normal if flaw.law == "lognormal" else _LeastExtreme)
    return ScoredFlaws(model, LADDER)


@attrs.frozen(eq=False)
class ScoredFlaws:
    """The rank is the normal score of the flaw, or of the growth parameter that ranks the paths.

    This serves any law. Paths depend on the law's parameters, which count as growth's.
    """

    model: SiteModel
    rungs: Array

    def size(self, values: Values, rank: Array) -> Array:
        initiation = self.model.initiation_at(values)
        if isinstance(flaw := initiation.flaw(), Varies):
            return at_score(flaw, rank)
        return flaw_size(initiation, special.ndtr(-rank))

    def rank(self, values: Values, size: Array) -> Array:
        flaw = self.model.initiation_at(values).flaw()
        ranks = np.where(size > 0, -special.ndtri(flaw.sf(size)), -np.inf)
        return np.asarray(np.clip(ranks, *self.rungs[[0, -1]]))

    def ladder(self, batch: Batch) -> Array:
        return self.rungs[None, None]

    def below(self, batch: Batch, rank: Array) -> Array:
        return np.asarray(special.ndtr(rank)[..., None])

    def chances(
        self, batch: Batch, group: Index, life: Index, ends: Array, rank: Array, weights: Array
    ) -> Array:
        return _shared_out(_Normal, ends[..., None], rank[..., None], weights)


@attrs.frozen(eq=False)
class LogFlaws:
    """The rank is ln of the flaw, for laws under which that is location + scale × t.

    Paths do not depend on the law's parameters, so points that differ only in those share them,
    and differ only in the chances.
    """

    model: SiteModel
    standard: Any
    """The law of t."""

    def size(self, values: Values, rank: Array) -> Array:
        return np.asarray(np.exp(np.minimum(rank, 700.0)))

    def rank(self, values: Values, size: Array) -> Array:
        return log_of(size)

    def ladder(self, batch: Batch) -> Array:
        """Each rung is as far above the last as the strictest of the points' laws allows."""
        location, scale = (np.array(x, ndmin=3) for x in self._law(batch.initiation_by_life()))
        own = self.standard.ladder
        at = (location + scale * own[0]).min(axis=2, keepdims=True)
        top = (location + scale * own[-1]).max(axis=2, keepdims=True)
        # One more stretch at each end keeps a law from asking for a rung at its very end.
        steps = np.array([2 * own[0] - own[1], *own, 2 * own[-1] - own[-2]])
        rungs = [at]
        while (at < top).any():
            allowed = np.interp((at - location) / scale, steps[:-1], steps[1:], right=np.inf)
            at = (location + scale * allowed).min(axis=2, keepdims=True)
            # Rounding must neither leave a sliver at the top, nor stall the climb.
            at = np.maximum(at, np.nextafter(rungs[-1], np.inf))
            rungs.append(at := np.where(at > top - 1e-9 * scale.min(), top, at))
        return np.concatenate(rungs, axis=2)

    def below(self, batch: Batch, rank: Array) -> Array:
        location, scale = self._law(batch.initiation_by_life())
        ends = self.standard.ladder[[0, -1]]
        return np.asarray(self.standard.cdf(np.clip((rank[..., None] - location) / scale, *ends)))

    def chances(
        self, batch: Batch, group: Index, life: Index, ends: Array, rank: Array, weights: Array
    ) -> Array:
        location, scale = self._law(batch.initiation_at(group, life))

        def standardised(rank: Array) -> Array:
            t = rank[..., None] - location
            t /= scale
            return np.asarray(np.clip(t, *self.standard.ladder[[0, -1]], out=t))

        return _shared_out(self.standard, standardised(ends), standardised(rank), weights)

    def _law(self, values: Values) -> tuple[Array, Array]:
        flaw = self.model.initiation_at(values).flaw()
        if flaw.law == "lognormal":
            location, scale = flaw.log_mean, flaw.log_sd
        elif flaw.law == "weibull":
            location, scale = np.log(flaw.scale), 1 / flaw.shape
        else:
            location, scale = np.log(flaw.mean), 1.0
        location, scale = np.broadcast_arrays(location, scale)
        return location, scale


class _Normal:
    ladder = LADDER
    cdf = staticmethod(special.ndtr)

    @staticmethod
    def between(low: Array, high: Array) -> Array:
        side = np.where(low > 0, -1.0, 1.0)
        return np.asarray(np.abs(special.ndtr(side * high) - special.ndtr(side * low)))

    @staticmethod
    def log_density(t: Array) -> Array:
        return -0.5 * t * t


class _LeastExtreme:
    """The law of ln of a standard exponential amount."""

    ladder = np.log(-special.log_ndtr(-LADDER))

    @staticmethod
    def cdf(t: Array) -> Array:
        return np.asarray(-np.expm1(-np.exp(t)))

    @staticmethod
    def between(low: Array, high: Array) -> Array:
        hazard = np.exp(low)
        return np.asarray(np.exp(-hazard) * -np.expm1(-hazard * np.expm1(high - low)))

    @staticmethod
    def log_density(t: Array) -> Array:
        return np.asarray(t - np.exp(t))


def _shared_out(law: Any, ends: Array, t: Array, weights: Array) -> Array:
    """Each panel's exact chance, shared among its nodes by the density."""
    density = np.exp(law.log_density(t))
    density *= weights[:, None]
    density *= (law.between(ends[:, 0], ends[:, 1]) / np.einsum("rni->ri", density))[:, None]
    return np.asarray(density)
