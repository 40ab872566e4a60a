"""The likelihood of lives when every crack is seen, so that growth does not matter."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _parameters as parameters
from .._types import Array, Index
from .batch import ALL, Batch, flattened, shaped
from .lives import Lives
from .observations import Observations
from .quadrature import chance_between, ramps, run_starts


class Onset:
    """The kernel for a model without growth: interval-censored starting ages."""

    def __init__(self, observations: Observations, lives: Lives) -> None:
        self.observations, self.lives = observations, lives
        # A crack can have started only after the last miss, and by the first sure find.
        owner, place = ramps(lives.length)
        cleared = np.full(len(lives), -1)
        missed = observations.miss[lives.report]
        np.maximum.at(cleared, owner[missed], place[missed])
        self._steps = np.flatnonzero(place > cleared[owner])
        self._owner, self._place = owner[self._steps], (place - cleared[owner] - 1)[self._steps]
        ends = lives.age_before[self._steps], lives.age[self._steps]
        self._ages, index = np.unique(np.concatenate(ends), return_inverse=True)
        self._from, self._to = np.split(index, 2)

    def likelihoods(self, batch: Batch) -> Iterator[tuple[Index, Array]]:
        observations, lives, steps = self.observations, self.lives, self._steps
        total = uncracked(observations, lives, batch)
        if len(steps):
            initiation = bound_initiation(observations, batch)
            logsf = np.array(initiation.logsf(self._ages[:, None, None]), ndmin=4)
            chance = chance_between(logsf[:, self._from], logsf[:, self._to])
            report = lives.report[steps]
            seen = observations.confidence[report]
            for place in range(self._place.max(), 0, -1):
                rows = np.flatnonzero(self._place == place)
                seen[rows - 1] *= seen[rows]
            if observations.certain[observations.find].all() and (self._place == 0).all():
                before = np.ones((1, 1, 1, 1))
            else:
                shorter = lives.take(self._owner, steps - lives.first[self._owner])
                before = all_unseen(observations, shorter, batch)
            heads = run_starts(self._owner)
            terms = chance * (before * seen[:, None, None])
            total[:, self._owner[heads]] += np.add.reduceat(terms, heads, axis=1)
        yield np.arange(len(lives)), total


def uncracked(observations: Observations, lives: Lives, batch: Batch) -> Array:
    """The chance of no crack together with these reports, on axes (G or 1, life, P, I)."""
    unseen = all_unseen(observations, lives, batch)
    groups = max([len(unseen), *(len(value) for value in batch.initiation.values())])
    total = np.zeros((groups, len(lives), *batch.shape[1:]))
    possible = np.flatnonzero(unseen.any(axis=(0, 2, 3)))
    ages = lives.last_age[possible, None, None]
    total[:, possible] = unseen[:, possible] * np.exp(
        bound_initiation(observations, batch).logsf(ages)
    )
    return total


def bound_initiation(observations: Observations, batch: Batch) -> Any:
    """The initiation model with parameters on axes (G or 1, 1, 1, I)."""
    values = shaped(batch.initiation, ALL, None, None, ALL)
    return parameters.bind(observations.model.initiation, values, "initiation.")


def all_unseen(observations: Observations, lives: Lives, batch: Batch) -> Array:
    """The chance of each life's reports if it has no crack, on axes (G or 1, life, P, 1)."""
    pods = batch.shape[1]
    groups, flat = flattened(batch.pod, pods)
    reports, index = np.unique(lives.report, return_inverse=True)
    unseen = np.zeros((len(reports), groups * pods))
    possible = ~(observations.failed | observations.certain)[reports]
    for number in np.unique(observations.method[reports[possible]]).tolist():
        rows = possible & (observations.method[reports] == number)
        unseen[rows] = observations.weights(reports[rows], observations.bind(number, flat))[1][:, 0]
    product, begun = np.ones((len(lives), groups * pods)), lives.length > 0
    if begun.any():
        product[begun] = np.multiply.reduceat(unseen[index], lives.first[begun])
    return product.reshape(len(lives), groups, pods, 1).swapaxes(0, 1)
