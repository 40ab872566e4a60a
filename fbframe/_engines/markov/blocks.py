"""Lives laid out in steps, so that a pass can carry many of them at once."""

from typing import NamedTuple

import attrs
import numpy as np

from ..._base.arrays import distinct_rows, ramps
from ..._base.types import Array, Index
from ..observations import Observations
from .observation import Observed
from .transition import Move, Transition


class Ending(NamedTuple):
    """Some lives that end at one step: in a failure, or else in a crack of at least ``size``."""

    lives: Index
    size: float
    failed: bool


def endings_among(observations: Observations, reports: Index) -> list[Ending]:
    """Those of some lives that end in these reports."""
    if not len(final := np.flatnonzero(observations.final[reports])):
        return []
    failed = observations.failed[reports[final]]
    sizes = observations.critical_sizes(reports[final])
    examples, kind = distinct_rows([sizes, failed.astype(np.intp)], len(final))
    return [
        Ending(final[kind == number], float(sizes[example]), bool(failed[example]))
        for number, example in enumerate(examples.tolist())
    ]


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
    endings: list[Ending]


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
