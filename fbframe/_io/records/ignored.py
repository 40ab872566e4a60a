"""Columns that nothing asked for, though they would change what the others mean."""

import functools
import re
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from ..._base.types import Index
from ..._data.records import Columns
from ..tables.cells import fold_label
from ..tables.header import bare_heading
from ..tables.plain import ranks
from ..tables.table import SourceTable
from .attributes import SpareColumns
from .sites import Names

_IDENTITY = re.compile(
    r"(?:tail|aircraft|airframe|airplane|a/c|ac|reg|registration|serial|s/n|sn|msn|ship|vessel|hull"
    r"|vehicle|engine|turbine|machine|asset|structure|bridge|span|plant|unit|tank|specimen|wing"
    r"|side|location|position|component|機番|号機)(?:[ .]*(?:serial|no|nr|number|id|name|#))*\.?"
)
_OF_A_VISIT = re.compile(
    r"inspector|operator|technician|\bby\b|remark|comment|note|date|report|order|shift|initials"
)
_ALIKE = {
    "count": re.compile(
        r"qty\.?|quantity|(?:no\.?|number) of (?:sites|parts|units|holes|items|specimens|trials)"
    ),
    "action": re.compile(r"disposition|(?:repair|replace|retire|scrapp)e?d?\??|work done"),
}
_TRIED = 8
"""The most columns with other headings that are read to see whether they tell sites apart."""


def note_alike(table: SourceTable, names: Sequence[str]) -> None:
    """Note the ignored columns that have another usual heading of these optional ones."""
    for name in names:
        if name in table.columns or name in table.options.columns:
            continue
        for heading in table.spare.values():
            if _ALIKE[name].fullmatch(bare_heading(heading)) and not table.options.ignores(heading):
                read, confirm = (table.options.advice(columns={name: h}) for h in (heading, ""))
                table.note_unread(
                    [heading],
                    f"The column {heading!r} was ignored. If it gives each row's {name}, set "
                    f"{read}. Otherwise confirm with {confirm}.",
                )


@attrs.frozen(eq=False, slots=False)
class Namesakes:
    """Whether sites that share a name are told apart by a spare column, as holes are by a tail.

    ``rows`` are in the table's order, and not yet arranged.
    """

    table: SourceTable
    sites: Names
    rows: Columns

    def suspicion(self) -> str | None:
        """What to say if such a column changes within a site."""
        found = [p for p in self._places(named=True) if self._changes(p)]
        found = found or list(self._restarting())[:1]
        if not found:
            return None
        return (
            f"{self._subject(found)} ignored, but changes within a site, so several sites may "
            f"have been merged into one. {self._remedy(found)}"
        )

    def telling_apart(self) -> str | None:
        """What to say if such a column parts most of the rows that repeat a site and a time."""
        rows = self.rows
        key = _paired(_paired(rows.site, ranks(rows.time)[1]), rows.method)

        def repeats(places: Sequence[int]) -> int:
            return len(key) - ranks(functools.reduce(_paired, map(self._labels, places), key))[0]

        before = repeats([])
        found = [place for place in self._places(named=True) if repeats([place]) < before]
        if not found:
            # A column that numbers the rows tells any of them apart.
            few = [p for p in self._places(named=False) if 2 * self._labels(p).max() < len(key)]
            found = sorted(few, key=lambda place: repeats([place]))[:1]
        if not found or 2 * repeats(found) > before:
            return None
        return (
            f"these repeat the site and time of other rows. {self._subject(found)} ignored, and "
            f"tells them apart. {self._remedy(found)}"
        )

    def _subject(self, places: Sequence[int]) -> str:
        names = " with ".join(repr(self.table.spare[place]) for place in places)
        return f"The column {names} was"

    def _remedy(self, places: Sequence[int]) -> str:
        headings, options = [self.table.spare[p] for p in places], self.table.options
        joined = options.advice(columns={"site": [*headings, *self.table.headings["site"]]})
        return (
            f"If it is part of a site's name, set {joined}. "
            f"Otherwise confirm with {options.advice(ignore=headings)}."
        )

    def _places(self, *, named: bool) -> list[int]:
        """The spare columns whose headings are those of an identity, or else could be."""
        used = {heading for headings in self.table.headings.values() for heading in headings}
        places = [
            place
            for place, heading in self.table.spare.items()
            if heading not in used
            and not self.table.options.ignores(heading)
            and bool(_IDENTITY.fullmatch(bare_heading(heading))) == named
            and not _OF_A_VISIT.search(bare_heading(heading))
        ]
        return places if named else places[:_TRIED]

    @functools.cached_property
    def _read(self) -> dict[int, Index]:
        return {}

    def _labels(self, place: int) -> Index:
        """Each row's label as a number. An empty cell goes with the label above it."""
        if place not in self._read:
            column = SpareColumns.of(self.table, self.sites).column(place)
            texts = [fold_label(cell).lstrip("0") for cell in column.values]
            labels = np.unique(texts, return_inverse=True)[1][column.codes]
            filled = ~column.blank()
            above = np.maximum.accumulate(np.where(filled, np.arange(len(filled)), filled.argmax()))
            row = np.searchsorted(self.table.line, self.rows.line)
            self._read[place], self._read[~place] = labels[above][row], filled[row].astype(np.intp)
        return self._read[place]

    def _changes(self, place: int) -> bool:
        """An attribute may stand on any one of its site's rows, so empty cells prove little."""
        labels, site = self._labels(place), self.rows.site
        filled = self._read[~place].astype(bool)
        if not filled.any():
            return False
        if ranks(_paired(site, labels)[filled])[0] > ranks(site[filled])[0]:
            return True
        return not filled.all() and self._restarts_with(place)

    @functools.cached_property
    def _steps(self) -> tuple[Index, Index]:
        """From each row to its site's next in the table: both rows, where the time turns back."""
        order = np.argsort(self.rows.site, kind="stable")
        step = np.diff(self.rows.time[order]) * (np.diff(self.rows.site[order]) == 0)
        back = min(step < 0, step > 0, key=np.count_nonzero)
        # Rows in no order turn back about half of the time.
        back &= 3 * back.sum() <= np.count_nonzero(step)
        return order[:-1][back], order[1:][back]

    def _restarts_with(self, place: int) -> bool:
        before, after = self._steps
        labels = self._labels(place)
        if not len(before) or (labels[before] == labels[after]).any():
            return False
        site = self.rows.site
        return ranks(_paired(site, labels))[0] == ranks(site)[0] + len(before)

    def _restarting(self) -> Iterator[int]:
        """The columns that change just where a site's clock starts again, and nowhere else."""
        for place in self._places(named=False):
            if len(self._steps[0]) > 1 and self._restarts_with(place):
                yield place


def _paired(one: Index, other: Index) -> Index:
    return ranks(one * (int(other.max()) + 1) + other)[1]
