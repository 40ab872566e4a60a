"""Names of sites and methods, and what a table says once for each site."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from ..._base.types import Array, Index, Mask
from ..tables import capacity
from ..tables.cells import Cell, CellError, Column, quoted, require_value, text_of
from ..tables.numbers import Notation
from ..tables.table import SourceTable

_FEW = 8


@attrs.frozen(eq=False)
class Names:
    """Distinct names in sorted order, whatever their letter case, and each row's place."""

    names: tuple[str, ...]
    index: Index
    merged: Sequence[tuple[str, str]]
    """Spellings that were taken for one name."""

    @classmethod
    def of(cls, texts: Sequence[str], codes: Index) -> "Names":
        """From the distinct texts of a column and its codes."""
        keys = list(map(str.casefold, texts))
        order = sorted(range(len(keys)), key=keys.__getitem__)
        place = np.empty(len(keys), dtype=np.intp)
        if len(set(keys)) == len(keys):
            place[order] = np.arange(len(keys))
            return cls(tuple(map(texts.__getitem__, order)), place[codes], ())
        spellings: dict[str, set[str]] = {}
        for code in order:
            spellings.setdefault(keys[code], set()).add(texts[code])
            place[code] = len(spellings) - 1
        merged = [(min(group), max(group)) for group in spellings.values() if len(group) > 1]
        return cls(tuple(map(min, spellings.values())), place[codes], merged)


def places_among(names: Sequence[str], among: Sequence[str]) -> Index:
    """Each name's place among some others, whatever its letter case; -1 if it is not there."""
    place = {name.casefold(): number for number, name in enumerate(among)}
    return np.array([place.get(name.casefold(), -1) for name in names], dtype=np.intp)


def read_count(cell: Cell, notation: Notation, least: int = 1) -> int:
    """How many identical sites or trials a row stands for."""
    if not least <= (count := notation.whole(cell)) <= capacity.COUNT:
        raise CellError(f"is not from 1 to {capacity.COUNT:,}. Correct it, or delete the row.")
    return count


def label(cell: Cell) -> str:
    """A cell as a name. A spreadsheet's error value is none."""
    if type(cell) is not str:
        require_value(cell)
    text = text_of(cell)
    if text[:1] == "#" and (text[-1] in "!?" or text == "#N/A"):
        raise CellError("is a spreadsheet error. Correct it, recalculate and save.")
    return text


def read_sites(table: SourceTable) -> Names:
    """The column ``site``."""
    column = table.columns["site"]
    plain: Any = column.values
    if set(map(type, plain)) != {str} or "#" in "".join(plain):
        plain = table.parse(column, label, "?")
    sites = Names.of(plain, column.codes)
    if (blank := column.blank()).any():
        table.reject(blank, f"{column.heading} is empty. {_unnamed(table, blank)}")
    if sites.merged:
        first, second = sites.merged[0]
        table.note(
            f"Sites whose names differ only in letter case, such as {first!r} and {second!r}, "
            "were taken to be one. If they are two, rename one."
        )
    return sites


def _unnamed(table: SourceTable, blank: Mask) -> str:
    """The remedies for rows with no site, which may go on from the row above or be totals."""
    said, options = "Name the site on every row.", table.options
    if not options.fill_down and not blank.all():
        above = options.advice(fill_down=["site"])
        said += f" If an empty one is the site of the row above, set {above}."
    if table.settable and blank.sum() <= _FEW:
        skip = options.advice(skip_lines=table.line[blank].tolist())
        said += f" If this is no record, such as a total, set {skip}."
    return said


def either(
    table: SourceTable,
    sites: Names,
    name: str,
    own: Array,
    listed: Array,
    other: str = "the table of sites",
) -> Array:
    """Each site's value from the records or from the table of sites, which must not disagree."""
    differs = (own != listed) & ~np.isnan(own + listed)
    if differs.any():
        rows = np.flatnonzero(differs[sites.index] & ~table.columns[name].blank())
        table.faults.add_each(
            table.line[rows],
            lambda n: (
                f"site {sites.names[sites.index[rows[n]]]} has another {name} in {other}. "
                "Give each site one value."
            ),
        )
    return np.where(np.isnan(own), listed, own)


def per_site(
    table: SourceTable,
    sites: Names,
    column: Column,
    read: Callable[[Cell], float],
    otherwise: str = "",
) -> Array:
    """The value that each site's rows agree on. Rows may leave it empty; NaN if they all do."""
    values = table.floats(column, lambda cell: np.nan if cell == "" else read(cell))
    rows = np.flatnonzero(~np.isnan(values))
    first = np.full(len(sites.names), len(values))
    np.minimum.at(first, sites.index[rows], rows)
    agreed = np.append(values, np.nan)[first]
    clash = rows[(values[rows] != agreed[sites.index[rows]]) & table.sound[rows]]

    def describe(place: int) -> str:
        row = clash[place]
        other = first[sites.index[row]]
        return (
            f"{column.heading} {quoted(column.cell(row))} differs from "
            f"{quoted(column.cell(other))} on {table.faults.name([table.line[other]])}, for the "
            f"same site {sites.names[sites.index[row]]}. Give each site one value; histories "
            f"that differ need names of their own.{otherwise}"
        )

    table.faults.add_each(table.line[clash], describe)
    return np.asarray(agreed)
