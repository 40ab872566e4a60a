"""Dates or years in place of usage."""

import datetime
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..._base.errors import InputError, located
from ..._base.types import Array
from ..._data.records import Origins
from ..tables.cells import Cell, CellError, fold_label, in_toml, quoted
from ..tables.dates import Calendar, half_converted, is_year, read_year
from ..tables.numbers import Notation
from ..tables.table import SourceTable
from ..tables.units import TIME
from .options import RecordOptions
from .site_table import SiteTable
from .sites import Names, either, per_site

_EPOCH = datetime.datetime(1970, 1, 1)
_DAY = 86_400.0
_SAMPLED = 50


def are_years(cells: Sequence[Cell]) -> bool:
    """Whether most of some cells are calendar years."""
    sample = [is_year(cell) for cell in cells[:_SAMPLED] if cell != ""]
    return 2 * sum(sample) > len(sample)


def note_unused_entries(
    table: SourceTable, times: Sequence[Cell], listed: SiteTable | None
) -> None:
    """Warn where times that were read as usage may be years, beside an entry into service."""
    for each in (table, *([listed.table] if listed else [])):
        if (column := each.columns.get("in_service")) and are_years(times):
            each.note(
                f"The times were read as usage, so the column {column.heading!r} was ignored. If "
                "they are calendar years, set columns = "
                f"{{ in_service = {in_toml(column.heading)} }}; if they are usage, confirm with "
                'columns = { in_service = "" }.'
            )


class Clock:
    """Turns dates or years into usage since each site's entry into service.

    ``known`` is what the records settled, when another table is read beside them.
    """

    def __init__(
        self,
        table: SourceTable,
        options: RecordOptions,
        sites: Names,
        dates: Sequence[Cell],
        notation: Notation,
        listed: SiteTable | None,
        known: Origins | None = None,
    ) -> None:
        self._table, self._options, self._sites, self._listed = table, options, sites, listed
        tables = [table.columns, listed.table.columns if listed else {}]
        entries = [cell for t in tables if "in_service" in t for cell in t["in_service"].values]
        self._known = known or Origins(are_years(dates), {}, {}, None)
        self._years = self._known.years
        self._calendar = Calendar(options.date_order or self._known.date_order, [*dates, *entries])
        needs = []
        if not entries and options.in_service is None and not known:
            kind, example = ("year", "1987") if self._years else ("date", "2015-06-30")
            needs.append(
                f"Give each site's {kind} of entry into service in a column 'in_service', or one "
                f"for all, as in in_service = {example}."
            )
        by_use = any("usage_per_day" in t for t in tables) or options.usage_per_day
        by_use = bool(known.usage_per_day if known else by_use)
        unit = options.time_unit or ("years" if self._years else None)
        days = TIME.factors[unit] if unit else None
        if not by_use and days is None:
            needs.append(
                'Give the study\'s unit of time, as in time_unit = "days" or time_unit = "years"; '
                "or, if it counts hours or cycles of use, those in a day, as in usage_per_day = 8."
            )
        if needs:
            example = quoted(next((date for date in dates if date != ""), ""))
            kind = "years" if self._years else "dates"
            message = f"the times are {kind}, such as {example}. {' '.join(needs)}"
            raise InputError(message, source=table.faults.source)
        self._entry = self._entries()
        self._daily = self._rates(notation) if by_use else None
        self._days = days or 1.0
        self._note_doubts(dates)

    def _note_doubts(self, dates: Sequence[Cell]) -> None:
        table = self._table
        heading = table.columns["time"].heading if "time" in table.columns else ""
        if self._years and fold_label(heading).startswith("date"):
            table.note(
                f"The column {heading!r} holds years alone, so each age is a difference of years, "
                "and may be up to a year out. Give whole dates, or confirm by heading it 'year' "
                'and setting columns = { time = "year" }.'
            )
        if doubt := half_converted(dates):
            table.note(f"{f'The column {heading!r}' if heading else 'The header'} {doubt}")
        for each in (table, *([self._listed.table] if self._listed else [])):
            column = each.columns.get("in_service")
            if column and (doubt := half_converted(column.values)):
                each.note(f"The column {column.heading!r} {doubt}")

    @property
    def too_early(self) -> str:
        """What is wrong with a row whose usage is negative."""
        if self._years:
            return "the year is before the site's entry into service. Correct one of them."
        return (
            "the date is before the site's entry into service. Correct one of them, or date_order."
        )

    def moment(self, cell: Cell) -> float:
        """A date, in seconds, or a year."""
        if self._years:
            return read_year(cell)
        return (self._calendar.date(cell) - _EPOCH).total_seconds()

    def usage(self, moments: Array | float) -> Array:
        """Each row's usage at a moment; negative before its entry into service."""
        since = moments - self._entry[self._sites.index]
        daily = None if self._daily is None else self._daily[self._sites.index]
        if not self._years:
            return np.asarray(since / _DAY * (1 / self._days if daily is None else daily))
        # The ratio comes first, so that whole years stay whole.
        year = TIME.factors["years"]
        assert year is not None
        return np.asarray(since * (year / self._days if daily is None else year * daily))

    def origins(self) -> Origins:
        """What was settled of each site, and of those that only the table of sites lists."""

        def by_name(name: str, own: Array, read: Callable[[Cell], float]) -> dict[str, float]:
            others = self._listed.sites.names if self._listed else ()
            theirs = self._listed.values(name, read, others) if self._listed else own[:0]
            pairs = zip((*others, *self._sites.names), np.append(theirs, own).tolist(), strict=True)
            return {site.casefold(): value for site, value in pairs if not math.isnan(value)}

        entry = by_name("in_service", self._entry, self.moment)
        daily = (
            {} if self._daily is None else by_name("usage_per_day", self._daily, self._listed_rate)
        )
        return Origins(self._years, entry, daily, self._calendar.order, self._days)

    def _entries(self) -> Array:
        given = self._options.in_service
        with located("in_service"):
            if isinstance(given, Mapping):
                own = {site: self._given(date) for site, date in given.items()}
                rest = np.array([own.get(name.casefold(), np.nan) for name in self._sites.names])
            else:
                rest = np.array(np.nan if given is None else self._given(given))
        stated = self._stated("in_service", self.moment, self.moment, self._known.entry)
        rest = np.where(np.isnan(stated), rest, stated)
        return self._complete(
            rest, "in_service", f"{'year' if self._years else 'date'} of entry into service"
        )

    def _given(self, date: Cell) -> float:
        try:
            return self.moment(date)
        except CellError as error:
            raise InputError(f"{quoted(date)} {error}") from None

    def _rates(self, notation: Notation) -> Array:
        known = self._known.usage_per_day
        stated = self._stated(
            "usage_per_day", lambda c: _rate(c, notation), self._listed_rate, known
        )
        rates = np.where(np.isnan(stated), self._options.usage_per_day or np.nan, stated)
        return self._complete(rates, "usage_per_day", "usage per day")

    def _listed_rate(self, cell: Cell) -> float:
        assert self._listed
        return _rate(cell, self._listed.notation["usage_per_day"])

    def _stated(
        self,
        name: str,
        read: Callable[[Cell], float],
        read_listed: Callable[[Cell], float],
        known: Mapping[str, float],
    ) -> Array:
        """What a column of the records or of the table of sites says of each site, or NaN."""
        values = np.full(len(self._sites.names), np.nan)
        if column := self._table.columns.get(name):
            values = per_site(self._table, self._sites, column, read)
        if known:
            kept = np.array([known.get(site.casefold(), np.nan) for site in self._sites.names])
            return either(self._table, self._sites, name, values, kept, "the records")
        if not self._listed:
            return values
        listed = self._listed.values(name, read_listed, self._sites.names)
        return either(self._table, self._sites, name, values, listed)

    def _complete(self, values: Array, name: str, what: str) -> Array:
        values = np.broadcast_to(values, len(self._sites.names))
        self._table.reject(
            np.isnan(values)[self._sites.index] & self._table.sound,
            f"the site has no {what}. Give it in the column or the option {name}.",
        )
        return values


def _rate(cell: Cell, notation: Notation) -> float:
    if (rate := notation.quantity(cell)) <= 0:
        raise CellError("is not above 0. Correct it.")
    return rate
