"""Lives under random growth, carried forward as size distributions."""

from typing import Any, Self

import attrs
import numpy as np

from .._types import Array
from .accuracy import Fineness
from .batch import Pairing
from .lives import Lives
from .markov import Block, Markov
from .mesh import Mesh, Pair, hats
from .observations import Observations
from .onset import bound_initiation
from .quadrature import extrapolate
from .sieve import Sieve
from .transfer import Move, Transfer, push


class Forward:
    """What stays the same as a cohort moves on."""

    def __init__(self, kernel: Markov, pairing: Pairing) -> None:
        self.kernel, self.pairing, batch = kernel, pairing, pairing.batch
        observations = kernel.observations
        self.growth = kernel.growth(batch, axes=4)
        self.initiation: Any = None if kernel.flawed else bound_initiation(observations, batch)
        miss = Sieve(kernel.mesh, observations, observations.one_miss().report)
        self.missed, self.passes = miss.factors(batch.pod, batch.shape[1])
        self._flaws = kernel.flaws(batch) if kernel.flawed else (np.zeros(1), np.zeros(1))

    def new(self, count: int) -> list[Array]:
        """The size distributions of new lives, on axes (G, life, P, state)."""
        groups, pairs, _ = self.pairing.batch.shape
        return [
            np.zeros((groups, count, pairs, len(nodes) + 1)) + flaws
            for nodes, flaws in zip(self.kernel.mesh.levels, self._flaws, strict=True)
        ]

    def grown(
        self,
        masses: list[Array],
        clear: Array,
        ages: Pair,
        transfer: Transfer,
        moves: list[Move],
    ) -> list[Array]:
        """Size distributions at the later of two ages, with the cracks that started between."""
        if self.initiation is not None:
            born = self.kernel.births(self.initiation, *ages).swapaxes(2, 3) * clear
            masses = [np.concatenate([mass, born], axis=-1) for mass in masses]
        tables = self.kernel.tables(transfer, self.pairing.batch)
        return [push(table, moves, mass) for table, mass in zip(tables, masses, strict=True)]

    def replay(self, block: Block) -> tuple[list[Array], Array]:
        """The size distributions at the end of a block's records, and the no-crack factor."""
        batch, kernel = self.pairing.batch, self.kernel
        new, clear = self.new(len(block.lives)), np.ones((batch.shape[0], len(block.lives), 1, 1))
        clear = clear.repeat(batch.shape[1], axis=2)
        masses, mesh = [mass[:, :0] for mass in new], kernel.mesh
        sieved: dict[Sieve, tuple[Pair, Array]] = {}

        def widened(count: int) -> list[Array]:
            return [
                mass
                if count == mass.shape[1]
                else np.hstack([mass, rest[:, mass.shape[1] : count]])
                for mass, rest in zip(masses, new, strict=True)
            ]

        for step in block.steps:
            count, mesh = len(step.age), step.transfer.to
            if step.sieve not in sieved:
                sieved[step.sieve] = step.sieve.factors(batch.pod, batch.shape[1])
            factors, unseen = sieved[step.sieve]
            ages = step.age_before, step.age
            masses = self.grown(widened(count), clear[:, :count], ages, step.transfer, step.moves)
            masses = [mass * f[:, step.report] for mass, f in zip(masses, factors, strict=True)]
            clear[:, :count] *= unseen[:, step.report]
        if mesh is not kernel.mesh:
            masses = _moved(masses, mesh, kernel.mesh)
        return widened(len(block.lives)), clear


def _moved(masses: list[Array], mesh: Mesh, to: Mesh) -> list[Array]:
    return [
        np.concatenate([mass[..., :-1] @ hats(target, nodes), mass[..., -1:]], axis=-1)
        for mass, nodes, target in zip(masses, mesh.levels, to.levels, strict=True)
    ]


@attrs.frozen(eq=False)
class MarkovCohort:
    """``masses`` on the fine and the coarse mesh; ``clear`` multiplies the chance of no crack."""

    forward: Forward
    masses: list[Array]
    clear: Array
    age: Array

    @classmethod
    def of(
        cls, observations: Observations, lives: Lives, fineness: Fineness, pairing: Pairing
    ) -> Self:
        forward = Forward(Markov(observations, lives, fineness), pairing)
        masses = forward.new(len(lives))
        clear = np.ones((*masses[0].shape[:3], 1))
        for block in forward.kernel.blocks():
            found, clear[:, block.lives] = forward.replay(block)
            for mass, part in zip(masses, found, strict=True):
                mass[:, block.lives] = part
        return cls(forward, masses, clear, lives.last_age)

    def running(self) -> Array:
        sound = self._uncracked(self.age)[..., 0]
        return self._mix([mass.sum(axis=-1) + sound for mass in self.masses])

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        forward, kernel = self.forward, self.forward.kernel
        chances = kernel.sources.critical(forward.growth, spans[None], slope=slope)
        totals = [
            chance[..., : mass.shape[-1]] @ mass.swapaxes(2, 3)
            for chance, mass in zip(chances, self.masses, strict=True)
        ]
        if forward.initiation is not None:
            for column, span in enumerate(spans.T):
                born = kernel.births(forward.initiation, self.age, self.age + span)
                late = chances[0][:, :, column, None, -len(kernel.ages) :] @ born
                for total in totals:
                    total[:, :, column] += late[:, :, 0] * self.clear[..., 0]
        return self._mix(totals)

    def inspected(self, span: float) -> tuple[Self, Array]:
        forward, kernel = self.forward, self.forward.kernel
        transfer, later = (
            Transfer(kernel.sources, kernel.mesh, np.array([span]), 0),
            self.age + span,
        )
        moves = [Move(slice(None), 0, None)]
        grown = forward.grown(self.masses, self.clear, (self.age, later), transfer, moves)
        false = (self._uncracked(later) * (1 - forward.passes))[..., 0]
        visible = slice(-1 if kernel.size.at_critical == "fail" else None)
        pairs = list(zip(grown, forward.missed, strict=True))
        found = [(mass * (1 - missed))[..., visible].sum(axis=-1) + false for mass, missed in pairs]
        masses = [mass * missed for mass, missed in pairs]
        return type(self)(forward, masses, self.clear * forward.passes, later), self._mix(found)

    def renewed(self) -> Self:
        masses = [np.hstack(pair) for pair in zip(self.masses, self.forward.new(1), strict=True)]
        clear = np.hstack([self.clear, np.ones_like(self.clear[:, :1])])
        return type(self)(self.forward, masses, clear, np.append(self.age, 0.0))

    def _uncracked(self, age: Array) -> Array:
        if self.forward.initiation is None:
            return np.zeros_like(self.clear)
        logsf = np.array(self.forward.initiation.logsf(age[:, None, None]), ndmin=4)
        return np.asarray(self.clear * np.exp(logsf).swapaxes(2, 3))

    def _mix(self, levels: list[Array]) -> Array:
        return self.forward.pairing.mix(extrapolate(*levels))
