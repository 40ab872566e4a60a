"""The engine for random growth with noisy readings. Its formula is in :mod:`.kernel`."""

import functools

import attrs

from ..._base.cache import ArrayCache
from ..._base.types import Array, Index, Mask
from ..._data.lives import Lives
from ..batch import Kernel, Pairing
from ..engine import FilteredState, every_step
from ..markov.engine import MarkovEngine
from ..markov.families import FamilyKernel
from ..markov.mesh import Mesh, whole_range
from ..markov.passes import MarkovPasses
from ..markov.state import MarkovState
from ..markov.store import Shelves
from ..observations import Observations
from ..refinement import Levels, Refinement
from ..tabulation import Tabulation
from .kernel import SharedMeshKernel
from .mesh import reading_mesh
from .passes import SharedMeshPasses
from .state import SharedMeshState

ROWS = 16
"""Growth points to a batch, before any refinement."""
FINEST_MESH = 3
ROOM = 2**16
FUTURE_BYTES = 5 * 2**26
"""Enough for the operators of 512 points at a dozen spans."""
KEPT_BATCHES = 64
"""Enough for the draws of a prediction, whose every round needs the same operators."""
OPERATORS = 150.0
"""The work of building a point's operators, in steps on the mesh."""


@attrs.frozen(eq=False, slots=False)
class SharedMeshEngine(MarkovEngine):
    """The priors chose it. If the readings prove too sharp for its finest mesh, the refinement's
    ``tracking`` makes it the plain engine for random growth."""

    shelves: Shelves = attrs.Factory(lambda: Shelves(KEPT_BATCHES))
    future: ArrayCache = attrs.Factory(lambda: ArrayCache(FUTURE_BYTES))
    """The tables of forecasts. They too pass to the same engine at other refinements."""

    @property
    def work_per_point(self) -> float:
        return 0.0 if self.refinement.tracking else OPERATORS

    @property
    def room(self) -> int:
        return super().room if self.refinement.tracking else int(ROOM / 2**self.refinement.mesh)

    def for_one_site(self) -> Refinement:
        """A fit holds a sum over all lives steady, which asks more of the mesh than one life."""
        if self.refinement.tracking:
            return self.refinement
        return attrs.evolve(self.refinement, mesh=0, ages=0, spans=0)

    @property
    def levels(self) -> Levels:
        levels = super().levels
        return levels if self.refinement.tracking else {**levels, "mesh": FINEST_MESH}

    @property
    def fallback(self) -> Refinement | None:
        return None if self.refinement.tracking else Refinement(tracking=1)

    @property
    def shares_prefixes(self) -> bool:
        return not self.refinement.tracking

    def work(self, lives: Lives, depth: Index, readings: Array) -> tuple[Array, Mask]:
        if self.refinement.tracking:
            return super().work(lives, depth, readings)
        # Lives share their earlier steps, so one more step is all the work.
        return every_step(0.0 * depth + 1.0)

    def _kernel(self, observations: Observations, lives: Lives) -> Kernel:
        passes = self._passes(observations, lives)
        if isinstance(passes, SharedMeshPasses):
            return SharedMeshKernel(passes)
        return FamilyKernel(passes)

    def _state(
        self, observations: Observations, lives: Lives, pairing: Pairing, critical: Array
    ) -> FilteredState:
        passes = self._passes(observations, lives)
        if not isinstance(passes, SharedMeshPasses):
            return MarkovState.of(passes, pairing, critical)
        return SharedMeshState.of(
            passes, pairing, critical, self.future, self._tabulation.most_rows
        )

    def _passes(self, observations: Observations, lives: Lives) -> MarkovPasses:
        passes = MarkovPasses if self.refinement.tracking else SharedMeshPasses
        return passes(observations, lives, self.refinement, self._mesh, self._store())

    @functools.cached_property
    def _mesh(self) -> Mesh:
        mesh = whole_range if self.refinement.tracking else reading_mesh
        return mesh(self.model, self.refinement.mesh)

    @functools.cached_property
    def _tabulation(self) -> Tabulation:
        # Each doubling of the mesh makes the operators of a growth point four times as large.
        rows = max(int(ROWS / 4**self.refinement.mesh), 1)
        return Tabulation(self.model, self._random_effects, most_rows=rows, stacks=True)
