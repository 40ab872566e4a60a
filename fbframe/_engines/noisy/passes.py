"""Lives on the shared mesh alone."""

import numpy as np

from ..._base.types import Array, Index, Mask
from ..markov.observation import Observed
from ..markov.passes import MarkovPasses
from ..markov.transition import Ladder
from .observation import NodalObservation

RATIO = 1.44
"""Between neighbouring spans of the ladder, before any refinement. The readings' noise smooths
the dependence on the span, so this can be wider than for exact readings."""


class SharedMeshPasses(MarkovPasses):
    """No reading is sharp, so no crack is followed on a mesh of its own."""

    AGES = 8

    def observation(self, reports: Index) -> Observed:
        return NodalObservation(self.mesh, self.observations, reports)

    def _ladder(self, spans: Array) -> Ladder:
        """Spans far below the usual one change little, so the ladder is even there."""
        usual = np.median(spans[spans > 0]) if spans.any() else 1.0
        # A power of 2, so that passes with similar spans share their operators.
        shift = 2.0 ** np.floor(np.log2(usual) - 0.5)
        level = self.refinement.spans
        return Ladder(np.log(RATIO) / 2 ** max(level, 0), float(shift), always=level < 0)

    def _ceilings(self) -> Array:
        return np.full(len(self.observations), np.inf)

    def _sharp(self) -> Mask:
        return np.zeros(len(self.observations), dtype=bool)
