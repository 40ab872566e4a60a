"""The POD and initiation curves at parameter points, and the figures quoted from them."""

from collections.abc import Callable

import attrs
import numpy as np

from .._base.points import Values, point_count, require_numbers
from .._base.roots import time_until
from .._base.types import Array
from .._engines.refinement import Refinement
from .._model.site import method_prefix
from .._model.strata import GroupModel, Strata
from .._plugins.interfaces import InitialFlaw
from ..bayes import Posterior
from .evidence.points import Context, ParameterPoints

DRAWS = 2048
Curve = Callable[[Array], Array]
"""From arguments on axes (row, point or 1) to chances on (row, point), scatter averaged out."""


def detection_curve(group: GroupModel, name: str, values: Values, refinement: Refinement) -> Curve:
    """A method's chance of a detection, by size."""
    method, weights = ParameterPoints(group, values, Context(refinement, any_level=True)).method(
        name
    )
    return lambda size: _averaged(method.pod.detection(size[:, None]), len(size), values, weights)


def initiation_curve(group: GroupModel, values: Values, refinement: Refinement) -> Curve:
    """The chance that a crack has started by an age; for flaws, that one is below a size."""
    bound, weights = ParameterPoints(
        group, values, Context(refinement, any_level=True)
    ).initiation()

    def chance(at: Array) -> Array:
        if not isinstance(bound, InitialFlaw):
            found = -np.expm1(bound.logsf(at[:, None]))
        elif hasattr(flaw := bound.flaw(), "sf"):
            found = 1 - flaw.sf(at[:, None])
        else:
            found = (at[:, None] >= flaw).astype(float)
        return _averaged(found, len(at), values, weights)

    return chance


def _averaged(found: Array, rows: int, values: Values, weights: Array) -> Array:
    mean = weights @ np.broadcast_to(found, (rows, len(weights), point_count(values)))
    require_numbers(mean, values, np.arange(mean.shape[1]))
    return np.asarray(mean)


@attrs.frozen(kw_only=True)
class Landmark:
    """A point on a curve: at the posterior mode, and its 5%, 50% and 95% posterior quantiles.

    A value is None where the curve never gets that high.
    """

    mode: float | None
    q05: float | None
    q50: float | None
    q95: float | None


def distinct_models(strata: Strata, role: str) -> dict[str, GroupModel]:
    """A model for each level of what has this role, by names such as ``repair[spar]``."""
    found = {group.named(role) + group.label(role): group for group in strata.groups[::-1]}
    return dict(sorted(found.items()))


def landmarks(strata: Strata, posterior: Posterior, refinement: Refinement) -> dict[str, Landmark]:
    """The sizes a50 and a90 of each method, and the lives B1 and B10, with no effects."""
    draws = posterior.sample(DRAWS)
    values = {name: np.append(posterior.mode[name], draws[name]) for name in draws}
    found: dict[str, Landmark] = {}
    for name, group in distinct_models(strata, "initiation").items():
        if group.site.initiation is not None and not group.site.flawed:
            curve = initiation_curve(group, values, refinement)
            found |= _crossings(curve, values, {f"{name}.b1": 0.01, f"{name}.b10": 0.1})
    for name, group in distinct_models(strata, "pod").items():
        for method in group.site.methods:
            prefix = name + method_prefix(method).removeprefix("pod")
            curve = detection_curve(group, method, values, refinement)
            if (curve(np.array([[1e-20]])) < 0.9).any():
                found |= _crossings(curve, values, {prefix + "a50": 0.5, prefix + "a90": 0.9})
    return found


def _crossings(curve: Curve, values: Values, levels: dict[str, float]) -> dict[str, Landmark]:
    heights = np.array(list(levels.values()))[:, None]
    places = time_until(lambda at: curve(at) >= heights, (len(levels), point_count(values)), 26)
    found = {}
    for name, row in zip(levels, places, strict=True):
        figures = [row[0], *np.quantile(row[min(1, len(row) - 1) :], [0.05, 0.5, 0.95])]
        mode, q05, q50, q95 = (
            None if x > 1e20 else 0.0 if x < 1e-20 else float(x) for x in figures
        )
        found[name] = Landmark(mode=mode, q05=q05, q50=q50, q95=q95)
    return found
