"""The engine for growth along a curve. Its formula is in :mod:`.paths`."""

import functools

import attrs
import numpy as np

from ..._base.types import Array, Index, Mask
from ..._data.lives import Lives
from ..batch import Pairing
from ..engine import CrackEngine, FilteredState, every_step
from ..observations import Observations
from ..random_effects import RandomEffects
from ..refinement import Levels
from ..tabulation import GROWTHS, Tabulation
from .flaws import Flaws, ScoredFlaws, flaws_of
from .paths import PathKernel
from .ranks import pod_cliffs, ranking_parameter
from .state import PathState

ROWS = 1024
"""Growth points to a batch. The search for the panels' ends costs little more for many.

Paths ranked by a growth parameter take fewer, since under load each point has a table by rank.
"""


@attrs.frozen(eq=False, slots=False)
class DeterministicEngine(CrackEngine):
    @property
    def levels(self) -> Levels:
        return {**super().levels, "ages": 4}

    @property
    def edge_share(self) -> float | None:
        if not self._tabulation.roles(self.model.unknowns)[0]:
            return None
        scattered = self._ranking is not None or self._random_effects.dimensions
        return 0.0 if self.model.flawed and not scattered else 0.5

    def work(self, lives: Lives, depth: Index, readings: Array) -> tuple[Array, Mask]:
        # Each step also adds a panel to the integral over paths.
        return every_step((depth + 1.0) * np.maximum((depth + 1.0) / 10, 1.0))

    def _kernel(self, observations: Observations, lives: Lives) -> PathKernel:
        ranking, flaws = self._ranking, self._flaws
        return PathKernel(observations, lives, self.refinement, ranking, flaws, self._cliffs)

    def _state(
        self, observations: Observations, lives: Lives, pairing: Pairing, critical: Array
    ) -> FilteredState:
        return PathState.of(self._kernel(observations, lives), pairing, critical)

    @functools.cached_property
    def _ranking(self) -> tuple[str, float] | None:
        return ranking_parameter(self.model)

    @functools.cached_property
    def _flaws(self) -> Flaws | None:
        return flaws_of(self.model, self._ranking) if self.model.flawed else None

    @functools.cached_property
    def _cliffs(self) -> Array:
        return pod_cliffs(self.model)

    @functools.cached_property
    def _random_effects(self) -> RandomEffects:
        ranked = self._ranking and self._ranking[0]
        return RandomEffects(self.model, self.refinement.scatter, leave_out=ranked)

    @functools.cached_property
    def _tabulation(self) -> Tabulation:
        return Tabulation(
            self.model,
            self._random_effects,
            flawed_paths=isinstance(self._flaws, ScoredFlaws),
            most_rows=ROWS if self._ranking is None else GROWTHS,
            own_windows=self._ranking is None,
        )
