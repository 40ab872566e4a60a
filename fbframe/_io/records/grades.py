"""The grammar of a finding that is a grade."""

import datetime
import re
from collections.abc import Sequence

from ..._data.findings import Finding, Kind
from ..tables.cells import Cell, CellError, fold_label, require_value
from ..tables.dates import is_date, typed_as
from .grammar import is_skipped, meanings

_NUMBER = re.compile(r"[-+]?[0-9]+(?:\.[0-9]+|,0{1,2}|,[0-9])?")
_THROUGH = re.compile("[-‐‑‒–—−~〜]| to ")


class GradeReader:
    """Reads one grade, or a set such as ``6 or 7``, ``6/7`` or the run ``5-7``.

    A label wins over any other reading of its text. A set leaves here in the labels' own order.
    """

    def __init__(self, labels: Sequence[str]) -> None:
        self._labels = labels
        self._places = {fold_label(label): place for place, label in enumerate(labels)}
        self._numbers = {
            float(text): place
            for text, place in self._places.items()
            if _NUMBER.fullmatch(text) and "," not in text
        }

    def read(self, cell: Cell) -> Finding:
        """The finding in a cell that is not empty."""
        require_value(cell)
        text = fold_label(cell)
        if places := self._one(text) or self._listed(text) or self._run(text):
            return Finding(Kind.GRADE, text=" or ".join(self._labels[p] for p in sorted(places)))
        if is_skipped(text):
            return Finding(Kind.SKIPPED)
        known = f"The grades are {', '.join(self._labels)}."
        both = " or ".join(self._labels[:2])
        if isinstance(cell, datetime.timedelta) or is_date(cell) or typed_as(cell):
            raise CellError(
                "looks like a date, which is what a spreadsheet makes of 6-7 or 6/7. "
                f"{known} Type it again in the form '{both}'."
            )
        readings = {"not inspected": "no grade", self._labels[0]: "that grade, and so on"}
        raise CellError(
            f"is not a grade. {known} Write one, or several as in '{both}'. "
            + meanings(cell, readings)
        )

    def _one(self, text: str) -> set[int]:
        place = self._places.get(text := text.strip())
        if place is None and _NUMBER.fullmatch(text):
            # A comma may as well list two grades, unless only zeros follow it.
            whole, _, rest = text.partition(",")
            listing = rest in self._places and whole in self._places
            place = None if listing else self._numbers.get(float(text.replace(",", ".")))
        return set() if place is None else {place}

    def _listed(self, text: str) -> set[int]:
        """A slash joins only neighbours, since ``5/9`` is more likely five out of nine."""
        for joint in (" or ", "/"):
            if all(parts := [self._one(part) for part in text.split(joint)]):
                places = set[int]().union(*parts)
                if joint != "/" or max(places) - min(places) + 1 == len(places):
                    return places
        return set()

    def _run(self, text: str) -> set[int]:
        """A label may itself hold a dash, so every dash is tried, and only one may fit."""
        ends = [
            (self._one(text[: m.start()]), self._one(text[m.end() :]))
            for m in _THROUGH.finditer(text)
        ]
        runs = [first | last for first, last in ends if first and last]
        return set(range(min(runs[0]), max(runs[0]) + 1)) if len(runs) == 1 else set()
