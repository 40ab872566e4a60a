"""When cracks start."""

import attrs
import numpy as np
from scipy import special

from fbframe import Array, InputError, SizeDistribution, Varies, parameter

from ._fields import Number


@attrs.frozen(kw_only=True)
class Weibull:
    """A starting age with F(t) = 1 − exp(−(t / scale)^shape).

    Parameters
    ----------
    shape
        Above 0. Above 1, the rate at which cracks start rises with age.
    scale
        The age by which 63% of sites have cracked, in the records' unit of time. Above 0.
    """

    shape: Number = parameter(above=0)
    scale: Number = parameter(above=0)

    def logsf(self, age: Array) -> Array:
        """Logarithm of the chance that no crack has started by ``age``.

        Arguments, units and result are as for :meth:`fbframe.Initiation.logsf`.
        """
        with np.errstate(over="ignore"):
            return np.asarray(-np.power(age / self.scale, self.shape))

    def logcdf(self, age: Array) -> Array:
        """Logarithm of the chance that a crack has started by ``age``.

        Arguments, units and shapes are as for :meth:`fbframe.Initiation.logsf`.
        """
        with np.errstate(divide="ignore", over="ignore"):
            log_hazard = self.shape * np.log(age / self.scale)
            exact = np.log(-np.expm1(-np.exp(log_hazard)))
        return np.asarray(np.where(log_hazard < -40, log_hazard, exact))

    def pdf(self, age: Array) -> Array:
        """Density of the starting age.

        Arguments, units and result are as for :meth:`fbframe.Initiation.pdf`.
        """
        with np.errstate(divide="ignore", over="ignore"):
            # Finite ends keep infinity from meeting zero or itself below.
            log_age = np.clip(np.log(age), -1e30, 1e30) - np.log(self.scale)
            exponent = (self.shape - 1) * log_age - np.exp(self.shape * log_age)
            return np.asarray(self.shape / self.scale * np.exp(exponent))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw ``count`` starting ages.

        Arguments, units and result are as for :meth:`fbframe.Initiation.sample`.
        """
        return np.asarray(self.scale * rng.weibull(self.shape, count))

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`."""
        return [cls(shape=4.0, scale=1.0), cls(shape=0.7, scale=2000.0)]


@attrs.frozen(kw_only=True)
class LogNormalLife:
    """A starting age with F(t) = Φ(ln(t / median) / log_sd).

    Parameters
    ----------
    median
        The age by which half the sites have cracked, in the records' unit of time. Above 0.
    log_sd
        The standard deviation of the age's natural logarithm. Above 0.
    """

    median: Number = parameter(above=0)
    log_sd: Number = parameter(above=0)

    def logsf(self, age: Array) -> Array:
        """Logarithm of the chance that no crack has started by ``age``.

        Arguments, units and result are as for :meth:`fbframe.Initiation.logsf`.
        """
        with np.errstate(divide="ignore"):
            return np.asarray(special.log_ndtr(-np.log(age / self.median) / self.log_sd))

    def logcdf(self, age: Array) -> Array:
        """Logarithm of the chance that a crack has started by ``age``.

        Arguments, units and shapes are as for :meth:`fbframe.Initiation.logsf`.
        """
        with np.errstate(divide="ignore"):
            return np.asarray(special.log_ndtr(np.log(age / self.median) / self.log_sd))

    def pdf(self, age: Array) -> Array:
        """Density of the starting age.

        Arguments, units and result are as for :meth:`fbframe.Initiation.pdf`.
        """
        with np.errstate(divide="ignore"):
            score = np.log(age / self.median) / self.log_sd
        peak = 1 / (self.median * self.log_sd * np.sqrt(2 * np.pi))
        return np.asarray(peak * np.exp(-score * (score / 2 + self.log_sd)))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw ``count`` starting ages.

        Arguments, units and result are as for :meth:`fbframe.Initiation.sample`.
        """
        return np.asarray(self.median * np.exp(self.log_sd * rng.standard_normal(count)))

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`."""
        return [cls(median=12000.0, log_sd=0.4)]


@attrs.frozen(kw_only=True)
class Flaw:
    """A crack that is present from new: the equivalent initial flaw size (EIFS).

    Parameters
    ----------
    size
        In the study's unit of size, or its distribution: a :class:`~fbframe.Varies`, or a frozen
        distribution of ``scipy.stats``. Above 0, and not below ``size.initial``.
    """

    size: Number = parameter(above=0, distribution=True)

    def flaw(self) -> float | Array | SizeDistribution:
        """The crack's size when the site is new, or the distribution of that size.

        The result and its unit are as for :meth:`fbframe.InitialFlaw.flaw`.
        """
        size: float | Array | SizeDistribution = self.size
        return size

    def check_sizes(self, initial: float, critical: float) -> None:
        """Refuse flaws below the size range.

        Parameters
        ----------
        initial, critical
            The study's size range, in its unit of size.
        """
        whole = isinstance(self.size, SizeDistribution)
        if (least := float(self.size.isf(1 - 1e-6) if whole else self.size)) < initial:
            raise InputError(
                f"gives flaws as small as {least:.3g}, below size.initial, {initial:g}. "
                "Lower size.initial to that or less. If cracks also start by an initiation law, "
                "they start at that size: to keep it, give flaws that are no smaller.",
                "size",
            )

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`."""
        return [cls(size=0.5), cls(size=Varies("exponential", mean=1.0))]
