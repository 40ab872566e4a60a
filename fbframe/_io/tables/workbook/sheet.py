"""What the three kinds of workbook share: the extent of a sheet, and its merged cells."""

from collections.abc import Iterable
from typing import Protocol

from .. import capacity
from ..cell_grid import Merge, RowGrid


class Book(Protocol):
    """An open workbook."""

    visible: dict[str, bool]
    """Whether each sheet is shown, by name and in order."""

    def sheet(self, name: str) -> RowGrid:
        """One sheet's cells."""


class TooWide(Exception):
    """A sheet whose cells span too large a rectangle."""


def require_extent(height: int, width: int) -> None:
    """The whole rectangle is filled, so one stray cell in a far corner would exhaust memory."""
    if height * width > capacity.SHEET_CELLS:
        raise TooWide(
            f"the cells reach row {height:,} and column {width:,}, and the limit is "
            f"{capacity.SHEET_CELLS:,} cells. Delete stray cells, or save the table as CSV."
        )


def sheet_grid(name: str, rows: list[list[object]], merges: Iterable[Merge]) -> RowGrid:
    """Rows made equal in length, with a cell that is merged downwards in each of its rows.

    What a cell merged across means depends on the header, so those are only listed.
    """
    width = max(map(len, rows), default=0)
    for cells in rows:
        cells += [""] * (width - len(cells))
    across = []
    for merge in merges:
        if merge.top < len(rows) and merge.left < width:
            value, covered = rows[merge.top][merge.left], min(merge.right + 1, width) - merge.left
            for cells in rows[merge.top : merge.bottom + 1]:
                # A merge may hide what its other cells held before.
                cells[merge.left : merge.left + covered] = [value, *[""] * (covered - 1)]
            if covered > 1 and value != "":
                across.append(merge)
    return RowGrid(name, rows, 1, across)
