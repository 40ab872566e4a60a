"""Lives without growth, carried forward as the chance that a crack has started."""

from typing import Any, Self

import attrs
import numpy as np

from ..._base.types import Array, Index
from ..._data.lives import Lives
from ..batch import Pairing
from ..initiation import log_chance_between, log_density
from ..observations import Observations
from ..uncracked import bound_initiation, log_all_unseen
from .kernel import CensoredKernel


@attrs.frozen(eq=False)
class CensoredState:
    """With no growth model, any crack counts as critical. Arrays have axes (G, life, 1, P)."""

    pairing: Pairing
    observations: Observations
    initiation: Any
    age: Array
    log_clear: Array
    """The logarithm of the factor on the chance of no crack."""
    cracked: Array

    @classmethod
    def of(cls, observations: Observations, lives: Lives, pairing: Pairing) -> Self:
        batch = pairing.batch
        groups, pairs, _ = batch.shape
        initiation = bound_initiation(observations, batch)
        clear = log_all_unseen(observations, lives, batch).swapaxes(2, 3)
        which, log = CensoredKernel(observations, lives).log_cracked(batch)
        cracked = np.full((groups, len(lives), 1, pairs), -np.inf)
        log = np.broadcast_to(log, (groups, len(which), pairs, pairs))
        cracked[:, which, 0] = np.diagonal(log, axis1=2, axis2=3)
        sound = clear + initiation.logsf(lives.last_age[:, None, None])
        unit = pairing.log_unit(np.maximum(cracked, sound)[:, :, 0], lives.length)[:, :, None]
        return cls(
            pairing, observations, initiation, lives.last_age, clear - unit, np.exp(cracked - unit)
        )

    def running(self) -> Array:
        return self.pairing.mix(self.cracked + self._uncracked(0.0))[:, 0]

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        if slope:
            later = self.age[:, None, None] + spans[..., None]
            return self.pairing.mix(np.exp(self.log_clear + log_density(self.initiation, later)))
        return self.pairing.mix(self._cracked(spans))

    def inspected(self, spans: Array, report: int) -> tuple[Self, Array]:
        miss = self.observations.one_pass(report)
        if not self.observations.miss[miss.report[0]]:
            # Every crack is left, so nothing is taken away.
            left = attrs.evolve(self, age=self.age + spans, cracked=self._cracked(spans[:, None]))
            return left, 0 * self.running()
        log_passes = log_all_unseen(self.observations, miss, self.pairing.batch).swapaxes(2, 3)
        false = self.pairing.mix(self._uncracked(spans) * -np.expm1(log_passes))
        passed = attrs.evolve(
            self,
            age=self.age + spans,
            log_clear=self.log_clear + log_passes,
            cracked=0 * self.cracked,
        )
        # A failure has shown itself before the inspection.
        seen = 0.0 if self.observations.model.sudden else self.critical(spans[:, None])
        return passed, (seen + false)[:, 0]

    def take(self, which: Index) -> Self:
        clear, cracked = self.log_clear[:, which], self.cracked[:, which]
        return attrs.evolve(self, age=self.age[which], log_clear=clear, cracked=cracked)

    def joined(self, new: Self) -> Self:
        return attrs.evolve(
            self,
            age=np.append(self.age, new.age),
            log_clear=np.hstack([self.log_clear, new.log_clear]),
            cracked=np.hstack([self.cracked, new.cracked]),
        )

    def _cracked(self, spans: Array) -> Array:
        now = self.age[:, None, None]
        started = log_chance_between(self.initiation, now, now + spans[..., None])
        return np.asarray(self.cracked + np.exp(self.log_clear + started))

    def _uncracked(self, spans: Array | float) -> Array:
        ages = (self.age + spans)[:, None, None]
        return np.asarray(np.exp(self.log_clear + self.initiation.logsf(ages)))
