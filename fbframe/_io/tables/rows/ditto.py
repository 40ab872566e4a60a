"""Cells that stand for the one above: ditto marks, and empty cells under ``fill_down``."""

from collections.abc import Collection

import attrs
import numpy as np

from ...._base.errors import InputError, suggest
from ...._base.types import Mask
from ..cells import Column, fold_label
from .body import Body

_SIGNS = ('"', '""', "''", "〃", "″", "”", "“", "„", "’’", ",,", '-"-', '- " -', "同上", "仝")
_WORDS = ("ditto", "ditto.", "do.", "-do-", "idem", "dito", "dto.", "same as above", "as above")
_MARKS = frozenset(
    (*_SIGNS, *(case(w) for w in _WORDS for case in (str.lower, str.upper, str.capitalize)))
)


def fill_from_above(body: Body) -> None:
    """Put the cell above in place of each ditto mark, and of each gap that is to be filled."""
    down = _places_to_fill(body)
    for place, role in body.roles.items():
        column = body.columns[place]
        marks = _marks(column, body.expected)
        if marks is None and place not in down:
            continue
        marks = np.zeros_like(body.keep) if marks is None else marks
        if place in body.header.inspections:
            problem = (
                f"a ditto mark under {column.heading!r} may repeat the site above or the "
                "inspection before. Write the finding out."
            )
            body.faults.add(body.line[marks & body.keep], problem)
            body.keep &= ~marks
            continue
        gaps = body.blank[place] & (place in down)
        # A new aircraft does not inherit the last hole of the one before.
        parts = body.places(role)
        for outer in parts[: parts.index(place)]:
            gaps &= ~_changes(body.columns[outer], body.unseen)
        wanted = (marks | gaps) & ~body.unseen & ~body.breaks
        body.columns[place], done = _carried(column, wanted, body.unseen, body.breaks)
        body.blank[place] = body.columns[place].blank()
        body.carried.add(place)
        for way, rows in (("ditto marks", marks), ("fill_down", gaps)):
            if count := int((rows & done & body.keep).sum()):
                body.filled[way] = body.filled.get(way, 0) + count
        lost = marks & ~done & body.keep
        problem = f"{column.heading} is a ditto mark with nothing above to repeat. Write it out."
        body.faults.add(body.line[lost], problem)
        body.keep &= ~lost


def without_ditto_marks(column: Column) -> Column:
    """A column by itself. A mark with nothing above it is left empty."""
    if (marks := _marks(column, ())) is None:
        return column
    none = np.zeros_like(marks)
    return _carried(column, marks, none, none)[0].without(set(map(fold_label, _MARKS)))


def _marks(column: Column, meant: Collection[str]) -> Mask | None:
    if _MARKS.isdisjoint(column.values):
        return None
    found = [cell in _MARKS and fold_label(cell) not in meant for cell in column.values]
    return np.array(found)[column.codes]


def _carried(column: Column, wanted: Mask, unseen: Mask, breaks: Mask) -> tuple[Column, Mask]:
    """The column with the wanted rows filled from above, and those that could be."""
    above = np.maximum.accumulate(np.where(wanted | unseen, -1, np.arange(len(wanted))))
    done = wanted & (above >= 0) & ~(breaks | column.blank())[above]
    codes = np.where(done, column.codes[above], column.codes)
    return attrs.evolve(column, codes=codes).select(np.ones_like(done)), done


def _changes(column: Column, unseen: Mask) -> Mask:
    names = np.unique([fold_label(cell) for cell in column.values], return_inverse=True)[1]
    changes = np.zeros_like(unseen)
    changes[~unseen] = np.diff(names[column.codes[~unseen]], prepend=-1) != 0
    return changes


def _places_to_fill(body: Body) -> set[int]:
    named = {p: role for p, role in body.roles.items() if p not in body.header.inspections}
    places: set[int] = set()
    for name in body.options.fill_down:
        found = {
            place
            for place, role in named.items()
            if fold_label(name) in (fold_label(role), fold_label(body.header.cells[place]))
        }
        if not found and body.settable:
            problem = f"no column {name!r} is read. {suggest(name, set(named.values()))}"
            raise InputError(problem, "fill_down")
        places |= found
    return places
