"""Refusing a site model that could only give wrong answers."""

from typing import Any

import numpy as np

from .._base.errors import InputError, located
from .._plugins.interfaces import is_deterministic
from .._plugins.registry import require_interface
from . import parameters
from .site import SiteModel, method_prefix
from .sizes import Sizes


def require_consistent(model: SiteModel, *, other_evidence: bool) -> None:
    """Refuse parts that are not models, and parts that are each sound but do not fit together."""
    if model.states is not None:
        model.states.require_sound()
        return
    for kind, part in (
        ("initiation", model.initiation),
        ("growth", model.growth),
        ("failure", model.failure),
    ):
        if part is not None:
            with located(kind):
                require_interface(kind, type(part))
                parameters.check(part)
    if not model.methods:
        raise InputError("holds no inspection method. Give at least one.", "pod")
    for name, method in model.methods.items():
        with located(method_prefix(name)[:-1]):
            require_interface("pod", type(method.pod))
            parameters.check(method.pod)
            parameters.check(method)
            if method.sizing is not None:
                with located("sizing"):
                    require_interface("sizing", type(method.sizing))
                    parameters.check(method.sizing)
    if model.growth is not None and model.size is None:
        raise InputError("a growth model needs the initial and critical sizes. Add them.", "size")
    if model.failure is not None and model.growth is None:
        raise InputError("is missing. Failure under load needs the crack's size. Add it.", "growth")
    if model.failure is not None and not model.fails:
        raise InputError(
            'is "arrest", under which nothing fails, but there is a failure model. Set at_critical '
            '= "fail", or remove the failure model.',
            "size.at_critical",
        )
    if model.learnt_words is not None and model.growth is None:
        raise InputError("cannot be learnt without sizes. Add a growth model.", "words")
    if model.initiation is None:
        tried = any(method.trials is not None for method in model.methods.values())
        if not other_evidence and (model.growth is not None or not tried):
            raise InputError("is missing. Only a study of trials alone needs none.", "initiation")
    elif model.growth is None:
        _require_no_sizes_matter(model)
    if model.size is None:
        return
    for name, method in model.methods.items():
        sizes = np.linspace(model.size.initial, model.size._upper, 65)
        for curve in parameters.corners(method.pod):
            chance = np.asarray(curve.detection(sizes)) + np.zeros_like(sizes)
            if (bad := ~((chance >= 0) & (chance <= 1))).any():
                raise InputError(
                    f"{curve!r} gives {chance[bad][0]:g} at size {sizes[bad][0]:g}. "
                    "A probability of detection must lie from 0 to 1.",
                    method_prefix(name)[:-1],
                )
    for prefix, part in model.parts():
        if callable(getattr(part, "check_sizes", None)):
            with located(prefix[:-1]):
                for corner in parameters.corners(part):
                    corner.check_sizes(model.size.initial, model.size._upper)
    if model.growth is not None and model.initiation is not None and not model.flawed:
        _require_growth_from(model, model.size)


def _require_growth_from(model: SiteModel, size: Sizes) -> None:
    growth = model.growth
    ever, step = np.array([1e20]), 1e-6 * (size._upper - size.initial)

    def stuck(corner: Any, at: float) -> bool:
        start = np.array([at])
        with np.errstate(all="ignore"):
            if is_deterministic(growth):
                return bool(np.all(model.followed(corner).grow(start, ever, size.initial) <= start))
            return bool(np.all(corner.exceedance(start + step, start, ever, size.initial) == 0))

    corners = list(parameters.corners(growth))
    stalled = [corner for corner in corners if stuck(corner, size.initial)]
    remedy = "Give the size at which cracks start to grow."
    if len(stalled) == len(corners):
        raise InputError(
            f"a crack of size {size.initial:g} never grows under this growth model, so every risk "
            f"would be 0. {remedy}",
            "size.initial",
        )
    # A rate of 0, or a threshold, may stop a crack for good reason. Having no size is not one.
    for corner in stalled:
        if size.initial == 0 and not stuck(corner, step):
            raise InputError(
                f"a crack of size 0 never grows under {corner!r}, which the growth parameters' "
                f"ranges allow, so risks would be too low. {remedy}",
                "size.initial",
            )


def _require_no_sizes_matter(model: SiteModel) -> None:
    if model.flawed:
        raise InputError("an initial flaw needs a growth model. Add one.", "growth")
    if model.sudden and any(method.false_call for method in model.methods.values()):
        raise InputError("has no meaning for failure times. Leave it out.", "pod.false_call")
    if model.size is not None and model.size.at_critical == "fail":
        raise InputError("failure at the critical size needs a growth model. Add one.", "growth")
    sizes = np.geomspace(1e-12, 1e12, 25)
    for name, method in model.methods.items():
        if method.sizing is not None:
            raise InputError(
                "needs a growth model, to give cracks a size. Add one, or leave this out.",
                method_prefix(name) + "sizing",
            )
        if method._capped:
            raise InputError(
                "needs a growth model: without one, every crack is taken to be found. Add one, "
                "with sizes, or leave the ceiling out.",
                method_prefix(name) + "ceiling",
            )
        if any(np.any(curve.detection(sizes) != 1) for curve in parameters.corners(method.pod)):
            raise InputError(
                "is missing, and detection depends on size. Add a growth model and sizes, "
                "or use perfect detection.",
                "growth",
            )
