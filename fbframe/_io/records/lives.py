"""Plain life data, in which each row is a unit that lives once, or a group of such units."""

import re

import attrs
import numpy as np

from ..._base.errors import InputError
from ..._base.types import Array
from ..._data.findings import Finding, Kind
from ..._data.records import Action, Columns
from ..tables.cells import Cell, CellError, Column, fold_label, text_of
from ..tables.header import Shape, bare_heading
from ..tables.numbers import Notation
from ..tables.table import SourceTable, amount
from ..tables.units import TIME, UnitConverter
from .attributes import SpareColumns
from .columns import read_counts, read_methods
from .options import ALIASES, CALENDAR, RecordOptions
from .site_table import SiteTable
from .sites import Names, read_sites
from .start import is_entry

INTERVALS = Shape(
    ("start", "end"),
    ("count", "site", "method"),
    deferred=("entry",),
    without=("time", "date", "finding"),
)
TIMES = Shape(
    ("time", "finding"),
    ("count", "site", "method", *CALENDAR),
    ALIASES,
    deferred=("entry",),
    without=("action", "confidence"),
)

_KINDS = (Kind.FAILED, Kind.FOUND, Kind.NONE, Kind.SKIPPED)
_OPEN = re.compile(r"\+?(?:inf|infinity|infinite|∞)")
_OUTCOME = re.compile(
    r"\b(?:events?|status|state|censor\w*|fail(?:ed|ures?)|observed|outcome|results?|dead|died"
    r"|death|delta|action)\b|^[ecd]$"
)
_COUNT = re.compile(
    r"(?:n|no\.?|num|number|qty|quantity|freq|frequency|weights?|units|failures|cracked)(?: .*)?"
)
_CONFIRM = 'layout = "lives"'


def require_retirement(options: RecordOptions) -> None:
    """Refuse an option by which a unit would outlast its life."""
    if options.on_find not in (None, "retire"):
        raise InputError(
            "a unit in a table of lives retires when its life ends. Remove this option, or give "
            "the rows as site, time and finding.",
            "on_find",
        )


def read_units(table: SourceTable, options: RecordOptions) -> Names:
    """Each row's unit: by the column ``site``, or else named after its line."""
    unsaid = "count" not in table.columns and "count" not in options.columns
    for heading in table.spare.values() if unsaid else ():
        if _COUNT.fullmatch(bare_heading(heading)) and not options.ignores(heading):
            read, confirm = (options.advice(columns={"count": h}) for h in (heading, ""))
            table.note(
                f"Each row was taken for one unit. If the column {heading!r} counts them, set "
                f"{read}; otherwise confirm with {confirm}."
            )
    if "site" not in table.columns:
        if options.sites is not None:
            raise InputError("needs a column 'site' in the records too. Add one.", "sites")
        names = [f"{table.faults.noun} {line}" for line in table.line.tolist()]
        return Names.of(names, np.arange(len(names)))
    units = read_sites(table)
    table.reject(
        (np.bincount(units.index)[units.index] > 1) & table.sound,
        "a site has more than one row, but in a table of lives each row is a unit of its own. "
        "Name them apart, or give the inspections as site, time and finding.",
    )
    return units


def interval_rows(
    table: SourceTable, units: Names, options: RecordOptions, listed: SiteTable | None
) -> Columns:
    """Each life as inspections: ``none`` at its start and ``found`` at its end, or ``failed``."""
    _refuse_outcomes(table, options)
    numeric = {"start", "end", "count"} & set(table.columns)
    notation = table.notations({name: table.columns[name].values for name in numeric})
    start, end = (_bounds(table, name, notation[name]) for name in ("start", "end"))
    _check_bounds(table, start, end)
    counts = read_counts(table, units, notation.get("count", notation["end"]), listed)
    methods = read_methods(table, options)
    table.faults.check()

    start, ended = np.nan_to_num(start), np.isfinite(end)
    exact = start == end
    before = np.flatnonzero(~exact & ((start > 0) | ~ended))
    after = np.flatnonzero(ended)
    row = np.append(before, after)
    failed, found, none, skipped = range(len(_KINDS))
    return Columns(
        sites=units.names,
        counts=counts,
        findings=tuple(map(Finding, _KINDS)),
        methods=methods.names,
        site=units.index[row],
        time=np.append(start[before], end[after]),
        finding=np.append(
            np.where(start[before] > 0, none, skipped), np.where(exact[after], failed, found)
        ),
        method=methods.index[row],
        action=np.repeat([Action.LEAVE, Action.RETIRE], [len(before), len(after)]),
        confidence=np.ones(len(row)),
        line=table.line[row],
        source=table.faults.source,
    )


def require_plain_times(
    table: SourceTable, units: Names, rows: Columns, options: RecordOptions
) -> None:
    """Refuse times and findings with no sites, if they could be the inspections of fewer sites."""
    if options.layout == "lives":
        return
    spare = SpareColumns.of(table, units)
    repeating = [
        heading
        for place, heading in spare.headings.items()
        if not is_entry(heading, options) and _repeats(spare.column(place))
    ]
    kinds = {finding.kind for finding in rows.findings}
    if repeating or Kind.FAILED not in kinds or kinds - {Kind.FAILED, Kind.NONE}:
        example = next(iter(repeating or spare.headings.values()), "...")
        raise InputError(
            "there is no column 'site'. Add or rename the heading, or name your own with "
            f"{options.advice(columns={'site': example})}. If each row is a unit of its own, "
            f"set {_CONFIRM}.",
            table.faults.name([table.header_line]) if table.header_line else "",
            table.faults.source,
        )
    table.note(
        "There is no column 'site', so each row was taken for a unit of its own, which retires "
        f"when it fails. Confirm with {_CONFIRM}."
    )


def _repeats(column: Column) -> bool:
    filled = np.array([fold_label(cell) for cell in column.values], dtype=object)[column.codes]
    return any(filled) and len(set(filled)) < len(filled)


def _refuse_outcomes(table: SourceTable, options: RecordOptions) -> None:
    """Survival packages also write ``start, end, event``, where ``start`` is the age at entry."""
    for heading in table.spare.values() if options.layout is None else ():
        if _OUTCOME.search(bare_heading(heading)):
            start, end = (table.headings[name][0] for name in ("start", "end"))
            others = {k: v for k, v in options.columns.items() if k not in ("start", "end")}
            columns = attrs.evolve(options, columns=others).advice(
                columns={"entry": start, "time": end, "finding": heading}
            )
            codes = [{"1": "failed", "0": "none"}, {"1": "none", "0": "failed"}]
            usual, opposite = codes[:: -1 if "censor" in bare_heading(heading) else 1]
            raise InputError(
                f"the column {heading!r} may say how each life ended. If a unit was watched from "
                f'{start} to {end}, set layout = "lives" with {columns}, and give its labels a '
                f"meaning, as in {options.advice(findings=usual)} or the other way round, "
                f"{options.advice(findings=opposite)}. If it failed somewhere between the two, set "
                f"only {_CONFIRM}.",
                source=table.faults.source,
            )


def _bounds(table: SourceTable, name: str, notation: Notation) -> Array:
    """NaN where a cell is empty. Only an end may be infinite."""
    column = table.columns[name]
    scale = UnitConverter(TIME, table.options.time_unit, column.heading)

    def read(cell: Cell) -> float:
        if name == "end" and _OPEN.fullmatch(fold_label(cell)):
            return np.inf
        if fold_label(cell) in ("na", "n/a", "nan", "null", "-"):
            marks = table.options.advice(missing=[text_of(cell)])
            raise CellError(f"is not a number. If it marks an open {name}, set {marks}.")
        return np.nan if cell == "" else amount(cell, notation, scale)

    values = table.floats(column, read)
    table.note_units(scale, column.heading)
    return values


def _check_bounds(table: SourceTable, start: Array, end: Array) -> None:
    neither = np.isnan(start) & ~np.isfinite(end) & table.sound
    table.reject(
        neither,
        "there is no start and no end. Give a survivor's age as its start; or if this is a total, "
        f"set {table.options.advice(skip_lines=table.line[neither].tolist())}.",
    )
    table.reject((end < start) & table.sound, "the end is before the start. Correct one of them.")
    table.reject(
        (end == 0) & table.sound, "the life ends at 0. Give its end, or none for a survivor."
    )
