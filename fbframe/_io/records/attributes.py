"""The attributes of sites, from the columns that the records and the table of sites have spare."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from ..._base.errors import InputError, suggest
from ..._base.types import Array, Index
from ..tables.cell_grid import HeldColumns
from ..tables.cells import Cell, CellError, Column, fold_label, quoted, text_of
from ..tables.faults import Faults
from ..tables.header import places_of
from ..tables.numbers import Notation, notations
from ..tables.options import TableOptions
from ..tables.rows.ditto import without_ditto_marks
from ..tables.table import SourceTable
from .sites import Names, label, places_among

Reader = Callable[[Column, Notation, TableOptions], Callable[[Cell], float]]
"""Gives the function that reads a filled cell of this column."""

_NO_VALUE = re.compile(r"n/?a|nan|null|[-–—?]+")
_DIGITS = re.compile("[0-9]+")
_DECIMAL = re.compile("[-+−]?[0-9]*[.,][0-9.,]+")


@attrs.frozen(eq=False)
class SpareColumns:
    """One table's unread columns by their places, with each row's line and site."""

    headings: dict[int, str]
    held: HeldColumns | None
    line: Index
    site: Index
    names: tuple[str, ...]
    site_heading: str
    options: TableOptions
    source: str
    noun: str
    semicolons: bool
    decimals: frozenset[str]
    mended: dict[int, Column]
    units: dict[int, str]

    @classmethod
    def of(cls, table: SourceTable, sites: Names) -> "SpareColumns":
        """Call this once the table's own numbers have been read, since they show its notation."""
        shared = {name: getattr(table.options, name) for name in TableOptions.names()}
        return cls(
            table.spare,
            table.held,
            table.line.astype(np.int32),
            sites.index.astype(np.int32),
            sites.names,
            table.columns["site"].heading if "site" in table.columns else "site",
            TableOptions(**shared),
            table.faults.source,
            table.faults.noun,
            table.semicolons,
            table.decimals,
            table.mended,
            table.spare_units,
        )

    def place(self, heading: str) -> int | None:
        """Where the column with this heading stands, if anywhere."""
        places = list(self.headings)
        found = [places[p] for p in places_of(heading, list(self.headings.values()))]
        if len(found) > 1:
            both = " and ".join(f"{p + 1} ({quoted(self.headings[p])})" for p in found)
            raise InputError(f"columns {both} may be {heading!r}. Rename one.", source=self.source)
        return found[0] if found else None

    def column(self, place: int) -> Column:
        """The column's cells, in the rows that were read."""
        if place in self.mended:
            return self.mended[place]
        assert self.held is not None
        faults = Faults(self.source, self.noun)
        line, column = self.held.read(place, faults, list(self.options.skip_lines))
        faults.check()
        heading = self.headings[place] + f" ({self.units.get(place)})" * (place in self.units)
        column = attrs.evolve(without_ditto_marks(column), heading=heading)
        if len(line) > len(self.line):
            column = column.select(np.isin(line, self.line))
        return column.without(self.options.missing) if self.options.missing else column

    def notation(self, column: Column) -> Notation:
        """How a column's numbers are written."""
        cells = {"": column.values}
        return notations(cells, self.options.decimal, self.semicolons, self.decimals)[""]


@attrs.frozen(eq=False)
class TableAttributes:
    """The :class:`Attributes` of records that were read. A column may stand in several tables."""

    sites: tuple[str, ...]
    tables: Sequence[SpareColumns]
    noun: str = "site"
    """What has the attributes, for a message: a site, or an inspection."""
    _known: dict[tuple[str, str], Any] = attrs.field(factory=dict, init=False, repr=False)

    def levels(self, column: str) -> tuple[tuple[str, ...], Index]:
        if ("levels", column) not in self._known:
            texts, codes = self._labels(column)
            labels, place = np.unique(np.array(texts, dtype=object)[codes], return_inverse=True)
            self._known["levels", column] = tuple(labels.tolist()), place
        labels, place = self._known["levels", column]
        return labels, place.copy()

    def numbers(self, column: str) -> Array:
        if ("numbers", column) not in self._known:
            values = self._complete(column, lambda _, notation, __: notation.quantity)
            self._known["numbers", column] = values
        return np.array(self._known["numbers", column])

    def error(self, column: str, site: int, message: str) -> InputError:
        holders = [table for table in self.tables if table.place(column) is not None]
        spots = []
        for table in holders + [table for table in self.tables if table not in holders]:
            rows = np.flatnonzero(self._site_of_rows(table) == site)
            if len(rows):
                place = table.place(column)
                filled = rows[:0] if place is None else rows[~table.column(place).blank()[rows]]
                spots.append((not len(filled), table, filled[0] if len(filled) else rows[0]))
        _, table, row = min(spots, key=lambda spot: spot[0])
        place_name = f"{table.noun} {table.line[row]}"
        return InputError(f"site {self.sites[site]}: {message}", place_name, table.source)

    def has(self, column: str) -> bool:
        return self.heading(column) is not None

    def by_row(self, column: str) -> bool | None:
        records = self.tables[0]
        if self._is_site(column) or (place := records.place(column)) is None:
            return False
        cells = records.column(place)
        notation = records.notation(cells)
        keys = [_key_or_blank(cell, notation) for cell in cells.values]
        level = np.unique(keys, return_inverse=True)[1][cells.codes]
        filled = np.array([key != "" for key in keys])[cells.codes]
        level, site = level[filled], records.site[filled].astype(np.intp)
        sites = len(np.unique(site))
        if len(np.unique(site * len(keys) + level)) > sites:
            return True
        on_first_rows_only = not filled.all() and sites == len(site)
        if on_first_rows_only or any(table.place(column) is not None for table in self.tables[1:]):
            return False
        return None if sites == len(site) or len(np.unique(level)) == 1 else False

    def of_lines(self, lines: Index) -> "TableAttributes":
        records = self.tables[0]
        rows = np.searchsorted(records.line, lines)
        names = tuple(records.names[site] for site in records.site[rows].tolist())
        place = np.full(len(records.line), -1)
        place[rows] = np.arange(len(rows))
        return TableAttributes(
            names, [attrs.evolve(records, site=place, names=names)], "inspection"
        )

    def heading(self, column: str) -> str | None:
        """A column's heading as it is written, if some table has that column."""
        found = ((table, table.place(column)) for table in self.tables)
        return next((table.headings[place] for table, place in found if place is not None), None)

    def stated(self, column: str, reader: Reader) -> Array:
        """The value that each site's rows agree on. NaN if they all leave it empty."""
        agreed = np.full(len(self.sites), np.nan)
        origin = np.zeros((2, len(self.sites)), dtype=np.intp)
        columns = self._columns(column)
        for number, (table, cells) in enumerate(columns):
            site, faults = self._site_of_rows(table), Faults(table.source, table.noun)
            values = self._parse(table, cells, site, reader, faults)
            rows = np.flatnonzero(~np.isnan(values) & (site >= 0))
            fresh = rows[np.isnan(agreed[site[rows]])]
            sites, first = np.unique(site[fresh], return_index=True)
            agreed[sites] = values[fresh[first]]
            origin[0, sites], origin[1, sites] = number, fresh[first]
            clash = rows[values[rows] != agreed[site[rows]]]
            self._list_changes(columns, number, clash, site[clash], origin, faults)
            faults.check()
        return agreed

    def _parse(
        self, table: SpareColumns, cells: Column, site: Index, reader: Reader, faults: Faults
    ) -> Array:
        """Each row's value. NaN where it is empty or faulty."""
        read = reader(cells, table.notation(cells), table.options)
        values, wrong = np.full(len(cells.values), np.nan), {}
        for code, cell in enumerate(cells.values):
            try:
                values[code] = np.nan if cell == "" else read(cell)
            except CellError as error:
                wrong[code] = f"{cells.heading} {quoted(cell)} {error}"
        rows = np.flatnonzero(np.isin(cells.codes, list(wrong)) & (site >= 0))
        faults.add_each(
            table.line[rows],
            lambda n: f"site {self.sites[site[rows[n]]]}: {wrong[int(cells.codes[rows[n]])]}",
        )
        return values[cells.codes]

    def _list_changes(
        self,
        columns: Sequence[tuple[SpareColumns, Column]],
        number: int,
        rows: Index,
        sites: Index,
        origin: Index,
        faults: Faults,
    ) -> None:
        table, cells = columns[number]

        def describe(n: int) -> str:
            (other, its), row = columns[origin[0, sites[n]]], origin[1, sites[n]]
            where = f"{other.noun} {other.line[row]}" + f" of {other.source}" * (other is not table)
            return (
                f"site {self.sites[sites[n]]}: {cells.heading} {quoted(cells.cell(rows[n]))} "
                f"differs from {quoted(its.cell(row))} on {where}. Give each site one value."
            )

        faults.add_each(table.line[rows], describe)

    def _labels(self, column: str) -> tuple[Sequence[str], Index]:
        """Some labels, and which each site has."""
        if self._is_site(column):
            return self.sites, np.arange(len(self.sites))
        codes: dict[str, int] = {}
        texts: dict[int, str] = {}

        def reader(_: Column, notation: Notation, __: TableOptions) -> Callable[[Cell], float]:
            def read(cell: Cell) -> float:
                text = _spelling(cell, notation)
                code = codes.setdefault(_key(text), len(codes))
                texts[code] = min(text, texts.get(code, text))
                return code

            return read

        index = self._complete(column, reader).astype(np.intp)
        return list(texts.values()), index

    def _complete(self, column: str, reader: Reader) -> Array:
        values = self.stated(column, reader)
        if not len(lacking := np.flatnonzero(np.isnan(values))):
            return values
        more = f" It is missing for {len(lacking):,} {self.noun}s in all." * (len(lacking) > 1)
        where = " or ".join(t.source for t in self.tables if t.place(column) is not None)
        problem = (
            f"{self.heading(column)} is missing. Give it on a row for this {self.noun} in {where}."
        )
        raise self.error(column, int(lacking[0]), problem + more)

    def _is_site(self, column: str) -> bool:
        own = [table.site_heading for table in self.tables]
        named = bool(places_of(column, own)) and self.heading(column) is None
        return named or fold_label(column) == "site"

    def _columns(self, column: str) -> list[tuple[SpareColumns, Column]]:
        if self._is_site(column):
            return [(t, Column("site", t.names, t.site)) for t in self.tables]
        places = [(table, table.place(column)) for table in self.tables]
        if found := [(table, table.column(place)) for table, place in places if place is not None]:
            return found
        known = {"site", *(text for table in self.tables for text in table.headings.values())}
        raise InputError(
            f"the model names the column {column!r}, which is not among the sites' attributes. "
            f"Add it here, or to a table under the reading option sites. {suggest(column, known)}",
            source=self.tables[0].source,
        )

    def _site_of_rows(self, table: SpareColumns) -> Index:
        """Each row's place in ``sites``, or -1 if its site was left out."""
        if table.names == self.sites:
            return table.site
        return places_among(table.names, self.sites)[table.site]


def _key(text: str) -> str:
    """What the spellings of one label share."""
    return (text.lstrip("0") or "0") if _DIGITS.fullmatch(text) else text.casefold()


def _key_or_blank(cell: Cell, notation: Notation) -> str:
    """A faulty cell counts as empty here. It is refused when its column is read."""
    try:
        return _key(_spelling(cell, notation))
    except CellError:
        return ""


def _spelling(cell: Cell, notation: Notation) -> str:
    """A cell as a label. A number is spelt one way, and a long serial number keeps its digits."""
    if _NO_VALUE.fullmatch(fold_label(cell)):
        raise CellError("marks a missing value. Give the site's own, or rename a real label.")
    if isinstance(cell, str) and _DECIMAL.fullmatch(cell):
        try:
            return text_of(notation.quantity(cell))
        except CellError:
            return cell
    return label(cell)
