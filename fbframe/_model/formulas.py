"""From a fleet's models at some levels to a plain site model, and how its values are made.

    value = base × exp(Σ slope × covariate + log_sd × z)

A covariate is x − at, or ln(x / at). Points have axes (point); covariates (row, 1), or none if
all rows agree; and z either of those. A value has the axes that they broadcast to.
"""

import copy
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._base.errors import InputError, located
from .._base.points import Values
from .._base.types import Array
from .._plugins.interfaces import SizeDistribution
from ..bayes import Prior
from . import parameters
from .effects import By, Depends, level_key
from .traversal import field_name, holds_parameters, spread_name
from .varies import LAWS, Varies

Term = str | float
"""A number, or the name of one of the fleet's unknowns."""


class Covariate(NamedTuple):
    column: str
    at: float
    log: bool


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
    """

    def __init__(self, level: Callable[[By, str], Any]) -> None:
        self._level = level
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
        if isinstance(value, By):
            return self(*self._chosen(value, name, local), local)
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
            self.levels.setdefault(local.partition(".")[0], {})[value.column] = str(level)
        chosen = value.values if isinstance(value.values, Prior) else value.values[level]
        return chosen, f"{name}[{level}]"

    def _term(self, value: Any, name: str, local: str) -> Term:
        while isinstance(value, By):
            value, name = self._chosen(value, name, local)
        return name if isinstance(value, Prior) else float(value)

    def _depends(self, value: Depends, name: str, local: str) -> Any:
        slopes = tuple(
            (
                Covariate(
                    column, float(effect.log if effect.at is None else effect.at), effect.log
                ),
                self._term(effect.slope, f"{name}.{column}", local),
            )
            for column, effect in value.effects.items()
        )
        log_sd = None
        if value.spread is not None:
            self.shared_by.add(value.spread.per)
            log_sd = self._term(value.spread.log_sd, spread_name(value, name), local)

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
