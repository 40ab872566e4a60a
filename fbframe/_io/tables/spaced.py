"""Columns of numbers parted by spaces under a preamble, as fracture programs print them.

Spaces may also stand inside a heading, so the numbers decide: a line is a header only if it can be
split into as many headings as the numbers below it have columns.
"""

import functools
import re
from collections.abc import Collection, Sequence

import attrs
import numpy as np

from ..._base.types import Index
from .cell_grid import HeldColumns, NumberedRow
from .cells import Column, tidy
from .faults import Faults

PREAMBLE = 2000
"""The lines in which the header is looked for."""
BY_PLACE = re.compile(r"column (\d+)", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?", re.IGNORECASE)
_RULE = re.compile(r"[-=_*#\s]*")
_GAP = re.compile(r"\s{2,}|\t")
_UNIT = r"(?: ?(?:\([^()]*\)|\[[^\[\]]*\]))?"
_BELOW = 3
"""The numbers start within so many lines of their header, which leaves room for units."""


@attrs.frozen(eq=False, slots=False)
class SpacedGrid:
    """``headings`` are those that the user named. If all are like ``column 2``, none is read."""

    text: str
    headings: Collection[str]
    header_line: int | None
    name: str = " "

    @functools.cached_property
    def lines(self) -> list[str]:
        return re.split(r"\r\n?|\n", self.text)

    @functools.cached_property
    def by_place(self) -> bool:
        return bool(self.headings) and all(map(BY_PLACE.fullmatch, self.headings))

    @functools.cached_property
    def first_numbers(self) -> int | None:
        """The first line of numbers, below ``header_line`` if that is given."""
        start = self.header_line or 0
        lines = enumerate(self.lines[start : start + PREAMBLE], start + 1)
        return next((number for number, line in lines if _is_numbers(line)), None)

    def head(self, last: int) -> list[NumberedRow]:
        if self.by_place and self.first_numbers:
            width = len(self.lines[self.first_numbers - 1].split())
            cells = [f"column {place + 1}" for place in range(width)]
            return [NumberedRow(self.header_line or self.first_numbers - 1, cells)]
        count = min(self.header_line or PREAMBLE, len(self.lines))
        return [NumberedRow(number, self._cells(number)) for number in range(1, count + 1)]

    def body(
        self, header: NumberedRow, places: Sequence[int], faults: Faults, skip: Sequence[int]
    ) -> tuple[Index, list[Column]]:
        width, rows, ragged = len(header.cells), {}, []
        again = self.lines[header.number - 1].split() if not self.by_place else None
        for number in range(header.number + 1, self._end + 1):
            cells = self.lines[number - 1].split()
            if _RULE.fullmatch(self.lines[number - 1]) or cells == again:
                continue
            if len(cells) == width:
                rows[number] = cells
            elif number not in skip:
                ragged.append(number)
        faults.add(
            ragged,
            f"this is not a row of {width} cells parted by spaces. Correct it, or if it is no "
            f"part of the table, set skip_lines = {sorted({*skip, *ragged})}.",
        )
        columns = [Column.of("", [row[place] for row in rows.values()]) for place in places]
        return np.array(list(rows), dtype=np.intp), columns

    def hold(self, header: NumberedRow, places: Sequence[int]) -> HeldColumns:
        return _Held(self, header)

    def notes(self, faults: Faults, skip: Collection[int]) -> list[str]:
        """What was taken to lie outside the table, unless the options say so."""
        found = []
        if self.by_place and not self.header_line and (above := (self.first_numbers or 1) - 1):
            found.append(
                f"The table was taken to start at line {above + 1}, the first with two numbers. "
                f"Confirm with header_line = {above}, or give the line above its true start."
            )
        after = enumerate(self.lines[self._end :], self._end + 1)
        if unread := [n for n, line in after if not _RULE.fullmatch(line) and n not in skip]:
            found.append(
                f"Text below the table was skipped ({faults.name(unread)}). Confirm with "
                f"skip_lines = {sorted({*skip, *unread})}."
            )
        return found

    @functools.cached_property
    def _end(self) -> int:
        """The last line that starts with a number."""
        starts = (_NUMBER.match(line.lstrip()) for line in self.lines)
        return max((number for number, start in enumerate(starts, 1) if start), default=0)

    def _cells(self, number: int) -> list[str]:
        line = self.lines[number - 1].strip().lstrip("#!").strip()
        if _is_numbers(line):
            return line.split()
        below = [text for text in self.lines[number : number + 20] if not _RULE.fullmatch(text)]
        width = next((len(text.split()) for text in below[:_BELOW] if _is_numbers(text)), None)
        named = [re.escape(heading) + r"(?!\w)" for heading in sorted(self.headings, key=len)]
        word = "|".join([*reversed(named), r"\S+"])
        for cells in (_GAP.split(line), re.findall(f"(?:{word}){_UNIT}", line, re.IGNORECASE)):
            if len(cells) == width:
                return [tidy(cell) for cell in cells]
        return [tidy(line)]


@attrs.frozen(eq=False)
class _Held:
    grid: SpacedGrid
    header: NumberedRow

    def read(self, place: int, faults: Faults, skip: Sequence[int]) -> tuple[Index, Column]:
        line, (column,) = self.grid.body(self.header, [place], faults, skip)
        return line, column


def _is_numbers(line: str) -> bool:
    """Whether a line starts with a number, and most of its two or more cells are numbers."""
    numbers = [bool(_NUMBER.fullmatch(cell)) for cell in line.split()]
    return sum(numbers) > max(1, len(numbers) / 2) and numbers[0]
