"""The forward pass: a life's size distribution, joint with its reports so far.

With O and T as in :mod:`.passes`, and c the product of the ``unseen`` chances so far,

    h[k] = O[k] (T[k]ᵀ h[k−1] + c ∫ f(s) T(t[k] − s)ᵀ δ(initial) ds)

(Ito and Itagaki, 1990, eqs 11–15). Masses have axes (G, life, P, I, state). Where the POD and
initiation points go in pairs, both lie along P, and I has length 1.
"""

from typing import Any

import numpy as np

from ..._base.scaled import RESCALE_EVERY, Scaled, exponent_of_product, log_of
from ..._base.types import Array
from ..batch import Batch
from ..uncracked import bound_initiation
from .blocks import Block
from .mesh import Pair
from .observation import Observed
from .passes import MarkovPasses
from .transition import Move, Transition, forward_step


class ForwardPass:
    """The pass at one batch of parameter points, on the fine and the coarse mesh."""

    def __init__(self, passes: MarkovPasses, batch: Batch, *, paired: bool) -> None:
        self.passes, self.batch, self._paired = passes, batch, paired
        flawed = passes.flawed
        self.initiation: Any = None if flawed else bound_initiation(passes.observations, batch)
        none = [np.zeros(1)] * 2
        self._flaws = [self._laid(flaws) for flaws in passes.flaws(batch)] if flawed else none
        self._factors: dict[Observed, tuple[Pair, Array]] = {}
        self._births: tuple[object, Scaled] = None, Scaled(np.empty(0))

    def new(self, count: int) -> list[Array]:
        """The size distributions of new lives."""
        groups, pods, starts = self.batch.shape
        shape = (groups, count, pods, 1 if self._paired else starts)
        return [
            np.zeros((*shape, len(nodes) + 1)) + flaws
            for nodes, flaws in zip(self.passes.mesh.levels, self._flaws, strict=True)
        ]

    def factors(self, observation: Observed) -> tuple[Pair, Array]:
        """Its factors and ``unseen``, on axes (G or 1, report, P, 1, state or 1)."""
        if observation not in self._factors:
            (fine, coarse), unseen = observation.factors(self.batch.pod, self.batch.shape[1])
            found = (fine[..., None, :], coarse[..., None, :]), unseen[..., None]
            # Only the latest is kept: a monitored crack has one for each step.
            self._factors = {observation: found}
        return self._factors[observation]

    def births(self, first: Array, last: Array) -> Scaled:
        """The latest are kept, since a risk and the inspection that ends it need the same."""
        if (key := (first.tobytes(), last.tobytes())) != self._births[0]:
            self._births = key, self.passes.births(self.initiation, first, last)
        return self._births[1]

    def grown(
        self,
        masses: list[Scaled],
        log_clear: Array,
        ages: Pair,
        transition: Transition,
        moves: list[Move],
    ) -> list[Scaled]:
        """Size distributions at the later of two ages, with the cracks that started between."""
        if len(transition.sources.ages):
            births, clear = self.births(*ages), Scaled.exp(log_clear)
            value, exponent = self._laid(births.value.swapaxes(2, 3)), births.exponent
            exponent = None if exponent is None else self._laid(exponent.swapaxes(2, 3))
            born = Scaled(value * clear.value, exponent_of_product(exponent, clear.exponent))
            masses = [mass.beside(born) for mass in masses]
        found = []
        for table, mass in zip(self.passes.tables(transition, self.batch), masses, strict=True):
            groups, lives, pods, starts, sources = mass.value.shape
            after = forward_step(table, moves, mass.value.reshape(groups, lives, -1, sources))
            found.append(Scaled(after.reshape(groups, lives, pods, starts, -1), mass.exponent))
        return found

    def run(self, block: Block, *, last_report: bool = True) -> tuple[list[Scaled], Array]:
        """The masses at the end of a block's lives, or just before their last report; and ln c."""
        new = self.new(len(block.lives))
        log_clear = np.zeros((*new[0].shape[:3], 1, 1))
        masses = [Scaled(mass[:, :0]) for mass in new]
        for done, step in enumerate(block.steps, 1):
            count, ages = len(step.age), (step.age_before, step.age)
            masses = [_with_lives(m, rest, count) for m, rest in zip(masses, new, strict=True)]
            masses = self.grown(masses, log_clear[:, :count], ages, step.transition, step.moves)
            if last_report or done < len(block.steps):
                factors, unseen = self.factors(step.observation)
                for mass, factor in zip(masses, factors, strict=True):
                    mass.value *= factor[:, step.report]
                log_clear[:, :count] += log_of(unseen[:, step.report])
            if done % RESCALE_EVERY == 0:
                masses = [mass.rescaled(axis=-1) for mass in masses]
        count = len(block.lives)
        return [_with_lives(m, rest, count) for m, rest in zip(masses, new, strict=True)], log_clear

    def log_uncracked(self, log_clear: Array, age: Array) -> Array:
        """ln of the chance of no crack at an age for each life, with a last axis of length 1."""
        if self.initiation is None:
            return np.full_like(log_clear, -np.inf)
        logsf = np.array(self.initiation.logsf(age[:, None, None]), ndmin=4)
        return np.asarray(log_clear + self._laid(logsf.swapaxes(2, 3)))

    def _laid(self, array: Array) -> Array:
        """From axes (G, life, I, any) to those of the masses."""
        return array[:, :, :, None] if self._paired else array[:, :, None]


def _with_lives(mass: Scaled, new: Array, count: int) -> Scaled:
    """The masses, followed by those of the lives that begin at this step."""
    if count == (held := mass.value.shape[1]):
        return mass
    more = [(0, 0), (0, count - held), (0, 0), (0, 0), (0, 0)]
    exponent = None if mass.exponent is None else np.pad(mass.exponent, more)
    return Scaled(np.hstack([mass.value, new[:, held:count]]), exponent)
