"""Reading the tables of a study that describe a fleet."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from .._data.records import Records
from .._inference.prepared import attributes_of, model_for
from .._model.effects import By, level_key
from .._model.fleet import FleetModel
from .._model.grades import Grades
from .._model.method import Method
from .._model.ordered_words import OrderedWords
from .._model.sizes import Sizes
from ..fuzzy import Words
from ._claims import Claims
from ._section import Section
from ._site_forms import read_levels
from ._table_keys import records_from, trials_from

LAWS = {
    "initiation": "initiation",
    "growth": "growth",
    "failure": "failure",
    "repair": "initiation",
    "condition": "condition",
}
"""The tables that hold one model, and its kind."""
FLEET_KEYS = (
    *("records", "size", *LAWS, "pod", "words", "grades", "evidence"),
    *("severity", "inspection_attributes"),
)
METHOD_KEYS = tuple(field.name for field in attrs.fields(Method) if field.name != "pod")


def read_fleet(study: Section) -> tuple[FleetModel, Records | None]:
    """The model and the records that a study describes.

    It reads ``records``, ``[size]``, ``[initiation]``, ``[growth]``, ``[repair]``, ``[pod]``,
    ``[words]``, ``[grades]``, ``[condition]``, ``[evidence]``, ``severity`` and
    ``inspection_attributes``. The caller says which other keys the study may have.

    Parameters
    ----------
    study
        The table that holds those keys: usually the :class:`Study` itself.

    Returns
    -------
    model
        The :class:`~fbframe.FleetModel`, with an unknown for each level in the records wherever
        the study gives one prior for all.
    records
        The :class:`~fbframe.Records`, or None if the study names none.
    """
    claims = Claims()
    readers: dict[str, Callable[[Section], Any]] = {
        **{k: functools.partial(claims.model, table=k, kind=kind) for k, kind in LAWS.items()},
        "size": functools.partial(_sizes, study=study),
        "pod": functools.partial(_methods, claims=claims),
    }
    parts = {k: _by_level(study.section(k), read) for k, read in readers.items() if k in study}
    if "inspection_attributes" in study:
        parts["inspection_attributes"] = study.value("inspection_attributes")
    if "grades" in study:
        parts["grades"] = _grades(study.section("grades"))
    words = read_words(study.section("words"))
    if words is None and isinstance(size := parts.get("size"), Sizes):
        words = Words.over(size.initial, size._upper, registry=study.registry)
    tables, severity = study.section("evidence"), study.text("severity", None)
    for name in claims.sources:
        if name in tables:
            raise tables.error(name, "is the name of evidence in a model's table. Choose another.")
    evidence = claims.sources | {name: _source(tables.section(name)) for name in tables}
    with study.locate():
        model = FleetModel(**parts, words=words, evidence=evidence or None, severity=severity)
    if "records" not in study:
        return model, None
    records = records_from(study, "records", words, model.grades)
    with study.locate():
        return model_for(model, records), records


def _by_level(section: Section, read: Callable[[Section], Any]) -> Any:
    """What a table describes: for the whole fleet, or for each level of the column ``by``."""
    if not isinstance(section.value("by", None), str) or _owns_by(section):
        return read(section)
    return read_levels(
        section, lambda _, level: _by_level(section.section("values").section(level), read)
    )


def _owns_by(section: Section) -> bool:
    """Whether ``by`` may be a field of the model that the table names."""
    return "model" in section and not isinstance(section.value("values", None), dict)


def read_words(section: Section) -> Words | None:
    """The words of a ``[words]`` table, or None if it is empty."""
    if not isinstance(section.value("order", {}), dict):
        return _ordered_words(section)
    words = {name: section.section(name).model("membership", name_key="family") for name in section}
    with section.locate():
        return Words(words) if words else None


def _ordered_words(section: Section) -> OrderedWords:
    order = section.value("order")
    if not isinstance(order, list) or not all(isinstance(word, str) for word in order):
        raise section.error("order", f"{order!r:.80} will not do. Give a list of words.")
    if order and order[-1] in section and order[-1] not in ("order", "blur", *order[:-1]):
        raise section.error(order[-1], "is the last word, and has no upper end. Leave it out.")
    section.allow("order", "blur", *order)
    tables = [section.section(word) for word in order[:-1]]
    for table in tables:
        table.allow("up_to")
    ends = [table.parameter("up_to") for table in tables]
    blur = {"blur": section.parameter("blur")} if "blur" in section else {}
    with section.locate():
        return OrderedWords(order, up_to=ends, **blur)


def _grades(section: Section) -> Grades:
    section.allow("labels", "risk")
    labels, risk = section.value("labels"), section.value("risk")
    for key, given in (("labels", labels), ("risk", risk)):
        if not isinstance(given, list) or any(type(g) not in (str, int, float) for g in given):
            raise section.error(key, f"{given!r:.80} will not do. Give a list of numbers or words.")
    with section.locate():
        return Grades(labels, risk=risk)


def _source(section: Section) -> Any:
    """A source of evidence. Its class may read its own table, with ``from_section``."""
    with section.locate("source"):
        cls = section.registry.get("evidence", section.text("source"))
    if not hasattr(cls, "from_section"):
        if hasattr(cls, "study_key"):
            table, _, key = str(cls.study_key).partition(".")
            raise section.error("source", f"has a key of its own. Give {key} under [{table}].")
        return section.build(cls, beside=("source",))
    with section.locate():
        source = cls.from_section(section)
    if not isinstance(source, cls):
        problem = f"{cls.__name__}.from_section returned {type(source).__name__}."
        raise section.error("source", f"{problem} Return an instance of the class.")
    return source


def _sizes(section: Section, study: Section, chosen: Mapping[str, str] | None = None) -> Sizes | By:
    """``chosen`` holds a level of some of the columns by which single sizes differ."""
    section.allow(*attrs.fields_dict(Sizes))
    given: dict[str, Any] = {}
    chosen = chosen or {}
    for key in dict.fromkeys(("initial", "critical", *section)):
        if key == "at_critical":
            given[key] = section.text(key)
        elif (
            key == "critical"
            and isinstance(value := section.value(key), dict)
            and "by" not in value
        ):
            section.section(key).allow("column")
            given[key] = section.section(key).text("column")
        elif not (isinstance(value := section.value(key), dict) and "by" in value):
            given[key] = section.number(key)
        else:
            by = read_levels(section.section(key), lambda values, level: values.number(level))
            assert isinstance(by.values, Mapping)
            if by.column not in chosen:
                each = {k: _sizes(section, study, {**chosen, by.column: k}) for k in by.values}
                return By(by.column, each)
            level = chosen[by.column]
            given[key] = {level_key(k): v for k, v in by.values.items()}.get(level_key(level))
            if given[key] is None:
                raise section.error(f"{key}.values.{level}", "is missing. Add it.")
    if isinstance(given["critical"], str) and "largest" not in given:
        return _sizes_by_site(section, study, given)
    with section.locate():
        return Sizes(**given)


def _sizes_by_site(section: Section, study: Section, given: Mapping[str, Any]) -> By:
    """Size ranges that each end at a site's own critical size, so that each needs its own model."""
    if "records" not in study:
        raise section.error("critical", "names a column, but there are no records. Give them.")
    column = given["critical"]
    attributes = attributes_of(records_from(study, "records", read_words(study.section("words"))))
    labels, level = attributes.levels(column)
    critical = attributes.numbers(column)
    sizes = {}
    for label, site in zip(labels, np.unique(level, return_index=True)[1].tolist(), strict=True):
        if critical[site] <= given["initial"]:
            problem = f"{column} is {critical[site]:g}, which is not above size.initial. Raise it."
            raise attributes.error(column, site, problem)
        with section.locate():
            sizes[label] = Sizes(**{**given, "critical": float(critical[site])})
    return By(column, sizes)


def _methods(pod: Section, claims: Claims) -> Any:
    """One method, or several by name."""
    if "model" in pod or not any(isinstance(pod.value(key), dict) for key in pod):
        return _method(pod, claims)
    if not all(isinstance(pod.value(k), dict) and "prior" not in pod.value(k) for k in pod):
        raise pod.error("model", "is missing. Name the curve, or give each method a [pod.NAME].")
    curves = {entry.name for entry in pod.registry.entries if entry.kind == "pod"}
    if "sizing" in pod and pod.section("sizing").text("model", "") not in ("", *curves):
        raise pod.error(
            "sizing",
            "belongs to a POD curve. Name the curve with model under [pod]; or, with several "
            "methods, put this table under its own, as in [pod.NAME.sizing].",
        )
    read = functools.partial(_method, claims=claims)
    return {name: _by_level(pod.section(name), functools.partial(read, name=name)) for name in pod}


def _method(section: Section, claims: Claims, name: str = "") -> Method:
    curve = claims.model(section, "pod", "pod", name, beside=METHOD_KEYS)
    own = attrs.fields_dict(type(curve))
    given: dict[str, Any] = {}
    for key, field in attrs.fields_dict(Method).items():
        if key not in METHOD_KEYS or key not in section or key in own:
            continue
        if key == "trials":
            given[key] = trials_from(section, key)
        elif key == "sizing":
            given[key] = _by_level(section.section(key), lambda table: table.model("sizing"))
        else:
            given[key] = section._site_parameter(field)
    with section.locate():
        return Method(curve, **given)
