"""Reading inspection records."""

import functools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from ..._base.arrays import used_entries
from ..._base.errors import InputError
from ..._data.account import Account
from ..._data.findings import Kind
from ..._data.records import Action, Columns, Records
from ..._plugins.interfaces import Membership
from ..tables.cells import fold_label
from ..tables.header import Shape
from ..tables.load import load
from ..tables.table import SourceTable
from . import lives, wide
from .attributes import SpareColumns, TableAttributes
from .columns import parse_rows
from .histories import arrange
from .ignored import Namesakes, note_alike
from .nominal import as_losses, check_magnitudes, holds_nominal, note_assumed_repairs, read_nominal
from .options import ALIASES, CALENDAR, RecordOptions
from .rejections import with_failures
from .site_table import SiteTable
from .sites import Names, read_sites
from .start import with_start

_LONG = Shape(
    ("site", "time", "finding"),
    ("method", "action", "count", "confidence", *CALENDAR),
    ALIASES,
    deferred=("entry",),
    kept=CALENDAR,
)


def read_records(
    source: Any, *, words: Mapping[str, Membership] | None = None, **options: Any
) -> Records:
    """Read and check a fleet's inspection records.

    Parameters
    ----------
    source
        A CSV, TSV or xlsx file, by path or open; a pandas or polars frame; or rows in memory,
        as dicts or as ``(site, time, finding)`` tuples. The optional columns are ``method``,
        ``action``, ``count`` and ``confidence``, in that order in a tuple. ``entry age`` gives
        a site's age when it came to be listed, and any other column is an attribute of the site
        that a model may name. Plain life data may have the columns ``start``, ``end``, ``count``.
    words
        The study's :class:`~fbframe.fuzzy.Words`. With them, an unknown word is listed among
        the faulty rows; without them, it is refused when the records are used.
    **options
        The reading options, named as in a study file and described in the manual's reference
        on records. For the file: ``sheet``, ``encoding``, ``separator``, ``decimal``,
        ``header_line``, ``skip_lines``, ``keep_lines``, ``fill_down``, ``ignore``, ``missing``.
        For your own labels: ``columns``,
        ``findings``, ``actions``, ``methods``. For findings that are grades: ``grades``, their
        labels with the best first, or a :class:`Grades`. For readings of what remains, such as
        a wall thickness: ``nominal``, a number or the name of a column. Each size is then the
        nominal value less the reading. For what the rows leave unsaid: ``blank``,
        ``on_find``, ``start``, ``earlier``, ``repeats``, ``unit``, ``time_unit``. For dates and
        years: ``in_service``, ``date_order``, ``usage_per_day``. For other layouts: ``layout``,
        ``times``. For a separate table of sites: ``sites``.

    Returns
    -------
    Records
        The same for any order of the rows. Its ``notes`` tell what had to be assumed, and its
        ``reading`` what was used and what was left out.

    Raises
    ------
    InputError
        Lists the faulty rows together, each with its line and the remedy.

    Examples
    --------
    >>> read_records([("A", 500, "none"), ("A", 1000, "1.2"), ("B", 1000, "small")])
    <Records: 2 sites, 3 inspections, 2 finds>
    """
    chosen = RecordOptions.read(options)
    if chosen.grades:
        chosen = _for_grades(chosen)
    if isinstance(words, Mapping) and not hasattr(words, "meaning"):
        from ...fuzzy import Words

        words = Words(words)
    expected = [*chosen.findings, *chosen.actions, *chosen.methods, *map(fold_label, words or ())]
    expected += map(fold_label, chosen.grades)
    table = load(source, _shapes(chosen), chosen, label="records", expected=[*expected, "なし"])
    listed = None if chosen.sites is None else SiteTable.read(chosen)
    rows, sites = _histories(table, chosen, words, listed)
    spare = _spare_columns(table, sites, listed)
    if listed:
        rows = listed.added_to(rows)
        table.notes += listed.table.notes
    rows = _finished(_without_empty_groups(rows, table), table)
    rows = attrs.evolve(rows, account=_account(rows, table, listed))
    if chosen.nominal is not None:
        rows = _with_nominal(rows, spare, table, chosen)
    attributes = TableAttributes(rows.sites, spare)
    rows = attrs.evolve(
        rows, attributes=attributes, replace_as="replace" if chosen.grades else "repair"
    )
    return Records(with_start(rows, attributes, chosen))


def _spare_columns(
    table: SourceTable, sites: Names, listed: SiteTable | None
) -> list[SpareColumns]:
    spare = [SpareColumns.of(table, sites)]
    if listed:
        spare.append(SpareColumns.of(listed.table, listed.sites))
    return spare


def _with_nominal(
    rows: Columns, spare: list[SpareColumns], table: SourceTable, options: RecordOptions
) -> Columns:
    """The finished rows, with the nominal values of their sites, and notes on the readings."""
    # Sites have been added and left out since the readings were subtracted.
    rows = attrs.evolve(rows, nominal=read_nominal(rows, spare, table, options))
    check_magnitudes(rows, table)
    note_assumed_repairs(rows, table, options)
    assert rows.account is not None
    account = attrs.evolve(rows.account, nominal=options.nominal)
    account = account.using("nominal", lambda heading: holds_nominal(heading, options))
    return attrs.evolve(rows, account=account, notes=tuple(table.notes))


def _for_grades(options: RecordOptions) -> RecordOptions:
    """The options, if none of them is only for cracks. A grade leaves its site in service."""
    if options.blank == "none":
        raise InputError('"none" is no grade. Use "not inspected", or fill them in.', "blank")
    if options.nominal is not None:
        raise InputError("does not apply to grades, which are not sizes. Remove it.", "nominal")
    if options.on_find not in (None, "leave"):
        raise InputError(
            "does not apply to grades, since every inspection gives one. Remove it, and record "
            "any work in a column 'action'.",
            "on_find",
        )
    if options.layout == "lives" or {"start", "end"} & set(options.columns):
        raise InputError("plain life data have no grades. Give site, time and finding.", "grades")
    return attrs.evolve(options, on_find="leave")


def _shapes(options: RecordOptions) -> list[Shape]:
    """The layouts that the options allow, in the order in which they are tried."""
    spread = functools.partial(wide.is_wide, options=options)
    sheet = attrs.evolve(
        _LONG, required=("site",), optional=("method", "count", *CALENDAR), spread=spread
    )
    if options.layout in ("long", "lives") and options.times:
        raise InputError('is only for a wide sheet. Remove it, or set layout = "wide".', "times")
    if options.layout == "wide" or options.times:
        return [sheet]
    if options.layout == "long":
        return [_LONG]
    named = {name for name, headings in options.columns.items() if headings}
    if {"start", "end"} & named:
        return [lives.INTERVALS]
    timed = {"time", "finding"} & set(options.columns)
    plain = [lives.TIMES] if timed else [lives.INTERVALS, lives.TIMES]
    if options.layout == "lives":
        return plain
    plain = [s for s in plain if named <= {*s.names, *s.deferred} and not options.grades]
    return [_LONG, *plain] if timed else [_LONG, sheet, *plain]


def _histories(
    table: SourceTable,
    options: RecordOptions,
    words: Mapping[str, Membership] | None,
    listed: SiteTable | None,
) -> tuple[Columns, Names]:
    """The checked rows in order, and the site of each row of the table."""
    plain = table.shape in (lives.INTERVALS, lives.TIMES)
    if plain and options.nominal is not None:
        raise InputError(
            "does not apply to plain life data, which have no sizes. Remove it, or give the "
            "columns site, time and finding.",
            "nominal",
        )
    sites = lives.read_units(table, options) if plain else read_sites(table)
    if table.shape is lives.INTERVALS:
        rows = lives.interval_rows(table, sites, options, listed)
        implied = np.zeros(len(rows.site), dtype=bool)
    else:
        rows, implied = parse_rows(table, sites, options, words, listed)
    if table.shape is lives.TIMES:
        lives.require_plain_times(table, sites, rows, options)
    if table.shape.spread:
        wide.drop_inspections(table, options)
    on_find = Action.RETIRE if plain else Action[(options.on_find or "repair").upper()]
    if not plain:
        note_alike(table, ["count"] if table.shape.spread else ["count", "action"])
    if len(rows.site):
        if options.nominal is not None:
            spare = _spare_columns(table, sites, listed)
            rows = as_losses(rows, read_nominal(rows, spare, table, options))
        namesakes = Namesakes(table, sites, rows)
        rows = arrange(attrs.evolve(rows, on_find=on_find), implied, options, table, namesakes)
        if table.spare and not plain and (suspicion := namesakes.suspicion()):
            table.note(suspicion)
            # Merged sites contradict each other, and the remedies for that would mislead.
            table.faults.add([table.header_line] * bool(table.faults), suspicion)
    table.faults.check()
    if not len(rows.site):
        raise InputError("every finding is empty. Add them.", source=table.faults.source)
    if plain:
        lives.require_retirement(options)
    return with_failures(rows, table, options), sites


def _without_empty_groups(rows: Columns, table: SourceTable) -> Columns:
    """A count of 0 adds nothing, unless the column counts cracks and not sites."""
    if rows.counts.all():
        return rows
    empty = rows.counts[rows.site] == 0
    clean = np.array([finding.kind is Kind.NONE for finding in rows.findings])[rows.finding]
    if empty.all() or (
        clean.any() and (empty == clean).all() and table.shape is not lives.INTERVALS
    ):
        options, lines = table.options, np.unique(rows.line[empty])
        table.faults.add(
            lines,
            f"the count is 0 {'in every row' if empty.all() else 'just where nothing was found'}. "
            "It should be the number of sites that a row stands for. If it counts cracks, set "
            f"{options.advice(columns={'count': ''})}. If there were no such sites, set "
            f"{options.advice(skip_lines=lines.tolist())}.",
        )
        table.faults.check()
    table.leave_out(rows.line[empty], "a count of 0")
    return rows.select(~empty)


def _account(rows: Columns, table: SourceTable, listed: SiteTable | None) -> Account:
    plain = table.shape in (lives.INTERVALS, lives.TIMES)
    layout = "wide" if table.shape.spread else "lives" if plain else "long"
    unused = () if rows.origins else CALENDAR
    site_table = listed.table.account("sites", unused) if listed else None
    return attrs.evolve(table.account(layout, unused), site_table=site_table)


def _finished(rows: Columns, table: SourceTable) -> Columns:
    """The rows with their notes, and with only the sites, findings and methods that they use."""
    used, site = used_entries(rows.site, len(rows.sites))
    if len(used) < len(rows.sites):
        if len(idle := np.setdiff1d(np.flatnonzero(rows.counts), used)):
            table.note(
                f"Sites with no inspection at all were left out: {len(idle):,}, such as "
                f"{rows.sites[idle[0]]!r}. To keep one, write 'not inspected' at its present time."
            )
        sites = tuple(rows.sites[number] for number in used.tolist())
        rows = attrs.evolve(rows, sites=sites, counts=rows.counts[used], site=site)
    findings, finding = used_entries(rows.finding, len(rows.findings))
    methods, method = used_entries(rows.method, len(rows.methods))
    return attrs.evolve(
        rows,
        findings=tuple(rows.findings[number] for number in findings.tolist()),
        methods=tuple(rows.methods[number] for number in methods.tolist()),
        finding=finding,
        method=method,
        notes=tuple(table.notes),
    )
