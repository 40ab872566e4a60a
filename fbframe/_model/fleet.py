"""The description of a fleet: its sizes, its models and its inspection methods."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.errors import InputError, located, suggest
from .._base.types import Array
from .._data.attributes import Attributes, GivenAttributes
from .._data.records import Columns
from .._plugins.interfaces import (
    Condition,
    DeterministicGrowth,
    Failure,
    GrowthRate,
    InitialFlaw,
    Initiation,
    Pod,
    RandomGrowth,
)
from .._plugins.registry import require_interface
from ..bayes import Prior
from ..fuzzy import Words
from . import parameters
from .consistency import require_consistent
from .effects import By, Depends, level_key
from .formulas import Resolver
from .grades import GRADE, Grades
from .inspection_columns import DETECTION, OTHER, column_uses, inspection_columns
from .inspections import InspectionParameters
from .method import Method
from .ordered_words import OrderedWords
from .parameters import Domain
from .site import SiteModel
from .sizes import Sizes
from .states import States, with_every_grade
from .strata import GroupModel, Strata, require_alike, stratify
from .traversal import Visit, rebuilt
from .varies import Varies

PARTS = ("initiation", "growth", "failure", "pod", "repair", "size", "condition")


@attrs.frozen
class _NeverMissed:
    """The detection of plain life data, in which the event shows itself."""

    def detection(self, size: Array) -> Array:
        return np.ones(np.shape(size))


@attrs.frozen(kw_only=True)
class FleetModel:
    """How cracks start, grow and are found at each of a fleet's sites.

    Any number in any of the models may be a prior, which makes it an unknown; a
    :class:`Varies`; a :class:`By`; or a :class:`Depends`. A whole model, or the sizes, may be a
    :class:`By` too.

    Parameters
    ----------
    initiation
        When cracks start. Only a model of detection trials alone goes without.
    growth, size
        How cracks grow, and between which sizes. Both may be left out when detection is
        perfect and the records give no sizes.
    pod
        A POD curve or a :class:`Method`, or a mapping of them by the records' ``method``.
        Plain life data needs none, and no growth or sizes: the initiation is then the failure.
    failure
        How a crack fails under load before the critical size. It needs ``at_critical="fail"``.
    repair
        Like ``initiation``, for a life that begins with a repair. By default a repair is as new.
    severity
        A column of the sites. A unit of a site's usage ages it by that much.
    condition, grades
        For assets that are given a grade at each inspection, in place of all the models of a
        crack. A parameter of ``condition`` may differ by ``"grade"``.
    words
        What the records' words mean. By default small, medium and large over the size range.
        With :class:`OrderedWords` that can be learnt.
    evidence
        Further sources of evidence by name, such as laboratory tests. Each is an
        :class:`EvidenceSource`, and its unknowns are named as in ``evidence.NAME.error``.
    inspection_attributes
        Columns that describe an inspection and not a site, such as ``"run"``. Parameters of the
        POD and of sizing may depend on them. One that changes within a site needs no mention.

    Notes
    -----
    All the models, and the records, use one unit of size and one of time.
    """

    initiation: Initiation | InitialFlaw | By | None = None
    growth: RandomGrowth | DeterministicGrowth | GrowthRate | By | None = None
    pod: Pod | Method | Mapping[str, Pod | Method | By] | By | None = None
    size: Sizes | By | None = None
    words: Words | None = None
    evidence: Mapping[str, Any] | None = None
    repair: Initiation | InitialFlaw | By | None = None
    severity: str | None = None
    condition: Condition | By | None = None
    grades: Grades | None = None
    failure: Failure | By | None = None
    inspection_attributes: Sequence[str] = ()

    def __attrs_post_init__(self) -> None:
        if self.condition is not None or self.grades is not None:
            self._take_grades()
        if not isinstance(self.evidence, Mapping | None):
            raise InputError("is not a dict. Give each source of evidence a name.", "evidence")
        if not isinstance(self.severity, str | None):
            raise InputError(f"{self.severity!r} will not do. Name a column.", "severity")
        if self.repair is not None and self.initiation is None:
            raise InputError("is missing. A repair law needs it, for new parts.", "initiation")
        self._require_inspection_attributes()
        require_alike(self._listed_groups())
        for prefix, source in self._sources.items():
            with located(prefix[:-1]):
                require_interface("evidence", type(source))
                for name, value in parameters.fields_of(source).items():
                    if isinstance(value, Varies | By | Depends):
                        raise InputError("cannot vary by site. Give a number or a prior.", name)
                parameters.check(source)

    @property
    def unknowns(self) -> dict[str, Prior]:
        """The prior of each unknown, by names such as ``initiation.scale``."""
        found: dict[str, Prior] = {}

        def note(value: Any, name: str, domain: Domain) -> Any:
            if isinstance(value, Prior):
                if name in found:
                    raise InputError("is the name of two unknowns. Rename the column.", name)
                found[name] = parameters.cut(value, domain)
            elif isinstance(value.values, Prior):
                raise InputError(
                    f"has an unknown for each level of {value.column!r} in the records. Give "
                    "records, or list the levels; after a fit, ask the posterior's model.",
                    name,
                )
            return value

        self._rebuilt(note)
        return found

    def at(self, values: Mapping[str, float]) -> "FleetModel":
        """The same model with some unknowns known.

        Parameters
        ----------
        values
            A number for any of :attr:`unknowns`, by name.

        Returns
        -------
        FleetModel
        """
        known = self.unknowns
        for name in values:
            if name not in known:
                raise InputError(f"is not an unknown. {suggest(name, known)}", name)

        def fix(value: Any, name: str, _: Domain) -> Any:
            return float(values[name]) if isinstance(value, Prior) and name in values else value

        changes = self._rebuilt(fix)
        pod = changes.get("pod", self.pod)
        if pod is not None and not isinstance(pod, By):
            changes["pod"] = _methods(pod) if isinstance(pod, Mapping) else _methods(pod)[""]
        return attrs.evolve(self, **changes)

    def _take_grades(self) -> None:
        if not isinstance(self.grades, Grades):
            raise InputError("is missing. A condition model needs the scale of grades.", "grades")
        if self.condition is None:
            raise InputError("is missing. Grades need a model of how they change.", "condition")
        for name in ("initiation", "growth", "failure", "pod", "repair", "size", "words"):
            if getattr(self, name) is not None:
                raise InputError("is for cracks, and cannot go with grades. Leave it out.", name)
        object.__setattr__(self, "condition", with_every_grade(self.condition, self.grades))

    def _require_inspection_attributes(self) -> None:
        given = self.inspection_attributes
        if not isinstance(given, list | tuple) or not all(isinstance(c, str) for c in given):
            problem = f"{given!r} will not do. Give a list of the names of columns."
            raise InputError(problem, "inspection_attributes")
        object.__setattr__(self, "inspection_attributes", tuple(given))
        uses = self._column_uses() if given else []
        for column in given:
            if column not in (named := {each for each, _, _ in uses}):
                problem = f"the model does not name the column {column!r}. {suggest(column, named)}"
                raise InputError(problem, "inspection_attributes")
        for column, use, name in uses:
            if column in given and use == OTHER:
                raise InputError(
                    f"cannot depend on {column!r}, which is an attribute of the inspections. Only "
                    "by and effects on a single parameter of the POD or of sizing can.",
                    name,
                )

    def _column_uses(self) -> list[tuple[str, str, str]]:
        """Each column that the model names, with its use and the name of what it acts on."""
        uses = [(self.severity, OTHER, "severity")] if self.severity else []
        for name in PARTS:
            uses += column_uses(getattr(self, name), name, DETECTION if name == "pod" else OTHER)
        return uses

    def _for_records(self, table: Columns, attributes: Attributes) -> "FleetModel":
        """The same model, with the inspection attributes and the levels that these records show."""
        uses: dict[str, set[str]] = {}
        for column, use, _ in self._column_uses():
            uses.setdefault(column, set()).add(use)
        shown = inspection_columns(uses, attributes)
        if not (columns := tuple(dict.fromkeys([*self.inspection_attributes, *shown]))):
            return self._with_levels(attributes)
        inspections = table.inspections()[0]
        for column in columns:
            if not inspections.has(column):
                raise InputError(
                    f"the records have no column {column!r}, which the model takes for an "
                    "attribute of the inspections. Give it on the row of each inspection.",
                    source=table.source,
                )
        model = self
        if columns != self.inspection_attributes:
            model = attrs.evolve(self, inspection_attributes=columns)
        return model._with_levels(attributes, inspections)

    def _with_levels(
        self, attributes: Attributes, inspections: Attributes | None = None
    ) -> "FleetModel":
        """The same model, with a prior for each level where it has one for all.

        ``inspections`` holds the model's inspection attributes. A level of theirs that has come
        since the levels were listed, such as a new run, is added.
        """

        def expand(value: Any, name: str, _: Domain) -> Any:
            if not isinstance(value, By):
                return value
            of_inspections = value.column in self.inspection_attributes
            source = inspections if of_inspections else attributes
            listed: Mapping[Any, Any] = {}
            prior = value.values
            if not isinstance(prior, Prior):
                if not of_inspections or value._prior is None:
                    return value
                listed, prior = prior, value._prior
            known = set(map(level_key, listed))
            levels = () if source is None else source.levels(value.column)[0]
            if not (new := [level for level in levels if level_key(level) not in known]):
                return value
            return By(value.column, {**listed, **dict.fromkeys(new, prior)}, _prior=prior)

        changes = self._rebuilt(expand)
        return attrs.evolve(self, **changes) if changes else self

    def _strata(self, attributes: Attributes, sites: int, *, failures: bool = False) -> Strata:
        """For sites with these attributes. ``failures`` says that their records hold some."""
        columns = self._of_sites(by.column for by in self._bys)

        def resolve(level: Callable[[By, str], object]) -> list[GroupModel]:
            if not (columns or failures or self.inspection_attributes):
                return self._first_groups
            return self._groups(level, self.inspection_attributes, failures=failures)

        strata = stratify(resolve, columns, self.severity, attributes, sites)
        require_alike(list(strata.groups))
        return strata

    def _reference_strata(self) -> Strata:
        """For one site of which nothing is known, as when there are no records."""
        if self.inspection_attributes:
            raise InputError(
                "the model tells inspections apart by their attributes, so it needs some recorded "
                "ones. Give records; or give one value for each parameter of the POD and sizing.",
                "records",
            )
        try:
            return self._strata(GivenAttributes(["new site"]), 1)
        except InputError as error:
            if not error.key.startswith("attributes"):
                raise
            raise InputError(
                "the model tells sites apart by their attributes, so it needs to know them. Give "
                "records, with a row 'not inspected' at time 0 for each new site.",
                "records",
            ) from None

    @property
    def _site(self) -> SiteModel:
        """The model of a new life at the first levels, for what all levels share."""
        return self._first_groups[0].site

    @property
    def _sources(self) -> dict[str, Any]:
        """The sources of evidence, by the prefix of their parameters' names."""
        return {f"evidence.{name}.": source for name, source in (self.evidence or {}).items()}

    @functools.cached_property
    def _first_groups(self) -> list[GroupModel]:
        return self._groups(_first_level)

    @functools.cached_property
    def _columns(self) -> list[str]:
        """The attributes by which sites differ."""
        shared = [column for group in self._listed_groups() for column in group.shared_by]
        return self._of_sites([*(by.column for by in self._bys), *self._numeric, *shared])

    @property
    def _named_columns(self) -> list[str]:
        """The attributes of the sites and of the inspections."""
        return [*self._columns, *self.inspection_attributes]

    def _of_sites(self, columns: Iterable[str]) -> list[str]:
        return [c for c in dict.fromkeys(columns) if c not in self.inspection_attributes]

    @property
    def _numeric(self) -> list[str]:
        """Those of them that must be numbers."""
        groups = self._listed_groups()
        formulas = (f for group in groups for f in group.formulas.values())
        named = [x.column for formula in formulas for x, _ in formula.slopes]
        critical = [group.site.size._column for group in groups if group.site.size is not None]
        return self._of_sites(filter(None, [*named, self.severity, *critical]))

    def _listed_groups(self) -> list[GroupModel]:
        """The models at the first levels, and with each other level in turn."""
        groups = list(self._first_groups)
        for by in self._bys:
            for level in () if isinstance(by.values, Prior) else list(by.values)[1:]:
                groups += self._groups(functools.partial(_first_level, but={by.column: level}))
        return groups

    @property
    def _bys(self) -> list[By]:
        found: list[Any] = []

        def note(value: Any, name: str, _: Domain) -> Any:
            found.append(value)
            return value

        self._rebuilt(note)
        own = GRADE if self.grades else None
        return [value for value in found if isinstance(value, By) and value.column != own]

    def _rebuilt(self, visit: Visit) -> dict[str, Any]:
        """The fields that some visits change."""
        found = {name: rebuilt(getattr(self, name), name, visit) for name in (*PARTS, "evidence")}
        if isinstance(words := self.words, OrderedWords):
            parts = rebuilt(words._parts, "words", visit)
            found["words"] = words if parts is words._parts else words._with(parts)
        return {name: value for name, value in found.items() if value is not getattr(self, name)}

    def _groups(
        self,
        level: Callable[[By, str], object],
        by_inspection: Sequence[str] = (),
        *,
        failures: bool = False,
    ) -> list[GroupModel]:
        """At some levels: the model of a new life, and of a repaired one if that has a law.

        The columns ``by_inspection`` get no level here, since each inspection has its own.
        """
        found = []
        for law in ("initiation", "repair")[: 1 + (self.repair is not None)]:
            resolve = Resolver(level, by_inspection)
            initiation = resolve(getattr(self, law), law, "initiation")
            growth, pod, size = (resolve(getattr(self, n), n, n) for n in ("growth", "pod", "size"))
            if pod is None and initiation is not None and growth is not None:
                raise InputError("is missing. Add a POD curve: it may be perfect.", "pod")
            states = States.resolved(self.condition, self.grades, resolve) if self.grades else None
            if isinstance(self.words, OrderedWords):
                resolve(self.words._parts, "words", "words")
            failure = resolve(self.failure, "failure", "failure")
            dependent = {name for name, formula in resolve.formulas.items() if not formula.is_plain}
            site = SiteModel(
                states=states,
                initiation=initiation,
                growth=growth,
                failure=failure,
                methods=_methods(_NeverMissed() if pod is None else pod),
                size=size,
                own_words=self.words,
                sudden=growth is None and initiation is not None and (pod is None or failures),
                dependent=frozenset({*dependent, *resolve.expressions}),
                by_inspection=InspectionParameters(resolve.expressions, resolve.typical),
            )
            group = GroupModel(
                site,
                resolve.formulas,
                resolve.levels,
                frozenset(resolve.shared_by),
                law == "repair",
            )
            with _told_by(group):
                require_consistent(site, other_evidence=bool(self.evidence))
            found.append(group)
        return found


def _methods(pod: Any) -> dict[str, Any]:
    named = pod if isinstance(pod, Mapping) else {"": pod}
    return {name: m if isinstance(m, Method | By) else Method(m) for name, m in named.items()}


def _first_level(by: By, name: str, but: Mapping[str, object] | None = None) -> object:
    """The first level of a ``By``, or else the one that is asked for in its column."""
    if isinstance(by.values, Prior):
        return "any"
    wanted = level_key((but or {}).get(by.column))
    return next((key for key in by.values if level_key(key) == wanted), next(iter(by.values)))


@contextlib.contextmanager
def _told_by(group: GroupModel) -> Iterator[None]:
    """Let an error about a site model name the table and the levels that it came from."""
    try:
        yield
    except InputError as error:
        role, dot, rest = error.key.partition(".")
        table = "repair" if group.repaired and role == "initiation" else role
        levels = group.label(*group.levels)
        message = f"{error.message} This is at the level {levels}." if levels else error.message
        raise type(error)(message, table + dot + rest, error.source) from None
