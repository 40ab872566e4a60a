"""The cells of a table of records, parsed into rows that are not yet in order."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Array, Index, Mask
from ..._data.findings import Finding, Kind
from ..._data.records import Action, Columns
from ..tables import capacity
from ..tables.cells import Cell, CellError, Column, fold_label, quoted, text_of
from ..tables.dates import is_date
from ..tables.delimited import too_many_rows
from ..tables.numbers import Notation
from ..tables.table import SourceTable, amount
from ..tables.units import LENGTH, TIME, UnitConverter
from . import wide
from .clock import Clock, are_years, note_unused_entries
from .grades import GradeReader
from .grammar import FindingReader
from .histories import UNSTATED
from .options import REPLACEMENTS, RecordOptions
from .site_table import SiteTable
from .sites import Names, either, label, per_site, read_count

_ACTIONS = {
    spelling: action
    for action, spellings in {
        Action.REPAIR: "repair, repaired",
        Action.REPLACE: ", ".join(REPLACEMENTS),
        Action.RETIRE: "retire, retired",
        Action.LEAVE: "leave, left, left in service, none, no action, monitor",
    }.items()
    for spelling in spellings.split(", ")
}
_BLANK = (
    'is empty. Fill it in, or say what an empty finding means: blank = "none" for no crack '
    'found, or blank = "not inspected".'
)
_BLANK_GRADE = 'is empty. Fill it in, or set blank = "not inspected".'
_DATES_SAMPLED = 50


def parse_rows(
    table: SourceTable,
    sites: Names,
    options: RecordOptions,
    words: Mapping[str, Any] | None,
    listed: SiteTable | None,
) -> tuple[Columns, Mask]:
    """The sound rows, and which of them have a finding that stands for an empty cell."""
    spread = wide.inspections(table, options) if table.others else []
    if len(spread) * len(table.line) > capacity.ROWS:
        raise too_many_rows(table.faults.source)
    reports = [column for _, column in spread] or [table.columns["finding"]]
    times = [time for time, _ in spread] or table.columns["time"].values
    dated = _are_dates(times, table, options) or _are_years(times, table, listed)
    if not dated:
        note_unused_entries(table, times, listed)
    sizes = () if options.grades else itertools.chain(*(column.values for column in reports))
    numeric = ("count", "confidence", *["usage_per_day"] * dated)
    notation = table.notations(
        {name: table.columns[name].values if name in table.columns else () for name in numeric}
        | {"time": () if dated else times}
        | {"finding": [cell for cell in sizes if not _mapped(cell, options)]}
    )

    findings, finding = _findings(table, reports, options, words, notation["finding"])
    blank = np.array([column.blank() for column in reports])
    clock = (
        Clock(table, options, sites, times, notation["usage_per_day"], listed) if dated else None
    )
    if spread:
        time = _wide_times(table, times, clock, notation["time"])
    elif clock:
        time = clock.usage(table.floats(table.columns["time"], clock.moment))[None]
    else:
        column = table.columns["time"]
        scale = UnitConverter(TIME, options.time_unit, column.heading)
        time = table.amounts(column, notation["time"], scale)[None]
    # A wide sheet has empty cells for the inspections before a site existed.
    unborn = (time < 0) & blank & bool(spread)
    if clock:
        table.reject(np.asarray(((time < 0) & ~unborn).any(axis=0)), clock.too_early)
    methods, action = read_methods(table, options), _actions(table, options)
    counts = read_counts(table, sites, notation["count"], listed)
    confidence = _confidence(table, notation["confidence"])

    idle = blank & (options.blank == "not inspected") & (action <= Action.LEAVE)
    keep = table.sound & ~np.isnan(time) & ~idle & ~unborn

    chosen = slice(None) if keep.all() else keep.ravel()

    def kept(values: Any) -> Any:
        return np.tile(values, keep.size // values.size).ravel()[chosen]

    rows = Columns(
        sites=sites.names,
        counts=counts,
        findings=findings,
        methods=methods.names,
        site=kept(sites.index),
        time=kept(time),
        finding=kept(finding),
        method=kept(methods.index),
        action=kept(action),
        confidence=kept(confidence),
        line=kept(table.line),
        source=table.faults.source,
        origins=clock.origins() if clock else None,
    )
    if options.blank and (count := int((blank & keep).sum())):
        table.filled[f'blank = "{options.blank}"'] = count
    table.leave_out(table.line[~keep.any(axis=0)], "no finding")
    if clock:
        calendar = "years" if rows.origins and rows.origins.years else "dates"
        daily = rows.origins and rows.origins.usage_per_day
        unit = options.time_unit or ("usage" if daily else "years")
        table.units["time"] = {"stated": [f"calendar {calendar}"], "read_as": unit}
    return rows, kept(blank)


def _are_dates(times: Sequence[Cell], table: SourceTable, options: RecordOptions) -> bool:
    """By the heading or an option, so that a date stored as a number is never read as usage."""
    if options.in_service is not None or options.usage_per_day or options.columns.get("in_service"):
        return True
    sample = [is_date(cell) for cell in times[:_DATES_SAMPLED] if cell != ""]
    named = "time" in table.columns and fold_label(table.columns["time"].heading).startswith("date")
    return named or 2 * sum(sample) > len(sample)


def _are_years(times: Sequence[Cell], table: SourceTable, listed: SiteTable | None) -> bool:
    """Hours may look like years too, so a heading or a mapping must show that years are meant."""
    if not are_years(times):
        return False
    heading = fold_label(table.columns["time"].heading) if "time" in table.columns else ""
    return any(
        are_years(each.columns["in_service"].values)
        and ("year" in re.split(r"[\W_]", heading) or "in_service" in each.options.columns)
        for each in (table, *([listed.table] if listed else []))
        if "in_service" in each.columns
    )


def _mapped(cell: Cell, options: RecordOptions) -> bool:
    return bool(options.findings) and fold_label(cell) in options.findings


def _findings(
    table: SourceTable,
    columns: Sequence[Column],
    options: RecordOptions,
    words: Mapping[str, Any] | None,
    notation: Notation,
) -> tuple[tuple[Finding, ...], Index]:
    """The distinct findings, in an order that owes nothing to the rows', and each cell's place."""
    scale = UnitConverter(LENGTH, options.unit, "" if table.others else columns[0].heading)
    reader = _reader(options, notation, scale, words)
    meanings = _meanings(options, words)

    def read(cell: Cell) -> Finding:
        if meanings and (text := fold_label(cell)) in meanings:
            return meanings[text]
        if cell == "":
            raise CellError(_BLANK_GRADE if options.grades else _BLANK)
        return reader.read(label(cell) if isinstance(cell, str) else cell)

    parsed = [table.parse(column, read, Finding(Kind.NONE)) for column in columns]
    if scale.met:
        table.note_units(scale, "finding")
    distinct = set(itertools.chain.from_iterable(parsed))
    findings = tuple(sorted(distinct, key=lambda f: (f.kind.value, f.low, f.high, f.text)))
    place = {finding: number for number, finding in enumerate(findings)}
    index = [
        np.array([place[finding] for finding in found], dtype=np.intp)[column.codes]
        for found, column in zip(parsed, columns, strict=True)
    ]
    return findings, np.array(index)


def _reader(
    options: RecordOptions,
    notation: Notation,
    scale: UnitConverter,
    words: Mapping[str, Any] | None,
) -> FindingReader | GradeReader:
    if options.grades:
        return GradeReader(options.grades)
    return FindingReader(notation, scale, words, remaining=options.nominal is not None)


def _meanings(options: RecordOptions, words: Mapping[str, Any] | None) -> dict[str, Finding]:
    """What the study says its own labels mean. It writes sizes with a decimal point."""
    reader = _reader(options, Notation(), UnitConverter(LENGTH, options.unit), words)
    meanings = {"": Finding(Kind(options.blank))} if options.blank else {}
    for text, meaning in options.findings.items():
        try:
            if text == "":
                raise CellError('is for an empty cell. Use blank = "none" or "not inspected".')
            meanings[text] = reader.read(meaning)
        except CellError as error:
            raise InputError(f"{quoted(meaning)} {error}", f"findings.{text}") from None
    return meanings


def _wide_times(
    table: SourceTable, headings: Sequence[Cell], clock: Clock | None, notation: Notation
) -> Array:
    """The time of each inspection, by column and row."""
    scale = UnitConverter(TIME, table.options.time_unit)
    times = np.full((len(headings), len(table.line)), np.nan)
    for number, heading in enumerate(headings):
        try:
            if clock:
                times[number] = clock.usage(clock.moment(heading))
            else:
                times[number] = amount(heading, notation, scale)
        except CellError as error:
            table.faults.add([table.header_line], f"the heading {quoted(heading)} {error}")
    table.note_units(scale, "time")
    return times


def read_methods(table: SourceTable, options: RecordOptions) -> Names:
    """Each row's method of inspection."""
    if not (column := table.columns.get("method")):
        return Names(("",), np.zeros(len(table.line), dtype=np.intp), ())
    texts = table.parse(column, lambda cell: options.methods.get(fold_label(cell), label(cell)), "")
    return Names.of(texts, column.codes)


def _actions(table: SourceTable, options: RecordOptions) -> Index:
    def read(cell: Cell) -> int:
        text = fold_label(cell)
        if text in options.actions:
            return Action[options.actions[text].upper()]
        if text and text.rstrip(".") not in _ACTIONS:
            meanings = ("repair", "replace", "retire", "leave")
            each = " or ".join(options.advice(actions={text_of(cell): m}) for m in meanings)
            raise CellError(f"is unknown. Write repair, replace, retire or leave, or set {each}.")
        return _ACTIONS.get(text.rstrip("."), UNSTATED)

    if not (column := table.columns.get("action")):
        return np.full(len(table.line), UNSTATED, dtype=np.intp)
    return np.array(table.parse(column, read, UNSTATED), dtype=np.intp)[column.codes]


def read_counts(
    table: SourceTable, sites: Names, notation: Notation, listed: SiteTable | None
) -> Index:
    """How many identical sites each history stands for."""
    counts = np.full(len(sites.names), np.nan)
    if column := table.columns.get("count"):
        ignore = table.options.advice(columns={"count": ""})
        otherwise = f" If it counts something else, such as cracks, set {ignore}."
        counts = per_site(table, sites, column, lambda c: read_count(c, notation, 0), otherwise)
    if listed:
        counts = either(table, sites, "count", counts, listed.counts(sites.names))
    return np.array(np.nan_to_num(counts, nan=1.0), dtype=np.intp)


def _confidence(table: SourceTable, notation: Notation) -> Array:
    def read(cell: Cell) -> float:
        if not 0 <= (value := 1.0 if cell == "" else notation.quantity(cell)) <= 1:
            raise CellError("is not from 0 to 1. Write it like 0.8 or 80%.")
        return value

    column = table.columns.get("confidence")
    return table.floats(column, read) if column else np.ones(len(table.line))
