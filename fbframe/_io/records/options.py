"""The reading options of records."""

import datetime
from collections.abc import Iterable, Mapping, Set
from typing import Any

import attrs

from ..._base.checks import is_number, refusal, require_known
from ..._base.errors import InputError, located
from ..._model.grades import Grades
from ..tables.cells import Cell, as_cell, fold_label, tidy
from ..tables.dates import ORDERS, is_year
from ..tables.options import TableOptions, choice, labelled, option, positive, text

CALENDAR = ("in_service", "usage_per_day")
ALIASES = {"time": ("date",), "in_service": ("entry into service", "in service date")}
REPLACEMENTS = ("replace", "replaced", "renew", "renewed")


def _action(value: Any) -> str:
    if fold_label(text(value)) in REPLACEMENTS:
        return "replace"
    return choice("repair", "replace", "retire", "leave")(value)


def _earlier(value: Any) -> tuple[float, str | None]:
    """The spacing and the method of the inspections whose results are lost."""
    if not isinstance(value, Mapping):
        raise refusal(value, "a table, such as { every = 1500 }")
    for key in value:
        require_known(key, ("every", "method"), "key")
    with located("every"):
        if "every" not in value:
            raise InputError("is missing. Give the spacing of the earlier inspections.")
        every = positive(value["every"])
    with located("method"):
        return every, None if value.get("method") is None else tidy(text(value["method"]))


def _nominal(value: Any) -> float | str:
    """A number, or the name of a column."""
    if isinstance(value, Mapping) and len(value) == 1 and isinstance(value.get("column"), str):
        value = value["column"]
    if isinstance(value, str) and value.strip():
        return value
    if not is_number(value) or value <= 0:
        raise refusal(value, 'a number above 0, or a column as in { column = "wall" }')
    return float(value)


def _date(value: Any) -> Cell:
    cell = as_cell(value)
    if cell == "" or not (isinstance(cell, str | datetime.datetime) or is_year(cell)):
        raise refusal(value, "a date, such as 2015-06-30, or a year")
    return cell


def _grades(value: Any) -> tuple[str, ...]:
    if isinstance(value, Grades):
        return value.labels
    if isinstance(value, str | Mapping | Set) or not isinstance(value, Iterable):
        raise refusal(value, "a list of the grades, with the best first")
    labels = list(value)
    try:
        return Grades(labels, risk=labels[-1:]).labels
    except InputError as error:
        raise InputError(error.message) from None


def _dates(value: Any) -> Cell | dict[str, Cell]:
    return labelled(_date)(value) if isinstance(value, Mapping) else _date(value)


@attrs.frozen(kw_only=True)
class RecordOptions(TableOptions):
    """The options of :func:`read_records`, which describes them."""

    findings: Mapping[str, Cell] = option(labelled(as_cell), {})
    grades: tuple[str, ...] = option(_grades, ())
    actions: Mapping[str, str] = option(labelled(_action), {})
    methods: Mapping[str, str] = option(labelled(text), {})
    nominal: float | str | None = option(_nominal)
    blank: str | None = option(choice("none", "not inspected"))
    on_find: str | None = option(_action)
    start: str | None = option(choice("new", "first record"))
    earlier: tuple[float, str | None] | None = option(_earlier)
    sites: Any = option(lambda table: table)  # noqa: RUF009
    repeats: str = option(choice("refuse", "drop"), "refuse")
    layout: str | None = option(choice("long", "wide", "lives"))
    times: Mapping[str, Cell] = option(labelled(as_cell), {})
    in_service: Cell | Mapping[str, Cell] | None = option(_dates)  # noqa: RUF009
    date_order: str | None = option(choice(*ORDERS))
    usage_per_day: float | None = option(positive)
