"""Whether the times are usage, years or dates, and what they count from."""

import contextlib
import datetime
import re

from .._io.tables.cells import CellError
from .._io.tables.dates import Calendar, is_date
from .._io.tables.units import TIME, UnitConverter
from .headings import role_of, words_of
from .layout import Layout, one_of
from .reading import Reading
from .sheet import Sheet, number_in
from .text import toml

_YEARS = (1900, 2100)
_DURATION = re.compile(r"[\d,]*\d{3}:[0-5]\d")


def settle_clock(sheet: Sheet, reading: Reading, layout: Layout, *, graded: bool) -> str:
    """Set the options that turn dates or years into ages, and return the unit of time if known."""
    cells = [cell for cell in layout.times if cell != ""]
    numbers = [number for number in map(number_in, cells) if number is not None]
    dated = 2 * sum(map(is_date, cells)) > len(cells)
    unit, role = _unit(layout.time_heading), role_of(layout.time_heading)
    usage = role in ("usage", "life") or reading.options.get("time_unit", unit) not in ("", "years")
    yearly = bool(numbers) and _YEARS[0] <= min(numbers) and max(numbers) <= _YEARS[1]
    # Other numbers under such a heading are left for the reader to refuse as dates.
    dated |= role == "date" and "date" in words_of(layout.time_heading) and not yearly
    if not dated and not (yearly and (role == "date" or not usage)):
        if any(isinstance(c, datetime.timedelta) or _DURATION.fullmatch(str(c)) for c in cells):
            reading.guess(("time_unit",), "hours", "The times are durations, read as hours.")
        for column in sheet.having("in_service"):
            reading.offer(
                f"{toml(column.heading)} goes unused: the times are taken to be each part's own, 0 "
                "when it was new. If they count from something else, correct them in the sheet."
            )
        return str(reading.options.get("time_unit", unit))

    what = "date" if dated else "year"
    first = _first_date(reading, layout) if dated else int(min(numbers))
    if reading.has("in_service") or reading.has("sites"):
        pass
    elif sheet.having("in_service") or reading.has("columns", "in_service"):
        why = f"is the {what} of entry into service, from which ages count"
        one_of(sheet, reading, "in_service", sheet.having("in_service"), why)
    elif graded:
        why = (
            f"No column gives a {what} of entry into service, so time counts from the first "
            "record. That changes no rate in the model below, but the times are not true ages."
        )
        reading.guess(("in_service",), first, why)
    else:
        example = "2015-06-30" if dated else "1987"
        question = (
            f"The times are {what}s, and no column says when the sites were new. Write one {what} "
            f"for all, such as {example}; or add a column in_service to the sheet and draft again."
        )
        other = "" if dated or role == "date" else " If they are usage, delete the next line."
        reading.ask(("in_service",), first, question + other)
    if reading.has("usage_per_day") or any(
        words_of(column.heading) == "usage per day" for column in sheet.columns
    ):
        return ""
    if dated:
        reading.guess(("time_unit",), "years", "Sites age by the calendar, in years.")
    return str(reading.options.get("time_unit", "years"))


def _unit(heading: str) -> str:
    """The unit that a heading names: in brackets, or else as one of its words."""
    words = re.sub(r"^[\d ]+", "", words_of(heading)).replace("tsn", "h").replace("csn", "fc")
    named = filter(None, map(TIME.named, reversed(words.split())))
    return UnitConverter(TIME, None, heading).bare or next(named, "")


def _first_date(reading: Reading, layout: Layout) -> datetime.date:
    """A cell that is no date is left for the reader to refuse."""
    calendar, dates = Calendar(reading.options.get("date_order"), layout.times), []
    for cell in layout.times:
        with contextlib.suppress(CellError):
            dates.append(calendar.date(cell).date())
    return min(dates, default=datetime.date(_YEARS[0], 1, 1))
