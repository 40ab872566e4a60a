"""The engine for a model without growth. Its formula is in :mod:`.kernel`."""

import functools

import attrs

from ..._base.types import Array, Index, Mask
from ..._data.lives import Lives
from ..batch import Kernel, Pairing
from ..engine import CrackEngine, FilteredState, every_step
from ..observations import Observations
from ..tabulation import STARTS, Tabulation
from .kernel import CensoredKernel
from .state import CensoredState

WORK = 0.05


@attrs.frozen(eq=False, slots=False)
class CensoredEngine(CrackEngine):
    def work(self, lives: Lives, depth: Index, readings: Array) -> tuple[Array, Mask]:
        return every_step((depth + 1.0) * WORK)

    def _kernel(self, observations: Observations, lives: Lives) -> Kernel:
        return CensoredKernel(observations, lives)

    def _state(
        self, observations: Observations, lives: Lives, pairing: Pairing, critical: Array
    ) -> FilteredState:
        return CensoredState.of(observations, lives, pairing)

    @functools.cached_property
    def _tabulation(self) -> Tabulation:
        return Tabulation(self.model, self._random_effects, most_starts=4 * STARTS)
