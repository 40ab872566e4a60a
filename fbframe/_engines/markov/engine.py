"""The engine for random growth. Its formulas are in :mod:`.passes` and :mod:`.forward`."""

import functools

import attrs

from ..._base.types import Array, Index, Mask
from ..._data.lives import Lives
from ..batch import Kernel, Pairing
from ..engine import CrackEngine, FilteredState
from ..observations import Observations
from ..refinement import Levels, Refinement
from ..tabulation import GROWTHS, Tabulation
from .families import FamilyKernel
from .mesh import Mesh, whole_range
from .passes import MarkovPasses
from .state import MarkovState
from .store import OperatorStore, Shelves, Store

TRACKED = 120.0
"""The work of a step on a mesh that follows a measured crack."""
MOST_READINGS = 6
"""How many readings of one such crack are checked. The work grows as their square."""


@attrs.frozen(eq=False, slots=False)
class MarkovEngine(CrackEngine):
    shelves: Shelves = attrs.Factory(Shelves)
    """They pass to the same engine at other refinements."""

    @property
    def levels(self) -> Levels:
        ages = {} if self.model.flawed else {"ages": 5}
        return {**super().levels, **ages, "spans": 4, "mesh": 4}

    @property
    def cautious(self) -> list[Refinement]:
        return [Refinement(ages=2, spans=2, mesh=1, scatter=int("scatter" in self.levels))]

    def work(self, lives: Lives, depth: Index, readings: Array) -> tuple[Array, Mask]:
        tracked = lives.so_far(readings > 0) + 2 * (readings > 0)
        return depth + 1.0 + TRACKED * tracked, readings < MOST_READINGS

    def _kernel(self, observations: Observations, lives: Lives) -> Kernel:
        return FamilyKernel(self._passes(observations, lives))

    def _state(
        self, observations: Observations, lives: Lives, pairing: Pairing, critical: Array
    ) -> FilteredState:
        return MarkovState.of(self._passes(observations, lives), pairing, critical)

    def _passes(self, observations: Observations, lives: Lives) -> MarkovPasses:
        return MarkovPasses(observations, lives, self.refinement, self._mesh, self._store())

    def _store(self) -> Store:
        return OperatorStore(self.model, self.refinement.spans, self.shelves)

    @functools.cached_property
    def _mesh(self) -> Mesh:
        return whole_range(self.model, self.refinement.mesh)

    @functools.cached_property
    def _tabulation(self) -> Tabulation:
        # Each doubling of the mesh makes the operators of a growth point four times as large.
        rows = GROWTHS >> 2 * self.refinement.mesh
        return Tabulation(self.model, self._random_effects, most_rows=rows, stacks=True)
