"""A fleet's engines: each life goes to that of its stratum, at that stratum's values."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from .._base.arrays import used_entries
from .._base.points import Values, point_count
from .._base.types import Array, Index
from .._data.findings import Finding, Kind
from .._data.lives import Lives
from .._data.reports import SiteReport
from .._engines.choice import choose_engine
from .._engines.engine import Engine, LivesLikelihood
from .._engines.refinement import Levels, Refinement
from .._model.strata import Strata


@attrs.frozen(eq=False)
class FleetLikelihood:
    """Some lives of any strata, ready to be evaluated at points of the fleet's unknowns."""

    strata: Strata
    parts: list[tuple[Index, Index, LivesLikelihood]]
    """For each model: its strata, its lives, and their likelihood."""

    def chunks(
        self, points: Values, z: Array | None = None
    ) -> Iterator[tuple[Index, Index, Array]]:
        """Some lives and some points at a time, with log-likelihoods on axes (life, point).

        ``z`` is the shared random effect, on axes (point) or (cluster, point).
        """
        for strata, mine, likelihood in self.parts:
            values = self.strata.values(strata, points, z)
            for lives, some, found in likelihood.chunks(values, _count(points, z)):
                yield mine[lives], some, found

    def table(self, points: Values, z: Array | None = None) -> Array:
        """The log-likelihood of every life at every point."""
        table = np.empty((sum(len(mine) for _, mine, _ in self.parts), _count(points, z)))
        for lives, some, found in self.chunks(points, z):
            table[np.ix_(lives, some)] = found
        return table


def _count(points: Values, z: Array | None) -> int:
    return point_count(points) if z is None else int(z.shape[-1])


@attrs.frozen(eq=False)
class FleetEngine:
    """An engine for each of the strata's models, all at one refinement."""

    strata: Strata
    engines: tuple[Engine, ...]
    _refined: dict[Refinement, tuple[Engine, ...]] = attrs.Factory(dict)

    @classmethod
    def of(cls, strata: Strata, *, monitored: bool = False) -> "FleetEngine":
        """``monitored`` says that the records leave measured cracks in service."""
        engines = tuple(choose_engine(model, monitored=monitored) for model in strata.models)
        return cls(strata, engines, {Refinement(): engines})

    def at(self, refinement: Refinement) -> "FleetEngine":
        """The same engines at another refinement. Their meshes and rules are made only once."""
        if refinement not in self._refined:
            finer = (attrs.evolve(engine, refinement=refinement) for engine in self.engines)
            self._refined[refinement] = tuple(finer)
        return attrs.evolve(self, engines=self._refined[refinement])

    def __getitem__(self, stratum: int) -> Engine:
        return self.engines[int(self.strata.group_of[stratum])]

    @property
    def refinement(self) -> Refinement:
        return self.engines[0].refinement

    @property
    def levels(self) -> Levels:
        """The discretisations that any engine uses, each up to the least of their limits."""
        found: dict[str, int] = {}
        for engine in self.engines:
            found |= {
                name: min(most, found.get(name, most)) for name, most in engine.levels.items()
            }
        return found

    @property
    def fallback(self) -> Refinement | None:
        """Where to start again if the finest numerics are not enough, if any engine knows."""
        return next(filter(None, (engine.fallback for engine in self.engines)), None)

    @property
    def shares_prefixes(self) -> bool:
        return all(engine.shares_prefixes for engine in self.engines)

    @property
    def room(self) -> int:
        return min(engine.room for engine in self.engines)

    def for_one_site(self) -> Refinement:
        """Coarser numerics than these, if every engine can start from them for a single site."""
        starts = {engine.for_one_site() for engine in self.engines}
        return starts.pop() if len(starts) == 1 else self.refinement

    def likelihood(
        self, reports: Sequence[SiteReport], lives: Lives, strata: Index
    ) -> FleetLikelihood:
        """For lives whose steps index these reports, and which are of these strata."""
        if self.strata.critical is not None:
            reports, lives = _with_critical_sizes(reports, lives, self.strata.critical[strata])
        parts, group = [], self.strata.group_of[strata]
        for number in np.unique(group).tolist():
            mine = np.flatnonzero(group == number)
            used, row = used_entries(strata[mine], len(self.strata.new))
            some = lives if len(mine) == len(lives) else lives.take(mine)
            parts.append((used, mine, self.engines[number].likelihood(reports, some, row)))
        return FleetLikelihood(self.strata, parts)


def _with_critical_sizes(
    reports: Sequence[SiteReport], lives: Lives, critical: Array
) -> tuple[Sequence[SiteReport], Lives]:
    """The same lives, in which each question ``CRITICAL`` holds its own life's critical size."""
    asks = np.array([report.finding.kind is Kind.CRITICAL for report in reports], dtype=bool)
    if not len(steps := np.flatnonzero(asks[lives.report])):
        return reports, lives
    sizes, number = np.unique(critical.repeat(lives.length)[steps], return_inverse=True)
    report = lives.report.copy()
    report[steps] = len(reports) + number
    questions = (SiteReport(Finding(Kind.CRITICAL, size)) for size in sizes.tolist())
    return [*reports, *questions], attrs.evolve(lives, report=report)
