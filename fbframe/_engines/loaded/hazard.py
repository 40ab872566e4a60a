"""A failure model's hazard, made safe for logarithms, and the sizes at which it matters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Array
from ..._model.site import SiteModel

LEAST, MOST = 1e-100, 1e100
"""Hazards are held within these, which are never and at once in any unit of time."""


def hazard(model: SiteModel, values: Mapping[str, Any], size: Array) -> Array:
    """λ per unit of time, in the shape that the sizes and the values broadcast to."""
    with np.errstate(over="ignore", divide="ignore"):
        found = np.asarray(model.failure_at(values).hazard(size), dtype=float)
    if not (found >= 0).all():
        raise InputError(
            "the model gave a hazard that is negative or NaN. Test it with "
            "fbframe.testing.check_model.",
            "failure",
        )
    shape = np.broadcast_shapes(found.shape, size.shape)
    return np.broadcast_to(np.clip(found, LEAST, MOST), shape)


def cell_means(hazards: Array) -> Array:
    """The mean over each cell of the last axis, taking ln λ to be linear within it."""
    low, high = hazards[..., :-1], hazards[..., 1:]
    change = np.maximum(np.abs(np.log(high / low)), 1e-9)
    return np.asarray(np.maximum(low, high) * -np.expm1(-change) / change)


def probes(model: SiteModel) -> dict[str, Array]:
    """Values on one axis: the typical ones, and then each of the failure's and the growth's
    unknowns near both ends of its prior."""
    priors = model.priors("failure", "growth")
    values = {name: np.full(1 + 2 * len(priors), value) for name, value in model.typical.items()}
    for number, (name, prior) in enumerate(priors.items()):
        values[name][1 + 2 * number : 3 + 2 * number] = prior.ppf(np.array([0.002, 0.998]))
    return values
