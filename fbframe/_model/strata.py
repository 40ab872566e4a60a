"""Strata: the sets of lives that follow one site model with one set of values.

This is where lives are told apart: by their site's attributes, and by whether a new part or a
repair began them. All that comes later sees only a stratum's number.
"""

import functools
import re
from collections.abc import Callable, Mapping

import attrs
import numpy as np

from .._base.arrays import distinct_rows
from .._base.errors import InputError, suggest
from .._base.points import Values, point_count
from .._base.types import Array, Index
from .._data.attributes import Attributes
from .._data.records import Action
from .effects import By, level_key
from .formulas import Formula, value_of
from .inspections import Covariate
from .site import SiteModel


@attrs.frozen(eq=False)
class GroupModel:
    """The site model of one combination of levels and one origin, and what fills its values."""

    site: SiteModel
    formulas: Mapping[str, Formula]
    levels: Mapping[str, Mapping[str, str]]
    """For each role, and for ``size``, its level in each column that matters to it."""
    shared_by: frozenset[str]
    repaired: bool

    def label(self, *roles: str) -> str:
        """Such as ``[spar]``, if what has these roles differs by level."""
        levels = {c: level for role in roles for c, level in self.levels.get(role, {}).items()}
        return "".join(f"[{level}]" for level in levels.values())

    def named(self, name: str) -> str:
        """A site model's name for something, as the fleet's model has it: ``repair``, say."""
        name = re.sub(r"^condition\.\d+", "condition", name)
        return name.replace("initiation", "repair", self.repaired and name.startswith("initiation"))

    def reference(self, points: Values) -> Values:
        """Its values where every effect and the spread have a factor of 1."""
        ones = np.ones(point_count(points))
        return {name: value_of(f.base, points) * ones for name, f in self.formulas.items()}

    def values(self, points: Values, covariates: Mapping[Covariate, Array], z: Array) -> Values:
        ones = np.ones(max(point_count(points), z.shape[-1] if z.ndim else 1))
        return {name: f.value(points, covariates, z) * ones for name, f in self.formulas.items()}


@attrs.frozen(eq=False)
class Strata:
    """The strata of some sites, in the order of their clusters. Arrays are by stratum.

    Attributes
    ----------
    groups, group_of
        The distinct models, and each stratum's.
    new, repaired
        The stratum of a life at the same site that a new part begins, and that a repair does.
    covariates
        Their values.
    pace
        The age that a unit of usage adds.
    critical
        The critical size, where a column gives each site its own. Otherwise None.
    variant
        A label that is the same wherever the same z gives the same model and values.
    shared_by, clusters, cluster
        The column whose levels share a z, or nothing; those levels; and each stratum's.
    of_site
        For each site, the stratum of a life that begins with a new part.
    """

    groups: tuple[GroupModel, ...]
    group_of: Index
    new: Index
    repaired: Index
    covariates: Mapping[Covariate, Array]
    pace: Array
    variant: Index
    shared_by: str
    clusters: tuple[str, ...]
    cluster: Index
    of_site: Index
    critical: Array | None = None

    @property
    def models(self) -> list[SiteModel]:
        return [group.site for group in self.groups]

    @functools.cached_property
    def critical_sizes(self) -> Array:
        """The size that counts as the risk in each stratum. It is NaN where damage has no size."""
        if self.critical is not None:
            return self.critical
        sizes = [np.nan if model.size is None else model.size.critical for model in self.models]
        return np.array(sizes, dtype=float)[self.group_of]

    @functools.cached_property
    def first_alike(self) -> Index:
        """For each stratum, the first one that differs from it only in its critical size."""
        if self.critical is None:
            return np.arange(len(self.new))
        first, same = distinct_rows([self.cluster, self.variant, self.pace], len(self.new))
        return first[same]

    def after(self, action: Action | Index, strata: Index) -> Index:
        """The strata of the lives that follow an action in these strata."""
        return np.where(action == Action.REPAIR, self.repaired[strata], self.new[strata])

    def only(self, strata: Index) -> tuple["Strata", Index, Index]:
        """No more than lives in these strata need; and which strata and clusters those are.

        Both keep their order. Every site may have a stratum of its own, so work that is sent
        elsewhere would otherwise grow with the whole fleet.
        """
        kept = np.union1d(self.new[strata], self.repaired[strata])
        clusters, cluster = np.unique(self.cluster[kept], return_inverse=True)
        few = attrs.evolve(
            self,
            group_of=self.group_of[kept],
            new=kept.searchsorted(self.new[kept]),
            repaired=kept.searchsorted(self.repaired[kept]),
            covariates={key: x[kept] for key, x in self.covariates.items()},
            pace=self.pace[kept],
            critical=None if self.critical is None else self.critical[kept],
            variant=np.unique(self.variant[kept], return_inverse=True)[1],
            clusters=tuple(self.clusters[number] for number in clusters.tolist()),
            cluster=cluster,
            of_site=np.empty(0, dtype=np.intp),
        )
        return few, kept, clusters

    def values(self, strata: Index, points: Values, z: Array | None = None) -> Values:
        """The values of some strata of one model, on axes (point) or (stratum, point).

        ``z`` has axes (point) or (cluster, point), and is 0 by default.
        """
        z = np.zeros(()) if z is None else z if z.ndim == 1 else _rows(z, self.cluster[strata])
        covariates = {
            key: x[strata[0]] if (x[strata] == x[strata[0]]).all() else x[strata, None]
            for key, x in self.covariates.items()
        }
        return self.groups[int(self.group_of[strata[0]])].values(points, covariates, z)


def _rows(array: Array, rows: Index) -> Array:
    return np.asarray(array[rows[0]] if (rows == rows[0]).all() else array[rows])


def stratify(
    resolve: Callable[[Callable[[By, str], object]], list[GroupModel]],
    columns: list[str],
    severity: str | None,
    attributes: Attributes,
    sites: int,
) -> Strata:
    """Label some sites.

    ``resolve`` takes the choice of a level for each ``By``, and gives the model of a new life and
    then, if it differs, that of a repaired one. ``columns`` are all those that any ``By`` names.
    """
    levels = {column: attributes.levels(column) for column in columns}
    examples, combination = distinct_rows([index for _, index in levels.values()], sites)
    groups = [
        group for site in examples.tolist() for group in resolve(_chooser(levels, attributes, site))
    ]
    origins = len(groups) // len(examples)
    shared_by = next((column for group in groups for column in group.shared_by), "")
    clusters, cluster = attributes.levels(shared_by) if shared_by else (("",), 0 * combination)
    used = (x for group in groups for f in group.formulas.values() for x, _ in f.slopes)
    covariates = {key: key.of(numbers_for(key, attributes)) for key in dict.fromkeys(used)}
    pace = _positive(attributes, severity, "a severity") if severity else np.ones(sites)

    keys: list[Array | Index] = [combination, *covariates.values()]
    critical = _critical_sizes([group.site for group in groups[::origins]], combination, attributes)
    # These tell strata apart, but leave the values of their models alike.
    others = [pace] if severity else []
    others += [] if critical is None else [critical]
    site, label = distinct_rows([cluster, *keys, *others], sites)
    variant = distinct_rows([key[site] for key in keys], len(site))[1].repeat(origins)
    site, origin = site.repeat(origins), np.tile(np.arange(origins), len(site))
    new = np.arange(len(site)) - origin
    return Strata(
        groups=tuple(groups),
        group_of=combination[site] * origins + origin,
        new=new,
        repaired=new + origins - 1,
        covariates={key: x[site] for key, x in covariates.items()},
        pace=pace[site],
        variant=variant * origins + origin,
        shared_by=shared_by,
        clusters=clusters,
        cluster=cluster[site],
        of_site=label * origins,
        critical=None if critical is None else critical[site],
    )


def _critical_sizes(
    models: list[SiteModel], model_of: Index, attributes: Attributes
) -> Array | None:
    """Each site's critical size, if a column gives any of them. ``model_of`` is by site."""
    ranges = [model.size for model in models if model.size is not None]
    if not any(size._column for size in ranges):
        return None
    critical = np.empty(len(model_of))
    for number, size in enumerate(ranges):
        sites = np.flatnonzero(model_of == number)
        if (column := size._column) is None:
            critical[sites] = size.critical
            continue
        critical[sites] = attributes.numbers(column)[sites]
        for site in sites[[critical[sites].argmin(), critical[sites].argmax()]].tolist():
            if problem := size._objection(critical[site]):
                raise attributes.error(column, site, f"the critical size {problem}")
    return critical


def _chooser(
    levels: Mapping[str, tuple[tuple[str, ...], Index]], attributes: Attributes, site: int
) -> Callable[[By, str], object]:
    def level(by: By, name: str) -> object:
        labels, index = levels[by.column]
        label = labels[index[site]]
        assert isinstance(by.values, Mapping)
        for listed in by.values:
            if level_key(listed) == level_key(label):
                return listed
        problem = f"{by.column} is {label!r}, for which {name} has no value."
        advice = suggest(label, map(str, by.values))
        raise attributes.error(by.column, site, f"{problem} Correct it, or add the level. {advice}")

    return level


def numbers_for(covariate: Covariate, attributes: Attributes) -> Array:
    """The column of a covariate, if the covariate is defined at all its values."""
    if covariate.log:
        return _positive(attributes, covariate.column, "an effect with log")
    return attributes.numbers(covariate.column)


def _positive(attributes: Attributes, column: str, use: str) -> Array:
    found = attributes.numbers(column)
    for site in np.flatnonzero(found <= 0)[:1].tolist():
        problem = f"{column} is {found[site]:g}, but {use} needs a number above 0. Correct it."
        raise attributes.error(column, site, problem)
    return found


def require_alike(groups: list[GroupModel]) -> None:
    """Refuse groups that differ in what the whole fleet must share."""
    first = groups[0].site
    if len(columns := sorted({column for group in groups for column in group.shared_by})) > 1:
        raise InputError(
            f"there are spreads per {' and per '.join(columns)}, and only one column can have "
            "them. Keep the one that matters most. A parameter can also vary from life to life.",
            "spread",
        )
    for group in groups:
        if list(group.site.methods) != list(first.methods):
            raise InputError("must name the same methods, in one order, at every level.", "pod")
        if group.site.fails != first.fails:
            raise InputError("must be the same at every level.", "size.at_critical")
        if "pod" in group.levels and any(m.trials for m in group.site.methods.values()):
            raise InputError(
                "cannot tell which level's curve they are for. Fit the trials in a study of their "
                "own, and give its result as that level's prior.",
                "pod.trials",
            )
