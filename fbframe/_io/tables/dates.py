"""Dates, read only where the day and the month can be told apart."""

import datetime
import re
from collections.abc import Iterable, Sequence

from .cells import Cell, CellError, as_cell, quoted, require_value, text_of

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december"
_DATE = re.compile(
    r"([0-9]{1,4}|[a-z]{3,9})(?:[-/.年] ?| )([0-9]{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"(?:[-/.,月] ?| )([0-9]{1,4})日?"
    r"(?:[ t]([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:\.[0-9]+)?)? ?([ap]m)?)?"
)
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|(?:19|20)[0-9]{6}$")
_YEAR = re.compile(r"[12][0-9]{3}(?:[.,][0-9]+)?")
_SERIAL = re.compile(r"([3-9][0-9]{3}|[1-7][0-9]{4})(?:[.,][0-9]+)?")
_DAY_ZERO = datetime.date(1899, 12, 30)
_NO_YEAR = re.compile(r"([0-9]{1,2})(?:[-/ ]|\. ?)([a-z]{3})|([a-z]{3})[-/ ]([0-9]{1,2})")
_CENTURY_TURNS = 69
"""Two-digit years from here on are in the 1900s, as in POSIX."""


def is_date(cell: Cell) -> bool:
    """Whether a cell has the shape of a date, and not of a number."""
    if not isinstance(cell, str):
        return isinstance(cell, datetime.datetime)
    parts = _DATE.fullmatch(cell.casefold())
    if parts is None:
        return bool(_ISO.match(cell)) and not cell.isdigit()
    return all(part.isdigit() or _month(part) for part in parts.groups()[:2])


def typed_as(cell: Cell) -> tuple[int, int] | None:
    """The two numbers of which a spreadsheet may have made this date: 2 and 1 for ``2-Jan``."""
    if isinstance(cell, datetime.datetime):
        return cell.day, cell.month
    parts = _NO_YEAR.fullmatch(text_of(cell).casefold())
    if not (parts and (month := _month(parts[2] or parts[3]))):
        return None
    return (int(parts[1]), month) if parts[1] else (month, int(parts[4]))


def half_converted(cells: Sequence[Cell]) -> str | None:
    """A warning if a spreadsheet may have swapped day and month in some of a column's dates.

    One that expects the other order converts the dates that it can, and leaves the rest as text.
    """
    dates = (cell for cell in cells if isinstance(cell, datetime.datetime))
    if not (date := next((d for d in dates if d.month != d.day <= 12), None)):
        return None
    for cell in cells:
        parts = _DATE.fullmatch(cell.casefold()) if isinstance(cell, str) else None
        if parts and len(parts[1]) <= 2 and (parts[1] + parts[2]).isdigit():
            return (
                f"mixes date cells with dates as text, such as {quoted(cell)}, so a spreadsheet "
                f"may have swapped day and month in the date cells: {date:%Y-%m-%d} may stand for "
                f"{date:%Y-%d-%m}. Check them against their source, and write every date like "
                "2024-03-31."
            )
    return None


def is_year(cell: Cell) -> bool:
    """Whether a cell is a calendar year. A spreadsheet's number for a date since 1908 is larger."""
    return bool(_YEAR.fullmatch(text_of(cell)))


def read_year(cell: Cell) -> float:
    """The year that a cell names, with its fraction if it has one."""
    if cell == "":
        raise CellError("is empty. Fill it in.")
    if not is_year(cell):
        raise CellError("is not a year, but the times are years. Write it like 1987.")
    return float(text_of(cell).replace(",", "."))


class Calendar:
    """Reads the dates of one table. Without ``order``, a day above 12 in any of them shows it."""

    def __init__(self, order: str | None, cells: Iterable[Cell]) -> None:
        self._declared = order
        self._shown: set[str] = set()
        for cell in () if order else cells:
            if isinstance(cell, str) and (parts := _DATE.fullmatch(cell.casefold())):
                first, second, year = parts.groups()[:3]
                if (first + second).isdigit() and len(year) == 4:
                    if int(second) <= 12 < int(first) <= 31:
                        self._shown.add("dmy")
                    elif int(first) <= 12 < int(second) <= 31:
                        self._shown.add("mdy")

    @property
    def order(self) -> str | None:
        """The order of day and month, if it was declared or has been shown."""
        return self._declared or (next(iter(self._shown)) if len(self._shown) == 1 else None)

    def date(self, cell: Cell) -> datetime.datetime:
        """The moment that a cell names."""
        if isinstance(cell, datetime.datetime):
            return cell
        if cell == "":
            raise CellError("is empty. Fill it in.")
        text = text_of(cell)
        try:
            if parts := _DATE.fullmatch(text.casefold()):
                hour, minute, second = (int(part or 0) for part in parts.groups()[3:6])
                if parts[7]:
                    hour = hour % 12 + 12 * (parts[7] == "pm")
                return datetime.datetime(*self._day(*parts.groups()[:3]), hour, minute, second)
            if _ISO.match(text):
                return self.date(as_cell(datetime.datetime.fromisoformat(text)))
        except (ValueError, OverflowError):
            under = f' under date_order = "{self._declared}"' if self._declared else ""
            raise CellError(f"is no date of the calendar{under}. Correct it.") from None
        require_value(cell)
        if serial := _SERIAL.fullmatch(text):
            raise CellError(
                "is not a date, but looks like a spreadsheet's number for "
                f"{_DAY_ZERO + datetime.timedelta(int(serial[1]))}. If so, format the column as "
                "dates. If it is usage, head the column 'time', and remove the options in_service "
                "and usage_per_day."
            )
        if is_year(cell):
            raise CellError("is a year among dates. Write it like 2024-03-31, or give only years.")
        raise CellError("is not a date. Write it like 2024-03-31.")

    def _day(self, *parts: str) -> tuple[int, int, int]:
        fields = dict(zip(self._order(*parts), parts, strict=True))
        year = int(fields["y"])
        if len(fields["y"]) == 2:
            year += 1900 if year >= _CENTURY_TURNS else 2000
        elif len(fields["y"]) != 4:
            raise ValueError(year)
        return year, _month(fields["m"]) or int(fields["m"]), int(fields["d"])

    def _order(self, first: str, second: str, third: str) -> str:
        if first.isalpha():
            return "mdy"
        if len(first) == 4:
            return "ymd"
        if second.isalpha():
            return "ymd" if self._declared == "ymd" and len(third) == 2 else "dmy"
        if self._declared:
            return self._declared
        if len(third) != 4:
            raise CellError(
                "is ambiguous: the day, the month or the year may come first. "
                'Set date_order = "dmy", date_order = "mdy" or date_order = "ymd".'
            )
        if len(self._shown) == 1:
            return next(iter(self._shown))
        if int(first) == int(second) or min(int(first), int(second)) > 12:
            return "dmy"
        if self._shown:
            raise CellError(
                "is among dates in both orders, so no one date_order suits them all. Write each "
                "like 2024-03-31."
            )
        raise CellError(
            'is ambiguous: the day or the month may come first. Set date_order = "dmy" or '
            'date_order = "mdy".'
        )


def _month(name: str) -> int:
    months = enumerate(_MONTHS.split(), 1)
    return next((number for number, month in months if month.startswith(name)), 0)
