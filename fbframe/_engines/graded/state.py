"""Graded lives, carried forward as the chance of each state."""

from typing import Self

import attrs
import numpy as np
from scipy import special

from ..._base.types import Array, Index
from ..._data.reports import SiteReport
from .chain import Chain
from .exponential import exponential

FAINT = 1e-30
"""A factor on the border of a generator, whose rows must still sum to 0 to within rounding."""
MOST_MOVES = 150.0
"""The largest q t for which the series over moves is summed."""


@attrs.frozen(eq=False)
class GradedState:
    """``mass`` has axes (life, point, state). A repair moves it, and so begins no new life.

    With q above every rate of leaving and P = I + Q / q, mass exp(Q t) = Σ Poisson(k; q t) mass Pᵏ
    (Jensen, 1953). Its terms serve every span, so lives may have their own at no more cost.
    """

    chain: Chain
    passes: SiteReport
    mass: Array
    _latest: dict[bytes, Array] = attrs.Factory(dict)

    def running(self) -> Array:
        return np.asarray(self.mass.sum(axis=-1))

    def states(self, spans: Array) -> Array:
        """The chance of each state after spans (life or 1, span), on (life, span, point, state)."""
        if len(spans) > 1 and (moves := self._moves(spans)) is not None:
            mass, total = self.mass.swapaxes(0, 1), np.zeros(())
            for share in np.moveaxis(moves, -1, 0):
                total, mass = (
                    total + share[..., None] * mass[:, :, None],
                    mass @ self.chain.one_move,
                )
            return np.moveaxis(total, 0, 2)
        if (key := bytes(spans.shape[0] > 1) + spans.tobytes()) not in self._latest:
            self._latest.clear()
            self._latest[key] = exponential(self.chain.generator * spans[..., None, None, None])
        return np.asarray((self.mass[:, None, :, None] @ self._latest[key])[..., 0, :])

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        weights = self.chain.generator[0] @ self.chain.at_risk if slope else self.chain.at_risk
        if not slope and (moves := self._moves(spans)) is not None:
            return self._summed(moves, self.chain.risk_after(moves.shape[-1]))
        return np.asarray((self.states(spans) * weights).sum(axis=-1))

    def entries(self, spans: Array) -> Array:
        """How often each life is expected to fall into the risk within spans (life or 1, span).

        With r the rate of that fall from each state, it is mass ∫ exp(Q t) dt r. The integral is
        the last column of the exponential of Q bordered by r (Van Loan, 1978).
        """
        generator, at_risk = self.chain.generator, self.chain.at_risk
        rates = (generator @ at_risk) * ~at_risk
        if (moves := self._moves(spans)) is not None:
            more = np.cumsum(moves[..., :0:-1], axis=-1)[..., ::-1] / self.chain.fastest
            return self._summed(more, self.chain.after_moves(rates[0], more.shape[-1]))
        bordered = np.pad(generator, [(0, 0), (0, 0), (0, 1), (0, 1)])
        bordered[..., :-1, -1] = FAINT * rates
        falls = exponential(bordered * spans[..., None, None, None])[..., :-1, -1] / FAINT
        return np.asarray((self.mass[:, None] * falls).sum(axis=-1))

    def inspected(self, spans: Array, report: int) -> tuple[Self, Array]:
        mass = self.states(spans[:, None])[:, 0]
        passed = (mass.swapaxes(0, 1) @ self.chain.action(self.passes)[0]).swapaxes(0, 1)
        finds = np.vecdot(mass, self.chain.acted_on(self.passes))
        return attrs.evolve(self, mass=passed), finds

    def take(self, which: Index) -> Self:
        return attrs.evolve(self, mass=self.mass[which])

    def joined(self, new: Self) -> Self:
        return attrs.evolve(self, mass=np.concatenate([self.mass, new.mass]))

    def _moves(self, spans: Array) -> Array | None:
        """The Poisson chances, on a new last axis; or None where exp(Q t) serves better."""
        expected = self.chain.fastest * spans[..., None]
        if (most := float(expected.max())) > MOST_MOVES:
            return None
        count = np.arange(int(most + 6 * np.sqrt(most)) + 4 + self.mass.shape[-1])
        return np.asarray(
            np.exp(special.xlogy(count, expected) - expected - special.gammaln(count + 1))
        )

    def _summed(self, shares: Array, values: Array) -> Array:
        """Σ share[k] mass value[k], for shares (life, span, k) and values (point, state, k)."""
        return np.asarray(shares @ (self.mass.swapaxes(0, 1) @ values).transpose(1, 2, 0))
