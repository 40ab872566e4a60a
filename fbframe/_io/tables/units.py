"""Units written after a number or in a heading."""

import re
from collections.abc import Mapping

import attrs

from .cells import Cell, CellError, NumberIn, TextIn


@attrs.frozen
class Dimension:
    """Units of one kind, and the option that names the study's.

    ``factors`` holds each unit's size in a common measure; ``None`` if it has no fixed size.
    """

    option: str
    factors: Mapping[str, float | None]
    spellings: Mapping[str, str]

    def named(self, text: str) -> str | None:
        """The unit that some folded text names, if any."""
        text = text.removesuffix(".")
        for unit, spellings in self.spellings.items():
            if text == unit or text in spellings.split():
                return unit
        return None


LENGTH = Dimension(
    "unit",
    {"um": 1e-3, "mm": 1.0, "cm": 10.0, "m": 1e3, "in": 25.4, "mil": 0.0254},
    {
        "um": "μm micron microns micrometre micrometres micrometer micrometers",
        "mm": "millimetre millimetres millimeter millimeters мм",
        "cm": "centimetre centimetres centimeter centimeters",
        "m": "metre metres meter meters",
        "in": "inch inches ins \" ″ ” ''",
        "mil": "mils thou",
    },
)
TIME = Dimension(
    "time_unit",
    {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
    | dict.fromkeys(("flight-hours", "cycles", "flights", "landings", "km", "miles")),
    {
        "hours": "h hr hrs hour 時間",
        "days": "d day 日",
        "weeks": "wk wks week",
        "months": "mo month",
        "years": "y yr yrs year 年",
        "flight-hours": "fh",
        "cycles": "cycle cyc fc",
        "flights": "flight",
        "landings": "landing",
        "km": "",
        "miles": "mi mile",
    },
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_WORD = re.compile(r"(?<![0-9])(?<![0-9][ -])(?<![^\W\d_])[^\W\d_]+")
_AT_END = re.compile(r"(?:[_/]|[,;:] ?| - |(?<![0-9]) (?!in\.?$|.$))([^_ /()\[\],;:]+)$")
_INCHES_AT_END = re.compile(r"\b(?:length|size|depth|width|crack|flaw|finding|a|c) (in|\")\.?$")
_PLAIN_WORDS = frozenset(
    {"um", "μm", "microns", "mm", "cm", "inch", "inches", "mils", "millimetres", "millimeters"}
    | {"hours", "hrs", "days", "weeks", "months", "years", "yrs"}
)
"""Words that name a unit wherever they stand in a heading."""


def is_unit(text: str) -> bool:
    """Whether folded text names a unit of size or of time."""
    return bool(LENGTH.named(text) or TIME.named(text))


def heading_unit(heading: str, dimension: Dimension) -> str | None:
    """The unit that a heading names: in brackets, or else at its end, or else by a plain word.

    ``Length (in) max``, ``Length, in`` and ``Days in use`` name one. ``Checked in`` does not, nor
    does the ``6 months`` of a heading that holds a quantity.
    """
    text = heading.casefold().strip(" :*#?†¹²³")
    named = []
    for inside in _BRACKETED.findall(text):
        named += [part.strip().removeprefix("in ") for part in re.split("[,;]", inside)]
    rest = _BRACKETED.sub("", text).strip()
    for pattern in (_AT_END, _INCHES_AT_END):
        named += pattern.findall(text) + pattern.findall(rest)
    words = {dimension.named(word) for word in _WORD.findall(text) if word in _PLAIN_WORDS} - {None}
    named += words if len(words) == 1 else ()
    return next(filter(None, map(dimension.named, named)), None)


class UnitConverter:
    """Brings one column to the study's unit, and keeps count of the units that it meets.

    A bare number is in the unit of the heading, as in ``Length (in)``, or else in the study's.
    """

    def __init__(self, dimension: Dimension, target: str | None, heading: str = "") -> None:
        self.dimension = dimension
        self.target = target
        self.bare = heading_unit(heading, dimension)
        self.met: dict[str, None] = {}
        """The units met so far, with ``""`` for none."""

    @property
    def leaves_bare_numbers(self) -> bool:
        """Whether a number with no unit after it needs no conversion."""
        return self.target is None or self.bare in (None, self.target)

    def unit_of(self, cell: Cell) -> str | None:
        """The unit that a cell's format, or another cell, states for it."""
        if not isinstance(cell, NumberIn | TextIn):
            return None
        if (unit := self.dimension.named(cell.unit)) is None:
            stated = f"is in {cell.unit!r}" if cell.unit else "has an empty cell for its unit"
            raise CellError(f"{stated}. Give one of the units {', '.join(self.dimension.factors)}.")
        return unit

    def require_target(self, what: str, *likely: str) -> None:
        """Refuse a value that is in a unit of its own, unless the study's unit is known."""
        if self.target is None:
            raise CellError(f"{what}. {self._naming(*likely)}.")

    def _naming(self, *units: str) -> str:
        options = " or ".join(f'{self.dimension.option} = "{unit}"' for unit in units)
        return f"Name the unit that the rest of the study uses, as in {options}"

    def convert(self, value: float, unit: str | None) -> float:
        """A value in the study's unit."""
        unit = unit or self.bare
        self.met[unit or ""] = None
        key = self.dimension.option
        if unit in (None, self.target) or (unit, self.target) == ("hours", "flight-hours"):
            return value
        assert unit
        if self.target is None:
            if (first := next(filter(None, self.met))) != unit:
                raise CellError(
                    f"is in {unit}, but others are in {first}. {self._naming(first, unit)}, and "
                    "all are converted to it."
                )
            return value
        given, wanted = self.dimension.factors[unit], self.dimension.factors[self.target]
        if given is None or wanted is None:
            raise CellError(
                f'is in {unit}, which cannot be converted to {key} = "{self.target}". '
                "Give every value in one unit."
            )
        return float(f"{value * given / wanted:.12g}")

    def assumption(self, name: str) -> str | None:
        """What was assumed of a column in which only some numbers have a unit."""
        if self.target is not None or len(self.met) != 2 or "" not in self.met:
            return None
        unit = next(filter(None, self.met))
        return (
            f"Some values of {name} are in {unit} and some have no unit. All were taken to be in "
            f"{unit}, and that to be the study's unit. "
            f'Confirm with {self.dimension.option} = "{unit}".'
        )
