"""What an engine gives: the likelihood of lives, and their state for looking ahead.

An engine knows one site model. It sees no columns, no strata and no evidence but the lives.
"""

import abc
import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol, Self, runtime_checkable

import attrs
import numpy as np

from .._base.points import Values
from .._base.types import Array, Index, Mask
from .._data.lives import Lives
from .._data.reports import SiteReport
from .._model.inspections import MOST_LEVEL
from .._model.site import SiteModel
from .batch import Kernel, Pairing
from .likelihood import LifeLikelihood
from .observations import Observations
from .random_effects import RandomEffects
from .refinement import Levels, Refinement
from .tabulation import Tabulation


class FilteredState(Protocol):
    """Lives at the end of their records, each to go on until a find is acted on.

    Chances have axes (life, ..., point). They are joint with the reports so far, in a unit for
    each life and point that keeps them from underflow, so only their ratios to the first
    ``running()`` have a meaning. A new life's unit is 1.
    """

    def running(self) -> Array:
        """The chance that each life goes on."""

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        """The chance of a critical crack, or its rate, after spans on axes (life or 1, span)."""

    def inspected(self, spans: Array, report: int) -> tuple[Self, Array]:
        """The lives that give this one of the ``passes`` after spans on axes (life or 1), and the
        chance of a worse report."""

    def take(self, which: Index) -> Self:
        """These of the lives, in this order. One may be taken several times."""

    def joined(self, new: Self) -> Self:
        """These lives, and then new ones from the same engine and points, or copies of these."""


@runtime_checkable
class LoadedState(Protocol):
    """What the state of lives that may fail under load gives besides."""

    def outgrown(self, spans: Array) -> Array:
        """The part of ``critical`` that comes from reaching the critical size."""


class LivesLikelihood(Protocol):
    def chunks(self, values: Values, count: int) -> Iterator[tuple[Index, Index, Array]]:
        """Some lives and some points at a time, with log-likelihoods on axes (life, point).

        Values have axes (point) or (row, point).
        """


@attrs.frozen(eq=False, slots=False)
class Engine(abc.ABC):
    """One way to compute a site model, at one refinement. :func:`choose_engine` makes one."""

    model: SiteModel
    refinement: Refinement = attrs.Factory(Refinement)

    @abc.abstractmethod
    def likelihood(
        self, reports: Sequence[SiteReport], lives: Lives, row: Index
    ) -> LivesLikelihood:
        """For lives whose steps index these reports. Lives of one row share their values."""

    @abc.abstractmethod
    def filter(
        self,
        reports: Sequence[SiteReport],
        lives: Lives,
        values: Values,
        count: int,
        passes: Sequence[SiteReport],
        critical: Array,
    ) -> FilteredState:
        """``passes`` are the reports of future inspections after which a life will go on.

        ``critical`` is the size that counts as the risk in each life, where the damage has a size.
        """

    @abc.abstractmethod
    def work(self, lives: Lives, depth: Index, readings: Array) -> tuple[Array, Mask]:
        """For each step, with so many steps and sized finds before it: the work of its life so
        far, in steps on a mesh; and whether the check of fit can afford to follow it."""

    @property
    def levels(self) -> Levels:
        """The discretisations in use, each with the most times that it may be doubled."""
        return {}

    @property
    def cautious(self) -> list[Refinement]:
        """Refinements to try before records are called impossible."""
        most = self.levels.get("scatter", 0)
        return [Refinement(scatter=level) for level in range(2, most + 1, 2)]

    @property
    def room(self) -> int:
        """How many lives times parameter points a forecast should carry at once."""
        return 2**14

    @property
    def work_per_point(self) -> float:
        """The work that each parameter point takes, however few the lives, in the same unit."""
        return 0.0

    @property
    def shares_prefixes(self) -> bool:
        """Whether lives that begin alike share that work, so that any row is cheap to predict."""
        return False

    def for_one_site(self) -> Refinement:
        """The numerics from which to start for figures of single sites, which are then verified."""
        return self.refinement

    @property
    def fallback(self) -> Refinement | None:
        """Where to start again if the finest numerics are not enough, if there is another way."""
        return None

    @property
    def nodes(self) -> int:
        """How many nodes of the random effects each parameter point takes."""
        return 1

    def costliest_first(self, names: Iterable[str]) -> list[str]:
        """Unknowns in the order in which points should share their values."""
        return list(names)

    @property
    def edge_share(self) -> float | None:
        """The share of the posterior with a risk of exactly 0 above which the risk rests on an
        edge. None if the likelihood and the risk are smooth in the unknowns."""
        return None


@attrs.frozen(eq=False, slots=False)
class CrackEngine(Engine):
    """What the engines for cracks share: points in tables, and parameters that vary by life."""

    def likelihood(self, reports: Sequence[SiteReport], lives: Lives, row: Index) -> LifeLikelihood:
        def kernel(some: Lives) -> Kernel:
            level = self.refinement.inspection
            return self._kernel(*Observations.used_by(self.model, reports, some, level=level))

        return LifeLikelihood(self._tabulation, kernel, lives, row)

    def filter(
        self,
        reports: Sequence[SiteReport],
        lives: Lives,
        values: Values,
        count: int,
        passes: Sequence[SiteReport],
        critical: Array,
    ) -> FilteredState:
        pairing, level = self._tabulation.paired(values, count), self.refinement.inspection
        observations, lives = Observations.used_by(self.model, reports, lives, passes, level)
        return self._state(observations, lives, pairing, critical)

    @property
    def levels(self) -> Levels:
        dimensions = self._random_effects.dimensions
        levels = {"scatter": (6, 2, 1)[dimensions - 1]} if dimensions else {}
        return levels | ({"inspection": MOST_LEVEL} if self.model.by_inspection else {})

    @property
    def nodes(self) -> int:
        effects = self._random_effects
        return len(effects.growth) * len(effects.pod) * len(effects.initiation)

    def costliest_first(self, names: Iterable[str]) -> list[str]:
        return [name for role in self._tabulation.roles(list(names)) for name in role]

    @abc.abstractmethod
    def _kernel(self, observations: Observations, lives: Lives) -> Kernel: ...

    @abc.abstractmethod
    def _state(
        self, observations: Observations, lives: Lives, pairing: Pairing, critical: Array
    ) -> FilteredState: ...

    @functools.cached_property
    def _random_effects(self) -> RandomEffects:
        return RandomEffects(self.model, self.refinement.scatter)

    @functools.cached_property
    def _tabulation(self) -> Tabulation:
        return Tabulation(self.model, self._random_effects)


def every_step(work: Array) -> tuple[Array, Mask]:
    return work, np.ones(len(work), dtype=bool)
