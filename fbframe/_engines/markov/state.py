"""Lives under random growth, carried forward as size distributions."""

from typing import Self

import attrs
import numpy as np

from ..._base.arrays import tidy
from ..._base.quadrature import extrapolate
from ..._base.scaled import Scaled, log_of
from ..._base.types import Array, Index
from ..batch import Pairing
from .forward import ForwardPass
from .mesh import Mesh, Pair, hats
from .observation import Observed
from .passes import MarkovPasses


@attrs.frozen(eq=False)
class MarkovState:
    """``masses`` on the fine and the coarse mesh; ``log_clear`` adds to ln P(no crack).

    Both have axes (G, life, P, 1, state or 1).
    """

    forward: ForwardPass
    pairing: Pairing
    passes: list[Observed]
    masses: list[Array]
    log_clear: Array
    age: Array
    critical_size: Array

    @classmethod
    def of(cls, passes: MarkovPasses, pairing: Pairing, critical: Array) -> Self:
        forward, observations = ForwardPass(passes, pairing.batch, paired=True), passes.observations
        masses = forward.new(len(passes.lives))
        log_clear = np.zeros((*masses[0].shape[:3], 1, 1))
        for block in passes.blocks():
            found, clear = forward.run(block)
            largest = np.maximum(
                found[0].log_largest(), forward.log_uncracked(clear, block.last_age)
            )
            length = passes.lives.length[block.lives]
            unit = pairing.log_unit(largest[..., 0, 0], length)[..., None, None]
            parts = [mass.times_exp(-unit) for mass in found]
            if block.steps and (mesh := block.steps[-1].transition.to) is not passes.mesh:
                parts = _moved(parts, mesh, passes.mesh)
            log_clear[:, block.lives] = clear - unit
            for mass, part in zip(masses, parts, strict=True):
                mass[:, block.lives] = part
        future = [passes.observation(report) for report in observations.future[:, None]]
        return cls(forward, pairing, future, masses, log_clear, passes.lives.last_age, critical)

    def running(self) -> Array:
        sound = self._uncracked(self.age)
        return self._mix([(mass.sum(axis=-1) + sound[..., 0])[..., 0] for mass in self.masses])

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        passes, batch = self.forward.passes, self.pairing.batch
        sizes, kind = np.unique(self.critical_size, return_inverse=True)
        if len(sizes) > 1:
            found = np.empty((len(kind), spans.shape[1], len(self.pairing.points)))
            for lives in (np.flatnonzero(kind == number) for number in range(len(sizes))):
                own = spans if len(spans) == 1 else spans[lives]
                found[lives] = self.take(lives).critical(own, slope=slope)
            return found
        distinct, index = np.unique(spans, return_inverse=True)
        size = float(sizes[0]) if len(sizes) else passes.size._upper
        fine, coarse = passes.tables.critical(passes.sources, batch, distinct, size, slope=slope)
        return self._over((fine[:, index], coarse[:, index]), spans)

    def outgrown(self, spans: Array) -> Array:
        passes = self.forward.passes
        return self._over(passes.tables.outgrown(passes.sources, self.pairing.batch, spans), spans)

    def _over(self, chances: Pair, spans: Array) -> Array:
        """Sum chances on axes (G, life or 1, span, source) over the cracks, born and unborn."""
        passes, initiation = self.forward.passes, self.forward.initiation
        totals = [
            chance[..., : mass.shape[-1]] @ mass[..., 0, :].swapaxes(2, 3)
            for chance, mass in zip(chances, self.masses, strict=True)
        ]
        for column in () if initiation is None else np.flatnonzero(spans.any(axis=0)).tolist():
            born = self.forward.births(self.age, self.age + spans[:, column])
            late = chances[0][:, :, column, None, -len(passes.ages) :] @ born.value
            late = Scaled(late, born.exponent).times_exp(self.log_clear[..., 0].swapaxes(2, 3))
            for total in totals:
                total[:, :, column] += late[:, :, 0]
        return self._mix(totals)

    def inspected(self, spans: Array, report: int) -> tuple[Self, Array]:
        forward, passes, later = self.forward, self.forward.passes, self.age + spans
        spans = np.broadcast_to(tidy(spans), later.shape)
        transition = passes.transition(spans)
        moves = transition.moves(spans, np.zeros(len(spans), dtype=bool), len(spans))
        held = [Scaled(mass) for mass in self.masses]
        grown = forward.grown(held, self.log_clear, (self.age, later), transition, moves)
        factors, unseen = forward.factors(self.passes[report])
        false = (self._uncracked(later) * (1 - unseen))[..., 0, 0]
        visible = slice(-1 if passes.model.fails else None)
        pairs = [(mass.plain(), f) for mass, f in zip(grown, factors, strict=True)]
        found = [np.vecdot(m[..., 0, visible], 1 - f[..., 0, visible]) + false for m, f in pairs]
        passed = attrs.evolve(
            self,
            masses=[mass * missed for mass, missed in pairs],
            log_clear=self.log_clear + log_of(unseen),
            age=later,
        )
        return passed, self._mix(found)

    def take(self, which: Index) -> Self:
        masses, clear = [mass[:, which] for mass in self.masses], self.log_clear[:, which]
        age, critical = self.age[which], self.critical_size[which]
        return attrs.evolve(self, masses=masses, log_clear=clear, age=age, critical_size=critical)

    def joined(self, new: Self) -> Self:
        return attrs.evolve(
            self,
            masses=[np.hstack(pair) for pair in zip(self.masses, new.masses, strict=True)],
            log_clear=np.hstack([self.log_clear, new.log_clear]),
            age=np.append(self.age, new.age),
            critical_size=np.append(self.critical_size, new.critical_size),
        )

    def _uncracked(self, age: Array) -> Array:
        return np.exp(self.forward.log_uncracked(self.log_clear, age))

    def _mix(self, levels: list[Array]) -> Array:
        return self.pairing.mix(extrapolate(*levels))


def _moved(masses: list[Array], mesh: Mesh, to: Mesh) -> list[Array]:
    return [
        np.concatenate([mass[..., :-1] @ hats(target, nodes), mass[..., -1:]], axis=-1)
        for mass, nodes, target in zip(masses, mesh.levels, to.levels, strict=True)
    ]
