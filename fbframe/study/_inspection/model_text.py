"""A study's models and parameters, in words."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ..._model.effects import By, Depends, Effect
from ..._model.parameters import fields_of
from ..._model.varies import Varies
from ...bayes import Prior
from ...fuzzy._experts import Experts
from .._parameter_forms import PRIORS
from .._section import Section


def at_levels(part: Any, table: Section, where: str = "") -> Iterator[tuple[str, Any, Section]]:
    """Each level of a model: a phrase such as `` where location is spar``, it, and its table."""
    if not isinstance(part, By):
        yield where, part, table
        return
    assert isinstance(part.values, Mapping)
    for level, own in part.values.items():
        phrase = f"{where} {'and' if where else 'where'} {part.column} is {level}"
        yield from at_levels(own, table.section("values").section(level), phrase)


def described(table: Section, part: Any) -> str:
    values = _given(part)
    return f"the {table.text('model')} model" + (f", with {listed(values)}" if values else "")


def listed(values: Mapping[str, Any]) -> str:
    return ", ".join(_stated(key, value) for key, value in values.items())


def _stated(key: str, value: Any) -> str:
    return f"{key}{' ' if isinstance(value, Prior | Varies | By) else ' = '}{_value(value)}"


def _given(part: Any) -> dict[str, Any]:
    return {key: value for key, value in fields_of(part).items() if value is not None}


def _value(value: Any) -> str:
    if isinstance(value, Prior):
        return f"unknown ({_prior(value)})"
    if isinstance(value, Varies):
        law = _given(value)
        return f"varying by site ({law.pop('law')}: {listed(law)})"
    if isinstance(value, By):
        return _by(value)
    if isinstance(value, Depends):
        return _depends(value)
    if isinstance(value, Mapping):
        return f"({listed(value)})"
    if isinstance(value, tuple):
        return (
            f"a table of {len(value)}" if len(value) > 8 else f"[{', '.join(map(_value, value))}]"
        )
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _prior(prior: Prior) -> str:
    if isinstance(prior, Experts):
        return "prior from opinions, {} to {}".format(*map(_value, prior.bounds))
    name = next((n for n, (cls, *_) in PRIORS.items() if cls is type(prior)), None)
    if name is None:
        return str(prior)
    finite = {key: item for key, item in _given(prior).items() if abs(item) < math.inf}
    return f"{name} prior: {listed(finite)}"


def _by(by: By) -> str:
    if isinstance(by.values, Prior):
        return f"unknown for each {by.column} ({_prior(by.values)})"
    first, *others = by.values.values()
    if isinstance(first, Prior) and all(other is first for other in others):
        return f"unknown for each {by.column} ({_prior(first)})"
    return f"by {by.column} ({listed(by.values)})"


def _depends(value: Depends) -> str:
    factors = ["base", *(_factor(column, effect) for column, effect in value.effects.items())]
    terms = [_stated("base", value.base)]
    terms += [_stated(f"slope of {c}", effect.slope) for c, effect in value.effects.items()]
    if value.spread is not None:
        factors.append("exp(log_sd × z)")
        terms.append(_stated("log_sd", value.spread.log_sd))
    return f"{' × '.join(factors)} [{'; '.join(terms)}]"


def _factor(column: str, effect: Effect) -> str:
    if effect.log:
        return f"({column} / {effect.at or 1:.10g})^slope"
    if not effect.at:
        return f"exp(slope × {column})"
    return f"exp(slope × ({column} {'−' if effect.at > 0 else '+'} {abs(effect.at):.10g}))"
