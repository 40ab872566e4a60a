"""A law of initial flaws that is given as a table."""

import itertools
from typing import Any, ClassVar

import attrs
import numpy as np

from fbframe import Array, InputError, SizeDistribution, parameter

from ._fields import Number, as_tuple, chances, falling, one_per_size, optional_column, rising


@attrs.frozen(kw_only=True)
class FlawTable:
    """A crack that is present from new, whose size follows a table.

    Rows are joined by straight lines on the paper that is usual for each kind of table, and the
    first line goes on downwards. A stretch that ends at a size of 0, or at a chance of 0 or 1,
    has no place on such paper and is straight on plain paper.

    Parameters
    ----------
    sizes
        They rise, in the study's unit of size.
    probabilities
        The chance that a flaw is no larger than each size. They rise, and are joined on Weibull
        paper: ln(−ln(1 − probability)) against ln(size).
    exceedances
        In place of ``probabilities``: the number of flaws larger than each size, in a unit of
        material. They fall, and are joined on logarithmic paper.
    amount
        With ``exceedances``, the units of material in a site. The product of the two is taken as
        the chance that the site's flaw is larger. Above 0.
    scale
        Multiplies every size. Above 0.
    extend
        Let the last line go on upwards. It is needed if the table leaves some flaws larger than
        its last size, and that size is short of the critical one.
    """

    table_columns: ClassVar[dict[str, str]] = {
        "sizes": "size",
        "probabilities": "probability",
        "exceedances": "exceedance",
    }
    optional_columns: ClassVar[tuple[str, ...]] = ("probability", "exceedance")

    sizes: tuple[float, ...] = attrs.field(converter=as_tuple, validator=rising)
    probabilities: tuple[float, ...] | None = optional_column(chances, rising, one_per_size)
    exceedances: tuple[float, ...] | None = optional_column(falling, one_per_size)
    amount: Number = parameter(above=0, default=1.0)
    scale: Number = parameter(above=0, default=1.0)
    extend: bool = False

    def flaw(self) -> SizeDistribution:
        """The distribution of the crack's size when the site is new.

        The result and its unit are as for :meth:`fbframe.InitialFlaw.flaw`.
        """
        sizes = np.array(self.sizes)
        if self.probabilities is None:
            return _Tabulated(sizes, np.array(self.exceedances), False, self.amount, self.scale)
        return _Tabulated(sizes, 1 - np.array(self.probabilities), True, self.amount, self.scale)

    def check(self) -> None:
        """Refuse a table that is no distribution."""
        if (self.probabilities is None) == (self.exceedances is None):
            raise InputError(
                "give either these or exceedances. In a file, the column is 'probability' or "
                "'exceedance'.",
                "probabilities",
            )
        if self.exceedances is None:
            if self.amount != 1:
                raise InputError("goes only with exceedances. Remove it.", "amount")
            left = [1 - chance for chance in self.probabilities or ()]
            if any(a == b for a, b in itertools.pairwise(left)):
                raise InputError("some are too small to tell apart. Keep one.", "probabilities")
        elif (most := self.amount * self.exceedances[0]) > 1:
            raise InputError(
                f"a site would hold {most:.3g} flaws above the first size, but it has one crack. "
                "Check the unit of amount, or divide the part into smaller sites.",
                "amount",
            )

    def check_sizes(self, initial: float, critical: float) -> None:
        """Refuse flaws below the size range, and an upper tail that the table leaves open.

        Parameters
        ----------
        initial, critical
            The study's size range, in its unit of size.
        """
        flaw, last = self.flaw(), self.scale * self.sizes[-1]
        if (least := float(flaw.isf(np.array(1 - 1e-6)))) < initial:
            raise InputError(
                f"gives flaws as small as {least:.3g}, below size.initial, {initial:g}. "
                "Lower size.initial to that or less.",
                "sizes",
            )
        left = float(flaw.sf(np.array(last)))
        if left > 0 and last < critical and not self.extend:
            raise InputError(
                f"the table ends at {last:g}, and says nothing of the {left:.3g} of flaws that "
                "are larger, which carry the most risk. Add rows up to the critical size, "
                f"{critical:g}, or set extend = true to continue the last two rows' line.",
                "sizes",
            )

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`."""
        return [
            cls(sizes=(0.0, 0.1, 0.5, 2.0), probabilities=(0.0, 0.6, 0.9999, 1.0)),
            cls(sizes=(0.1, 0.5, 2.0), exceedances=(6.0, 0.3, 0.01), amount=1e-3, extend=True),
        ]


@attrs.frozen(eq=False)
class _Tabulated:
    """sf(size) = amount · the table's ``beyond`` at size / scale."""

    sizes: Array
    beyond: Array
    weibull: bool
    amount: Number
    scale: Number

    def sf(self, size: Array, /) -> Array:
        with np.errstate(all="ignore"):
            size = np.maximum(size / self.scale, 0.0)
            row = self._stretch(self.sizes.searchsorted(size, side="right"))
            logs, heights = np.log(self.sizes), self._height(self.beyond)
            height = _line(np.log(size), logs, heights, row)
            found = np.where(
                self._on_paper(row),
                np.exp(-np.exp(height) if self.weibull else -height),
                _line(size, self.sizes, self.beyond, row),
            )
            return np.asarray(np.clip(self.amount * found, 0.0, 1.0))

    def isf(self, chance: Array, /) -> Array:
        with np.errstate(all="ignore"):
            chance = chance / self.amount
            row = self._stretch((-self.beyond).searchsorted(-chance, side="right"))
            logs, heights = np.log(self.sizes), self._height(self.beyond)
            found = np.where(
                self._on_paper(row),
                np.exp(_line(self._height(chance), heights, logs, row)),
                _line(chance, self.beyond, self.sizes, row),
            )
            return np.asarray(self.scale * np.maximum(found, 0.0))

    def _height(self, beyond: Array) -> Array:
        return np.asarray(np.log(-np.log(beyond)) if self.weibull else -np.log(beyond))

    def _stretch(self, after: Any) -> Any:
        """The row at which each value's stretch starts. The two outer stretches go on."""
        return np.clip(after, 1, len(self.sizes) - 1) - 1

    def _on_paper(self, row: Any) -> Any:
        placed = (self.sizes > 0) & np.isfinite(self._height(self.beyond))
        return (placed[:-1] & placed[1:])[row]


def _line(x: Array, xs: Array, ys: Array, row: Any) -> Array:
    """The straight line through a row and the next. Measured from the next, it keeps a tail."""
    return np.asarray(ys[1:][row] + (x - xs[1:][row]) * (np.diff(ys) / np.diff(xs))[row])
