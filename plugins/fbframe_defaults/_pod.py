"""Probability-of-detection curves."""

from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from fbframe import Array, InputError, parameter

from ._fields import Number, as_tuple, chances, one_per_size, rising


@attrs.frozen(kw_only=True)
class PowerPod:
    """D(a) = ((a − threshold) / (saturation − threshold))^exponent, held within 0 to 1.

    After Ito and Itagaki (NAL TR-1063, 1990, eq. 8).

    Parameters
    ----------
    threshold
        The size up to which nothing is found. At least 0.
    saturation
        The size from which every crack is found. Above ``threshold``.
    exponent
        Above 0. The lower it is, the better the inspection.
    """

    threshold: Number = parameter(at_least=0)
    saturation: Number = parameter(above=0)
    exponent: Number = parameter(above=0)

    def detection(self, size: Array) -> Array:
        """The chance that one inspection finds a crack of ``size``.

        Arguments, units and result are as for :meth:`fbframe.Pod.detection`.
        """
        share = (size - self.threshold) / (self.saturation - self.threshold)
        return np.asarray(np.clip(share, 0.0, 1.0) ** self.exponent)

    def check(self) -> None:
        """Refuse a curve that ends before it starts."""
        if self.saturation <= self.threshold:
            raise InputError(
                f"{self.saturation:g} is not above the threshold, {self.threshold:g}. Raise it, "
                "or keep the two ranges apart if either is unknown.",
                "saturation",
            )

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`."""
        return [cls(threshold=0.4, saturation=4.5, exponent=0.3)]


@attrs.frozen
class PerfectPod:
    """Every crack is found: D(a) = 1."""

    def detection(self, size: Array) -> Array:
        """The chance that one inspection finds a crack of ``size``.

        Arguments, units and result are as for :meth:`fbframe.Pod.detection`.
        """
        return np.ones(np.shape(size))


@attrs.frozen(kw_only=True)
class LogNormalPod:
    """D(a) = Φ(ln(a / a50) / sigma).

    Parameters
    ----------
    a50
        The size that is found half the time. Above 0.
    sigma
        The curve's width in ln(a). Above 0.
    """

    a50: Number = parameter(above=0)
    sigma: Number = parameter(above=0)

    def detection(self, size: Array) -> Array:
        """The chance that one inspection finds a crack of ``size``.

        Arguments, units and result are as for :meth:`fbframe.Pod.detection`.
        """
        with np.errstate(divide="ignore"):
            return np.asarray(special.ndtr(np.log(size / self.a50) / self.sigma))

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`."""
        return [cls(a50=1.5, sigma=0.5)]


@attrs.frozen(kw_only=True)
class LogLogisticPod:
    """D(a) = 1 / (1 + exp(−ln(a / a50) / sigma)).

    Parameters
    ----------
    a50
        The size that is found half the time. Above 0.
    sigma
        The logistic scale in ln(a), which is √3/π of a standard deviation. Above 0.
    """

    a50: Number = parameter(above=0)
    sigma: Number = parameter(above=0)

    def detection(self, size: Array) -> Array:
        """The chance that one inspection finds a crack of ``size``.

        Arguments, units and result are as for :meth:`fbframe.Pod.detection`.
        """
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(1 / (1 + np.exp(np.log(size / self.a50) / -self.sigma)))

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`."""
        return [cls(a50=0.1, sigma=0.2)]


@attrs.frozen(kw_only=True)
class ExponentialPod:
    """D(a) = 1 − exp(−a / scale).

    Parameters
    ----------
    scale
        The size that is found 63% of the time. Above 0.
    """

    scale: Number = parameter(above=0)

    def detection(self, size: Array) -> Array:
        """The chance that one inspection finds a crack of ``size``.

        Arguments, units and result are as for :meth:`fbframe.Pod.detection`.
        """
        return np.asarray(-np.expm1(-size / self.scale))

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`."""
        return [cls(scale=8.0)]


@attrs.frozen(kw_only=True)
class TablePod:
    """Points of size and probability, joined by straight lines.

    Nothing is found below the first size. Above the last, the last probability holds.

    Parameters
    ----------
    sizes
        Rising, and at least 0.
    probabilities
        From 0 to 1, one for each size.
    """

    table_columns: ClassVar[dict[str, str]] = {"sizes": "size", "probabilities": "probability"}

    sizes: tuple[float, ...] = attrs.field(converter=as_tuple, validator=rising)
    probabilities: tuple[float, ...] = attrs.field(
        converter=as_tuple, validator=[chances, one_per_size]
    )

    def detection(self, size: Array) -> Array:
        """The chance that one inspection finds a crack of ``size``.

        Arguments, units and result are as for :meth:`fbframe.Pod.detection`.
        """
        return np.asarray(np.interp(size, self.sizes, self.probabilities, left=0.0))

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`."""
        return [cls(sizes=(0.5, 1.0, 2.0, 4.0), probabilities=(0.0, 0.4, 0.9, 0.98))]
