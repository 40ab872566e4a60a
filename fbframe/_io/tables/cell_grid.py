"""What each kind of source offers the reader: cells in rows, with no meaning yet."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Protocol

import attrs
import numpy as np

from ..._base.types import Index
from . import capacity
from .cells import Cell, Column, as_cell
from .faults import Faults


@attrs.frozen
class NumberedRow:
    """One of the first rows, with its number in the file."""

    number: int
    cells: Sequence[Cell]


@attrs.frozen
class Merge:
    """The first and last row and column of a merged cell, counted from 0."""

    top: int
    left: int
    bottom: int
    right: int


class HeldColumns(Protocol):
    """Columns that are split and tidied only if they are asked for. They can be pickled."""

    def read(self, place: int, faults: Faults, skip: Sequence[int]) -> tuple[Index, Column]:
        """The line numbers and one column, as :meth:`CellGrid.body` gives them."""


class CellGrid(Protocol):
    """One way to see a source: a sheet of a workbook, or a text split by one separator."""

    @property
    def name(self) -> str:
        """The sheet's name or the separator."""

    def head(self, last: int) -> list[NumberedRow]:
        """The rows as far as the line ``last``."""

    def body(
        self, header: NumberedRow, places: Sequence[int], faults: Faults, skip: Sequence[int]
    ) -> tuple[Index, list[Column]]:
        """The line numbers and the chosen columns of the rows below the header.

        Rows that cannot be split are left out, and listed in ``faults`` unless in ``skip``.
        """

    def hold(self, header: NumberedRow, places: Sequence[int]) -> HeldColumns:
        """These columns, kept for later at the least cost."""


@attrs.frozen(eq=False)
class RowGrid:
    """Rows of one length, in memory. ``first`` is the number of the first."""

    name: str
    rows: Sequence[Sequence[object]]
    first: int
    across: Sequence[Merge] = ()
    """The cells that are merged across columns. Each stands in its first column only."""

    def merged_into(
        self, header: NumberedRow, places: Collection[int], *, titles: bool
    ) -> tuple["RowGrid", list[int]]:
        """The grid with such cells in each of these columns too, and the rows that changed.

        Text that is alone in its row is a title or a note, and is spread only with ``titles``.
        """
        rows, changed = list(self.rows), set()
        for merge in self.across:
            covered = [place for place in places if merge.left < place <= merge.right]
            below = max(merge.top, header.number - self.first + 1)
            for row in range(below, min(merge.bottom + 1, len(rows))) if covered else ():
                cells = list(rows[row])
                value = cells[merge.left]
                if titles or not isinstance(value, str) or cells.count("") < len(cells) - 1:
                    rows[row] = [value if p in covered else cell for p, cell in enumerate(cells)]
                    changed.add(row + self.first)
        return RowGrid(self.name, rows, self.first), sorted(changed)

    def head(self, last: int) -> list[NumberedRow]:
        # Rows from Python start with their header, as row 0, so there is none to look for.
        rows = self.rows[: max(last - self.first + 1, 0) if self.first else 1]
        return [
            NumberedRow(number, [as_cell(value) for value in row[: capacity.COLUMNS + 1]])
            for number, row in enumerate(rows, self.first)
        ]

    def body(
        self, header: NumberedRow, places: Sequence[int], faults: Faults, skip: Sequence[int]
    ) -> tuple[Index, list[Column]]:
        rows = self.rows[header.number - self.first + 1 :]
        columns = [Column.of("", [row[place] for row in rows]) for place in places]
        return np.arange(len(rows)) + header.number + 1, columns

    def hold(self, header: NumberedRow, places: Sequence[int]) -> HeldColumns:
        rows = self.rows[header.number - self.first + 1 :]
        return _HeldCells({p: [row[p] for row in rows] for p in places}, header.number + 1)


@attrs.frozen(eq=False)
class _HeldCells:
    cells: Mapping[int, Sequence[object]]
    first: int

    def read(self, place: int, faults: Faults, skip: Sequence[int]) -> tuple[Index, Column]:
        return np.arange(len(self.cells[place])) + self.first, Column.of("", self.cells[place])

    def __reduce__(self) -> tuple[Any, ...]:
        # A frame may hold objects that cannot be pickled. As cells they are text.
        plain = {
            place: cells if set(map(type, cells)) <= {str, int, float} else [*map(as_cell, cells)]
            for place, cells in self.cells.items()
        }
        return _HeldCells, (plain, self.first)
