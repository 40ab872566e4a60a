"""A mesh whose cells are narrow beside the sizing error, wherever a reading may fall."""

import numpy as np

from ..._base.types import Array
from ..._data.reports import InspectionAttributes, Setup
from ..._model.site import SiteModel
from ..._model.sizes import resolution
from ..bound_method import BoundMethod
from ..markov.mesh import Mesh, times_to_critical
from ..sizing import error_scale

CELLS = 64
"""Those of the fine mesh, before any refinement."""
MARKS = np.linspace(0.0, 1.0, 513) ** 3
"""The shares of the size range at which the wanted density of nodes is tabulated."""
MOST_SETUPS = 16
"""How many of the commonest recorded inspections of a method are looked at."""


def errors_spanned(model: SiteModel) -> Array | None:
    """∫ dx / σ(x) from the initial size to each mark, for the least typical sizing error σ.

    None if some method reads exactly.
    """
    size = model.size
    assert size is not None
    sizes = size.initial + (size._upper - size.initial) * MARKS
    # No reading tells sizes apart below half a step, where a relative error would vanish.
    middles = np.maximum((sizes[1:] + sizes[:-1]) / 2, resolution(size) / 2)
    least = np.full(len(middles), np.inf)
    for method in _typical_methods(model):
        if method.sizing is None:
            return None
        scales = error_scale(method.sizing, middles[:, None], 100 * size._upper)
        least = np.minimum(least, scales.min(axis=1))
    return np.append(0.0, np.cumsum(np.diff(sizes) / least))


def reading_mesh(model: SiteModel, level: int) -> Mesh:
    """Nodes that are evenly spaced in a sum of measures, each of which rises from 0 to 1.

    The mesh is a smooth image of an even one, as Richardson extrapolation needs.
    """
    size, errors = model.size, errors_spanned(model)
    assert size is not None
    assert errors is not None
    sizes = size.initial + (size._upper - size.initial) * MARKS
    time_left = times_to_critical(model, np.maximum(sizes[:-1], sizes[24]))
    time_spent = 1 - np.minimum.accumulate(np.append(time_left, 0.0)) / time_left[0]
    measure = 0.6 * errors / errors[-1]
    # A POD curve and a law of flaws change fastest at small sizes.
    measure += 0.2 * np.log1p(MARKS / 0.02) / np.log1p(1 / 0.02)
    measure += 0.2 * time_spent
    if size.largest is None:
        # The risk changes fastest just below the critical size, where the mesh then ends.
        measure += 0.15 * (1 - np.sqrt(1 - MARKS))
    even = np.linspace(0.0, measure[-1], CELLS * 2**level + 1)
    return Mesh(np.interp(even, measure, sizes))


def _typical_methods(model: SiteModel) -> list[BoundMethod]:
    recorded = model.by_inspection.recorded
    commonest = sorted(recorded, key=lambda attributes: -recorded[attributes])[:MOST_SETUPS]
    return [
        BoundMethod.of(model, Setup(number, attributes), model.typical)
        for number in range(len(model.methods))
        for attributes in commonest or [InspectionAttributes()]
    ]
