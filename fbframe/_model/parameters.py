"""A model's fields as parameters: their domains, and giving values to the open ones.

A model whose fields hold priors or :class:`Varies` is *open*. Binding makes a copy that holds
numbers or arrays in their place.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import attrs
import numpy as np
from scipy import special

from .._base.checks import is_real, require_number
from .._base.errors import InputError, located
from .._base.types import Array
from .._plugins.interfaces import SizeDistribution
from ..bayes._priors import LogNormal, Normal, Prior
from .effects import By, Depends, plain
from .varies import LAWS, Varies, at_score

M = TypeVar("M")

NEGLIGIBLE = 1e-6
"""The share of a distribution that may be cut off to keep it within a parameter's domain."""


@attrs.frozen
class Domain:
    """The values that a parameter can take."""

    low: float = -math.inf
    high: float = math.inf
    open_low: bool = False
    open_high: bool = False
    distribution: bool = False

    def __str__(self) -> str:
        parts = []
        if self.low > -math.inf:
            parts.append(f"{'above' if self.open_low else 'at least'} {self.low:g}")
        if self.high < math.inf:
            parts.append(f"{'below' if self.open_high else 'at most'} {self.high:g}")
        return " and ".join(parts) or "finite"

    def holds(self, value: float) -> bool:
        above = value > self.low if self.open_low else value >= self.low
        return above and (value < self.high if self.open_high else value <= self.high)

    def clip(self, value: Array | float, scale: Array | float) -> Array:
        """Move values on or past an open end to just inside it, as measured by ``scale``."""
        value = np.clip(value, self.low, self.high)
        if self.open_low:
            value = np.where(value <= self.low, self.low + 1e-9 * scale, value)
        if self.open_high:
            value = np.where(value >= self.high, self.high - 1e-9 * scale, value)
        return np.asarray(value, dtype=float)


POSITIVE = Domain(0.0, open_low=True)


def parameter(
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    default: Any = attrs.NOTHING,
    distribution: bool = False,
) -> Any:
    """Declare a numeric field of a model, with the values that it can take.

    A plain ``float`` field is a parameter too. This adds the check of its domain, which covers
    numbers, priors and :class:`Varies` alike.

    Parameters
    ----------
    above, at_least, below, at_most
        The ends of the domain.
    default
        The value where a study gives none.
    distribution
        Hand the model a :class:`Varies` whole, in place of values drawn from it. An
        :class:`InitialFlaw` uses this to return it as its size distribution. The field then
        takes any :class:`SizeDistribution` too.

    Returns
    -------
    field
        An attrs field, to assign to the parameter's name in the class body.
    """
    low = next((end for end in (above, at_least) if end is not None), -math.inf)
    high = next((end for end in (below, at_most) if end is not None), math.inf)
    domain = Domain(low, high, above is not None, below is not None, distribution)
    return attrs.field(default=default, validator=_validate, metadata={Domain: domain})


def domain_of(model: object, name: str) -> Domain:
    """The domain of one of a model's fields."""
    if isinstance(model, Varies):
        positive = name in ("sd", "log_sd") or model.law in ("exponential", "weibull")
        return POSITIVE if positive else Domain()
    cls: type = type(model)
    return _declared_domain(cls, name)


@functools.cache
def _declared_domain(cls: type, name: str) -> Domain:
    domain: Domain = attrs.fields_dict(cls)[name].metadata.get(Domain, Domain())
    return domain


def fields_of(model: object) -> dict[str, Any]:
    """A model's field values by name."""
    return {f.name: getattr(model, f.name) for f in attrs.fields(type(model))}  # type: ignore[arg-type]


def unknowns(model: object, prefix: str = "") -> dict[str, Prior]:
    """The priors in a model, by dotted name after ``prefix``, as in ``size.mean``."""
    found = {}
    for name, value in fields_of(model).items():
        if isinstance(value, Prior):
            found[prefix + name] = cut(value, domain_of(model, name))
        elif isinstance(value, Varies):
            found.update(unknowns(value, f"{prefix}{name}."))
    return found


def varying(model: object, prefix: str = "") -> list[str]:
    """The fields that take a value of their own in each life."""
    return [
        prefix + name
        for name, value in fields_of(model).items()
        if isinstance(value, Varies) and not domain_of(model, name).distribution
    ]


def bind(model: M, values: Mapping[str, Any], prefix: str = "") -> M:
    """A copy of a model with its open fields filled from ``values``.

    An unknown takes the value under its name. A field that varies takes the value whose
    standard normal score is under its name. Validators are not run, since they may not take
    arrays: :func:`check` has tried them on the ends of every range.
    """
    fields = fields_of(model)
    if not any(map(_is_open, map(type, fields.values()))):
        return model
    for name, value in fields.items():
        if isinstance(value, Prior):
            low, high = value.bounds
            fields[name] = domain_of(model, name).clip(values[prefix + name], high - low)
        elif isinstance(value, Varies):
            domain = domain_of(model, name)
            fields[name] = law = bind(value, values, f"{prefix}{name}.")
            if not domain.distribution:
                spread = at_score(law, 1.0) - at_score(law, -1.0)
                fields[name] = domain.clip(at_score(law, values[prefix + name]), spread)
    bound = assemble(type(model), fields)
    if hasattr(bound, "__attrs_post_init__") and not isinstance(bound, Varies):
        bound.__attrs_post_init__()
    return bound


@functools.cache
def _is_open(cls: type) -> bool:
    """Cached, since the engines bind in their inner loops and an abstract class is slow to test."""
    return issubclass(cls, Prior | Varies)


def assemble(cls: type[M], fields: Mapping[str, Any]) -> M:
    """An instance with exactly these fields, past its converters and validators."""
    model = object.__new__(cls)
    for name, value in fields.items():
        object.__setattr__(model, name, value)
    return model


def build(cls: type[M], values: Mapping[str, Any]) -> M:
    """Make and check a model whose own validators need not understand priors."""
    given, values = values, {key: plain(value) for key, value in values.items()}
    open_fields = {k: v for k, v in values.items() if isinstance(v, Prior | Varies)}
    shell = assemble(cls, values)
    for name, value in open_fields.items():
        check_value(value, domain_of(shell, name), name)
    middle = {k: _ends(v, domain_of(shell, k))[1] for k, v in open_fields.items()}
    model = assemble(cls, {**fields_of(_construct(cls, {**values, **middle})), **open_fields})
    check(model)
    # Other levels, and effects, are checked when the fleet's model is made.
    unlike = {k: v for k, v in given.items() if isinstance(v, By | Depends | Varies)}
    return assemble(cls, {**fields_of(model), **unlike})


def check(model: object) -> None:
    """Run a model's validators, and its ``check`` method, at the ends of every open range."""
    for corner in corners(model):
        if callable(own := getattr(corner, "check", None)):
            own()


def corners(model: M) -> Iterator[M]:
    """The model with plain numbers, at each combination of its open fields' ends."""
    fields = fields_of(model)
    ends = {}
    for name, value in fields.items():
        if isinstance(value, Prior | Varies):
            check_value(value, domain_of(model, name), name)
            ends[name] = _ends(value, domain_of(model, name))[::2]
    if not ends:
        yield model
        return
    for corner in itertools.product(*ends.values()):
        yield _construct(type(model), {**fields, **dict(zip(ends, corner, strict=True))})


def _construct(cls: type[M], fields: Mapping[str, Any]) -> M:
    aliases = {f.name: f.alias for f in attrs.fields(cls)}  # type: ignore[arg-type]
    try:
        return cls(**{aliases[name]: value for name, value in fields.items()})
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{cls.__name__} refuses these values: {error}") from error


def _ends(value: Prior | Varies, domain: Domain) -> tuple[float, float, float]:
    """A low, a middle and a high value of an open field."""
    if isinstance(value, Prior):
        prior = cut(value, domain)
        found = np.array([prior.bounds[0], prior.ppf(np.array(0.5)), prior.bounds[1]])
    else:
        scores = special.ndtri([NEGLIGIBLE, 0.5, 1 - NEGLIGIBLE])
        spans = np.array([at_score(law, scores) for law in corners(value)])
        found = np.array([spans[:, 0].min(), spans[:, 1].mean(), spans[:, 2].max()])
    low, middle, high = domain.clip(found, found[2] - found[0]).tolist()
    return low, middle, high


def cut(prior: Prior, domain: Domain) -> Prior:
    """Cut the negligible tails of an unbounded prior to the domain."""
    low, high = prior.bounds
    if isinstance(prior, Normal | LogNormal) and (low < domain.low or high > domain.high):
        return attrs.evolve(prior, low=max(low, domain.low), high=min(high, domain.high))
    return prior


def _validate(_: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if value is not None or field.default is not None:
        check_value(value, field.metadata[Domain], field.name)


def check_value(value: object, domain: Domain, key: str) -> None:
    """Refuse a number, a prior or a law that reaches outside a domain."""
    if isinstance(value := plain(value), Prior):
        low, high = value.bounds
        if isinstance(value, Normal | LogNormal):
            low, high = value.ppf(np.array([NEGLIGIBLE, 1 - NEGLIGIBLE])).tolist()
        if low < domain.low or high > domain.high:
            raise InputError(
                f"the prior reaches from {low:.4g} to {high:.4g}, but the parameter must be "
                f"{domain}. Set the prior's low and high within that.",
                key,
            )
    elif isinstance(value, Varies):
        _check_varies(value, domain, key)
    elif isinstance(value, SizeDistribution):
        _check_distribution(value, domain, key)
    else:
        for number in value.ravel().tolist() if isinstance(value, np.ndarray) else [value]:
            require_number(number, key)
            if is_real(number) and not domain.holds(float(number)):
                raise InputError(f"{number!r} is out of range. It must be {domain}.", key)


def _check_distribution(law: SizeDistribution, domain: Domain, key: str) -> None:
    if not domain.distribution:
        raise InputError("takes no such distribution; only a flaw's size does. Use Varies.", key)
    try:
        with np.errstate(all="ignore"):
            lost = float(1 - law.sf(np.array(domain.low)) + law.sf(np.array(domain.high)))
    except (TypeError, ValueError):
        lost = math.nan
    if math.isnan(lost):
        raise InputError(
            "this distribution gives no chances. Freeze it with one valid number for each of its "
            "parameters, as in stats.gamma(2, scale=0.01). For unknown ones, use Varies.",
            key,
        )
    if lost >= NEGLIGIBLE:
        raise InputError(
            f"must be {domain}, but {lost:.2g} of this distribution lies outside. Truncate it, or "
            "use a family for positive values.",
            key,
        )


def _check_varies(varies: Varies, domain: Domain, key: str) -> None:
    with located(key):
        for name in LAWS[varies.law]:
            if isinstance(getattr(varies, name), Varies):
                raise InputError("cannot itself vary. Give a number or a prior.", name)
            check_value(getattr(varies, name), domain_of(varies, name), name)
    for law in corners(varies):
        lost = float(np.max(1 - law.sf(np.array(domain.low)) + law.sf(np.array(domain.high))))
        if lost >= NEGLIGIBLE:
            raise InputError(
                f"must be {domain}, but {lost:.2g} of this {varies.law} law lies outside. "
                "Narrow it, or use a lognormal law for a positive parameter.",
                key,
            )
