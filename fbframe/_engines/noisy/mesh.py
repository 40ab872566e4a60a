"""A mesh whose cells are narrow beside the sizing error, wherever a reading may fall."""

import numpy as np

from ..._base.types import Array
from ..._data.reports import InspectionAttributes, Setup
from ..._model import parameters
from ..._model.site import SiteModel
from ..._model.sizes import resolution
from ..bound_method import BoundMethod
from ..markov.mesh import Mesh, times_to_critical
from ..sizing import error_scale

CELLS = 64
"""Those of the fine mesh, before any refinement."""
MARKS = np.linspace(0.0, 1.0, 513) ** 3
"""The shares of the size range at which the wanted density of nodes is tabulated."""
GRADED_FROM = (2e-4, 5e-3)
"""The least and the greatest share of the size range above which cells widen with size."""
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
    # The weights gave the least error on pipeline and pavement records. Any others converge too.
    measure = 0.35 * errors / errors[-1]
    # A POD curve and a law of flaws change fastest at small sizes, and new cracks linger there.
    graded_from = np.clip(_least_pod_scale(model, sizes), *GRADED_FROM)
    measure += 0.55 * np.log1p(MARKS / graded_from) / np.log1p(1 / graded_from)
    measure += 0.1 * time_spent
    if size.largest is None:
        # The risk changes fastest just below the critical size, where the mesh then ends.
        measure += 0.15 * (1 - np.sqrt(1 - MARKS))
    even = np.linspace(0.0, measure[-1], int(CELLS * 2**level) + 1)
    return Mesh(np.interp(even, measure, sizes))


def _least_pod_scale(model: SiteModel, sizes: Array) -> float:
    """The least share of the range in which any POD that the priors allow makes half its rise."""
    least = 1.0
    for method in model.methods.values():
        for curve in parameters.corners(method.pod):
            rise = np.cumsum(np.abs(np.diff(curve.detection(sizes) + 0 * sizes)))
            if rise[-1] > 0:
                least = min(least, float(MARKS[1 + rise.searchsorted(rise[-1] / 2)]))
    return least


def _typical_methods(model: SiteModel) -> list[BoundMethod]:
    recorded = model.by_inspection.recorded
    commonest = sorted(recorded, key=lambda attributes: -recorded[attributes])[:MOST_SETUPS]
    return [
        BoundMethod.of(model, Setup(number, attributes), model.typical)
        for number in range(len(model.methods))
        for attributes in commonest or [InspectionAttributes()]
    ]
