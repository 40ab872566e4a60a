"""Laws of fatigue crack growth that have no closed form, and so give only their rate."""

from typing import ClassVar

import attrs
import numpy as np

from fbframe import Array, InputError, parameter

from ._fields import Number, one_per_size, optional_column, positive, rising


@attrs.frozen(kw_only=True)
class _IntensityLaw:
    """What the laws share: ΔK = geometry · β(a) · stress · √(π a), and a threshold on it."""

    table_columns: ClassVar[dict[str, str]] = {"sizes": "size", "factors": "factor"}

    c: Number = parameter(above=0)
    exponent: Number = parameter(above=0)
    stress: Number = parameter(above=0)
    cycles: Number = parameter(above=0)
    geometry: Number = parameter(above=0, default=1.0)
    threshold: Number = parameter(at_least=0, default=0.0)
    sizes: tuple[float, ...] | None = optional_column(rising)
    factors: tuple[float, ...] | None = optional_column(positive, one_per_size)

    def __attrs_post_init__(self) -> None:
        if self.sizes is not None and self.factors is None:
            raise InputError("is missing. Give the geometry factor at each size.", "factors")

    @property
    def knots(self) -> tuple[float, ...]:
        """The sizes at which the rate has corners: the table's."""
        return self.sizes or ()

    def check_sizes(self, initial: float, critical: float) -> None:
        """Refuse a table that does not cover the size range.

        Parameters
        ----------
        initial, critical
            The study's size range, in its unit of size.
        """
        if self.sizes and (self.sizes[0] > initial or self.sizes[-1] < critical):
            raise InputError(
                f"the geometry factors run from size {self.sizes[0]:g} to {self.sizes[-1]:g}, but "
                f"cracks grow from {initial:g} to {critical:g}. Add rows that reach those sizes.",
                "sizes",
            )

    def _intensity(self, size: Array) -> Array:
        """ΔK, or 0 where that is not above the threshold."""
        factor = np.interp(size, self.sizes, self.factors) if self.sizes and self.factors else 1.0
        intensity = self.geometry * self.stress * factor * np.sqrt(np.pi * size)
        return np.where(intensity > self.threshold, intensity, 0.0)


@attrs.frozen(kw_only=True)
class ParisTableGrowth(_IntensityLaw):
    """The Paris law with a geometry factor by size: da/dt = cycles · c · ΔK^exponent.

    ΔK = geometry · β(a) · stress · √(π a), where β joins the table's points by straight lines.

    Parameters
    ----------
    c, exponent, stress, cycles, geometry
        As for :class:`ParisGrowth`.
    threshold
        A crack grows only while ΔK is above this. 0 or more.
    sizes, factors
        The table of β, which covers ``size.initial`` to ``size.critical``. Without it β is 1.
    """

    def growth_rate(self, size: Array) -> Array:
        """da/dt for a crack of ``size``.

        Arguments, units and result are as for :meth:`fbframe.GrowthRate.growth_rate`.
        """
        return np.asarray(self.cycles * self.c * self._intensity(size) ** self.exponent)

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`, each with its size range."""
        table = {"sizes": (0.0, 1.0, 4.0, 20.0), "factors": (3.0, 1.6, 1.1, 1.5)}
        law = cls(c=5e-14, exponent=3.2, stress=70.0, cycles=1e4, threshold=150.0, **table)
        return [(law, (0.0, 20.0))]


@attrs.frozen(kw_only=True)
class WalkerGrowth(_IntensityLaw):
    """Walker's law: da/dt = cycles · c · (ΔK / (1 − ratio)^(1 − gamma))^exponent.

    Parameters
    ----------
    c, exponent, stress, cycles, geometry, threshold, sizes, factors
        As for :class:`ParisTableGrowth`. ``c`` is the coefficient at a ratio of 0.
    ratio
        The stress ratio R, the least stress of a cycle over the greatest. Below 1.
    gamma
        From 0, where only the greatest stress matters, to 1, where only the range does.
    """

    ratio: Number = parameter(below=1)
    gamma: Number = parameter(at_least=0, at_most=1)

    def growth_rate(self, size: Array) -> Array:
        """da/dt for a crack of ``size``.

        Arguments, units and result are as for :meth:`fbframe.GrowthRate.growth_rate`.
        """
        effective = self._intensity(size) / (1 - self.ratio) ** (1 - self.gamma)
        return np.asarray(self.cycles * self.c * effective**self.exponent)

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`, each with its size range."""
        law = cls(c=5e-14, exponent=3.2, stress=70.0, cycles=1e4, ratio=0.3, gamma=0.6)
        return [(law, (0.0, 20.0))]


@attrs.frozen(kw_only=True)
class FormanGrowth(_IntensityLaw):
    """Forman's law: da/dt = cycles · c · ΔK^exponent / ((1 − ratio) · toughness − ΔK).

    A crack runs away where the denominator reaches 0, even if that is short of the critical size.

    Parameters
    ----------
    c, exponent, stress, cycles, geometry, threshold, sizes, factors
        As for :class:`ParisTableGrowth`, but ``c`` has another unit.
    ratio
        The stress ratio R, the least stress of a cycle over the greatest. Below 1.
    toughness
        The critical stress intensity. Above 0.
    """

    ratio: Number = parameter(below=1)
    toughness: Number = parameter(above=0)

    def growth_rate(self, size: Array) -> Array:
        """da/dt for a crack of ``size``.

        Arguments, units and result are as for :meth:`fbframe.GrowthRate.growth_rate`.
        """
        intensity = self._intensity(size)
        margin = np.maximum((1 - self.ratio) * self.toughness - intensity, 0.0)
        with np.errstate(divide="ignore"):
            return np.asarray(self.cycles * self.c * intensity**self.exponent / margin)

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`, each with its size range."""
        law = cls(c=5e-11, exponent=3.0, stress=70.0, cycles=1e4, ratio=0.1, toughness=560.0)
        return [(law, (0.1, 20.0))]
