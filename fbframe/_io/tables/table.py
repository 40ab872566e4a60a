"""A table that has been found and split, and the parsing of its columns."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from ..._base.types import Array, Index, Mask
from ..._data.account import Account
from ..._data.attributes import UnreadNote
from .cell_grid import HeldColumns
from .cells import Cell, CellError, Column, Unusable, quoted
from .faults import Faults
from .header import Shape
from .numbers import Notation, notations
from .options import TableOptions
from .units import UnitConverter

T = TypeVar("T")
_GIVE_UP = 200
"""The number of distinct faulty cells in a column after which the rest are not tried."""
_NOT_PLAIN = re.compile(r"[^0-9.\n]")


@attrs.define(eq=False)
class SourceTable:
    """Columns by their standard names, and what has been found wrong or assumed so far.

    ``others`` holds the remaining columns of a table that was asked for whole, each with its
    heading as a cell. ``spare`` holds, by place, the headings of the columns that ``held`` can
    give later. ``decimals`` holds the decimal marks that the numbers have shown so far, and
    ``sound`` marks the rows with no faulty cell. ``settable`` is as for :func:`load`.

    The rest is for the account. ``headings`` holds the named columns' headings as they are written,
    ``units`` the units that each has stated, ``left_out`` the lines left out for each reason, and
    ``filled`` the number of cells filled in each way. ``mended`` holds, by place, the spare columns
    that were filled from above, and ``spare_units`` what a row of units says of the spare ones.
    """

    columns: dict[str, Column]
    others: list[tuple[Cell, Column]]
    line: Index
    header_line: int
    options: TableOptions
    faults: Faults
    notes: list[str]
    semicolons: bool
    shape: Shape
    spare: dict[int, str] = attrs.Factory(dict)
    held: HeldColumns | None = None
    decimals: frozenset[str] = frozenset()
    settable: bool = True
    headings: dict[str, list[str]] = attrs.Factory(dict)
    units: dict[str, dict[str, Any]] = attrs.Factory(dict)
    left_out: dict[str, Index] = attrs.Factory(dict)
    filled: dict[str, int] = attrs.Factory(dict)
    mended: dict[int, Column] = attrs.Factory(dict)
    spare_units: dict[int, str] = attrs.Factory(dict)
    sound: Mask = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self.sound = np.ones(len(self.line), dtype=bool)

    def notations(self, columns: Mapping[str, Sequence[Cell]]) -> dict[str, Notation]:
        """How these cells, which are all the table's numbers, are written."""
        found = notations(columns, self.options.decimal, self.semicolons)
        self.decimals = self.decimals.union(*(notation.shown for notation in found.values()))
        if len(self.decimals) > 1:
            self.note(
                "Some numbers have a decimal point and some a decimal comma; both were read as "
                'decimals. To list the odd ones, set decimal = "." or ",".'
            )
        return found

    def parse(self, column: Column, read: Callable[[Cell], T], fallback: T) -> list[T]:
        """``read`` of each distinct cell. A faulty cell is listed and stands as ``fallback``."""
        parsed: list[T] = []
        wrong: dict[int, str] = {}
        for cell in column.values:
            try:
                parsed.append(read(cell))
            except CellError as error:
                subject = column.heading if cell == "" else f"{column.heading} {quoted(cell)}"
                problem = cell.problem if isinstance(cell, Unusable) else error
                wrong[len(parsed)] = f"{subject} {problem}"
                parsed.append(fallback)
                if len(wrong) == _GIVE_UP:
                    break
        if wrong:
            rows = np.flatnonzero(np.isin(column.codes, list(wrong)))
            self.sound[rows] = False
            by_message: dict[str, list[int]] = {}
            for code, message in wrong.items():
                by_message.setdefault(message, []).append(code)
            codes, lines = column.codes[rows], self.line[rows]
            for message, alike in by_message.items():
                self.faults.add(lines[np.isin(codes, alike)], message)
        if len(parsed) < len(column.values):
            self.faults.incomplete = True
            self.faults.check()
        return parsed

    def floats(self, column: Column, read: Callable[[Cell], float]) -> Array:
        """``read`` of every row, and NaN in the faulty ones."""
        return np.array(self.parse(column, read, np.nan), dtype=float)[column.codes]

    def amounts(self, column: Column, notation: Notation, scale: UnitConverter) -> Array:
        """A column of sizes or times, none of them negative, in the study's unit."""
        plain = _plain(column.values, notation) if scale.leaves_bare_numbers else None
        if plain is None:
            values = self.floats(column, lambda cell: amount(cell, notation, scale))
        else:
            values = plain[column.codes]
        self.note_units(scale, column.heading)
        return values

    def note_units(self, scale: UnitConverter, heading: str) -> None:
        """Keep the units that a column turned out to have, and what was assumed of them."""
        self.note(scale.assumption(heading))
        name = "time" if scale.dimension.option == "time_unit" else "size"
        before = self.units.get(name, {}).get("stated", ())
        stated = sorted(filter(None, {*before, *scale.met, scale.bare}))
        self.units[name] = {"stated": stated, "read_as": scale.target}

    def leave_out(self, lines: Index, reason: str) -> None:
        """Keep account of lines that give no record."""
        if len(lines):
            self.left_out[reason] = np.unique(lines)

    def account(self, layout: str, unused: Sequence[str] = ()) -> Account:
        """How the table was read. ``unused`` names columns that were found but not needed."""
        columns = {name: texts for name, texts in self.headings.items() if name not in unused}
        used = {text for texts in columns.values() for text in texts}
        file, comma, sheet = self.faults.source.partition(", sheet ")
        lost = np.concatenate([self.line[:0], *self.left_out.values()])
        return Account(
            source=os.path.basename(file) + comma + sheet,
            layout=layout,
            noun=self.faults.noun,
            rows=len(self.line) - int(np.isin(lost, self.line).sum() if len(lost) else 0),
            columns=columns,
            ignored=[text for text in self.spare.values() if text not in used],
            units=self.units,
            left_out={reason: lines.tolist() for reason, lines in self.left_out.items()},
            filled=self.filled,
        )

    def reject(self, rows: Mask, message: str) -> None:
        """List a fault that these rows share."""
        self.faults.add(self.line[rows], message)
        self.sound &= ~rows

    def note(self, message: str | None) -> None:
        """Keep something that was assumed, to be shown as a warning."""
        if message:
            self.notes.append(f"{self.faults.source}: {message}")

    def note_unread(self, headings: list[str], message: str) -> None:
        """Keep a note that holds only while no model names these columns."""
        self.notes.append(note := UnreadNote(f"{self.faults.source}: {message}"))
        note.headings = headings


def amount(cell: Cell, notation: Notation, scale: UnitConverter) -> float:
    """One size or time."""
    if (value := notation.quantity(cell, scale)) < 0:
        raise CellError("is negative. Correct it.")
    return value


def _plain(cells: Sequence[Cell], notation: Notation) -> Array | None:
    """All the cells at once if they are bare numbers, as a million distinct times will be."""
    kinds = set(map(type, cells))
    if kinds == {str}:
        text = "\n".join(cells)  # type: ignore[arg-type]
        points = notation.declared or notation.decimal_in.get(".")
        if _NOT_PLAIN.search(text) or (points != "." and "." in text):
            return None
    elif not kinds <= {int, float}:
        return None
    try:
        values = np.array(cells, dtype=float)
    except (ValueError, OverflowError):
        return None
    return values + 0.0 if ((values >= 0) & (values <= 1e300)).all() else None
