"""The headings of a wide sheet, which has a row per site and a column per inspection."""

import re
from collections.abc import Sequence

from ..._base.errors import InputError, suggest
from ..tables.cells import Cell, Column, Unusable, fold_label, in_toml, quoted, text_of
from ..tables.dates import is_date
from ..tables.numbers import HOURS, NUMBER
from ..tables.table import SourceTable
from ..tables.unit_columns import in_unit
from ..tables.units import LENGTH, TIME, heading_unit
from .nominal import holds_nominal
from .options import RecordOptions
from .start import is_entry

_TIME = re.compile(rf"(?:t ?=|at |after |@)? ?(({NUMBER}) ?(.*))")


def heading_time(heading: Cell, options: RecordOptions) -> Cell | None:
    """The time or date that a heading states; ``""`` if the user has set the column aside."""
    if fold_label(heading) in options.times:
        return options.times[fold_label(heading)]
    if not isinstance(heading, str) or isinstance(heading, Unusable) or is_date(heading):
        return heading
    if HOURS.fullmatch(heading.casefold()):
        return heading
    match = _TIME.fullmatch(heading.casefold())
    return match[1] if match and (not match[3] or TIME.named(match[3])) else None


def _likely_time(heading: Cell) -> str:
    """The quantity of time within a heading such as ``Check at 1500 h``, or else an example."""
    for part in re.finditer(rf"({NUMBER}) ?([^\W\d]+)", fold_label(heading)):
        if TIME.named(part[2]):
            return in_toml(part[0])
    return "500"


def drop_inspections(table: SourceTable, options: RecordOptions) -> None:
    """Leave as spare only the columns that are not inspections."""
    table.spare = {
        p: text for p, text in table.spare.items() if heading_time(text, options) in (None, "")
    }
    table.held = table.held if table.spare else None


def is_wide(headings: Sequence[Cell], options: RecordOptions) -> bool:
    """Whether the headings beside the site's are those of inspections."""
    timed = sum(heading_time(heading, options) not in (None, "") for heading in headings)
    if options.layout == "wide" or options.times:
        return timed > 0
    return timed > 1 and not {"time", "date", "finding"} & set(map(fold_label, headings))


def inspections(table: SourceTable, options: RecordOptions) -> list[tuple[Cell, Column]]:
    """Each inspection's time and findings. A column that may be one is not dropped in silence."""
    headings = [fold_label(heading) for heading, _ in table.others]
    for given in options.times:
        if given not in headings:
            raise InputError(
                f"there is no such column. {suggest(given, headings)}", f"times.{given}"
            )
    found, ignored = [], []
    for heading, column in table.others:
        time = heading_time(heading, options)
        if time is None and (column.blank().all() or is_entry(heading, options)):
            continue
        if time is None and holds_nominal(heading, options):
            continue
        aside = f'set the column aside with times = {{ {in_toml(heading)} = "" }}.'
        if time is None and fold_label(heading) in ("action", "confidence"):
            problem = (
                f"a wide sheet has no column {quoted(heading)}. Use on_find or a long table, or"
            )
            table.faults.add([table.header_line], f"{problem} {aside}")
        elif time is None and re.search(r"\d", text_of(heading)):
            table.faults.add(
                [table.header_line],
                f"the heading {quoted(heading)} is not a time or a date. Give its time, as in "
                f"times = {{ {in_toml(heading)} = {_likely_time(heading)} }}, or {aside}",
            )
        elif time is None:
            ignored.append(text_of(heading))
        elif time != "":
            name = f"in the column {quoted(heading)}, the finding"
            unit = heading_unit(text_of(heading), LENGTH)
            cells = [in_unit(cell, unit) for cell in column.values] if unit else column.values
            found.append((time, Column(name, cells, column.codes)))
    if ignored:
        aside = ", ".join(f'{in_toml(heading)} = ""' for heading in dict.fromkeys(ignored))
        table.note_unread(
            ignored,
            "These columns are not inspections, and were ignored unless the model names them: "
            f"{', '.join(map(repr, ignored))}."
            f" Confirm with times = {{ {aside} }}, or give a time there.",
        )
    if options.layout is None and not options.times:
        table.note(
            f"The headings {quoted(found[0][0])} to {quoted(found[-1][0])} were taken for the "
            'times of the inspections. Confirm with layout = "wide".'
        )
    return found
