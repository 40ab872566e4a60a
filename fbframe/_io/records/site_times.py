"""A bare table of sites and times, such as the inspections to be predicted.

Its times are read as those of the records were: as numbers, as years or as dates. Years and
dates become ages by each site's entry into service, which the records have kept. The rows stay in
their own order, and may repeat.
"""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from ..._base.types import Array, Index
from ..._data.records import Columns
from ..tables.cells import Cell, CellError, text_of
from ..tables.header import Shape
from ..tables.load import load
from ..tables.table import SourceTable
from ..tables.units import TIME, UnitConverter
from .attributes import SpareColumns, TableAttributes
from .clock import Clock
from .options import ALIASES, CALENDAR, RecordOptions
from .sites import Names, places_among, read_sites

_SHAPE = Shape(("site", "time"), aliases=ALIASES)
_OF_ONE_FILE = ("sheet", "header_line", "skip_lines", "keep_lines")


@attrs.frozen(eq=False)
class SiteTimes:
    """The rows of such a table, in its own order.

    Attributes
    ----------
    sites, site
        The distinct names, as the table spells them, and each row's place among them.
    recorded
        Each row's place among the sites of the records, or -1 if its site is not there.
    time
        Each row's age, in the unit of the records' times.
    given
        Each row's time as it was written: a number where it is one, and otherwise text.
    line, noun, source
        Where each row stands, whether that is called a line or a row, and the table's name.
    attributes
        What the table's other columns say of ``sites``.
    notes
        What had to be assumed.
    """

    sites: tuple[str, ...]
    site: Index
    recorded: Index
    time: Array
    given: tuple[int | float | str, ...]
    line: Index
    noun: str
    source: str
    attributes: TableAttributes
    notes: tuple[str, ...]


def read_site_times(source: Any, records: Columns, options: Mapping[str, Any]) -> SiteTimes:
    """Read the table under the records' reading options, except those that point into one file.

    A site that the records lack needs its own entry into service, from a column or an option.
    """
    chosen = RecordOptions.read({k: v for k, v in options.items() if k not in _OF_ONE_FILE})
    named = {key: value for key, value in chosen.columns.items() if key in _SHAPE.names}
    table = load(
        source, [_SHAPE], attrs.evolve(chosen, columns=named), label="table", settable=False
    )
    sites, column = read_sites(table), table.columns["time"]
    notation = table.notations({"time": () if records.origins else column.values})["time"]
    spare = SpareColumns.of(table, sites)
    if records.origins:
        time = _ages(table, spare, sites, records, chosen)
    else:
        time = table.amounts(
            column, notation, UnitConverter(TIME, chosen.time_unit, column.heading)
        )
    table.faults.check()

    def as_given(cell: Cell) -> int | float | str:
        if records.origins and not records.origins.years:
            return text_of(cell)
        try:
            number = notation.quantity(cell)
        except CellError:
            return text_of(cell)
        return int(number) if number.is_integer() else number

    given = list(map(as_given, column.values))
    return SiteTimes(
        sites=sites.names,
        site=sites.index,
        recorded=places_among(sites.names, records.sites)[sites.index],
        time=time,
        given=tuple(given[code] for code in column.codes.tolist()),
        line=table.line,
        noun=table.faults.noun,
        source=table.faults.source,
        attributes=TableAttributes(sites.names, [spare]),
        notes=tuple(table.notes),
    )


def _ages(
    table: SourceTable, spare: SpareColumns, sites: Names, records: Columns, options: RecordOptions
) -> Array:
    for name in CALENDAR:
        headings = options.columns.get(name, (name, *ALIASES.get(name, ())))
        for place in [p for p in map(spare.place, headings) if p is not None][:1]:
            table.columns[name] = spare.column(place)
    rates = table.columns["usage_per_day"].values if "usage_per_day" in table.columns else ()
    notation, column = table.notations({"": rates})[""], table.columns["time"]
    clock = Clock(table, options, sites, column.values, notation, None, records.origins)
    time = clock.usage(table.floats(column, clock.moment))
    table.reject(np.asarray(time < 0), clock.too_early)
    return time
