"""Parameters and models that differ from site to site in known ways, or by a shared cause."""

from collections.abc import Mapping
from typing import Any

import attrs

from .._base.checks import is_number, require_number, require_positive
from .._base.errors import InputError, located
from ..bayes import Prior
from .varies import LAWS, Varies


@attrs.frozen
class By:
    """A parameter, a model or a size range that differs with the level of a column.

    An unknown in it is named with its level, as in ``initiation.scale[spar]`` or
    ``growth[spar].c``.

    Parameters
    ----------
    column
        An attribute of the sites, such as ``"location"``. For a parameter of the POD or of
        sizing, it may be an attribute of the inspections, such as ``"run"``.
    values
        What each level has, by its label. Or one prior, for an unknown of its own at each level
        that the records hold.
    """

    column: str
    values: Mapping[Any, Any] | Prior
    _prior: Prior | None = attrs.field(default=None, alias="_prior", eq=False, repr=False)
    """The one prior that was given for all levels, once the records' levels have been listed."""

    def __attrs_post_init__(self) -> None:
        _require_column(self.column, "by")
        if isinstance(self.values, Prior):
            return
        if not isinstance(self.values, Mapping) or not self.values:
            raise InputError(
                "holds no levels. Give a value for each level, or one prior.", "values"
            )
        if len(set(map(level_key, self.values))) < len(self.values):
            raise InputError("has two levels that read the same. Keep one of them.", "values")


@attrs.frozen
class Effect:
    """The factor exp(``slope`` × (x − ``at``)) of a numeric column x: a covariate.

    Parameters
    ----------
    slope
        A number, a prior or a :class:`By`. It is per unit of the column.
    at
        The value of x at which the factor is 1. By default 0, or 1 with ``log``.
    log
        Use (x / ``at``) ** ``slope`` instead.
    """

    slope: Any
    at: float | None = attrs.field(default=None, kw_only=True)
    log: bool = attrs.field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        _require_scalar(self.slope, "slope", least=None)
        if self.at is not None:
            (require_positive if self.log else require_number)(self.at, "at")


@attrs.frozen
class Spread:
    """The factor exp(``log_sd`` × z): a random effect that some sites share.

    z is a standard normal, drawn once for each level of a column and kept through repairs. All
    the spreads of a model name the same column, and share its z.

    Parameters
    ----------
    per
        The column, such as ``"aircraft"`` or ``"site"``.
    log_sd
        A number, a prior or a :class:`By`, from 0 up.
    """

    per: str
    log_sd: Any

    def __attrs_post_init__(self) -> None:
        _require_column(self.per, "per")
        _require_scalar(self.log_sd, "log_sd", least=0.0)


@attrs.frozen
class Depends:
    """A parameter that is its base times the factors of its effects and of its spread.

    With the name ``initiation.scale``, the unknowns are ``initiation.scale`` for the base,
    ``initiation.scale.COLUMN`` for a slope, and ``initiation.scale.log_sd``.

    Parameters
    ----------
    base
        A number, a prior, a :class:`By` or a :class:`Varies`. If it is a lognormal ``Varies``,
        the spread's unknown is named ``….spread.log_sd``.
    effects
        An :class:`Effect` for each numeric column, by the column's name.
    spread
        A :class:`Spread`.
    """

    base: Any
    effects: Mapping[str, Effect] = attrs.field(factory=dict, kw_only=True)
    spread: Spread | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if any(isinstance(base, Depends) for base in alternatives(self.base)):
            raise InputError("cannot have effects of its own. List them all together.", "base")
        effects = self.effects.items() if isinstance(self.effects, Mapping) else [("", None)]
        for column, effect in effects:
            if not isinstance(effect, Effect):
                raise InputError("will not do. Give a dict of column to Effect.", "effects")
            _require_column(column, "effects")
        if not isinstance(self.spread, Spread | None):
            raise InputError(f"{self.spread!r} will not do. Give a Spread.", "spread")


def level_key(label: object) -> str:
    """A level's label without letter case or stray spaces, and with 1.0 the same as 1."""
    return " ".join(str(label).casefold().split()).removesuffix(".0")


def alternatives(value: Any) -> list[Any]:
    """All that a value may be at one level or another."""
    if not isinstance(value, By):
        return [value]
    each = [value.values] if isinstance(value.values, Prior) else value.values.values()
    return [found for inner in each for found in alternatives(inner)]


def columns_of(value: Any) -> list[str]:
    """The columns that a parameter's levels and effects name."""
    if isinstance(value, By):
        inner = [] if isinstance(value.values, Prior) else list(value.values.values())
        return [value.column, *(column for each in inner for column in columns_of(each))]
    if isinstance(value, Depends):
        inner = [value.base, *(effect.slope for effect in value.effects.values())]
        return [*value.effects, *(column for each in inner for column in columns_of(each))]
    return []


def plain(value: Any) -> Any:
    """A parameter at its first level and with no effects, for a model's own checks."""
    if isinstance(value, By | Depends):
        return plain(value.base if isinstance(value, Depends) else alternatives(value)[0])
    if isinstance(value, Varies):
        return attrs.evolve(value, **{key: plain(getattr(value, key)) for key in LAWS[value.law]})
    return value


def _require_column(column: object, key: str) -> None:
    if not isinstance(column, str) or not column.strip():
        raise InputError(f"{column!r} is not the name of a column. Give one.", key)


def _require_scalar(value: Any, key: str, *, least: float | None) -> None:
    with located(key):
        for each in alternatives(value):
            if not isinstance(each, Prior) and not is_number(each):
                raise InputError(f"{each!r} will not do. Give a number or a prior.")
            lowest = each.bounds[0] if isinstance(each, Prior) else each
            if least is not None and lowest < least:
                raise InputError(f"reaches down to {lowest:.4g}. It must be at least {least:g}.")
