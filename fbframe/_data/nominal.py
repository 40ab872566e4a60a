"""Readings of what remains, such as a wall thickness: the size is the nominal value less that."""

import math

import attrs

from .._base.types import Array
from .findings import Finding, Kind

NUMERIC = frozenset({Kind.SIZE, Kind.RANGE, Kind.ABOUT})
DIGITS = 11
"""The significant digits of the nominal value that a difference keeps."""


@attrs.frozen(eq=False)
class Nominal:
    """The value from which each site's readings were subtracted.

    Attributes
    ----------
    values
        By site, in the study's unit.
    column
        The column that gave them, as the option names it. None if the option is a number.
    unit
        The study's unit, if ``column`` itself names another. A row must then state it.
    """

    values: Array
    column: str | None = None
    unit: str | None = None

    def cells(self) -> list[float] | list[str]:
        """The values as the rows of a table give them under ``column``."""
        values: list[float] = self.values.tolist()
        return values if self.unit is None else [f"{value!r} {self.unit}" for value in values]


def subtract(nominal: float, value: float) -> float:
    """``nominal - value`` without rounding noise, so that 8.1 − 7.9 equals 10 − 9.8."""
    decimals = DIGITS - 1 - math.floor(math.log10(nominal))
    # Adding 0 turns −0 into 0.
    return round(round(nominal, decimals) - value, decimals) + 0.0


def complement(finding: Finding, nominal: float) -> Finding:
    """A reading of what remains as a loss, or a loss as what remains. A range's ends swap."""
    if finding.kind not in NUMERIC:
        return finding
    return Finding(finding.kind, subtract(nominal, finding.high), subtract(nominal, finding.low))


def shows_no_loss(finding: Finding) -> bool:
    """Whether every size that a finding allows is 0 or less."""
    return finding.kind in NUMERIC and finding.high <= 0


def in_both_forms(loss: Finding, nominal: float) -> str:
    """A finding as what remains, with its loss: ``7.2 (loss 2.8)``."""
    if loss.kind not in NUMERIC:
        return str(loss)
    shown = str(loss)
    if loss.kind is Kind.RANGE and math.isfinite(loss.high - loss.low):
        # A hyphen would be hard to tell from a minus sign.
        shown = f"{loss.low:.12g} to {loss.high:.12g}"
    return f"{complement(loss, nominal)} (loss {shown})"
