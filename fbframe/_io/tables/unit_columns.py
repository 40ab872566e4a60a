"""Columns that give the unit of another column, row by row."""

import re
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from .cells import Cell, Column, NumberIn, TextIn, Unusable, fold_label
from .faults import Faults
from .table import SourceTable
from .units import LENGTH, TIME, Dimension, heading_unit

_UNIT = re.compile(r"\b(?:units?(?: of(?: measure(?:ment)?)?)?|uom|einheit|unité)\b|単位")
_MEASURED = {
    "unit": ("finding", "size"),
    "time_unit": ("time", "start", "end"),
}
"""The columns that each option's units apply to."""
_OF_THOSE = {"crack", "flaw", "length", "size", "finding", "time", "age", "usage", "life"}


def in_units(column: Column, units: Column) -> Column:
    """A column whose cells each carry the unit that their row has in ``units``."""
    width = len(units.values)
    pairs, codes = np.unique(column.codes * width + units.codes, return_inverse=True)
    values = [
        in_unit(column.values[pair // width], fold_label(units.values[pair % width]))
        for pair in pairs.tolist()
    ]
    return Column(column.heading, values, codes)


def in_unit(cell: Cell, unit: str) -> Cell:
    """A cell with a unit for its bare numbers. One that its own format shows is kept."""
    if cell == "" or isinstance(cell, NumberIn | TextIn | Unusable):
        return cell
    if isinstance(cell, str):
        return TextIn(cell, unit)
    return NumberIn(cell, unit) if isinstance(cell, int | float) else cell


def read_unit_columns(table: SourceTable, headings: Sequence[str]) -> None:
    """Give sizes and times the units that a spare column states. ``headings`` is the header.

    A column headed ``Unit`` may as well name an engine, so it must also hold a unit.
    """
    for place, units, dimension in list(_unit_columns(table)):
        names = [name for name in _MEASURED[dimension.option] if name in table.columns]
        wide = dimension is LENGTH and bool(table.others)
        measured = [table.columns[name].heading for name in names]
        if not (names or wide) or _says_nothing(table, units, dimension, measured):
            continue
        own = set(_words(units.heading)) - _OF_THOSE.union(*map(_words, measured))
        before = headings[place - 1] if place else ""
        beside = before in measured
        if own and not beside:
            continue  # The unit of something else, as in 'Thickness unit'.
        if not (beside or _words(units.heading)) and _holds_numbers(table, place - 1) and not wide:
            table.note(
                f"The column {units.heading!r} was taken for the unit of {before!r}, and ignored. "
                f"If it is that of {measured[0]!r}, move it to the right of that column."
            )
            continue
        table.headings.setdefault("units", []).append(units.heading)
        for name in names:
            table.columns[name] = in_units(table.columns[name], units)
        if wide:
            table.others = [
                (heading, in_units(column, units))
                for heading, column in table.others
                if column.heading != units.heading
            ]
        if not beside:
            what = " and ".join(map(repr, measured)) or "the findings"
            table.note(
                f"The column {units.heading!r} was read as the unit of {what}. If it is the unit "
                "of something else, say so in its heading, as in 'Thickness unit'."
            )


def _unit_columns(table: SourceTable) -> Iterator[tuple[int, Column, Dimension]]:
    for place, heading in table.spare.items():
        if _UNIT.search(fold_label(heading).replace("_", " ")):
            column = _spare(table, place)
            for dimension in (LENGTH, TIME):
                if any(dimension.named(fold_label(cell)) for cell in column.values):
                    yield place, column, dimension


def _says_nothing(
    table: SourceTable, units: Column, dimension: Dimension, measured: Sequence[str]
) -> bool:
    """Whether every unit is the one that a bare number would be taken to have."""
    stated = {dimension.named(text) or text for text in map(fold_label, units.values)} - {"", "-"}
    target = getattr(table.options, dimension.option)
    bare = {heading_unit(heading, dimension) or target for heading in measured or [""]}
    return len(stated) == 1 and bare in (stated, {None})


def _words(heading: str) -> list[str]:
    return re.findall(r"\w+", _UNIT.sub("", fold_label(heading).replace("_", " ")))


def _holds_numbers(table: SourceTable, place: int) -> bool:
    cells = _spare(table, place).values if place in table.spare else ()
    return any(re.fullmatch("[0-9.,]+", fold_label(cell)) for cell in cells)


def _spare(table: SourceTable, place: int) -> Column:
    assert table.held
    line, column = table.held.read(place, Faults("", ""), list(table.options.skip_lines))
    return attrs.evolve(column.select(np.isin(line, table.line)), heading=table.spare[place])
