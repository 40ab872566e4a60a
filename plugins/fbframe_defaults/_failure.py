"""How a cracked part breaks before its crack reaches the critical size."""

from typing import ClassVar

import attrs
import numpy as np

from fbframe import Array, InputError, parameter

from ._fields import Number, as_tuple, one_per_size, rising

ROUNDING = 1e-3
"""How far short of the critical size a printed table may stop."""


@attrs.frozen(kw_only=True)
class Fracture:
    """Fracture when a flight's peak stress exceeds the strength that the crack leaves.

    The residual strength is toughness / k(a), where k is K/σ. The peak stress of each flight is
    Gumbel and independent of the others, so the hazard at a size a is

        λ(a) = exp(−(toughness / k(a) − load_location) / load_scale) / flight

    Parameters
    ----------
    toughness
        The fracture toughness, in the unit of stress times the square root of that of size. It
        usually varies from life to life. Above 0.
    load_location, load_scale
        Of the Gumbel law of the peak stress in one flight. The scale is above 0.
    geometry
        The factor in k(a) = geometry · √(π a). Above 0.
    sizes, k_over_sigma
        In its place, k by size, joined by straight lines. The sizes reach ``size.critical``.
        Below the first of them, k falls as √a.
    flight
        The usage in one flight, or in whatever period the peak stress is of. Above 0.
    """

    table_columns: ClassVar[dict[str, str]] = {"sizes": "size", "k_over_sigma": "k_over_sigma"}

    toughness: Number = parameter(above=0)
    load_location: Number = parameter()
    load_scale: Number = parameter(above=0)
    geometry: Number = parameter(above=0, default=None)
    sizes: tuple[float, ...] | None = attrs.field(
        default=None,
        converter=attrs.converters.optional(as_tuple),
        validator=attrs.validators.optional(rising),
    )
    k_over_sigma: tuple[float, ...] | None = attrs.field(
        default=None, converter=attrs.converters.optional(as_tuple)
    )
    flight: Number = parameter(above=0, default=1.0)

    def hazard(self, size: Array) -> Array:
        """The rate of fracture at ``size``.

        Arguments, units and result are as for :meth:`fbframe.Failure.hazard`.
        """
        with np.errstate(over="ignore"):
            margin = (self._strength(size) - self.load_location) / self.load_scale
            return np.asarray(np.exp(-margin) / self.flight)

    def breaks(self, size: Array, elapsed: Array, rng: np.random.Generator) -> Array:
        """Draw the highest load of all the flights in ``elapsed``, and see whether it breaks.

        Arguments, units and result are as for ``breaks`` in :class:`fbframe.Failure`.
        """
        location = self.load_location + self.load_scale * np.log(elapsed / self.flight)
        return np.asarray(
            location + self.load_scale * rng.gumbel(size=size.shape) > self._strength(size)
        )

    def check(self) -> None:
        """Refuse anything but one sound way to K/σ."""
        if self.sizes is None and self.k_over_sigma is None:
            if self.geometry is None:
                raise InputError(
                    "is missing. Give the factor in K/σ = geometry √(π a), or a table of K/σ: "
                    "sizes and k_over_sigma, or a file with the columns size and k_over_sigma.",
                    "geometry",
                )
            return
        if self.geometry is not None:
            raise InputError("cannot go with a table of K/σ. Remove one of them.", "geometry")
        if self.sizes is None or self.k_over_sigma is None:
            missing = "sizes" if self.sizes is None else "k_over_sigma"
            raise InputError("is missing. A table needs both sizes and k_over_sigma.", missing)
        one_per_size(self, attrs.fields(Fracture).k_over_sigma, self.k_over_sigma)
        for point, (size, k) in enumerate(zip(self.sizes, self.k_over_sigma, strict=True), 1):
            if not isinstance(k, float) or not (0 < k < np.inf or k == size == 0):
                raise InputError(f"point {point} is {k!r}. Give a number above 0.", "k_over_sigma")

    def check_sizes(self, initial: float, critical: float) -> None:
        """Refuse a table that stops short, and a toughness that can be next to nothing.

        Parameters
        ----------
        initial, critical
            The study's size range, in its unit of size.
        """
        if self.sizes is not None and self.sizes[-1] < critical * (1 - ROUNDING):
            raise InputError(
                f"the table of K/σ stops at {self.sizes[-1]:g}, short of the critical size, "
                f"{critical:g}. Extend the table, or lower size.critical to {self.sizes[-1]:g}, "
                "which counts any larger crack as a failure.",
                "sizes",
            )
        if self._strength(np.array(critical)) < 1e-3 * (abs(self.load_location) + self.load_scale):
            raise InputError(
                f"can be as low as {self.toughness:.2g}, which beside these loads is zero: the "
                "least crack would break a part. Give a law or a prior that stays well above 0, "
                "and check that it has the units of the loads and the sizes.",
                "toughness",
            )

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`, each with its size range."""
        loads = {"toughness": 35.0, "load_location": 16.0, "load_scale": 1.2}
        table = cls(sizes=(0.1, 0.5, 2.0), k_over_sigma=(0.7, 1.3, 2.9), flight=1.5, **loads)
        return [(cls(geometry=1.12, **loads), (0.0, 2.0)), (table, (0.0, 2.0))]  # type: ignore[arg-type]

    def _strength(self, size: Array) -> Array:
        if self.sizes is None or self.k_over_sigma is None:
            k = self.geometry * np.sqrt(np.pi * size)
        else:
            k = np.interp(size, self.sizes, self.k_over_sigma)
            if self.sizes[0] > 0:
                k = k * np.sqrt(np.minimum(size / self.sizes[0], 1.0))
        with np.errstate(divide="ignore"):
            return np.asarray(self.toughness / k)
