"""A row of units below the header."""

import re
from collections.abc import Callable

import attrs
import numpy as np

from ...._base.types import Mask
from ..cells import Cell, Column, fold_label, quoted
from ..unit_columns import in_unit
from ..units import LENGTH, TIME, Dimension, heading_unit
from .body import Body

_NO_UNIT = re.compile(r"[-–—]*|[(\[][-–— ]*[)\]]|units?:?")
_BRACKETED = re.compile(r"[(\[] ?(?:in )?([^()\[\]]+?) ?[)\]]|in (.+)")
_NO_DIGIT = re.compile(r"\D*")
_DIMENSIONS = dict.fromkeys(("finding", "size"), LENGTH)
_DIMENSIONS |= dict.fromkeys(("time", "start", "end"), TIME)


def unit_named(cell: Cell, dimension: Dimension | None = None) -> str | None:
    """The unit that a cell names, with or without brackets."""
    text = fold_label(cell)
    if inner := _BRACKETED.fullmatch(text):
        text = inner[1] or inner[2]
    dimensions = [dimension] if dimension else [LENGTH, TIME]
    found = (each.named(name) for each in dimensions for name in (text, text.replace(" ", "-")))
    return next(filter(None, found), None)


def in_stated_units(body: Body, columns: dict[int, Column]) -> None:
    """Give the columns the units of the row. A wide sheet's headings are times, and take none."""
    for place, unit in body.units.items():
        column = columns[place]
        if place in body.header.inspections:
            columns[place] = attrs.evolve(column, values=[in_unit(c, unit) for c in column.values])
        else:
            columns[place] = attrs.evolve(column, heading=f"{column.heading} ({unit})")


def read_unit_rows(body: Body) -> int | None:
    """Take the units from a row of them, even a skipped one. Returns the first such row."""
    if not (len(body.line) and body.roles):
        return None
    # Skipped rows, such as the headings in another language, may come before the units.
    top = int((body.keep & ~body.skipped).argmax())
    rows = np.flatnonzero(found := _unit_rows(body, top))
    for row in rows.tolist():
        for place, role in body.roles.items():
            if role not in body.header.shape.labels:
                _read_unit(body, row, place, at_top=row <= top)
    body.unseen |= found
    body.leave_out(found, "units")
    return next((row for row in rows.tolist() if row <= top), None)


def _unit_rows(body: Body, top: int) -> Mask:
    """The rows that hold units. ``M`` or ``Y`` beside a site's name is a finding."""
    shape = body.header.shape
    tried: Mask = body.keep & (body.gaps() | np.append(False, body.unseen[:-1]))
    tried[: top + 1] = body.keep[: top + 1]
    if not (rows := np.flatnonzero(tried)).size or body.keep.sum() < 2:
        return np.zeros_like(tried)

    def cells(place: int, test: Callable[[str], object]) -> Mask:
        column = body.columns[place]
        codes, index = np.unique(column.codes[rows], return_inverse=True)
        values = (column.values[code] for code in codes.tolist())
        found = [isinstance(cell, str) and bool(test(cell.casefold())) for cell in values]
        return np.array(found, dtype=bool)[index]

    numeric = [place for place, role in body.roles.items() if role not in shape.labels]
    for place in numeric:
        rows = rows[(rows <= top) | cells(place, _NO_DIGIT.fullmatch)]
    nameless = np.ones(len(rows), dtype=bool)
    for place in body.places("site"):
        nameless &= cells(place, _is_mark)
    found = np.zeros(len(rows), dtype=bool)
    for place in numeric:
        unit = cells(place, lambda text: unit_named(text) and text not in body.expected)
        if body.roles[place] == "finding":
            unit &= nameless & bool(body.places("site")) & ("site" not in _filled_down(body))
        found |= unit
    # A first row of nothing but dashes and brackets is one too, whatever the brackets hold.
    if len(rows) and rows[0] <= top:
        marks = [cells(place, _is_mark) for place in body.roles]
        found |= (
            np.logical_and.reduce(marks) & (rows <= top) & (len(marks) > 1) & ~body.gaps()[rows]
        )
    tried[:] = False
    tried[rows[found]] = True
    return tried


def _is_mark(text: str) -> bool:
    return bool(_NO_UNIT.fullmatch(text) or _BRACKETED.fullmatch(text))


def _filled_down(body: Body) -> set[str]:
    """In a wide sheet nothing else would tell a row of units from one with its site left out."""
    return {fold_label(name) for name in body.options.fill_down if body.header.inspections}


def _read_unit(body: Body, row: int, place: int, *, at_top: bool) -> None:
    column, line = body.columns[place], body.line[row : row + 1]
    cell, dimension = column.cell(row), _DIMENSIONS.get(body.roles[place])
    if _NO_UNIT.fullmatch(fold_label(cell)):
        return
    if (unit := unit_named(cell, dimension)) is None:
        if not body.skipped[row] and place in body.header.inspections and unit_named(cell):
            problem = f"this row of units has {quoted(cell)} under {column.heading!r}."
            remedy = f"Head the column '{column.heading} {unit_named(cell)}', and delete this row."
            body.faults.add(line, f"{problem} {remedy}")
        elif not body.skipped[row]:
            body.faults.add(
                line,
                f"this looks like a row of units, but {quoted(cell)} is no known unit of "
                f"{column.heading}. See that the column is in the study's unit, and then do "
                f"without the row. {body.skipping(line)}",
            )
        return
    if dimension is None:
        return
    target = getattr(body.options, dimension.option)
    sizes = (dimension.factors[unit], dimension.factors[target or unit])
    if body.skipped[row] and unit != target and target and None in sizes:
        return  # The study calls by another name, such as flight-hours, what the row calls h.
    known = body.units.get(place) or heading_unit(column.heading, dimension)
    if known is None and at_top:
        body.units[place] = unit
    elif unit != (known or target):
        other = f"is in {known}" if known else "has no unit"
        body.faults.add(
            line,
            f"this row of units gives {unit} for {column.heading}, which above it {other}. "
            f"Correct one; or write the unit after each number, as in '2 {unit}', and delete "
            "this row.",
        )
