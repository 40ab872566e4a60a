"""Numbers as people write them: decimal commas, thousands marks, units."""

import datetime
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

import attrs

from .cells import Cell, CellError, require_value
from .units import LENGTH, TIME, UnitConverter

NUMBER = r"(?:[0-9](?:[0-9.,]|[ '’](?=[0-9]{3}))*|[.,][0-9]+)(?:e[-+]?[0-9]+)?"
"""The extent of an unsigned number in folded text. :meth:`Notation.number` has the last word."""

FRACTION = r"(?:[1-9][0-9]?[ -])?[0-9]{1,2}/(?:128|64|32|16|8|4|2)(?![0-9])"
"""A fraction as inches are divided, perhaps after a whole number."""

HOURS = re.compile(
    r"([0-9]+|[1-9][0-9]{0,2}(?:[,. '’][0-9]{3})+)(?::| ?h ?)([0-5][0-9])(?::([0-5][0-9]))?"
    r" ?(?:h|hrs?|hours|fh|m|min)?"
)
"""Hours and minutes, and perhaps seconds."""

_VULGAR = re.compile("(?<=[0-9]) ?[¼½¾⅛⅜⅝⅞]|[¼½¾⅛⅜⅝⅞]")
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_QUANTITY = re.compile(rf"([-+−]?) ?({FRACTION}|{NUMBER}) ?(.*)")
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WRITTEN = {
    mark: re.compile(
        rf"(?=.*[0-9])(?:[0-9]*|[1-9][0-9]{{0,2}}([{other} '’])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?(?:e[-+]?[0-9]+)?"
    )
    for mark, other in _OTHER.items()
}
_SURELY_DECIMAL = {
    mark: re.compile(
        rf"(?<![0-9.,])(?:[0-9]+[{mark}](?:[0-9]{{1,2}}|[0-9]{{4,}})|(?:0|[0-9]{{4,}})[{mark}][0-9]+)"
        rf"(?![0-9.,])|[0-9][{other} '’][0-9]{{3}}[{mark}][0-9]"
    )
    for mark, other in _OTHER.items()
}
_SURELY_THOUSANDS = {mark: re.compile(rf"[0-9][{mark}][0-9]{{3}}[.,][0-9]") for mark in _OTHER}
_HUNDREDS = re.compile(r"^[1-9][0-9]{2}(?![0-9.,])", re.MULTILINE)


class NotInches(CellError):
    """A fraction that is not one of an inch. ``1/2`` may as well mean 1 or 2."""


def plain_fractions(text: str) -> str:
    """Text with ``1½`` written as ``1 1/2``."""
    if text.isascii():
        return text

    def plain(sign: re.Match[str]) -> str:
        after_digit = text[: sign.start()][-1:].isdigit()
        return " " * after_digit + unicodedata.normalize("NFKC", sign[0].strip())

    return _VULGAR.sub(plain, text).replace("\u2044", "/")


def _hours(cell: Cell) -> float | None:
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 3600
    if not (isinstance(cell, str) and (parts := HOURS.fullmatch(cell.casefold()))):
        return None
    whole = _finite(float(re.sub("[^0-9]", "", parts[1])))
    return whole + int(parts[2]) / 60 + int(parts[3] or 0) / 3600


@attrs.frozen
class Notation:
    """How one column writes its numbers.

    Most numbers speak for themselves. For those like ``1,234``, ``decimal_in`` gives the decimal
    mark that applies, by the mark that they hold; with no entry they are refused.
    """

    declared: str | None = None
    decimal_in: Mapping[str, str] = attrs.field(factory=lambda: {".": "."})
    shown: frozenset[str] = frozenset()
    """The marks that are surely decimal ones somewhere in the table."""

    def number(self, text: str) -> float:
        """The value of text that matches :data:`NUMBER`."""
        if self.declared:
            marks = self.declared
        elif not (either := _EITHER.fullmatch(text)):
            marks = ".,"
        elif not (marks := self.decimal_in.get(either[1], "")):
            mark = either[1]
            raise CellError(
                f"is ambiguous: the {_NAMES[mark]} may mark decimals or thousands. Set "
                f'decimal = "{mark}" for decimals, or decimal = "{_OTHER[mark]}" for thousands.'
            )
        for mark in marks:
            if written := _WRITTEN[mark].fullmatch(text):
                digits = text.replace(written[1], "") if written[1] else text
                return _finite(float(digits.replace(",", ".")))
        under = f' under decimal = "{self.declared}"' if self.declared else ""
        raise CellError(f"is not a number{under}. Correct it.")

    def measure(self, text: str, unit: str | None, scale: UnitConverter) -> float:
        """Text that matches :data:`NUMBER` or :data:`FRACTION`, in the study's unit."""
        if "/" not in text:
            return scale.convert(self.number(text), unit)
        *whole, above, below = map(int, re.split("[ /-]", text))
        if (unit or scale.bare or scale.target) != "in" or above >= below:
            raise NotInches(
                "is not a number. Write a decimal, or a fraction with its unit: 1/16 in."
            )
        scale.require_target("is a fraction of an inch", "mm", "in")
        return scale.convert(sum(whole) + above / below, "in")

    def quantity(self, cell: Cell, scale: UnitConverter | None = None) -> float:
        """A signed number in the study's unit. Without a scale, it may be a percentage."""
        if isinstance(cell, int | float):
            value = _finite(cell)
            return (scale.convert(value, scale.unit_of(cell)) if scale else value) + 0.0
        require_value(cell)
        if scale and scale.dimension is TIME and (hours := _hours(cell)) is not None:
            scale.require_target("is in hours and minutes", "hours")
            return scale.convert(hours, "hours")
        if not isinstance(cell, str):
            # Formatted as a number, the cell would give its count of days, and be accepted.
            raise CellError(
                "is a date or a time, not a number. A spreadsheet makes those of entries such as "
                "1.2 and 1/16. Format the cell as text, and type the number again."
            )
        if cell == "":
            raise CellError("is empty. Fill it in.")
        if not (match := _QUANTITY.fullmatch(plain_fractions(cell.casefold()))):
            raise CellError("is not a number. Correct it.")
        sign, digits, rest = match.groups()
        unit = scale.dimension.named(rest) if scale and rest else None
        if rest and not unit and (scale or rest != "%"):
            raise CellError("is not a number, nor one with a known unit. Correct it.")
        if scale and (scale.dimension is LENGTH or "/" not in digits):
            value = self.measure(digits, unit or scale.unit_of(cell), scale)
        else:
            value = self.number(digits) / (100 if rest else 1)
        return (-value if sign in ("-", "−") else value) + 0.0

    def whole(self, cell: Cell) -> int:
        """A whole number."""
        if not (value := self.quantity(cell)).is_integer():
            raise CellError("is not a whole number. Correct it.")
        return int(value)


def notations(
    columns: Mapping[str, Sequence[Cell]],
    declared: str | None,
    semicolons: bool,
    shown: frozenset[str] = frozenset(),
) -> dict[str, Notation]:
    """Each numeric column's notation, from the numbers in the table that can be read one way only.

    ``1,234`` has a decimal comma if the table has others and no decimal point; it is a thousand
    and more if its column has the like of ``1,234.5``. The same goes for ``1.234``, which is
    also a decimal when nothing hints otherwise. Only a column's own decimals outweigh a hint of
    thousands: hours may be formatted as ``1.500`` beside sizes typed as ``0.5``. ``shown`` holds
    the decimal marks of the table's other columns.
    """
    if declared:
        return dict.fromkeys(columns, Notation(declared))
    texts = {
        name: "\n".join([cell for cell in cells if isinstance(cell, str)])
        for name, cells in columns.items()
    }
    decimals = {mark for mark in _OTHER if _shown(_SURELY_DECIMAL, mark, list(texts.values()))}
    decimals |= shown
    found = {}
    for name, text in texts.items():
        decimal_in = {}
        for mark, other in _OTHER.items():
            suspect = mark in text and (
                (mark == "." and semicolons) or _in_hundreds(columns[name], text)
            )
            if decimals == {mark} and (not suspect or _shown(_SURELY_DECIMAL, mark, [text])):
                decimal_in[mark] = mark
            elif mark not in decimals and _shown(_SURELY_THOUSANDS, mark, [text]):
                decimal_in[mark] = other
            elif mark == "." and not (decimals or suspect):
                decimal_in[mark] = mark
        found[name] = Notation(None, decimal_in, frozenset(decimals))
    return found


def _in_hundreds(cells: Sequence[Cell], text: str) -> bool:
    """Whether 1.077 would stand beside the like of 902, and so may be the next reading of hours."""
    typed = any(cell >= 100 for cell in cells if isinstance(cell, int | float))
    return typed or bool(_HUNDREDS.search(text))


def _shown(patterns: Mapping[str, re.Pattern[str]], mark: str, texts: Sequence[str]) -> bool:
    return any(mark in text and patterns[mark].search(text) for text in texts)


def _finite(value: float) -> float:
    if abs(value) > 1e300 or math.isnan(value):
        raise CellError("is not a finite number. Correct it.")
    return float(value)
