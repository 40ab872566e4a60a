"""The attributes of simulated inspections, such as the run, and the parameters that follow them.

Every attribute of a simulated inspection is known, so a parameter has one value at each site. The
likelihood's mixture over unknown attributes is not used here.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.errors import InputError, suggest
from .._base.types import Array, Index
from .._data.attributes import FIRST_AGE, GivenAttributes
from .._model.effects import level_key
from .._model.fleet import FleetModel
from .._model.inspection_columns import OTHER, SIZING
from .._model.inspections import ByLevel, Expression, Product
from ..bayes import Prior
from .sites import MISSING, OWN_COLUMNS


@attrs.frozen(eq=False)
class Column:
    """An attribute's distinct ``values``, and their ``index`` on axes (site, inspection)."""

    values: Sequence[Any]
    index: Index


@attrs.frozen(eq=False)
class Inspections:
    """The attributes of all a fleet's inspections, by column."""

    columns: Mapping[str, Column]

    @classmethod
    def of(cls, given: Any, model: FleetModel, schedule: Array) -> "Inspections":
        """The argument ``inspections``, with new levels for the declared columns that it lacks."""
        given = {} if given is None else given
        if not hasattr(given, "keys"):
            raise InputError("is not a dict. Give a list of values for each column.", "inspections")
        columns = {name: _column(name, values, schedule) for name, values in dict(given).items()}
        numeric = numeric_columns(model)
        for name in numeric & columns.keys():
            _require_numbers(name, columns[name])
        for name in model.inspection_attributes:
            if name not in columns:
                labels = _new_labels(model, name, schedule.shape[1], numeric=name in numeric)
                columns[name] = _column(name, labels, schedule)
        return cls(columns)

    def declared_in(self, model: FleetModel, sites: GivenAttributes) -> FleetModel:
        """The model with these inspection attributes, and with an unknown for each level."""
        for name in self.columns.keys() & sites.columns.keys():
            raise InputError(
                "is an attribute of the inspections, so it cannot be one of the sites too. Give it "
                "in inspections alone.",
                f"attributes.{name}",
            )
        uses = model._column_uses()
        named = {column for column, _, _ in uses}
        declared = tuple(name for name in self.columns if name in named)
        if set(declared) != set(model.inspection_attributes):
            model = attrs.evolve(model, inspection_attributes=declared)
        _require_given(uses, {*declared, *sites.columns})
        levels = GivenAttributes((), {name: each.values for name, each in self.columns.items()})
        return model._with_levels(sites, levels)

    def of_rows(self, site: Index, inspection: Index) -> dict[str, list[Any]]:
        """Each column's value on some rows. A row with the inspection −1 has an empty one."""
        by_row = {}
        for name, column in self.columns.items():
            places = np.where(inspection < 0, -1, column.index[site, inspection])
            values = [*column.values, ""]
            by_row[name] = [values[place] for place in places.tolist()]
        return by_row


@attrs.frozen(eq=False)
class Inspection:
    """The inspection with this ``number``, from 0, at some of the fleet's ``sites``."""

    inspections: Inspections
    number: int
    sites: Index

    def value(self, name: str, expression: Expression, values: Mapping[str, Array]) -> Array:
        """A parameter at each site. ``values`` has those that its expression names, by site.

        A product is base × site factor × exp(Σ slope × x), where x is the attribute less its
        reference value, or the logarithm of their ratio.
        """
        if isinstance(expression, str):
            return values[expression]
        if isinstance(expression, ByLevel):
            return self._by_level(name, expression, values)
        if not isinstance(expression, Product):
            return np.full(self.sites.size, expression)
        value = self.value(name, expression.base, values)
        value = value * self.value(name, expression.site_factor, values)
        for (column, at, log), slope in expression.slopes:
            numbers = self._numbers(column, positive=log)
            x = np.log(numbers / at) if log else numbers - at
            value = value * np.exp(self.value(name, slope, values) * x)
        return value

    def _by_level(self, name: str, expression: ByLevel, values: Mapping[str, Array]) -> Array:
        column = self.inspections.columns[expression.column]
        index = column.index[self.sites, self.number]
        value = np.empty(self.sites.size)
        for level in np.unique(index).tolist():
            label = column.values[level]
            if (chosen := expression.levels.get(level_key(label))) is None:
                raise InputError(
                    f"inspection {self.number + 1} has the level {label!r}, for which {name} has "
                    f"no value. Correct it, or add the level. "
                    f"{suggest(str(label), expression.levels)}",
                    f"inspections.{expression.column}",
                )
            at_level = index == level
            there = attrs.evolve(self, sites=self.sites[at_level])
            own = {key: each[at_level] for key, each in values.items()}
            value[at_level] = there.value(name, chosen, own)
        return value

    def _numbers(self, name: str, *, positive: bool) -> Array:
        column = self.inspections.columns[name]
        numbers: Array = np.array(column.values, dtype=float)[column.index[self.sites, self.number]]
        if positive and (numbers <= 0).any():
            raise InputError(
                f"is {numbers.min():g} at inspection {self.number + 1}, but an effect with log "
                "needs a number above 0. Correct it.",
                f"inspections.{name}",
            )
        return numbers


def numeric_columns(model: FleetModel) -> set[str]:
    """The columns that the model's effects name, whether of the sites or of the inspections."""
    formulas = (formula for group in model._listed_groups() for formula in group.formulas.values())
    return {covariate.column for formula in formulas for covariate, _ in formula.slopes}


def sizing_columns(uses: Sequence[tuple[str, str, str]]) -> list[str]:
    """The columns that a sizing model names, and that could be attributes of the inspections."""
    of_sites = {column for column, use, _ in uses if use == OTHER} | {"site", FIRST_AGE}
    named = (column for column, use, _ in uses if use == SIZING and column not in of_sites)
    return list(dict.fromkeys(named))


def _require_given(uses: Sequence[tuple[str, str, str]], given: set[str]) -> None:
    for name in sizing_columns(uses):
        if name not in given:
            raise InputError(
                "is missing, and a sizing model names it. Give its value at each inspection; or, "
                "if it describes the sites, give it in attributes.",
                f"inspections.{name}",
            )


def _new_labels(model: FleetModel, name: str, count: int, *, numeric: bool) -> list[int]:
    """The first so many whole numbers from 1 that are not yet levels of a column."""
    taken: set[str] = set()
    has_priors = not numeric
    for by in model._bys:
        if by.column == name and not isinstance(by.values, Prior):
            taken |= set(map(level_key, by.values))
            has_priors &= by._prior is not None
    if not has_priors:
        raise InputError(
            "is missing. Give its value at each inspection. It may be left out only where every "
            "parameter that depends on it has one prior for all its levels.",
            f"inspections.{name}",
        )
    free = (label for label in itertools.count(1) if str(label) not in taken)
    return list(itertools.islice(free, count))


def _column(name: Any, given: Any, schedule: Array) -> Column:
    """One entry of ``inspections``: a list for all sites, or a list for each site."""
    key = f"inspections.{name}"
    if not isinstance(name, str) or level_key(name) in (*OWN_COLUMNS, "site"):
        raise InputError("cannot name an attribute in records. Rename the column.", key)
    if not _is_list(given):
        raise InputError(f"{given!r} will not do. Give a list: a value for each inspection.", key)
    entries = list(given)
    sites, longest = schedule.shape
    if not any(map(_is_list, entries)):
        _require_length(entries, longest, key)
        values, index = _distinct(entries, key)
        return Column(values, np.broadcast_to(index, schedule.shape))
    if len(entries) != sites or not all(map(_is_list, entries)):
        raise InputError(
            f"holds {sum(map(_is_list, entries))} lists among {len(entries)} entries. Give "
            f"{sites} lists, one for each site; or one list of values for all sites.",
            key,
        )
    scheduled = np.isfinite(schedule)
    rows = [list(entry) for entry in entries]
    for site, length in enumerate(scheduled.sum(axis=1).tolist()):
        _require_length(rows[site], length, f"{key}[{site}]")
    index = np.zeros(schedule.shape, dtype=np.intp)
    values, index[scheduled] = _distinct([value for row in rows for value in row], key)
    return Column(values, index)


def _is_list(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str | Mapping | set)


def _require_length(values: list[Any], length: int, key: str) -> None:
    if len(values) != length:
        raise InputError(f"has {len(values)} values. Give {length}: one for each inspection.", key)


def _distinct(values: list[Any], key: str) -> tuple[list[Any], Index]:
    """The distinct values, if they read back from a file as they are, and the place of each."""
    places: dict[Any, int] = {}
    try:
        index = np.array([places.setdefault(value, len(places)) for value in values], np.intp)
    except TypeError:
        raise InputError("holds a value that is no label or number. Correct it.", key) from None
    distinct = [value.item() if isinstance(value, np.number) else value for value in places]
    spelling: dict[str, Any] = {}
    for value in distinct:
        if value is None or level_key(value) in MISSING:
            raise InputError(f"holds {value!r}. Give a value for every inspection.", key)
        if (first := spelling.setdefault(level_key(value), value)) is not value:
            raise InputError(f"{value!r} reads the same as {first!r}. Spell them alike.", key)
    return distinct, index


def _require_numbers(name: str, column: Column) -> None:
    for value in column.values:
        if isinstance(value, bool) or not isinstance(value, int | float) or not np.isfinite(value):
            problem = f"{value!r} is not a finite number, which an effect needs. Give one."
            raise InputError(problem, f"inspections.{name}")
