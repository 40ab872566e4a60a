"""The inspections that are to be predicted, and the checks on their rows."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ..._base.errors import InputError, located, suggest
from ..._base.types import Array, Index
from ..._data.attributes import Attributes, GivenAttributes
from ..._data.reports import InspectionAttributes
from ..._model.inspection_columns import read_inspections
from ..prepared import PreparedRecords
from .calendar import clocks, moment_of

LISTED = 10


@attrs.frozen(eq=False)
class Asked:
    """Inspections to predict. ``time`` is the site's usage, and ``given`` is what to echo."""

    sites: Sequence[str]
    time: Array
    given: Sequence[Any]
    places: Sequence[str]
    source: str = ""
    attributes: Attributes | None = None
    """Those of the inspections, with one for each row."""

    @classmethod
    def of(cls, prepared: PreparedRecords, rows: Sequence[Any], columns: Sequence[str]) -> "Asked":
        """From a site, a time in the records' own terms, and any values for these columns."""
        table = None if prepared.records is None else prepared.records._columns
        known = {}
        if table is not None:
            known = dict(zip(map(str.casefold, table.sites), np.c_[clocks(table)], strict=True))
        places, sites, times = [f"row {n + 1}" for n in range(len(rows))], [], []
        stated: list[Mapping[str, Any]] = []
        for place, row in zip(places, rows, strict=True):
            with located(place):
                stated.append(_stated_attributes(row, columns))
                if stated[-1].keys() != stated[0].keys():
                    raise InputError("has other attributes than row 1. Give all rows the same.")
                sites.append(str(row[0]))
                entry, rate = known.get(sites[-1].casefold(), (0.0, 1.0))
                times.append((moment_of(table, row[1]) - entry) * rate)
        by_column = {name: [each[name] for each in stated] for name in (stated or [{}])[0]}
        given = [row[1] for row in rows]
        return cls(sites, np.array(times), given, places, "", GivenAttributes(sites, by_column))

    def inspections(self, prepared: PreparedRecords) -> tuple[list[InspectionAttributes], Index]:
        """The distinct attributes of the inspections, and which of them each row has."""
        attributes = self.attributes or GivenAttributes(self.sites)
        return read_inspections(prepared.engine.strata.models, attributes, len(self.sites))

    def among(self, prepared: PreparedRecords) -> Index:
        """Each row's place among the sites in service. Any faulty rows are refused."""
        fleet, records = prepared.in_service, prepared.records
        serving = {name.casefold(): place for place, name in enumerate(fleet.names)}
        recorded = () if records is None else records._columns.sites
        listed = set(map(str.casefold, recorded))
        # Without records, any site is a new one.
        site = np.array([serving.get(s.casefold(), -1 if listed else 0) for s in self.sites], int)
        wrong = np.flatnonzero((site < 0) | ~(self.time >= fleet.last_time[site] * (1 - 1e-9)))

        def problem(row: int) -> str:
            name = self.sites[row]
            if site[row] >= 0:
                return (
                    f"site {name} is asked about at the age {self.time[row]:g}, before its last "
                    f"record at {fleet.last_time[site[row]]:g}. Give a later time. To test the "
                    "model on inspections that have happened, use a backtest."
                )
            if name.casefold() in listed:
                return f"site {name} is retired, so it has no next inspection. Delete the row."
            return (
                f"site {name} is not in the records. Correct its name, or give it a record that "
                f"says 'not inspected'. {suggest(name, recorded).partition('Choose')[0]}"
            ).strip()

        if len(wrong) == 1:
            raise InputError(problem(wrong[0]), self.places[wrong[0]], self.source)
        if len(wrong):
            lines = [f"  {self.places[row]}: {problem(row)}" for row in wrong[:LISTED].tolist()]
            lines += [f"  And {len(wrong) - LISTED:,} more."] * (len(wrong) > LISTED)
            head = f"{len(wrong):,} rows cannot be predicted."
            raise InputError("\n".join([head, *lines]), source=self.source)
        return site


def _stated_attributes(row: Any, columns: Sequence[str]) -> Mapping[str, Any]:
    """The third item of a row, if it has one."""
    items = [] if isinstance(row, str | Mapping) or not np.iterable(row) else list(row)
    stated = items.pop() if len(items) == 3 and isinstance(items[2], Mapping) else {}
    if len(items) != 2 or any(map(np.ndim, items)):
        raise InputError(f"{row!r} will not do. Give pairs, as in [('B12', 41)].")
    for name, value in stated.items():
        if name not in columns:
            advice = suggest(str(name), columns)
            raise InputError(f"{name!r} is not among the model's inspection_attributes. {advice}")
        if value is None or value != value:
            raise InputError(f"{name} is missing. Give it, or leave it out of every row.")
    return stated
