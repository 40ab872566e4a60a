"""Lives that differ only in their last report, under random growth.

On a shared schedule most lives are of this kind. One forward pass then serves a whole family,
where the backward pass would take one for each life.
"""

from collections.abc import Iterator

import numpy as np

from .._types import Array, Index
from .accuracy import Fineness
from .batch import Batch
from .lives import Lives
from .markov import Block, Markov
from .mesh import Pair
from .observations import Observations
from .onset import bound_initiation
from .quadrature import extrapolate
from .sieve import Sieve
from .transfer import push

LEAST = 24
"""The fewest lives for which a family pays."""


class Families:
    """The kernel for :class:`RandomGrowth`. What is in no family takes the backward pass."""

    def __init__(self, observations: Observations, lives: Lives, fineness: Fineness) -> None:
        self._markov = markov = Markov(observations, lives, fineness)
        plain = markov.plain[lives.length[markov.plain] > 0]
        ending = markov.lives.report[np.cumsum(lives.length)[plain] - 1]
        plain, ending = (x[~observations.failed[ending]] for x in (plain, ending))
        begun = markov.lives.take(plain, lives.length[plain] - 1).then(lives.last_age[plain], 0)
        family = begun.distinct()[1]
        large = np.flatnonzero(np.bincount(family) >= LEAST)
        member = np.isin(family, large)
        self._blocks = markov.blocks(without=plain[member])
        self._families: list[tuple[Block, Index, Index]] = []
        if len(large):
            reports = np.unique(ending[member])
            self._endings = Sieve(markov.mesh, observations, reports)
            for mine in (family == number for number in large):
                block = markov.block(plain[mine][:1])
                self._families.append((block, plain[mine], reports.searchsorted(ending[mine])))

    def likelihoods(self, batch: Batch) -> Iterator[tuple[Index, Array]]:
        for block in self._blocks:
            yield block.lives, self._markov.backward(block, batch)
        if not self._families:
            return
        factors, unseen = self._endings.factors(batch.pod, batch.shape[1])
        for block, lives, report in self._families:
            masses, clear = self._forward(block, batch)
            fine, coarse = (
                (factor[:, report].swapaxes(1, 2) @ mass.swapaxes(2, 3)).swapaxes(1, 2)
                + unseen[:, report] * clear
                for factor, mass in zip(factors, masses, strict=True)
            )
            yield lives, extrapolate(fine, coarse)

    def _forward(self, block: Block, batch: Batch) -> tuple[Pair, Array]:
        """Just before a life's last report: its sizes, and its chance of no crack.

        They are on axes (G, P, I, state) and (G or 1, 1, P or 1, I or 1).
        """
        markov, clear = self._markov, np.ones((1, 1, 1, 1))
        initiation = None if markov.flawed else bound_initiation(markov.observations, batch)
        new = markov.flaws(batch) if markov.flawed else (np.zeros(1), np.zeros(1))
        masses = [
            np.broadcast_to(flaws, (*batch.shape, len(nodes) + 1))
            for flaws, nodes in zip(new, markov.mesh.levels, strict=True)
        ]
        factors, unseen = block.steps[0].sieve.factors(batch.pod, batch.shape[1])
        for step in block.steps:
            if initiation is not None:
                born = markov.births(initiation, step.age_before, step.age).swapaxes(2, 3)
                born = np.broadcast_to(born * clear.swapaxes(1, 2), (*batch.shape, born.shape[-1]))
                masses = [np.concatenate([mass, born], axis=-1) for mass in masses]
            for level, table in enumerate(markov.tables(step.transfer, batch)):
                flat = masses[level].reshape(batch.shape[0], 1, -1, table.shape[-1])
                masses[level] = push(table, step.moves, flat).reshape(*batch.shape, -1)
                if step is not block.steps[-1]:
                    masses[level] *= factors[level][:, step.report].swapaxes(1, 2)
            if step is not block.steps[-1]:
                clear = clear * unseen[:, step.report]
        if initiation is None:
            return (masses[0], masses[1]), np.zeros_like(clear)
        return (masses[0], masses[1]), clear * np.exp(initiation.logsf(block.last_age))
