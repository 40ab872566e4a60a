"""Which columns hold the sites, the times and the findings."""

import datetime
import functools
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import attrs
import numpy as np

from .._base.errors import InputError
from .._io.records.options import RecordOptions
from .._io.records.wide import heading_time, is_wide
from .._io.tables.cells import Cell, Column, fold_label
from .._io.tables.dates import is_date
from .._io.tables.header import Shape
from .._io.tables.load import load
from .headings import role_of, words_of
from .reading import Reading, flag
from .sheet import Sheet, number_in
from .text import GUESSED, listed, toml

_OPTIONAL = {
    "count": "says how many identical sites a row stands for",
    "method": "names the method of inspection",
    "action": "says what was done after the inspection",
    "entry": "is the age at which a sound site came to be listed",
}


@attrs.frozen(eq=False)
class Layout:
    """The chosen columns. A table of intervals, or of bare failure times, has no ``findings``."""

    findings: Sequence[Column]
    times: Sequence[Cell]
    time_heading: str
    site: Column | None
    wide: bool = False
    actions: Sequence[Column] = ()


def choose_layout(sheet: Sheet, reading: Reading) -> Layout:
    """Settle the option ``columns``. Where the sheet has two readings, refuse and offer both."""
    given = reading.options.get("columns", {})
    timing = sheet.having("usage", "time", "life", "date")
    results = sheet.having("result", "grade", "size")
    long = {"time", "finding"} & set(given) or reading.options.get("layout") == "long"
    if not long and ("start" in given or (sheet.having("start") and sheet.having("end"))):
        return _intervals(sheet, reading)
    if not long and sheet.timed and (len(sheet.timed) > 1 or not (timing and results)):
        return _wide(sheet, reading)
    if not long and not results and sheet.having("life"):
        return _failure_times(sheet, reading)
    time = _time(sheet, reading)
    finding = _finding(sheet, reading)
    site = _site(sheet, reading, [time, finding])
    _optional(sheet, reading, *_OPTIONAL)
    return Layout([finding], time.values, time.heading, site)


def as_read(path: Path, reading: Reading, layout: Layout) -> Layout:
    """The same columns as the reader will have them, once it knows which is which.

    Only then can it fill in ditto marks, and set aside a row of units, a note or a total.
    """
    if not layout.findings:
        return layout
    options = RecordOptions.read(reading.options)
    names = ("site",) if layout.wide else ("site", "time", "finding", "action")
    columns = {name: options.columns[name] for name in names if options.columns.get(name)}
    shape = Shape(
        tuple(name for name in columns if name != "action"),
        ("action",) * ("action" in columns),
        spread=functools.partial(is_wide, options=options) if layout.wide else None,
    )
    chosen = attrs.evolve(options, columns=columns)
    table = load(path, [shape], chosen, label="records", expected=list(options.findings))
    if layout.wide:
        timed = [c for h, c in table.others if heading_time(h, options) not in (None, "")]
        return attrs.evolve(layout, findings=timed, site=table.columns["site"])
    time, actions = table.columns["time"], [c for k, c in table.columns.items() if k == "action"]
    site = table.columns.get("site")
    return Layout([table.columns["finding"]], time.values, time.heading, site, actions=actions)


def unused(sheet: Sheet, reading: Reading, layout: Layout) -> list[Column]:
    """The columns that the draft gives no part, and that the reader does not take unasked."""
    used = [*layout.findings]
    for name in reading.options.get("columns", {}):
        used += given_columns(sheet, reading, name)
    unasked = {"confidence", "entry", "usage per day", "site", "method", "count"}
    unasked -= set(reading.options.get("columns", ()))
    return [c for c in sheet.columns if c not in used and words_of(c.heading) not in unasked]


def given_columns(sheet: Sheet, reading: Reading, name: str) -> list[Column]:
    """The columns that ``columns`` names for one purpose."""
    value = reading.options.get("columns", {}).get(name, [])
    headings = [value] if isinstance(value, str) else value
    return [sheet.named(heading, f"columns.{name}") for heading in headings if heading]


def one_of(sheet: Sheet, reading: Reading, name: str, likely: Sequence[Column], why: str) -> Column:
    """The column that the user named, or else the only likely one."""
    if own := given_columns(sheet, reading, name):
        return own[0]
    if len(likely) == 1:
        heading = likely[0].heading
        obvious = fold_label(heading) == name
        reading.guess(("columns", name), heading, "" if obvious else f"{toml(heading)} {why}.")
        return likely[0]
    headings = [column.heading for column in likely or sheet.columns]
    if likely and len({re.sub(r"\d+", "", heading) for heading in headings}) == 1:
        raise InputError(
            f"{listed(headings)} seem to be of successive inspections, and to choose one would "
            "leave out the rest. Put each inspection on a row of its own."
        )
    flags = "".join(f"\n  {flag(f'columns.{name}', heading)}" for heading in headings[:30])
    if likely:
        doubt = f"{listed(headings)} are equally likely. Add one of these"
    else:
        doubt = (
            f"line {sheet.header_line} has no usual heading for it. If the headings are on another "
            "line, give its number with --set header_line=NUMBER. Otherwise add one of these"
        )
    raise InputError(f"cannot tell which column {why}: {doubt}:{flags}")


def _intervals(sheet: Sheet, reading: Reading) -> Layout:
    one_of(sheet, reading, "start", sheet.having("start"), "is the last age known to be sound")
    why = "is the age by which the life had ended, and is empty for a survivor"
    end = one_of(sheet, reading, "end", sheet.having("end"), why)
    _optional(sheet, reading, "count", "entry")
    return Layout([], [], end.heading, None)


def _failure_times(sheet: Sheet, reading: Reading) -> Layout:
    why = "is the age at which a unit failed. No column marks survivors, so all are taken as failed"
    life = one_of(sheet, reading, "start", sheet.having("life"), why)
    reading.guess(("columns", "end"), life.heading)
    _optional(sheet, reading, "count", "entry")
    reading.offer(
        "Units that have not failed belong in the sheet too, or lives come out too short. List "
        'them at their present ages, with a column "Status" of failed or survived, and draft again.'
    )
    return Layout([], [], life.heading, None)


def _wide(sheet: Sheet, reading: Reading) -> Layout:
    times, columns = zip(*sheet.timed, strict=True)
    ends = f"{toml(columns[0].heading)} to {toml(columns[-1].heading)}"
    reading.guess(("layout",), "wide", f"The headings {ends} are the times of the inspections.")
    if (site := _site(sheet, reading, columns)) is None:
        first = [column for column in sheet.columns[:1] if column not in columns]
        site = one_of(sheet, reading, "site", first, "names the site")
    _optional(sheet, reading, "count", "method", "entry")
    return Layout(columns, times, columns[0].heading, site, wide=True)


def _time(sheet: Sheet, reading: Reading) -> Column:
    """Usage comes before the calendar, since it is usage that tires a part."""
    usage, dates = sheet.having("usage", "time", "life"), sheet.having("date")
    # Beside a date, a bare "Time" is often the time of day.
    usage = [c for c in usage if not (dates and _mostly(c, _is_time_of_day))]
    dates = [c for c in dates if _mostly(c, is_date)] or dates
    hours = [c for c in usage if re.search(r"hour|hrs?\b|\bfh\b|tsn|\(h\)", c.heading.casefold())]
    counted = all(role_of(column.heading) == "usage" for column in usage if column not in hours)
    likely = (hours if counted else []) or usage or dates
    why = "gives each row's age or usage since new" if usage else "gives each row's time"
    chosen = one_of(sheet, reading, "time", likely, why)
    others = [c.heading for c in (*usage, *dates) if c is not chosen]
    if others and "time" not in reading.given.get("columns", {}):
        flags = " or ".join(flag("columns.time", heading) for heading in others)
        reading.offer(
            f"If damage follows {listed(others, 'or')} instead, draft again with {flags}."
        )
    return chosen


def _mostly(column: Column, test: Callable[[Cell], bool]) -> bool:
    cells = [cell for cell in column.values[:50] if cell != ""]
    return 2 * sum(map(test, cells)) > len(cells)


def _is_time_of_day(cell: Cell) -> bool:
    if isinstance(cell, datetime.timedelta):
        return cell.days == 0
    return bool(re.fullmatch(r"[012]?\d:\d\d(?::\d\d)?(?: ?[ap]m)?", fold_label(cell)))


def _finding(sheet: Sheet, reading: Reading) -> Column:
    """A result comes before a size, which is empty where nothing was found."""
    likely = sheet.having("result", "grade") or sheet.having("size")
    return one_of(sheet, reading, "finding", likely, "holds what was found")


def _site(sheet: Sheet, reading: Reading, taken: Sequence[Column]) -> Column | None:
    """The fewest likely columns that tell apart all that any of them does."""
    if own := given_columns(sheet, reading, "site"):
        return functools.reduce(Column.joined, own)
    # An ID that never repeats may be the record's, if some unknown column could be the site's.
    rival = any(repeats(column) for column in sheet.having("other") if column not in taken)
    names = [column for column in sheet.having("name") if repeats(column) or not rival]
    likely = [column for column in sheet.having("site") or names if column not in taken]
    chosen: list[Column] = []
    for column in sorted(likely, key=lambda column: -len(column.values)):
        if not chosen or changes_within(column, functools.reduce(Column.joined, chosen)):
            chosen.append(column)
    if not chosen:
        return None
    chosen.sort(key=sheet.columns.index)
    headings = [column.heading for column in chosen]
    if len(chosen) == 1:
        return one_of(sheet, reading, "site", chosen, "names the site")
    why = (
        f"{listed(headings)} together name the site. If one of them only says where the "
        "inspection took place, take it out."
    )
    reading.guess(("columns", "site"), headings, why)
    return functools.reduce(Column.joined, chosen)


def repeats(column: Column) -> bool:
    """Whether two rows have the same cell."""
    return len(column.values) < len(column.codes)


def changes_within(column: Column, site: Column) -> bool:
    """Whether some site has two values in a column. Empty cells and letter case do not count."""
    _, labels = np.unique([fold_label(cell) for cell in column.values], return_inverse=True)
    filled = ~column.blank()
    pairs = site.codes[filled] * len(column.values) + labels[column.codes[filled]]
    return len(np.unique(pairs)) > len(np.unique(site.codes[filled]))


def _optional(sheet: Sheet, reading: Reading, *names: str) -> None:
    for name in names:
        likely = sheet.having(name)
        if name == "count" and (serial := [c for c in likely if _numbers_the_rows(c)]):
            likely = [c for c in likely if c not in serial or fold_label(c.heading) == "count"]
            if not likely:
                reading.offer(f"{toml(serial[0].heading)} only numbers the rows.", mark=GUESSED)
        if likely and not reading.has("columns", name):
            one_of(sheet, reading, name, likely, _OPTIONAL[name])


def _numbers_the_rows(column: Column) -> bool:
    numbers = [number_in(column.cell(row)) for row in range(len(column.codes))]
    return len(numbers) > 2 and numbers == list(range(1, len(numbers) + 1))
