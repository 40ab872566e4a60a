"""The likelihood of lives that may fail under load, with growth along a curve.

It is the integral of :mod:`..deterministic.paths`, with each path weighed by what the loads must
have done. With S its survival (see :mod:`.survival`), t a life's last age and t₀ the age before:

    the life's end           paths below the critical size at t    paths that reached it
    in service               S(t)                                  none
    failed at t              −dS/dt                                S(t), for those that do at t
    failed from t₀ to t      S(t₀) − S(t)                          S(t₀)

A site with no crack carries no hazard.
"""

import numpy as np

from ..._base.points import ALL
from ..._base.scaled import Scaled
from ..._base.types import Array, Index, Mask
from ..._data.findings import Finding, Kind
from ..._data.lives import Lives
from ..._data.reports import SiteReport
from ..batch import Batch
from ..deterministic.paths import PathKernel, cut
from ..observations import Observations
from .survival import Paths, PathSurvival


class LoadedPaths(PathKernel):
    """Paths that know their survival, and whose panels are narrow enough for it."""

    scatter = np.ones(1)
    """The weights of the growth points that are averaged into one, where those are known."""

    def __init__(self, plain: PathKernel, survival: PathSurvival) -> None:
        self.__dict__.update({k: v for k, v in vars(plain).items() if k != "midpoints"})
        self.survival = survival

    def traced(
        self, batch: Batch, group: Index, life: Index, rank: Array, age: Array, mass: Array
    ) -> Paths:
        """The paths of some rows, up to an age for each. ``mass`` has axes (row, node, P)."""
        values = batch.growth_at(group[:, None], life[:, None])
        start, elapsed = self.start(values, rank), self.elapsed(rank, age[:, None])
        point, node = np.divmod(group, len(self.scatter))
        owner = np.unique(life + 1j * age, return_inverse=True)[1] * batch.shape[0] + point
        elapsed, share = np.broadcast_to(elapsed, rank.shape), self.scatter[node]
        return Paths(values, rank, start, elapsed, mass, owner, share, len(self.scatter))

    def _masses(self, fits: Scaled, batch: Batch, group: Index, life: Index, rank: Array) -> Array:
        """Roughly what flaws of these ranks weigh, on axes (row, node, I). Only flaws need it."""
        mean = fits.value.mean(axis=2, keepdims=True)
        if not self.flawed or not len(life):
            return np.asarray(mean)
        # A panel of one node has no width, so it is given a little.
        low, high = rank[:, 0] - 1e-9, rank[:, -1]
        return np.asarray(mean * self.chances(batch, group, life, low, high, rank).value)

    def rungs(self, batch: Batch, ages: Array, life: Index) -> Array:
        """The ranks at the sizes of the ladder, and last at the critical, on (G, age, rung)."""
        sizes = np.append([self.size.initial][self.flawed :], self.survival.ladder)
        sizes = np.append(sizes, self.size._upper)
        found = self.crossings(
            batch, np.tile(sizes, len(ages)), ages.repeat(len(sizes)), life.repeat(len(sizes))
        )
        return found.reshape(len(found), len(ages), len(sizes))


class Outgrowing(LoadedPaths):
    """Each path is weighed by its chance of lasting until it reaches the critical size."""

    def fits(self, lives: Lives, batch: Batch, group: Index, life: Index, rank: Array) -> Scaled:
        fits = super().fits(lives, batch, group, life, rank)
        mass = self._masses(fits, batch, group, life, rank)
        fits.value *= self.lasting(batch, group, life, rank, mass)
        return fits

    def lasting(self, batch: Batch, group: Index, life: Index, rank: Array, mass: Array) -> Array:
        if not len(life):
            return np.ones((*rank.shape, 1))
        paths = self.traced(batch, group, life, rank, np.zeros(len(life)), mass)
        return np.exp(-self.survival.to_critical(paths))[..., None]


class _Ending(LoadedPaths):
    """One column of the table above."""

    def __init__(self, plain: PathKernel, survival: PathSurvival) -> None:
        super().__init__(plain, survival)
        self._told = plain.observations

    def panels(self, lives: Lives, batch: Batch) -> tuple[Index, Index, Array, Array]:
        group, life, low, high = super().panels(lives, batch)
        ages = self._ages(lives)
        ranks = np.concatenate([self.rungs(batch, age, np.arange(len(lives))) for age in ages], -1)
        row, low, high = cut(low, high, ranks[group, life])
        return group[row], life[row], low, high

    def _ends(self, lives: Lives) -> tuple[Mask, Mask]:
        """The lives that failed at their last age, and those that failed by it."""
        last = np.append(0, lives.report)[np.cumsum(lives.length)]
        begun = lives.length > 0
        return begun & self._told.failed[last], begun & self._told.critical[last]

    def _ages(self, lives: Lives) -> list[Array]:
        """t; and then, if any life needs it, t₀ for those that do."""
        if not (by := self._ends(lives)[1]).any():
            return [lives.last_age]
        before = np.append(0.0, lives.age_before)[np.cumsum(lives.length)]
        return [lives.last_age, np.where(by, before, lives.last_age)]


class _Critical(_Ending):
    """The paths that end a life by reaching the critical size."""

    def _ages(self, lives: Lives) -> list[Array]:
        return super()._ages(lives)[-1:]

    def fits(self, lives: Lives, batch: Batch, group: Index, life: Index, rank: Array) -> Scaled:
        fits, (age,) = super().fits(lives, batch, group, life, rank), self._ages(lives)
        mass = self._masses(fits, batch, group, life, rank)
        paths = self.traced(batch, group, life, rank, age[life], mass)
        total, _ = self.survival.along(paths, True)
        fits.value *= np.exp(-total)[..., None]
        return fits


class LoadedKernel(_Ending):
    """The kernel. Its own paths are those that stay below the critical size."""

    def __init__(self, plain: PathKernel, survival: PathSurvival) -> None:
        super().__init__(plain, survival)
        self._critical, told = _Critical(plain, survival), plain.observations
        sound = SiteReport(Finding(Kind.SKIPPED))
        reports = (sound if end else r for r, end in zip(told.each, told.final, strict=True))
        self.observations = Observations(self.model, reports)

    def fits(self, lives: Lives, batch: Batch, group: Index, life: Index, rank: Array) -> Scaled:
        fits = super().fits(lives, batch, group, life, rank)
        (at, by), ages = self._ends(lives), self._ages(lives)
        mass = self._masses(fits, batch, group, life, rank)
        paths = self.traced(batch, group, life, rank, ages[0][life], mass)
        total, rate = self.survival.along(paths, ~(at | by)[life])
        weight = np.exp(-total) * np.where(at[life, None], rate, 1.0)
        if len(rows := np.flatnonzero(by[life])):
            some = group[rows], life[rows], rank[rows], ages[1][life[rows]], mass[rows]
            earlier = self.traced(batch, *some)
            weight[rows] = lost_between(self.survival.along(earlier)[0], total[rows])
        fits.value *= weight[..., None]
        return fits

    def log_uncracked(self, lives: Lives, batch: Batch) -> Array:
        found = super().log_uncracked(lives, batch)
        found[:, np.logical_or(*self._ends(lives))] = -np.inf
        return found

    def integrate(self, lives: Lives, batch: Batch) -> Scaled:
        total = super().integrate(lives, batch)
        if len(ended := np.flatnonzero(np.logical_or(*self._ends(lives)))):
            rest = self._critical.integrate(lives.take(ended), batch.of_lives(ended))
            total.add(rest, (ALL, ended))
        return total


def lost_between(before: Array, after: Array) -> Array:
    """S(t₀) − S(t), from H at both."""
    return np.asarray(np.exp(-before) * -np.expm1(np.minimum(before - after, 0.0)))
