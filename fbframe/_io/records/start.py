"""What the options and a column of entry ages say of the time before the first rows."""

import re
from collections.abc import Callable

import attrs
import numpy as np

from ..._base.errors import InputError, suggest
from ..._base.types import Array
from ..._data.records import Columns, Start
from ..tables import capacity
from ..tables.cells import Cell, Column, fold_label
from ..tables.header import bare_heading
from ..tables.numbers import Notation
from ..tables.options import TableOptions
from ..tables.table import amount
from ..tables.units import TIME, UnitConverter
from .attributes import TableAttributes
from .options import RecordOptions

_USUAL = ("entry age", "entry")
_USAGE = "(?:age|time|usage|(?:flight )?hours|hrs|h|fh|cycles|flights|days|months|years|km|miles)"
_ALIKE = re.compile(
    rf"(?:(?:late |delayed )?entry|entered(?: at)?|(?:left[ -]?)?truncat(?:ion|ed)(?: at)?|tl"
    rf"|(?:start|starting|initial)[ -]?age|{_USAGE} (?:at|on|of) (?:entry|start))"
    rf"(?:[ -]?{_USAGE})*"
)
"""Other headings of the age at which a site came under observation."""


def is_entry(heading: Cell, options: RecordOptions) -> bool:
    """Whether a heading is one that :func:`with_start` accounts for."""
    return bare_heading(heading) in map(bare_heading, options.columns.get("entry") or _USUAL)


def _naming(heading: str, options: RecordOptions) -> str:
    return options.advice(columns={"entry": heading})


def with_start(rows: Columns, attributes: TableAttributes, options: RecordOptions) -> Columns:
    """The rows with their :class:`Start`, and with whether that was stated or is assumed."""
    _require_one_reading(options)
    first = rows.time[np.searchsorted(rows.site, np.arange(len(rows.sites)))]
    notes: list[str] = []
    heading = _entry_heading(attributes, options)
    ages = _entry_ages(attributes, heading, first, options, notes) if heading else None
    entry = ages if ages is not None and ages.any() else None
    if entry is not None and (options.earlier or options.start):
        key = "earlier" if options.earlier else "start"
        raise InputError(
            f"contradicts the column {heading!r}, by which each site was listed because it was "
            f"sound at that age. Remove this option, or ignore the column with "
            f"{_naming('', options)}.",
            key,
        )
    every, method = options.earlier or (None, None)
    if every and first.max() / every > capacity.INSPECTIONS_PER_SITE:
        raise InputError(
            f"{every:g} puts over {capacity.INSPECTIONS_PER_SITE:,} inspections before a first "
            f"row at {first.max():g}. Give the spacing in the unit of the times.",
            "earlier.every",
        )
    method = method and options.methods.get(fold_label(method), method)
    spare = (text for table in attributes.tables for text in table.headings.values())
    alike = (text for text in spare if _ALIKE.fullmatch(bare_heading(text)) and text != heading)
    used = heading if ages is not None else None
    return attrs.evolve(
        rows,
        start=Start(entry, every, method, unknown=options.start == "first record"),
        account=rows.account and rows.account.using("entry", lambda text: text == used),
        from_new=bool(options.start or options.earlier) or ages is not None,
        entry_heading="" if "entry" in options.columns else next(alike, ""),
        notes=(*rows.notes, *notes),
    )


def _require_one_reading(options: RecordOptions) -> None:
    if options.start and options.earlier:
        raise InputError(
            f'contradicts start = "{options.start}". Keep earlier if the sites were inspected '
            "before their first rows on a known schedule, and otherwise keep start.",
            "earlier",
        )
    if options.start == "new" and options.columns.get("entry"):
        raise InputError(
            'contradicts start = "new", by which every site is watched from new. Remove one.',
            "columns.entry",
        )


def _entry_heading(attributes: TableAttributes, options: RecordOptions) -> str | None:
    if options.start == "new" or (given := options.columns.get("entry")) == ():
        return None
    if given is None:
        return next(filter(None, map(attributes.heading, _USUAL)), None)
    if len(given) > 1 or not (heading := attributes.heading(given[0])):
        known = {text for table in attributes.tables for text in table.headings.values()}
        problem = f"there is no column {' / '.join(given)!r}. {suggest(given[0], known)}"
        raise InputError(problem, "columns.entry")
    return heading


def _entry_ages(
    attributes: TableAttributes,
    heading: str,
    first: Array,
    options: RecordOptions,
    notes: list[str],
) -> Array | None:
    """Each site's age at entry, or None if the column is empty or holds something else.

    Logs often number their rows under the bare heading ``entry``, so that one may be set aside.
    """
    doubtful = "entry" not in options.columns and bare_heading(heading) == "entry"
    doubtful &= UnitConverter(TIME, None, heading).bare is None
    scales = []

    def reader(column: Column, notation: Notation, own: TableOptions) -> Callable[[Cell], float]:
        if doubtful and _numbers_the_rows(column):
            raise InputError("it numbers the rows.")
        scales.append(scale := UnitConverter(TIME, own.time_unit, column.heading))
        return lambda cell: amount(cell, notation, scale)

    try:
        ages = attributes.stated(bare_heading(heading) if doubtful else heading, reader)
        if len(late := np.flatnonzero(ages > first)):
            site = int(late[0])
            problem = (
                f"{heading} {ages[site]:g} is after the site's first row, at {first[site]:g}. "
                "Correct one of them."
            )
            raise attributes.error(heading, site, problem)
    except InputError as error:
        if not doubtful:
            ignore = _naming("", options)
            hint = f"If {heading!r} does not hold ages at entry, ignore it with {ignore}."
            raise InputError(f"{error.message}\n{hint}", error.key, error.source) from None
        lines = ": ".join(filter(None, (error.key, error.message))).splitlines()
        notes.append(
            f"{attributes.tables[0].source}: The column {heading!r} was ignored, since it does "
            f"not seem to hold ages at entry: {lines[len(lines) > 1].strip()} If it does, lives "
            f"come out too long without it: set {_naming(heading, options)}. Otherwise "
            f"confirm with {_naming('', options)}."
        )
        return None
    assumed = filter(None, (scale.assumption(heading) for scale in scales))
    notes += [f"{attributes.tables[0].source}: {note}" for note in assumed]
    return None if np.isnan(ages).all() else np.nan_to_num(ages)


def _numbers_the_rows(column: Column) -> bool:
    """Whether each row has a whole number of its own, and together they run without a gap."""
    texts = [fold_label(cell) for cell in column.values]
    if not 1 < len(texts) == len(column.codes) or not all(map(str.isdecimal, texts)):
        return False
    numbers = set(map(int, texts))
    return max(numbers) - min(numbers) + 1 == len(numbers) == len(texts)
