"""A separate table of sites, which may list some that have no record yet."""

import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from ..._base.errors import located
from ..._base.types import Array
from ..._data.findings import Finding, Kind
from ..._data.records import Action, Columns
from ..tables.cells import Cell
from ..tables.header import Shape, bare_heading
from ..tables.load import load
from ..tables.numbers import Notation
from ..tables.options import TableOptions
from ..tables.table import SourceTable, amount
from ..tables.units import TIME, UnitConverter
from .options import ALIASES, CALENDAR, RecordOptions
from .sites import Names, per_site, places_among, read_count, read_sites

_SHAPE = Shape(
    ("site",), ("time", "count", *CALENDAR), {"in_service": ALIASES["in_service"]}, kept=CALENDAR
)
_AGE = re.compile("(?:(?:present|current|total|flight) )?(?:age|usage|hours|cycles|flights)")
_SKIPPED = Finding(Kind.SKIPPED)


@attrs.frozen(eq=False)
class SiteTable:
    """The table that the option ``sites`` names."""

    table: SourceTable
    sites: Names
    notation: Mapping[str, Notation]

    @classmethod
    def read(cls, options: RecordOptions) -> "SiteTable":
        source, given = options.sites, dict[str, Any]()
        if _has_options(source):
            given = dict(source)
            source = given.pop("file")
        with located("sites"):
            own = TableOptions.read({"time_unit": options.time_unit} | given)
            table = load(source, [_SHAPE], own, label="sites")
        numeric = {"time", "count", "usage_per_day"} & set(table.columns)
        notation = table.notations({name: table.columns[name].values for name in numeric})
        sites = read_sites(table)
        table.faults.check()
        return cls(table, sites, notation)

    def values(self, name: str, read: Callable[[Cell], float], sites: tuple[str, ...]) -> Array:
        """What a column says of each of these sites. NaN where it says nothing."""
        if name not in self.table.columns:
            return np.full(len(sites), np.nan)
        values = per_site(self.table, self.sites, self.table.columns[name], read)
        self.table.faults.check()
        return np.append(values, np.nan)[places_among(sites, self.sites.names)]

    def counts(self, sites: tuple[str, ...]) -> Array:
        """Each site's ``count``, or NaN."""
        return self.values("count", lambda cell: read_count(cell, self.notation["count"]), sites)

    def added_to(self, rows: Columns) -> Columns:
        """The rows, and one that says ``not inspected`` for each listed site that has none."""
        old = len(rows.sites)
        recorded = np.bincount(rows.site, minlength=old) > 0
        absent = places_among(self.sites.names, rows.sites) < 0
        names = (*rows.sites, *(self.sites.names[n] for n in np.flatnonzero(absent).tolist()))
        listed = places_among(names, self.sites.names) >= 0
        has_rows = np.append(recorded, np.zeros(len(names) - old, dtype=bool))
        times, new = self._times(names), np.flatnonzero(listed & ~has_rows)
        self._note_unused_times(rows, times)
        if not len(new):
            return rows
        if len(unlisted := np.flatnonzero(has_rows & ~listed)):
            self.table.note(
                f"{names[new[0]]!r} is listed but has no record, and {names[unlisted[0]]!r} has "
                "records but is not listed. A site that is spelt in two ways counts as two: "
                "list every site under its name in the records."
            )
        self._note_ignored_ages()
        merged = Names.of(names, np.arange(len(names)))
        counts = np.empty(len(names), dtype=np.intp)
        counts[merged.index] = np.append(
            rows.counts, np.nan_to_num(self.counts(names)[old:], nan=1)
        )
        findings = rows.findings + (_SKIPPED,) * (_SKIPPED not in rows.findings)
        site = merged.index[np.append(rows.site, new)]
        order = np.argsort(site, kind="stable")
        added = {
            "time": np.nan_to_num(times[new]),
            "finding": findings.index(_SKIPPED),
            "method": rows.method.min(),
            "action": Action.LEAVE,
            "confidence": 1.0,
            "line": 0,
        }
        longer: dict[str, Any] = {
            name: np.append(getattr(rows, name), np.broadcast_to(value, len(new)))[order]
            for name, value in added.items()
        }
        return attrs.evolve(
            rows, sites=merged.names, counts=counts, findings=findings, site=site[order], **longer
        )

    def _times(self, sites: tuple[str, ...]) -> Array:
        heading = self.table.columns["time"].heading if "time" in self.table.columns else ""
        scale = UnitConverter(TIME, self.table.options.time_unit, heading)
        times = self.values("time", lambda cell: amount(cell, self.notation["time"], scale), sites)
        if heading:
            self.table.note_units(scale, heading)
        return times

    def _note_ignored_ages(self) -> None:
        if "time" in self.table.columns or "time" in self.table.options.columns:
            return
        for heading in self.table.spare.values():
            if _AGE.fullmatch(bare_heading(heading)):
                read, confirm = (
                    self.table.options.advice(columns={"time": h}) for h in (heading, "")
                )
                self.table.note(
                    f"Sites with no record were taken to be new. If the column {heading!r} gives "
                    f"their ages, set {read} for this table; otherwise confirm with {confirm}."
                )

    def _note_unused_times(self, rows: Columns, times: Array) -> None:
        last = np.flatnonzero((np.diff(rows.site, append=-1) != 0) & (rows.action != Action.RETIRE))
        if len(older := last[times[rows.site[last]] > rows.time[last]]):
            site = rows.site[older[0]]
            self.table.note(
                f"The time is read only for sites with no record, so {rows.sites[site]!r} is "
                f"taken to be at {rows.time[older[0]]:g}, its last record, and not at "
                f"{times[site]:g} ({len(older):,} such in all). To give a site's present age, "
                "write 'not inspected' at that time in the records."
            )


def _has_options(value: Any) -> bool:
    """Whether this is ``{"file": ..., option: ...}``, and not a mapping of columns."""
    if not isinstance(value, Mapping) or "file" not in value:
        return False
    named = isinstance(value["file"], str | os.PathLike)
    return named or set(value) <= {"file", *TableOptions.names()}
