"""Lives laid out in steps, so that a pass can carry many of them at once."""

import attrs
import numpy as np

from ..._base.arrays import distinct_rows, ramps
from ..._base.types import Array, Index
from .observation import Observed
from .transition import Move, Transition


@attrs.frozen(eq=False)
class Step:
    """One report in each of the first lives of a block."""

    transition: Transition
    moves: list[Move]
    observation: Observed
    report: Index
    """Places in the observation operator."""
    age_before: Array
    age: Array
    failed: Index
    """The lives that end here in a failure; and ``critical``, in a critical crack."""
    critical: Index


@attrs.frozen(eq=False)
class Block:
    """Lives, longest first, whose last steps line up."""

    lives: Index
    steps: list[Step]
    last_age: Array
    largest: float = np.inf
    """No crack was above this size when it was last seen, and so none was earlier."""
    spells: "Spells | None" = None


@attrs.frozen(eq=False)
class Spells:
    """A block's distinct spans of age and initiation values, each with a life that has it."""

    life: Index
    first: Array
    last: Array
    of_step: list[Index]

    @classmethod
    def of(cls, block: Block, row: Index) -> "Spells | None":
        if not block.steps:
            return None
        counts = np.array([len(step.age) for step in block.steps])
        life = ramps(counts)[1]
        first = np.concatenate([step.age_before for step in block.steps])
        last = np.concatenate([step.age for step in block.steps])
        kept, index = distinct_rows([row[life], first, last], len(life))
        return cls(life[kept], first[kept], last[kept], np.split(index, np.cumsum(counts)[:-1]))
