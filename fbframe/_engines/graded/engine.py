"""The engine for condition states. Its formula is in :mod:`.forward`."""

from collections.abc import Sequence

import attrs
import numpy as np

from ..._base.points import Values
from ..._base.types import Array, Index, Mask
from ..._data.lives import Lives
from ..._data.reports import SiteReport
from ..._model.states import States
from ..engine import Engine, every_step
from .chain import Chain
from .forward import Block, GradedLikelihood
from .state import GradedState

WORK = 0.01


@attrs.frozen(eq=False, slots=False)
class GradedEngine(Engine):
    def likelihood(
        self, reports: Sequence[SiteReport], lives: Lives, row: Index
    ) -> GradedLikelihood:
        return GradedLikelihood(self._states, reports, lives, row)

    def filter(
        self,
        reports: Sequence[SiteReport],
        lives: Lives,
        values: Values,
        count: int,
        passes: Sequence[SiteReport],
        critical: Array,
    ) -> GradedState:
        chain, every = Chain.of(self._states, values, count), np.arange(len(lives))
        block = Block.of(reports, lives, 0 * every, every)
        alpha = block.forward(chain)[0][np.argsort(block.lives)]
        return GradedState(chain, passes[0], alpha.swapaxes(1, 2))

    def work(self, lives: Lives, depth: Index, readings: Array) -> tuple[Array, Mask]:
        return every_step((depth + 1.0) * WORK)

    @property
    def _states(self) -> States:
        assert self.model.states is not None
        return self.model.states
