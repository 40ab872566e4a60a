"""Cells, and columns that hold each distinct cell once."""

import collections
import datetime
import json
import math
import numbers
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from typing import Any, ClassVar, Self, TypeAlias

import attrs
import numpy as np

from ..._base.types import Index, Mask

Cell: TypeAlias = str | int | float | datetime.datetime | datetime.timedelta
"""Tidy text, or a value that a workbook or a frame had typed. An empty cell is ``""``."""

# NFKC on the whole text would turn 10³ into 103, so it is kept to full-width forms and units.
_WIDE = re.compile("[\uff01-\uffee\u3380-\u33dd\xb5]+")
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


class CellError(Exception):
    """A cell that cannot be used. The message follows the column's name and the cell's value."""


class Unusable(str):
    """What a workbook's cell shows, where it has no value to rely on. ``problem`` says why."""

    problem: ClassVar[str]


class Uncalculated(Unusable):
    """A formula with no result."""

    problem = (
        "is a formula that was never calculated. Open the workbook in a spreadsheet program, "
        "recalculate every formula and save it."
    )


class ClockTime(Unusable):
    """A day or more, shown as a time of day."""

    problem = (
        "holds more than 24 hours, but its format shows only a time of day. If it is hours and "
        "minutes, give it the format [h]:mm; otherwise type the number again in a plain cell."
    )


def require_value(cell: Cell) -> None:
    """Refuse a cell that has no value to rely on."""
    if isinstance(cell, Unusable):
        raise CellError(cell.problem)


class _InUnit:
    """A cell whose unit is stated outside it: by its number format, or in another cell.

    As a label it is its plain value. Equal values in different units are different cells.
    """

    unit: str

    def __new__(cls, value: Any, unit: str = "") -> Self:
        cell = super().__new__(cls, value)  # type: ignore[call-arg]
        cell.unit = unit
        return cell

    def __eq__(self, other: object) -> bool:
        return getattr(other, "unit", None) == self.unit and super().__eq__(other) is True

    def __hash__(self) -> int:
        return hash((super().__hash__(), self.unit))


class NumberIn(_InUnit, float):
    """A number, with its ``unit`` as it was written."""


class TextIn(_InUnit, str):
    """Text, with the ``unit`` of any bare number in it."""


def in_toml(cell: Cell) -> str:
    """A cell's whole text as a TOML string, for a remedy that is to be typed as it stands."""
    return json.dumps(text_of(cell), ensure_ascii=False)


def tidy(text: str) -> str:
    """Text without stray spaces, invisible marks or full-width forms."""
    if not (text.isascii() and text.isprintable()):
        text = _WIDE.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def tidy_all(texts: list[str]) -> list[str]:
    """:func:`tidy` of many texts, which seldom need it."""
    joined = f"|{'|'.join(texts)}|"
    spaced = "  " in joined or " |" in joined or "| " in joined
    clean = joined.isascii() and joined.isprintable() and not spaced
    return texts if clean else list(map(tidy, texts))


def as_cell(value: object) -> Cell:
    """Any value from a workbook, a frame or a caller."""
    if isinstance(value, str):
        return value if isinstance(value, Unusable | TextIn) else tidy(str(value))
    if type(value) is float or type(value) is NumberIn:
        return "" if math.isnan(value) else value
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, np.datetime64 | np.timedelta64):
        return as_cell(value.astype(f"{value.dtype.kind}8[us]").item())
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, datetime.datetime):
        return (value.astimezone(datetime.UTC) if value.tzinfo else value).replace(tzinfo=None)
    if isinstance(value, datetime.date):
        return datetime.datetime(value.year, value.month, value.day)
    return value if isinstance(value, datetime.timedelta) else tidy(str(value))


def text_of(cell: Cell) -> str:
    """A cell as its owner sees it: a workbook's 12.0 is 12."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return str(cell).removesuffix(" 00:00:00")


def fold_label(value: object) -> str:
    """The form in which a table's headings and labels are compared.

    It keeps ``10³`` apart from ``103``, which the vocabulary's ``fold_word`` does not.
    """
    return text_of(as_cell(value)).casefold()


def quoted(cell: Cell) -> str:
    """A cell for a message."""
    text = text_of(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


@attrs.frozen(eq=False)
class Column:
    """A column: ``codes`` gives each row's place in ``values``, all of which are in use."""

    heading: str
    values: Sequence[Cell]
    codes: Index

    @classmethod
    def of(cls, heading: str, cells: Sequence[object]) -> "Column":
        """A column from values of any type."""
        if not set(map(type, cells)) <= {str, int, float, type(None)}:
            cells = [as_cell(cell) for cell in cells]
        builder = ColumnBuilder()
        builder.extend(cells, len(cells))
        return builder.finish(heading)

    def cell(self, row: int) -> Cell:
        """The cell in one row."""
        return self.values[int(self.codes[row])]

    def blank(self) -> Mask:
        """Which rows are empty."""
        if "" not in self.values:
            return np.zeros(len(self.codes), dtype=bool)
        return np.array([value == "" for value in self.values])[self.codes]

    def select(self, keep: Mask) -> "Column":
        """These rows only."""
        codes = self.codes[keep]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        values = [self.values[code] for code in np.flatnonzero(used).tolist()]
        return Column(self.heading, values, (np.cumsum(used) - 1)[codes])

    def without(self, missing: Collection[str]) -> "Column":
        """The column with these folded texts made empty."""
        values = ["" if fold_label(value) in missing else value for value in self.values]
        return attrs.evolve(self, values=values)

    def joined(self, other: "Column") -> "Column":
        """Two columns as one name, which is empty if either part is."""
        width = len(other.values)
        pairs, codes = np.unique(self.codes * width + other.codes, return_inverse=True)
        parts = [(self.values[p // width], other.values[p % width]) for p in pairs.tolist()]
        values = ["" if "" in pair else " / ".join(map(text_of, pair)) for pair in parts]
        return Column(f"{self.heading} / {other.heading}", values, codes)


class ColumnBuilder:
    """Gathers a column piece by piece, with no Python code run for a cell seen before."""

    def __init__(self) -> None:
        self._codes: collections.defaultdict[object, int] = collections.defaultdict()
        self._codes.default_factory = self._codes.__len__
        self._pieces = [np.empty(0, dtype=np.intp)]

    def extend(self, cells: Iterable[object], count: int) -> None:
        """Add ``count`` cells."""
        self._pieces.append(np.fromiter(map(self._codes.__getitem__, cells), np.intp, count))

    def finish(self, heading: str) -> Column:
        """The column. The builder is spent."""
        self._codes.default_factory = None
        cells: list[Any] = list(self._codes)
        values = tidy_all(cells) if set(map(type, cells)) == {str} else list(map(as_cell, cells))
        return Column(heading, values, np.concatenate(self._pieces))
