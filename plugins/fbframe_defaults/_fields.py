"""What the models' fields share: their type, and the rules for columns of a table."""

import itertools
import math
import numbers
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs

from fbframe import InputError

# A study file reads these fields as numbers, but they may also hold a prior, a Varies or an array.
if TYPE_CHECKING:
    Number: TypeAlias = Any
else:
    Number = float


def as_tuple(values: Iterable[float]) -> tuple[float, ...]:
    """A column as a tuple, so that its model can be hashed and compared."""
    if not isinstance(values, Iterable) or isinstance(values, str):
        return (values,)
    return tuple(float(value) if _is_number(value) else value for value in values)


def optional_column(*validators: Any) -> Any:
    """A field for a column that may be left out."""
    return attrs.field(
        default=None,
        converter=attrs.converters.optional(as_tuple),
        validator=attrs.validators.optional(list(validators)),
    )


def rising(_: object, field: "attrs.Attribute[Any]", values: tuple[float, ...]) -> None:
    """Refuse a column that is negative or does not rise at every step."""
    _require_column(values, field.name)
    if values[0] < 0:
        raise InputError(f"point 1 is {values[0]:g}. Give 0 or more.", field.name)
    for point, (before, value) in enumerate(itertools.pairwise(values), 2):
        if value <= before:
            raise InputError(
                f"point {point} is {value:g}, which is not above the {before:g} before it. "
                f"The {field.name} must rise at every point: correct or remove this one.",
                field.name,
            )


def never_falling(model: Any, field: "attrs.Attribute[Any]", values: tuple[float, ...]) -> None:
    """As :func:`rising`, but a model that says its table is ``rounded`` may repeat a value."""
    _require_column(values, field.name)
    for point, (before, value) in enumerate(itertools.pairwise(values), 2):
        if value < before or (value == before and not model.rounded):
            rounding = " If rounding made them equal, set rounded = true." * (value == before)
            raise InputError(
                f"point {point} is {value:g}, which is not above the {before:g} before it. "
                f"The {field.name} must rise at every point: correct or remove this one.{rounding}",
                field.name,
            )
    rising(model, field, (values[0], values[-1]))


def falling(_: object, field: "attrs.Attribute[Any]", values: tuple[float, ...]) -> None:
    """Refuse a column that is negative or does not fall at every step."""
    _require_column(values, field.name)
    for point, (before, value) in enumerate(itertools.pairwise(values), 2):
        if not 0 <= value < before:
            raise InputError(
                f"point {point} is {value:g}, after {before:g}. The {field.name} must fall at "
                "every point, and not below 0: correct or remove this one.",
                field.name,
            )


def positive(_: object, field: "attrs.Attribute[Any]", values: tuple[float, ...]) -> None:
    """Refuse a column that is not above 0 throughout."""
    _require_column(values, field.name)
    for point, value in enumerate(values, 1):
        if value <= 0:
            raise InputError(f"point {point} is {value:g}. Give a number above 0.", field.name)


def chances(_: object, field: "attrs.Attribute[Any]", values: tuple[float, ...]) -> None:
    """Refuse a column that leaves 0 to 1."""
    _require_column(values, field.name)
    for point, value in enumerate(values, 1):
        if not 0 <= value <= 1:
            raise InputError(
                f"point {point} is {value:g}. Give a probability from 0 to 1, not a percentage.",
                field.name,
            )


def one_per_size(model: Any, field: "attrs.Attribute[Any]", values: tuple[float, ...]) -> None:
    """Refuse a column whose length is not that of the model's ``sizes``."""
    if model.sizes is None:
        raise InputError(f"is missing. Give the size for each of the {field.name}.", "sizes")
    if len(values) != len(model.sizes):
        raise InputError(
            f"holds {len(values)} values for {len(model.sizes)} sizes. Give one for each size.",
            field.name,
        )


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _require_column(values: tuple[float, ...], key: str) -> None:
    for point, value in enumerate(values, 1):
        if not _is_number(value) or not math.isfinite(value):
            raise InputError(f"point {point} is {value!r}. Give a finite number.", key)
    if len(values) < 2:
        raise InputError(f"{list(values)} is too short for a curve. Give two points or more.", key)
