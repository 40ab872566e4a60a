"""The sites to simulate: their names and attributes, and which of them follow the same models."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, overload

import attrs
import numpy as np

from .._base.errors import InputError
from .._base.types import Array, Index
from .._data.attributes import GivenAttributes
from .._model.effects import level_key
from .._model.site import SiteModel
from .._model.strata import Strata

OWN_COLUMNS = ("time", "finding", "method", "action", "count", "confidence", "entry", "entry age")
MISSING = ("", "nan", "<na>")


@attrs.frozen(eq=False)
class Law:
    """A site model, and its open values with one for each site of a cohort."""

    model: SiteModel
    values: Mapping[str, Array]


@attrs.frozen(eq=False)
class Cohort:
    """Sites at the same levels, with the law of a new life and that of a repaired one.

    The laws differ only in their initiation, and are one object if a repair is as new. ``pace``
    is the age that a unit of each site's usage adds. ``critical`` is each site's critical size, or
    infinity where damage has no size.
    """

    sites: Index
    new: Law
    repaired: Law
    pace: Array
    critical: Array


def cohorts(strata: Strata, per_site: Mapping[str, Array], z: Array) -> Iterator[Cohort]:
    """Sort the sites by their models. ``z`` has one entry for each cluster."""

    def law(sites: Index, stratum: Index) -> Law:
        group = strata.groups[strata.group_of[stratum[0]]]
        points = {name: value[sites] for name, value in per_site.items()}
        covariates = {key: x[stratum] for key, x in strata.covariates.items()}
        return Law(group.site, group.values(points, covariates, z[strata.cluster[stratum]]))

    number = strata.group_of[strata.of_site]
    for each in np.flatnonzero(np.bincount(number)):
        sites = np.flatnonzero(number == each)
        stratum = strata.of_site[sites]
        new, after = law(sites, stratum), strata.repaired[stratum]
        repaired = new if after[0] == stratum[0] else law(sites, after)
        if strata.critical is not None:
            critical = strata.critical[stratum]
        else:
            size = new.model.size
            critical = np.broadcast_to(np.inf if size is None else size.critical, sites.shape)
        yield Cohort(sites, new, repaired, strata.pace[stratum], critical)


def listed(attributes: Any) -> dict[str, list[Any]]:
    """The argument of that name, as a list for each column."""
    if attributes is None:
        return {}
    if not hasattr(attributes, "keys"):
        raise InputError("is not a dict. Give a list of values for each column.", "attributes")
    columns = {}
    for name, values in dict(attributes).items():
        key = f"attributes.{name}"
        if not isinstance(name, str) or level_key(name) in OWN_COLUMNS:
            raise InputError("cannot name an attribute in records. Rename the column.", key)
        if isinstance(values, str | Mapping | set) or not np.iterable(values):
            raise InputError(f"{values!r} will not do. Give a list: a value for each site.", key)
        columns[name] = list(values)
    return columns


def described(columns: Mapping[str, list[Any]], sites: int) -> GivenAttributes:
    """The attributes of so many sites, in a form that reads back from a file as it is."""
    for name, values in columns.items():
        if len(values) != sites:
            problem = f"has {len(values)} values. Give {sites}: one for each site."
            raise InputError(problem, f"attributes.{name}")
    names = tuple(map(str, columns["site"])) if "site" in columns else _Numbered(sites)
    attributes = GivenAttributes(names, columns)
    for name, values in columns.items():
        spelling: dict[str, str] = {}
        for site, text in enumerate(map(str, values)):
            key = level_key(text)
            if values[site] is None or key in MISSING:
                raise attributes.error(name, site, f"{name} is missing. Give it.")
            if name == "site" and key in spelling:
                raise attributes.error(name, site, "is listed twice. Give each its own name.")
            if spelling.setdefault(key, text) != text:
                problem = f"{text!r} reads the same as {spelling[key]!r}. Spell them alike."
                raise attributes.error(name, site, problem)
    return attributes


@attrs.frozen
class _Numbered(Sequence[str]):
    """S1, S2, and so on, spelt only on demand: a count of risks has millions and needs none."""

    sites: int

    def __len__(self) -> int:
        return self.sites

    def __iter__(self) -> Iterator[str]:
        width = len(str(self.sites))
        return (f"S{number:0{width}}" for number in range(1, self.sites + 1))

    @overload
    def __getitem__(self, place: int) -> str: ...
    @overload
    def __getitem__(self, place: slice) -> Sequence[str]: ...
    def __getitem__(self, place: int | slice) -> str | Sequence[str]:
        if isinstance(place, slice):
            return tuple(self)[place]
        return f"S{range(1, self.sites + 1)[place]:0{len(str(self.sites))}}"
