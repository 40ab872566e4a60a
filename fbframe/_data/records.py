"""A fleet's inspection records, validated and held by column."""

import enum
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.arrays import distinct_rows
from .._base.errors import InputError
from .._base.types import Array, Index, Mask
from .account import Account
from .attributes import Attributes, GivenAttributes, plain_values
from .findings import FINDS, Finding, Kind
from .nominal import Nominal, complement, in_both_forms

_TALLIED = {
    Kind.SIZE: "measured",
    Kind.RANGE: "in a range",
    Kind.ABOUT: "estimated",
    Kind.WORDS: "called {}",
    Kind.GRADE: "graded {}",
}


class Action(enum.IntEnum):
    """What was done after an inspection."""

    LEAVE = 0
    REPAIR = 1
    RETIRE = 2
    REPLACE = 3
    """A new part. It differs from a repair only under a model with a repair law."""


@attrs.frozen(eq=False)
class Start:
    """What is known of the time before the sites' first rows. By default, that none is missing.

    Attributes
    ----------
    entry
        For each site, the age at which it was sound and so came to be listed, or else 0.
    every, method
        The spacing of earlier inspections whose results are lost, and their method.
    unknown
        Whether nothing is known of that time, so that the first inspection is taken as given.
    """

    entry: Array | None = None
    every: float | None = None
    method: str | None = None
    unknown: bool = False


@attrs.frozen(eq=False)
class Origins:
    """How the years or dates of some records became ages, so that others can do likewise.

    Attributes
    ----------
    years
        Whether the times were years, and not dates.
    entry
        Each site's entry into service, by its name without letter case: a year, or else seconds
        since 1970.
    usage_per_day
        Likewise. It is empty if ages are calendar time.
    date_order
        The order of day and month, if the records settle it.
    days
        The days in a unit of age, if ages are calendar time.
    """

    years: bool
    entry: Mapping[str, float]
    usage_per_day: Mapping[str, float]
    date_order: str | None
    days: float = 1.0


@attrs.frozen
class Failures:
    """The reading options by which ``failed`` would mean a find, or is confirmed as a failure."""

    rejected: str = 'findings = { "failed" = "found" }'
    broke: str = 'findings = { "failed" = "failed" }'
    beside_passes: bool = False
    """Whether neither is given, and the table's other findings are the like of ``passed``."""


@attrs.frozen(eq=False)
class Columns:
    """Rows sorted by site, then time.

    Rows of one site and time are different methods at one inspection; only the last of them
    may have an action other than ``LEAVE``. No row follows ``RETIRE``. A ``failed`` row has
    the action ``REPAIR``, ``REPLACE`` or ``RETIRE``. ``site``, ``finding`` and ``method`` index
    the tuples. ``line`` is 0 for a site that only the table of sites lists.
    """

    sites: tuple[str, ...]
    counts: Index
    findings: tuple[Finding, ...]
    methods: tuple[str, ...]
    site: Index
    time: Array
    finding: Index
    method: Index
    action: Index
    confidence: Array
    line: Index
    source: str = "records"
    notes: tuple[str, ...] = ()
    on_find: Action = Action.REPAIR
    """The action after a find that states none."""
    from_new: bool = True
    """Whether ``start`` was stated, and is not just assumed."""
    entry_heading: str = ""
    """The heading of an ignored column that seems to hold ages at entry."""

    start: Start = attrs.Factory(Start)
    attributes: Attributes | None = None
    replace_as: str = "replace"
    """How :meth:`Records.rows` spells ``REPLACE`` by default. Programs rely on ``repair`` there
    for records of cracks that were read."""
    origins: Origins | None = None
    """Where the ages count from, if the times were given as years or dates."""
    failed: Failures = attrs.Factory(Failures)
    account: Account | None = None
    """How the rows were read, without the numbers of sites and findings."""
    nominal: Nominal | None = None
    """What the readings were subtracted from, if they gave what remains. ``findings`` then holds
    the losses, which may be 0 or less."""

    def select(self, keep: Mask) -> "Columns":
        """These rows only. The tables that rows index stay as they are."""
        names = ("site", "time", "finding", "method", "action", "confidence", "line")
        return attrs.evolve(self, **{name: getattr(self, name)[keep] for name in names})

    def place(self, row: int) -> str:
        """Where a row came from, for a message."""
        where = f"line {self.line[row]}" if self.line[row] else "the table of sites"
        return f"{where} (site {self.sites[self.site[row]]}, time {self.time[row]:g})"

    def written(self, row: int) -> str:
        """A row's finding, in the terms of the records. What remains is given with its loss."""
        finding = self.findings[self.finding[row]]
        if self.nominal is None:
            return str(finding)
        return in_both_forms(finding, float(self.nominal.values[self.site[row]]))

    def spelling(self, finding: Finding, site: int) -> str:
        """What a row of this site must say to be read as this finding."""
        if self.nominal is None:
            return str(finding)
        return str(complement(finding, float(self.nominal.values[site])))

    def spellings(self) -> list[str]:
        """What each row must say to be read as its finding."""
        keys: list[Array | Index] = [self.finding]
        if self.nominal is not None:
            keys.append(self.nominal.values[self.site])
        examples, kind = distinct_rows(keys, len(self.site))
        texts = [self.spelling(self.findings[self.finding[r]], self.site[r]) for r in examples]
        return [texts[number] for number in kind.tolist()]

    def ordinal(self) -> Index:
        """Which of its site's inspections each row belongs to, from 0."""
        first = np.diff(self.site, prepend=-1) != 0
        number = np.cumsum(first | (np.diff(self.time, prepend=-1.0) != 0))
        return np.asarray(number - np.maximum.accumulate(np.where(first, number, 0)))

    def is_find(self) -> Mask:
        """Which rows report a crack."""
        return np.array([f.kind in FINDS for f in self.findings], dtype=bool)[self.finding]

    def inspections(self) -> tuple[Attributes, Index]:
        """The attributes of the inspections, and each row's place among them.

        A row that records no inspection has no attributes, and the place −1.
        """
        silent = np.array([f.kind in (Kind.SKIPPED, Kind.FAILED) for f in self.findings], bool)
        inspected = ~silent[self.finding]
        place = np.full(len(inspected), -1)
        lines, place[inspected] = np.unique(self.line[inspected], return_inverse=True)
        return (self.attributes or GivenAttributes(self.sites)).of_lines(lines), place

    def tally(self) -> dict[str, int]:
        """The rows of each kind of finding, or each grade, each as many times as its ``count``."""
        counts = np.bincount(self.finding, self.counts[self.site], len(self.findings))
        tally: dict[str, int] = {}
        for finding, count in zip(self.findings, counts.tolist(), strict=True):
            name = _TALLIED.get(finding.kind, finding.kind.value).format(finding.text)
            tally[name] = tally.get(name, 0) + int(count)
        return {name: count for name, count in tally.items() if count}

    def failures(self) -> int:
        """The number of ``failed`` rows, each as many times as its ``count``."""
        failed = np.array([f.kind is Kind.FAILED for f in self.findings], dtype=bool)
        return int(self.counts[self.site[failed[self.finding]]].sum())


class Records:
    """Inspection records. They come from :func:`read_records` or :func:`simulate`."""

    def __init__(self, _columns: Columns) -> None:
        self._columns = _columns

    def __len__(self) -> int:
        return len(self._columns.site)

    def __repr__(self) -> str:
        return f"<Records: {self.sites} sites, {self.inspections} inspections, {self.finds} finds>"

    @property
    def sites(self) -> int:
        """The number of sites, each as many times as its ``count``."""
        return int(self._columns.counts.sum())

    @property
    def inspections(self) -> int:
        """The number of rows, each as many times as its ``count``."""
        return int(self._columns.counts[self._columns.site].sum())

    @property
    def finds(self) -> int:
        """The number of rows that report a crack, each as many times as its ``count``."""
        return int(self._columns.counts[self._columns.site[self._columns.is_find()]].sum())

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader had to assume, each with the option that confirms or changes it."""
        return self._columns.notes

    @property
    def reading(self) -> Account | None:
        """How the table was read, or ``None`` for simulated records.

        Print it for the columns used and ignored, the units, the rows left out, and the numbers
        of sites and of each finding. Its ``to_dict()`` has the form of a result's ``reading``.
        """
        account = self._columns.account
        return account and attrs.evolve(account, sites=self.sites, findings=self._columns.tally())

    def first(self, inspections: int) -> "Records":
        """Each site's first so many inspections."""
        if inspections < 1:
            raise InputError(f"{inspections} keeps no records. Give 1 or more.", "inspections")
        return Records(self._columns.select(self._columns.ordinal() < inspections))

    def rows(
        self, *, attributes: Sequence[str] = (), replacements: bool = False
    ) -> Iterator[dict[str, Any]]:
        """The records as rows, in the form that :func:`read_records` reads.

        Parameters
        ----------
        attributes
            The names of the attributes to include: those of the sites, and of the inspections.
        replacements
            Whether a replacement that was read has the action ``replace``, and not ``repair``.
            Set it if the rows are for a model with a repair law.

        Yields
        ------
        dict
            Every standard column, and ``entry age`` if some site has one. The reading options
            ``start``, ``earlier``, ``grades`` and ``nominal`` are not in the rows: give them
            again. With ``nominal``, the findings are what remains, and the rows have any column
            that it names. Times are ages, even if they were read from years or dates.
        """
        table = self._columns
        known = table.attributes or GivenAttributes(table.sites)
        names = [attributes] if isinstance(attributes, str) else attributes
        names = [name for name in names if name.casefold() != "site"]
        own = {name: plain_values(known, name) for name in names if not known.by_row(name)}
        by_row: dict[str, list[Any]] = {}
        for name in (name for name in names if name not in own):
            inspections, place = table.inspections()
            # The place −1, of a row with no inspection, takes the empty value at the end.
            values = [*plain_values(inspections, name), ""]
            by_row[name] = [values[number] for number in place.tolist()]
        if table.start.entry is not None:
            own["entry age"] = table.start.entry.tolist()
        if table.nominal is not None and (column := table.nominal.column) is not None:
            own = {name: own[name] for name in own if name.casefold() != column.casefold()}
            own[column] = table.nominal.cells()
        actions = [action.name.lower() for action in Action]
        actions[Action.REPLACE] = "replace" if replacements else table.replace_as
        findings = table.spellings()
        closes = np.append((np.diff(table.site) != 0) | (np.diff(table.time) != 0), True)
        for row, site in enumerate(table.site.tolist()):
            yield {
                "site": table.sites[site],
                "time": float(table.time[row]),
                "finding": findings[row],
                "method": table.methods[table.method[row]],
                "action": actions[table.action[row]] if closes[row] else "",
                "count": int(table.counts[site]),
                "confidence": float(table.confidence[row]),
                **{name: values[site] for name, values in own.items()},
                **{name: values[row] for name, values in by_row.items()},
            }
