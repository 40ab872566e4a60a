"""Number formats that bear on a cell's meaning: those with a unit, and those of a clock."""

import datetime
import re

from ..cells import ClockTime, NumberIn
from ..units import is_unit

CLOCK = "h:mm"
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?![hms]+\])[^\]]*\]')
_NUMBER_THEN_TEXT = re.compile(r"(?:general|[#0?,. /]*[#0?](?:e[-+]0+)?)((?:\0.|[^\0#0?,%])+)")
_TIME_OF_DAY = re.compile(r"hh?:mm?(?::ss?(?:\.0+)?)?(?: ?am/pm)?")


def format_meaning(code: str) -> str | None:
    """The unit that a format shows after the number, or :data:`CLOCK`, or ``None``.

    ``0.0,"km"`` shows thousands of the stored number, so that is not the stored number's unit.
    """
    # Each literal character is marked by a NUL before it.
    marked = _LITERAL.sub(
        lambda part: "".join(f"\0{c}" for c in part[1] or part[2] or ""), code.casefold()
    )
    positive = re.split(r"(?<!\0);", marked)[0].strip()
    if _TIME_OF_DAY.fullmatch(positive.replace("\0", "")):
        return CLOCK
    shown = _NUMBER_THEN_TEXT.fullmatch(positive)
    unit = shown[1].replace("\0", "").strip(" ()[]") if shown else ""
    return unit if is_unit(unit) else None


def as_formatted(value: object, meaning: str) -> object:
    """A cell's value with what its format says of it."""
    if meaning != CLOCK:
        number = isinstance(value, int | float) and not isinstance(value, bool)
        return NumberIn(value, meaning) if number else value
    # A day or more under h:mm comes as a date in about 1900. A later one is a true date.
    if isinstance(value, datetime.date) and value.year < 1950:
        return ClockTime(value.strftime("%H:%M"))
    return value
