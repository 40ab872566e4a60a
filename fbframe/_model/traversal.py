"""Visiting every prior of a model, at every level, under the name of its unknown."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs

from .._base.errors import located
from ..bayes import Prior
from . import parameters
from .effects import By, Depends, alternatives
from .method import Method
from .parameters import Domain
from .varies import Varies

Visit = Callable[[Any, str, Domain], Any]
"""Takes a prior or a ``By`` with its name and domain, and returns what is to stand in its place."""


def rebuilt(value: Any, name: str, visit: Visit, domain: Domain = Domain()) -> Any:  # noqa: B008
    """A model, a mapping of methods or a parameter after some visits; itself if none changed it."""
    if isinstance(value, Prior):
        return visit(value, name, domain)
    if isinstance(value, By):
        value = visit(value, name, domain)
        if isinstance(value.values, Prior):
            return value
        levels = {k: rebuilt(v, f"{name}[{k}]", visit, domain) for k, v in value.values.items()}
        return value if _same(levels, value.values) else attrs.evolve(value, values=levels)
    if isinstance(value, Depends):
        return _depends(value, name, visit, domain)
    if isinstance(value, Mapping):
        named = {k: rebuilt(v, f"{name}.{k}" if k else name, visit) for k, v in value.items()}
        return value if _same(named, value) else named
    if not attrs.has(type(value)):
        return value
    fields = parameters.fields_of(value)
    found = {
        key: rebuilt(field, field_name(value, key, name), visit, parameters.domain_of(value, key))
        for key, field in fields.items()
        if holds_parameters(value, key, field)
    }
    if _same(found, fields):
        return value
    with located(name):
        return parameters.build(type(value), {**fields, **found})


def holds_parameters(model: object, key: str, field: object) -> bool:
    is_sizing = isinstance(model, Method) and key == "sizing"
    return isinstance(field, Prior | Varies | By | Depends) or _is_curve(model, key) or is_sizing


def field_name(model: object, key: str, name: str) -> str:
    """A curve's parameters stand directly under its method's name."""
    return name if _is_curve(model, key) else f"{name}.{key}"


def spread_name(value: Depends, name: str) -> str:
    taken = any(isinstance(b, Varies) and b.law == "lognormal" for b in alternatives(value.base))
    return f"{name}.spread.log_sd" if taken else f"{name}.log_sd"


def _is_curve(model: object, key: str) -> bool:
    return isinstance(model, Method) and key == "pod"


def _depends(value: Depends, name: str, visit: Visit, domain: Domain) -> Depends:
    base, spread = rebuilt(value.base, name, visit, domain), value.spread
    slopes = {c: rebuilt(e.slope, f"{name}.{c}", visit) for c, e in value.effects.items()}
    log_sd = spread and rebuilt(spread.log_sd, spread_name(value, name), visit)
    unchanged = base is value.base and (spread is None or log_sd is spread.log_sd)
    if unchanged and all(slopes[c] is effect.slope for c, effect in value.effects.items()):
        return value
    effects = {c: attrs.evolve(effect, slope=slopes[c]) for c, effect in value.effects.items()}
    return Depends(base, effects=effects, spread=spread and attrs.evolve(spread, log_sd=log_sd))


def _same(found: Mapping[Any, Any], given: Mapping[Any, Any]) -> bool:
    return all(value is given[key] for key, value in found.items())
