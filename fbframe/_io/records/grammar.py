"""The grammar of a finding."""

import datetime
import math
import re
from collections.abc import Mapping
from typing import Any

import attrs

from ..._base.errors import InputError
from ..._data.findings import Finding, Kind
from ..tables.cells import Cell, CellError, fold_label, in_toml, require_value, text_of
from ..tables.dates import is_date, typed_as
from ..tables.numbers import FRACTION, NUMBER, Notation, NotInches, plain_fractions
from ..tables.units import LENGTH, UnitConverter

_THING = "(?:cracks?|cracking|defects?|flaws?|faults?|findings?|indications?|damage)"
_SEEN = "(?:found|detected|seen|observed|noted)"
_SPELLINGS = {
    Kind.NONE: re.compile(
        rf"(?:none|nil|nothing|(?:no|nil) (?:recordable |relevant )?{_THING})(?: {_SEEN})?"
        rf"|not {_SEEN}|n\.?f\.?f|n\.?d\.?f|n\.?r\.?i|crack free|uncracked|miss"
        "|(?:異常|き裂|亀裂)?(?:なし|無し)"
    ),
    Kind.SKIPPED: re.compile("not inspected|uninspected|未点検|未検査"),
    Kind.FAILED: re.compile("failed|failure"),
    Kind.FOUND: re.compile(rf"found|detected|cracked|hit|crack(?: {_SEEN})?|(?:き裂|亀裂)あり"),
}
_SIZE = rf"({FRACTION}|{NUMBER}) ?([^\W\d]+\.?|[\"″”]|'')??"
_ONE = re.compile(rf"\+?{_SIZE}")
_RANGE = re.compile(rf"(?:from )?{_SIZE} ?(?:[-‐‑‒–—−~〜]|to) ?{_SIZE}")
_BETWEEN = re.compile(rf"between {_SIZE} and {_SIZE}")
_BELOW = re.compile(rf"(?:<=?|≤|≦|less than|under|below|up to) ?{_SIZE}")
_ABOVE = re.compile(rf"(?:>=?|≥|≧|more than|greater than|over|above|at least) ?{_SIZE}")
_ABOUT = re.compile(
    rf"(?:about|around|roughly|approximately|(?:approx|ca)\.?|circa|[~≈約]) ?{_SIZE}"
)
_NEGATIVE = re.compile(rf"[-−–] ?{_SIZE}")
_CRACK = re.compile(
    rf"(?:crack(?:ed)?(?: {_SEEN})?(?: length| size)?(?: of| -| ?[:,=])? ?(?P<after>.+?)(?: long)?"
    rf"|(?P<before>.+?)(?: long)? crack(?: {_SEEN})?)"
)
_NO_COUNT = re.compile(r"[0-9][.,][0-9]|[0-9] ?(?:[^\W\d]+\.?|[\"″”]|'')$")
"""A size shows itself by decimals or a unit: ``1 crack`` counts, and ``crack 2`` names."""
_PLACEHOLDERS = {"na", "nan", "null", "inf", "infinity", "nat", "true", "false"}
_NEVER_IN_WORDS = re.compile(r"[\d<>=~#/?+*%≤≥±]|^\W")
_LONGEST = 200
_FORMS = "Write none, found, failed, a size such as 1.25, 1.0-1.5, <1 or about 2, or a word."


def meanings(cell: Cell, readings: Mapping[str, str]) -> str:
    """A sentence with the option for each reading of a cell, from what to type to what it means."""
    if len(text_of(cell)) > _LONGEST:
        return "Shorten it."
    offers = [
        f"findings = {{ {in_toml(cell)} = {in_toml(typed)} }} for {what}"
        for typed, what in readings.items()
    ]
    return f"Or say what it means: {', or '.join(offers)}."


def _usual(cell: Cell) -> str:
    found = {"found": "a crack (or its size and unit, in place of found)"}
    if re.search("[0-9][.,][0-9]", text_of(cell)):
        return meanings(cell, found)
    return meanings(cell, {"none": "no crack", **found, "not inspected": "no inspection"})


def _made_a_date(cell: Cell, unit: str | None) -> CellError:
    """``unit`` is that of the cell's column, which the option ``findings`` does not share."""
    after = f" {unit}" if unit else ""
    readings = {}
    if pair := typed_as(cell):
        low, high = sorted(pair)
        readings = {f"{low}-{high}{after}": "a range", f"{pair[0]}.{pair[1]}{after}": "a size"}
        if low < high and re.fullmatch(FRACTION, f"{low}/{high}"):
            readings[f"{low}/{high} in"] = "a fraction of an inch"
    return CellError(
        "is a date, which is what a spreadsheet makes of a range such as 1-2. Format the column "
        f"as text and type it again. {meanings(cell, readings) if readings else ''}".rstrip()
    )


def is_skipped(text: str) -> bool:
    """Whether folded text says that no inspection was made."""
    return bool(_SPELLINGS[Kind.SKIPPED].fullmatch(re.sub("[-_]", " ", text.rstrip(".。 "))))


class _ZeroSize(Exception):
    """Some sheets write 0 for no crack, and others for a crack too small to measure."""


class FindingReader:
    """Reads the findings of one column. A study's own word wins over a built-in spelling.

    A word leaves here as its spelling. The vocabulary is asked only whether it knows a phrase,
    so that an unknown one is refused with its line. Its membership belongs to the model.

    ``remaining`` says that the numbers are what remains of a nominal value, which may be 0.
    """

    def __init__(
        self,
        notation: Notation,
        scale: UnitConverter,
        words: Mapping[str, Any] | None = None,
        *,
        remaining: bool = False,
    ) -> None:
        self._remaining = remaining
        self._notation = notation
        self._scale = scale
        self._words = words
        self._own = {fold_label(word): word for word in words or ()}

    def read(self, cell: Cell) -> Finding:
        """The finding in a cell that is not empty."""
        try:
            return self._read(cell)
        except _ZeroSize:
            readings = {"none": "no crack", "found": "a crack too small to measure"}
            raise CellError(f"is a size of zero. Correct it. {meanings(cell, readings)}") from None
        except NotInches:
            inches = {f"{cell} in": "inches"} if re.fullmatch(FRACTION, text_of(cell)) else {}
            raise CellError(
                "is not understood: a fraction is read only in inches. Write a size such as 1.25 "
                "or 1/16 in, or a range such as 1 to 2. "
                + meanings(cell, inches | {"found": "a crack of unknown size"})
            ) from None

    def _read(self, cell: Cell) -> Finding:
        require_value(cell)
        text = text_of(cell).casefold()
        if text in self._own:
            return Finding(Kind.WORDS, text=self._own[text])
        if isinstance(cell, datetime.datetime | datetime.timedelta):
            raise _made_a_date(cell, self._scale.bare)
        if isinstance(cell, int | float):
            return self._measured(self._notation.quantity(cell, self._scale))
        if len(text) <= _LONGEST:
            if finding := self._sized(plain_fractions(text), cell):
                return finding
            phrase = text.rstrip(".。 ")
            if phrase in self._own:
                return Finding(Kind.WORDS, text=self._own[phrase])
            for kind, spellings in _SPELLINGS.items():
                if spellings.fullmatch(re.sub("[-_]", " ", phrase)):
                    return Finding(kind)
            if crack := _CRACK.fullmatch(plain_fractions(phrase)):
                size = crack["after"] or crack["before"]
                if _NO_COUNT.search(size) and (finding := self._sized(size, cell)):
                    if self._remaining:
                        raise CellError(
                            "gives the size of a crack, but with the option nominal a number is "
                            "what remains. Write that number alone."
                        )
                    return finding
            if typed_as(cell) or is_date(cell):
                raise _made_a_date(cell, self._scale.unit_of(cell) or self._scale.bare)
            if finding := self._worded(phrase, cell):
                return finding
        raise CellError(f"is not understood. {_FORMS} {_usual(cell)}")

    def _sized(self, text: str, cell: Cell) -> Finding | None:
        if sizes := self._sizes(_ONE, text, cell):
            return self._measured(*sizes)
        if sizes := self._sizes(_RANGE, text, cell) or self._sizes(_BETWEEN, text, cell):
            low, high = sizes
            if low > high:
                raise CellError("runs from high to low. Give the lower size first.")
            return Finding(Kind.RANGE, low, high) if low < high else self._measured(low)
        if sizes := self._sizes(_BELOW, text, cell):
            if self._remaining and sizes[0] == 0:
                raise CellError("leaves less than nothing. Write 0 if nothing remains.")
            return Finding(Kind.RANGE, -math.inf, self._measured(*sizes).high)
        if sizes := self._sizes(_ABOVE, text, cell):
            return Finding(Kind.RANGE, sizes[0], math.inf)
        if sizes := self._sizes(_ABOUT, text, cell):
            return attrs.evolve(self._measured(*sizes), kind=Kind.ABOUT)
        if sizes := self._sizes(_NEGATIVE, text, cell):
            return self._measured(-sizes[0])
        return None

    def _sizes(self, pattern: re.Pattern[str], text: str, cell: Cell) -> list[float]:
        """The sizes in a match, in the study's unit. One unit serves both ends of a range."""
        if not (match := pattern.fullmatch(text)):
            return []
        numbers, written = match.groups()[::2], match.groups()[1::2]
        units = [LENGTH.named(unit) if unit else "" for unit in written]
        if None in units:
            return []
        shared = next(filter(None, units), None) or self._scale.unit_of(cell)
        return [
            self._notation.measure(number, unit or shared, self._scale)
            for number, unit in zip(numbers, units, strict=True)
        ]

    def _measured(self, size: float) -> Finding:
        if size < 0:
            raise CellError("is a negative size. Correct it.")
        if size == 0 and not self._remaining:
            raise _ZeroSize
        return Finding(Kind.SIZE, size, size)

    def _worded(self, phrase: str, written: str) -> Finding | None:
        """A phrase, unless it is more likely a mistyped number or a mark for "no data"."""
        suspect = not phrase or phrase in _PLACEHOLDERS or _NEVER_IN_WORDS.search(phrase)
        if self._words is not None:
            words: Any = self._words
            try:
                words.meaning(phrase)
            except InputError as error:
                if suspect:
                    return None
                raise CellError(
                    f"is not understood: {error.message} Define it under [words]. {_usual(written)}"
                ) from None
        elif suspect:
            return None
        return Finding(Kind.WORDS, text=phrase)
