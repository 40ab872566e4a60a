"""An account of how a table was read, for its owner to check at a glance."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from .._base.errors import counted

_SHOWN = 6
_LINES_KEPT = 100
_SPELT = {"in": "inches"}


@attrs.frozen(kw_only=True)
class Account:
    """How a table was read. ``str()`` gives a paragraph, and :meth:`to_dict` the JSON's form.

    Attributes
    ----------
    source, layout, noun
        The file's name, the table's layout, and whether it has lines or rows.
    rows
        The number of rows that were used.
    columns, ignored
        The headings used for each standard column, and those that were not used.
    units
        For each column of times or sizes, the units that the table ``stated``, and the one that
        it was ``read_as``, if the study names one.
    left_out, filled
        The lines left out for each reason, and the number of cells filled in each way.
    sites, findings
        The number of sites and of each kind of finding, each row taken ``count`` times.
    site_table
        The account of a separate table of sites.
    nominal
        The number or the column from which the readings were subtracted, if they were.
    """

    source: str
    layout: str
    noun: str
    rows: int
    columns: Mapping[str, Sequence[str]]
    ignored: Sequence[str] = ()
    units: Mapping[str, Mapping[str, Any]] = attrs.Factory(dict)
    left_out: Mapping[str, Sequence[int]] = attrs.Factory(dict)
    filled: Mapping[str, int] = attrs.Factory(dict)
    sites: int | None = None
    findings: Mapping[str, int] = attrs.Factory(dict)
    site_table: "Account | None" = None
    nominal: float | str | None = None

    def using(self, name: str, wanted: Callable[[str], bool]) -> "Account":
        """The account with some of the ignored columns used after all, under this name."""
        used = [heading for heading in self.ignored if wanted(heading)]
        return attrs.evolve(
            self,
            columns={**self.columns, name: used} if used else self.columns,
            ignored=[heading for heading in self.ignored if heading not in used],
            site_table=self.site_table and self.site_table.using(name, wanted),
        )

    def to_dict(self) -> dict[str, Any]:
        """The account in JSON's own types. Of each reason, the first hundred lines are given."""
        return {
            "source": self.source,
            "layout": self.layout,
            "rows": self.rows,
            "columns": {name: list(headings) for name, headings in self.columns.items()},
            "ignored": list(self.ignored),
            "units": {name: dict(unit) for name, unit in self.units.items()},
            "left_out": {
                reason: {"rows": len(lines), "lines": list(lines[:_LINES_KEPT])}
                for reason, lines in self.left_out.items()
            },
            "filled": dict(self.filled),
            "sites": self.sites,
            "findings": dict(self.findings),
            "site_table": self.site_table and self.site_table.to_dict(),
        } | ({} if self.nominal is None else {"nominal": self.nominal})

    def __str__(self) -> str:
        sites = "" if self.sites is None else f" for {counted(self.sites, 'site')}"
        layout = f" ({self.layout})" * (self.layout not in ("long", "trials", "sites"))
        parts = {
            "Findings": [f"{count:,} {kind}" for kind, count in self.findings.items()],
            "Sizes": [] if self.nominal is None else [_losses(self.nominal)],
            "Columns": [_column(name, headings) for name, headings in self.columns.items()],
            "Ignored": [_some([*map(repr, self.ignored)])] * bool(self.ignored),
            "Units": [_unit(name, **unit) for name, unit in self.units.items()],
            "Left out": [
                f"{self.noun}{'s' * (len(lines) > 1)} {_some(lines)} ({reason})"
                for reason, lines in self.left_out.items()
            ]
            or ["nothing"],
            "Cells filled in": [f"{count:,} by {way}" for way, count in self.filled.items()],
        }
        said = [f"Read from {self.source}: {counted(self.rows, 'row')}{layout}{sites}."]
        said += [f"{title}: {', '.join(items)}." for title, items in parts.items() if items]
        return " ".join([*said, *[str(self.site_table)] * bool(self.site_table)])


def _some(items: Sequence[object]) -> str:
    more = f" and {len(items) - _SHOWN:,} more" * (len(items) > _SHOWN)
    return ", ".join(map(str, items[:_SHOWN])) + more


def _losses(nominal: float | str) -> str:
    value = f"in the column {nominal!r}" if isinstance(nominal, str) else f"of {nominal:g}"
    return f"the nominal value {value} less the reading"


def _column(name: str, headings: Sequence[str]) -> str:
    if [heading.casefold() for heading in headings] == [name]:
        return name
    if len(headings) > 3:
        return f"{name} from the {len(headings)} columns {headings[0]!r} to {headings[-1]!r}"
    return f"{name} from {' and '.join(map(repr, headings))}"


def _unit(name: str, stated: Sequence[str], read_as: str | None) -> str:
    stated = [_SPELT.get(unit, unit) for unit in stated]
    read_as = read_as and _SPELT.get(read_as, read_as)
    if not stated:
        return f"{name} taken to be in {read_as}" if read_as else f"{name} as written"
    if list(stated) == [read_as]:
        return f"{name} in {read_as}"
    fate = f"converted to {read_as}" if read_as else "not converted"
    return f"{name} in {' and '.join(stated)} ({fate})"
