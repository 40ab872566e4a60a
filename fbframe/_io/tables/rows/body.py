"""The rows below a header, while those that are not records are sorted out."""

from collections.abc import Collection

import attrs
import numpy as np

from ...._base.types import Index, Mask
from ..cells import Column, text_of
from ..faults import Faults
from ..header import Header
from ..options import TableOptions


@attrs.define(eq=False)
class Body:
    """Columns by their places in the header. Every mask has an entry for each of ``line``.

    Attributes
    ----------
    roles
        The standard name of each column that has one. A wide sheet's inspections are ``finding``.
    expected
        The folded labels to which the caller gives a meaning.
    settable
        Whether the user can give this table options of its own, and so may be advised to.
    keep
        The rows that still count as records.
    unseen
        The rows that a ditto mark looks past, such as the header again.
    breaks
        The rows that end a block, so that nothing is carried over them.
    left_out, filled, units, carried
        The lines left out for each reason, the cells filled in each way, the unit stated for each
        place, and the places in which cells were filled.
    """

    header: Header
    columns: dict[int, Column]
    line: Index
    options: TableOptions
    faults: Faults
    expected: Collection[str]
    settable: bool
    roles: dict[int, str] = attrs.field(init=False)
    blank: dict[int, Mask] = attrs.field(init=False)
    skipped: Mask = attrs.field(init=False)
    keep: Mask = attrs.field(init=False)
    unseen: Mask = attrs.field(init=False)
    breaks: Mask = attrs.field(init=False)
    left_out: dict[str, Index] = attrs.Factory(dict)
    filled: dict[str, int] = attrs.Factory(dict)
    units: dict[int, str] = attrs.Factory(dict)
    carried: set[int] = attrs.Factory(set)

    def __attrs_post_init__(self) -> None:
        self.roles = dict.fromkeys(self.header.inspections, "finding")
        for name, parts in self.header.places.items():
            self.roles |= {found[0]: name for found in parts}
        self.blank = {place: column.blank() for place, column in self.columns.items()}
        self.skipped = np.isin(self.line, list(self.options.skip_lines))
        self.breaks = np.logical_and.reduce(list(self.blank.values()))
        self.unseen = self._header_again()
        self.keep = np.ones(len(self.line), dtype=bool)
        self.leave_out(self.breaks, "empty")
        self.leave_out(self.unseen, "the header again")

    def places(self, *names: str) -> list[int]:
        """Where the columns with these standard names stand. A joined name's are in its order."""
        return [place for place, role in self.roles.items() if role in names]

    def gaps(self) -> Mask:
        """The rows that leave a required column empty."""
        required = [self.blank[place] for place in self.places(*self.header.shape.required)]
        return np.asarray(np.logical_or.reduce([np.zeros_like(self.keep), *required]))

    def leave_out(self, rows: Mask, reason: str) -> None:
        """Take these rows for no records, and keep account of why."""
        if (rows := rows & self.keep).any():
            self.left_out[reason] = self.line[rows]
            self.keep &= ~rows

    def skipped_records(self) -> Index:
        """The lines in ``skip_lines`` that could be records. An empty group is none."""
        full = self.keep & self.skipped & ~np.logical_or.reduce(list(self.blank.values()))
        counts = [self.columns[place] for place in self.places("count")]
        rows = np.flatnonzero(full).tolist()
        rows = [row for row in rows if all(text_of(c.cell(row)) != "0" for c in counts)]
        return self.line[rows]

    def skipping(self, lines: Index) -> str:
        """How to be rid of these lines."""
        if not self.settable:
            return "Delete it."
        return f"Delete it, or set {self.options.advice(skip_lines=lines.tolist())}."

    def _header_again(self) -> Mask:
        again = np.ones(len(self.line), dtype=bool)
        for column in sorted(self.columns.values(), key=lambda column: len(column.values)):
            if again.any():
                same = [text_of(cell) == column.heading for cell in column.values]
                again &= np.array(same, dtype=bool)[column.codes]
        return again & ~self.breaks
