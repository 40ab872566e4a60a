"""From a fleet's models at some levels to a plain site model, and how its values are made.

    value = base × exp(Σ slope × covariate + log_sd × z)

A covariate is x − at, or ln(x / at). Points have axes (point); covariates (row, 1), or none if
all rows agree; and z either of those. A value has the axes that they broadcast to.
"""

import copy
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import attrs
import numpy as np

from .._base.checks import is_number
from .._base.errors import InputError, located
from .._base.points import Values
from .._base.types import Array
from .._plugins.interfaces import SizeDistribution
from ..bayes import Prior
from . import parameters
from .effects import By, Depends, Effect, columns_of, level_key, plain
from .inspections import ByLevel, Covariate, Expression, Product, first_leaf
from .traversal import field_name, holds_parameters, spread_name
from .varies import LAWS, Varies

Term = str | float
"""A number, or the name of one of the fleet's unknowns."""
SIZING = re.compile(r"pod\.(?:.+\.)?sizing\.")
"""How the name of a sizing model's parameter starts."""


@attrs.frozen
class Formula:
    base: Term
    slopes: tuple[tuple[Covariate, Term], ...] = ()
    log_sd: Term | None = None
    additive: bool = False
    """Whether the value is itself a logarithm, to which that of the factor is added."""

    @property
    def is_plain(self) -> bool:
        return not self.slopes and self.log_sd is None

    def value(self, points: Values, covariates: Mapping[Covariate, Array], z: Array) -> Array:
        base = value_of(self.base, points)
        if self.is_plain:
            return base
        log = sum(value_of(slope, points) * covariates[x] for x, slope in self.slopes)
        log = log if self.log_sd is None else log + value_of(self.log_sd, points) * z
        return np.asarray(base + log if self.additive else base * np.exp(np.clip(log, -200, 200)))


def value_of(term: Term, points: Values) -> Array:
    return points[term] if isinstance(term, str) else np.array(term)


@attrs.frozen
class Known(Prior):
    """Stands in a site model for a known base, whose value each stratum gives as an unknown's."""

    value: float

    @property
    def bounds(self) -> tuple[float, float]:
        return self.value, self.value

    def logpdf(self, value: Array) -> Array:
        return np.where(value == self.value, 0.0, -np.inf)

    def ppf(self, chance: Array) -> Array:
        return np.full(np.shape(chance), self.value, dtype=float)


class Resolver:
    """Strips the levels and effects from models, and keeps the formula of each value left open.

    ``level`` picks a level of a ``By``, which is given with its name. A value has one name in the
    fleet, such as ``repair.scale[spar]``, and one in the site model, such as ``initiation.scale``.

    A parameter that names any of ``inspection_columns`` gets an expression as well. Its formula is
    then that of its first level, without effects.
    """

    def __init__(
        self, level: Callable[[By, str], Any], inspection_columns: Collection[str] = ()
    ) -> None:
        self._level = level
        self._inspection_columns = frozenset(inspection_columns)
        self.expressions: dict[str, Expression] = {}
        self.typical: dict[str, Array] = {}
        self._fixed: Mapping[str, str] = {}
        self.formulas: dict[str, Formula] = {}
        self.shared_by: set[str] = set()
        self.levels: dict[str, dict[str, str]] = {}
        """For each role, the level that was taken in each column that matters to it."""

    def at(self, levels: Mapping[str, str]) -> "Resolver":
        """A resolver that keeps its findings with this one's, and has these columns' levels."""
        other = copy.copy(self)
        other._fixed = levels
        return other

    def __call__(self, value: Any, name: str, local: str) -> Any:
        if isinstance(value, By) and value.column not in self._inspection_columns:
            return self(*self._chosen(value, name, local), local)
        if self._inspection_columns.intersection(columns_of(value)):
            return self._by_inspection(value, name, local)
        if isinstance(value, Prior):
            self.formulas[local] = Formula(name)
        if isinstance(value, Depends):
            return self._depends(value, name, local)
        if isinstance(value, Mapping):
            return {
                key: self(method, *(f"{n}.{key}" if key else n for n in (name, local)))
                for key, method in value.items()
            }
        if isinstance(value, Prior) or not attrs.has(type(value)):
            return value
        fields = parameters.fields_of(value)
        found = {
            key: self(field, field_name(value, key, name), field_name(value, key, local))
            for key, field in fields.items()
            if holds_parameters(value, key, field)
        }
        if all(field is fields[key] for key, field in found.items()):
            return value
        with located(name):
            return parameters.build(type(value), {**fields, **found})

    def _chosen(self, value: By, name: str, local: str) -> tuple[Any, str]:
        if (wanted := self._fixed.get(value.column)) and not isinstance(value.values, Prior):
            level = next(key for key in value.values if level_key(key) == level_key(wanted))
        else:
            level = self._level(value, name)
            # A sizing model that differs by level leaves the POD curve the same at all of them.
            role = "sizing" if SIZING.match(local) else local.partition(".")[0]
            self.levels.setdefault(role, {})[value.column] = str(level)
        chosen = value.values if isinstance(value.values, Prior) else value.values[level]
        return chosen, f"{name}[{level}]"

    def _term(self, value: Any, name: str, local: str) -> Term:
        while isinstance(value, By):
            if value.column in self._inspection_columns:
                raise InputError(
                    f"is an effect of the site, so it cannot differ by {value.column!r}, which is "
                    "an attribute of the inspections. Give one value or prior for all of them.",
                    name,
                )
            value, name = self._chosen(value, name, local)
        return name if isinstance(value, Prior) else float(value)

    def _by_inspection(self, value: By | Depends, name: str, local: str) -> Prior:
        """Keep a parameter's expression, and return what stands for it in the site model."""
        self.expressions[local] = expression = self._expression(value, name, local)
        stand_in = plain(value)
        leaf = first_leaf(expression, {})
        if isinstance(leaf, str):
            self.formulas[local] = self.formulas[leaf]
        else:
            self.formulas[local] = Formula(
                float(stand_in.ppf(np.array(0.5))) if leaf is None else leaf
            )
        return stand_in if isinstance(stand_in, Prior) else Known(float(stand_in))

    def _expression(self, value: Any, name: str, local: str) -> Expression:
        if isinstance(value, By) and value.column not in self._inspection_columns:
            return self._expression(*self._chosen(value, name, local), local)
        if isinstance(value, By):
            if isinstance(value.values, Prior):
                return ByLevel(value.column, {}, value.values)
            levels = {
                level_key(level): self._expression(each, f"{name}[{level}]", local)
                for level, each in value.values.items()
            }
            return ByLevel(value.column, levels, value._prior)
        if isinstance(value, Depends):
            own = {c: e for c, e in value.effects.items() if c in self._inspection_columns}
            slopes = tuple(
                (_covariate(column, e), self._expression(e.slope, f"{name}.{column}", local))
                for column, e in own.items()
            )
            others = {c: e for c, e in value.effects.items() if c not in own}
            of_site = self._factors(attrs.evolve(value, effects=others), name, local)
            site_factor = self._leaf(Formula(1.0, *of_site), local, np.array(1.0))
            return Product(self._expression(value.base, name, local), site_factor, slopes)
        if isinstance(value, Prior):
            return self._leaf(Formula(name), local, value.ppf(np.array(0.5)))
        if not is_number(value):
            raise InputError(
                "depends on the inspection, so it must be a number or a prior at each level. To "
                "use another model at some inspections, make it a method of its own, [pod.NAME].",
                name,
            )
        return float(value)

    def _leaf(self, formula: Formula, local: str, typical: Array) -> Expression:
        """A value that an expression needs, under a name of its own among the site model's."""
        if formula.is_plain and not isinstance(formula.base, str):
            return formula.base
        key = f"{local}#{len(self.formulas)}"
        self.formulas[key], self.typical[key] = formula, typical
        return key

    def _factors(
        self, value: Depends, name: str, local: str
    ) -> tuple[tuple[tuple[Covariate, Term], ...], Term | None]:
        """A formula's ``slopes`` and ``log_sd``."""
        slopes = tuple(
            (_covariate(column, effect), self._term(effect.slope, f"{name}.{column}", local))
            for column, effect in value.effects.items()
        )
        if value.spread is None:
            return slopes, None
        self.shared_by.add(value.spread.per)
        return slopes, self._term(value.spread.log_sd, spread_name(value, name), local)

    def _depends(self, value: Depends, name: str, local: str) -> Any:
        slopes, log_sd = self._factors(value, name, local)

        def scaled(base: Any, local: str, *, additive: bool = False) -> Prior:
            own = self.formulas.get(local) or Formula(float(base))
            if not own.is_plain:
                raise InputError("has effects both as a whole and within. Keep one.", name)
            self.formulas[local] = Formula(own.base, slopes, log_sd, additive)
            return base if isinstance(base, Prior) else Known(float(base))

        base = self(value.base, name, local)
        if not isinstance(base, Varies):
            if isinstance(base, SizeDistribution) and not isinstance(base, Prior):
                raise InputError("effects cannot act on this distribution. Use Varies.", name)
            return scaled(base, local)
        # A factor on a law shifts a lognormal's log_mean, and scales all that has the value's unit.
        changes: dict[str, Any] = {
            key: scaled(getattr(base, key), f"{local}.{key}", additive=key == "log_mean")
            for key in LAWS[base.law]
            if key not in ("log_sd", "shape")
        }
        return attrs.evolve(base, **changes)


def _covariate(column: str, effect: Effect) -> Covariate:
    return Covariate(column, float(effect.log if effect.at is None else effect.at), effect.log)
