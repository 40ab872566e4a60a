"""A sheet's columns, before any has a meaning."""

import collections
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from .._base.errors import InputError, suggest
from .._io.records.options import RecordOptions
from .._io.records.wide import heading_time
from .._io.tables import capacity
from .._io.tables.cells import Cell, Column, fold_label, text_of
from .._io.tables.header import Shape, places_of
from .._io.tables.load import load
from .headings import role_of

_NAMING = {"site", "name", "in_service"}


@attrs.frozen(eq=False)
class Sheet:
    """The columns that hold anything. ``timed`` are those headed by a time, with that time."""

    columns: Sequence[Column]
    timed: Sequence[tuple[Cell, Column]]
    header_line: int

    @classmethod
    def read(cls, path: Path, given: Mapping[str, Any]) -> "Sheet":
        """Find the header: the first row of headings that are known, or else of any text."""
        options = RecordOptions.read({k: v for k, v in given.items() if k != "fill_down"})
        named = [heading for parts in options.columns.values() for heading in parts]
        verdicts: list[bool] = []

        def is_timed(cell: Cell) -> bool:
            return heading_time(cell, options) not in (None, "")

        def known(cells: Sequence[Cell]) -> bool:
            if any(places_of(heading, cells) for heading in named):
                return True
            if any(map(is_timed, cells)):
                # A record such as "Hole 1, 2000, found" must not pass for a wide header.
                plain = [cell for cell in cells if not re.search(r"\d", text_of(cell))]
                return sum(map(is_timed, cells)) > 1 and bool(_NAMING & set(map(role_of, plain)))
            roles = set(map(role_of, cells)) - {"other"}
            return len(roles) > 1 or "life" in roles

        def textual(cells: Sequence[Cell]) -> bool:
            return sum(cell != "" for cell in cells) > 1 and isinstance(cells[0], str)

        def whole(test: Callable[[Sequence[Cell]], bool]) -> Shape:
            def fits(cells: Sequence[Cell]) -> bool:
                # One text in every cell is a title, and tells of no inspections.
                verdicts.append((len(cells) == 1 or len(set(cells)) > 1) and test(cells))
                return verdicts[-1]

            return Shape((), spread=fits)

        shapes = [whole(known), whole(textual)]
        try:
            table = load(path, shapes, attrs.evolve(options, columns={}), label="records")
        except InputError:
            if any(verdicts) or not verdicts:
                raise
            raise InputError(
                f"none of the first {capacity.HEADER_ROWS} lines looks like a row of headings. If "
                "that is further down, give its number with --set header_line=NUMBER."
            ) from None
        filled = [(heading, c) for heading, c in table.others if heading != ""]
        return cls(
            [column for _, column in filled if not column.blank().all()],
            [(heading_time(h, options) or 0, column) for h, column in filled if is_timed(h)],
            table.header_line,
        )

    def having(self, *roles: str) -> list[Column]:
        """The columns that have one of these roles, in the sheet's order."""
        return [column for column in self.columns if role_of(column.heading) in roles]

    def named(self, heading: str, key: str) -> Column:
        """The column that the user named."""
        headings = [column.heading for column in self.columns]
        if not (places := places_of(heading, headings)):
            problem = f"no column {heading!r} holds anything. {suggest(heading, headings)}"
            raise InputError(problem, f"--set {key}")
        return self.columns[places[0]]


def tally(columns: Sequence[Column]) -> list[tuple[Cell, int]]:
    """The distinct cells, whatever their letter case, and how many there are of each."""
    counts: collections.Counter[str] = collections.Counter()
    first: dict[str, Cell] = {}
    for column in columns:
        for cell, count in zip(column.values, np.bincount(column.codes).tolist(), strict=True):
            first.setdefault(key := fold_label(cell), cell)
            counts[key] += count
    return [(first[key], count) for key, count in counts.most_common()]


def number_in(cell: Cell) -> float | None:
    """The value of a cell that is a bare number, with either decimal mark."""
    try:
        value = float(text_of(cell).replace(",", "."))
    except ValueError:
        return None
    return value if np.isfinite(value) else None
