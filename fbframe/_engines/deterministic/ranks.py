"""What orders a model's crack paths, and the sizes at which their integrand is not smooth."""

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Array
from ..._model.site import SiteModel
from ..._plugins.interfaces import SizeDistribution
from ..batch import flaw_size
from ..bound_method import BoundMethod
from ..random_effects import travel_time


def ranking_parameter(model: SiteModel) -> tuple[str, float] | None:
    """The varying growth parameter that ranks the paths, if one must, and its direction."""
    middle, names = model.typical, list(model.varying("growth"))
    if not model.flawed or not names:
        return None
    initiation = model.initiation_at(middle)
    if isinstance(initiation.flaw(), SizeDistribution):
        return None
    start, scores = flaw_size(initiation, np.array(0.5)), np.linspace(-4, 4, 17)
    effects = {}
    for name in names:
        growth = model.growth_at({**middle, name: scores})
        change = np.diff(np.log(travel_time(growth, start, model.size, scores.shape)))
        if (change <= 1e-9).all() or (change >= -1e-9).all():
            effects[name] = -change.sum()
    if not effects:
        raise InputError(
            "neither speeds nor slows growth throughout its range, so its paths cannot be ranked. "
            "Let the flaw size vary as well.",
            names[0],
        )
    name = max(effects, key=lambda name: abs(effects[name]))
    return name, 1.0 if effects[name] >= 0 else -1.0


def pod_cliffs(model: SiteModel) -> Array:
    """Sizes at the foot, middle and top of any near step in a typical POD curve."""
    assert model.size is not None
    low, high, middle = model.size.initial, model.size._upper, model.typical
    sizes, found = low + (high - low) * np.geomspace(1e-3, 1, 70), [np.empty(0)]
    for name in model.methods:
        reported = BoundMethod.at(model, name, middle).reported
        steep = np.abs(np.diff(reported(sizes) + 0 * sizes)) > 0.3
        for cell in np.flatnonzero(steep).tolist():
            near = np.linspace(sizes[max(cell - 1, 0)], sizes[min(cell + 2, len(sizes) - 1)], 1025)
            rise = np.cumsum(np.abs(np.diff(reported(near))))
            foot, half, top = rise.searchsorted(rise[-1] * np.array([1e-4, 0.5, 1 - 1e-4]))
            found.append(near[[foot, half, top + 1]])
    return np.unique(np.concatenate(found))
