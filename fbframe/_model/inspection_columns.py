"""Which columns belong to the inspections and not to the sites, and reading their values."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from .._base.arrays import distinct_rows
from .._base.errors import suggest
from .._base.types import Array, Index
from .._data.attributes import Attributes
from .._data.reports import InspectionAttributes
from . import parameters
from .effects import By, Depends, columns_of, level_key
from .inspections import ByLevel, Product, subexpressions
from .site import SiteModel
from .strata import numbers_for
from .traversal import field_name, holds_parameters
from .varies import Varies

SIZING, DETECTION, OTHER = "sizing", "detection", "other"
"""What a column may be used for: a parameter of a sizing model, any other parameter of an
inspection method, or anything else."""


def column_uses(value: Any, name: str, use: str) -> Iterator[tuple[str, str, str]]:
    """Each column that a part of a model names, with its use and the name of what it acts on."""
    if isinstance(value, By | Depends) and _is_parameter(value):
        yield from ((column, use, name) for column in columns_of(value))
    if isinstance(value, By):
        if not _is_parameter(value):
            yield value.column, OTHER, name
        for inner in value.values.values() if isinstance(value.values, Mapping) else ():
            yield from column_uses(inner, name, use)
    elif isinstance(value, Depends):
        if value.spread is not None:
            yield value.spread.per, OTHER, name
        yield from column_uses(value.base, name, use)
    elif isinstance(value, Mapping):
        for key, inner in value.items():
            yield from column_uses(inner, f"{name}.{key}" if key else name, use)
    elif hasattr(type(value), "__attrs_attrs__"):
        for key, field in parameters.fields_of(value).items():
            if holds_parameters(value, key, field):
                own = SIZING if (use, key) == (DETECTION, "sizing") else use
                yield from column_uses(field, field_name(value, key, name), own)


def _is_parameter(value: Any) -> bool:
    """Whether this is one parameter at every level, and not a whole model or a random effect."""
    if isinstance(value, Depends):
        return True
    if isinstance(value, By):
        return not isinstance(value.values, Mapping) or all(
            map(_is_parameter, value.values.values())
        )
    is_model = isinstance(value, Mapping | Varies) or hasattr(type(value), "__attrs_attrs__")
    return hasattr(value, "ppf") or not is_model


def inspection_columns(uses: Mapping[str, set[str]], attributes: Attributes) -> list[str]:
    """The columns that the records show to be attributes of the inspections.

    Only a parameter of a method can depend on one. Where the records cannot show whose a column
    is, as after a single run, it goes to the inspections if a sizing model names it.
    """
    found = []
    for column, used_for in uses.items():
        if OTHER not in used_for:
            by_row = attributes.by_row(column)
            if by_row or (by_row is None and SIZING in used_for):
                found.append(column)
    return found


def read_inspections(
    models: Iterable[SiteModel], inspections: Attributes, count: int
) -> tuple[list[InspectionAttributes], Index]:
    """The distinct attributes of so many inspections, and which of them each inspection has."""
    levels: dict[str, tuple[tuple[str, ...], Index]] = {}
    numbers = {}
    for model in models:
        for name, expression in model.by_inspection.expressions.items():
            for node in subexpressions(expression):
                if isinstance(node, ByLevel) and inspections.has(node.column):
                    levels[node.column] = inspections.levels(node.column)
                    _require_listed(node, name, inspections)
                for covariate, _ in node.slopes if isinstance(node, Product) else ():
                    if inspections.has(covariate.column):
                        numbers[covariate.column] = numbers_for(covariate, inspections)
    columns: list[Array | Index] = [*(index for _, index in levels.values()), *numbers.values()]
    examples, kind = distinct_rows(columns, count)
    distinct = [
        InspectionAttributes(
            tuple((column, labels[index[row]]) for column, (labels, index) in levels.items()),
            tuple((column, float(values[row])) for column, values in numbers.items()),
        )
        for row in examples.tolist()
    ]
    return distinct, kind


def _require_listed(node: ByLevel, name: str, inspections: Attributes) -> None:
    """Refuse a level that has no value, unless it can draw one from a prior."""
    labels, index = inspections.levels(node.column)
    for number, label in enumerate(labels if node.prior is None else ()):
        if level_key(label) not in node.levels:
            problem = f"{node.column} is {label!r}, for which {name} has no value."
            advice = f"Correct it, or add the level. {suggest(label, node.levels)}"
            row = int(np.argmax(index == number))
            raise inspections.error(node.column, row, f"{problem} {advice}")
