"""The chance of a life's reports if it has no crack. Every engine adds this term."""

from typing import Any

import numpy as np

from .._base.arrays import used_entries
from .._base.points import ALL, shaped
from .._base.scaled import log_of
from .._base.types import Array
from .._data.lives import Lives
from .batch import Batch, flattened
from .observations import Observations


def log_uncracked(observations: Observations, lives: Lives, batch: Batch) -> Array:
    """ln P(these reports and no crack), on axes (G or 1, life, P, I)."""
    unseen = log_all_unseen(observations, lives, batch)
    groups = max([len(unseen), *(len(value) for value in batch.initiation.values())])
    total = np.full((groups, len(lives), *batch.shape[1:]), -np.inf)
    possible = np.flatnonzero((unseen != -np.inf).any(axis=(0, 2, 3)))
    ages = lives.last_age[possible, None, None]
    initiation = bound_initiation(observations, batch.of_lives(possible))
    total[:, possible] = unseen[:, possible] + initiation.logsf(ages)
    return total


def bound_initiation(observations: Observations, batch: Batch) -> Any:
    """The initiation model with parameters on axes (G or 1, life or 1, 1, I)."""
    values = shaped(batch.initiation_by_life(), ALL, ALL, None)
    return observations.model.initiation_at(values)


def log_all_unseen(observations: Observations, lives: Lives, batch: Batch) -> Array:
    """ln P(each life's reports | no crack), on axes (G or 1, life, P or 1, 1)."""
    pods = batch.shape[1]
    if not observations.spurious.any():
        # Then a report either needs a crack or is certain without one.
        needed = np.append(0, np.cumsum((observations.final | observations.certain)[lives.report]))
        ends = np.cumsum(lives.length)
        return np.where(needed[ends] > needed[ends - lives.length], -np.inf, 0.0)[
            None, :, None, None
        ]
    groups, flat = flattened(batch.pod, pods)
    reports, index = used_entries(lives.report, len(observations))
    unseen = np.zeros((len(reports), groups * pods))
    possible = ~(observations.final | observations.certain)[reports]
    for setup, places in observations.by_setup(reports[possible]):
        rows, method = np.flatnonzero(possible)[places], observations.bind(setup, flat)
        unseen[rows] = method.averaged(observations.weights(reports[rows], method)[1][:, 0])
    product, begun = np.zeros((len(lives), groups * pods)), lives.length > 0
    if begun.any():
        product[begun] = np.add.reduceat(log_of(unseen)[index], lives.first[begun])
    return product.reshape(len(lives), groups, pods, 1).swapaxes(0, 1)
