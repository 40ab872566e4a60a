"""Sizing models: the distribution of an instrument's reading y, given the true size a."""

import attrs
import numpy as np
from scipy import special

from fbframe import Array, parameter

from ._fields import Number
from ._numerics.student import student_cdf


@attrs.frozen(kw_only=True)
class NormalSizing:
    """y = a + sd · ε, where ε is a standard normal. ``sizing_sd`` is its short form.

    Parameters
    ----------
    sd
        The standard deviation of a reading, in the study's unit of size. Above 0.
    threshold
        A reading that rounds to less than this is recorded as ``none``. By default none is.
    """

    sd: Number = parameter(above=0)
    threshold: Number | None = parameter(at_least=0, default=None)

    def cdf(self, reading: Array, size: Array) -> Array:
        """The probability of a reading of at most ``reading``.

        Arguments, units and result are as for :meth:`fbframe.Sizing.cdf`.
        """
        return np.asarray(special.ndtr(self._score(reading, size)))

    def sf(self, reading: Array, size: Array) -> Array:
        """The probability of a reading above ``reading``.

        Arguments, units and result are as for :meth:`fbframe.Sizing.sf`.
        """
        return np.asarray(special.ndtr(-self._score(reading, size)))

    def sample(self, size: Array, rng: np.random.Generator) -> Array:
        """Draw a reading of each true size.

        Arguments, units and result are as for :meth:`fbframe.Sizing.sample`.
        """
        return np.asarray(size + self.sd * rng.standard_normal(size.shape))

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`, each with its size range."""
        return [(cls(sd=0.2), (0.4, 4.0))]

    def _score(self, reading: Array, size: Array) -> Array:
        return np.asarray((reading - size) / self.sd)


@attrs.frozen(kw_only=True)
class LogNormalSizing:
    """y = a · exp(log_sd · ε), where ε is a standard normal. ``sizing_log_sd`` is its short form.

    Parameters
    ----------
    log_sd
        The standard deviation of the natural logarithm of a reading. Above 0.
    threshold
        A reading that rounds to less than this is recorded as ``none``. By default none is.
    """

    log_sd: Number = parameter(above=0)
    threshold: Number | None = parameter(at_least=0, default=None)

    def cdf(self, reading: Array, size: Array) -> Array:
        """The probability of a reading of at most ``reading``.

        Arguments, units and result are as for :meth:`fbframe.Sizing.cdf`.
        """
        return np.asarray(special.ndtr(self._score(reading, size)))

    def sf(self, reading: Array, size: Array) -> Array:
        """The probability of a reading above ``reading``.

        Arguments, units and result are as for :meth:`fbframe.Sizing.sf`.
        """
        return np.asarray(special.ndtr(-self._score(reading, size)))

    def sample(self, size: Array, rng: np.random.Generator) -> Array:
        """Draw a reading of each true size.

        Arguments, units and result are as for :meth:`fbframe.Sizing.sample`.
        """
        return np.asarray(size * np.exp(self.log_sd * rng.standard_normal(size.shape)))

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`, each with its size range."""
        return [(cls(log_sd=0.15), (0.4, 4.0))]

    def _score(self, reading: Array, size: Array) -> Array:
        with np.errstate(divide="ignore"):
            log_reading = np.log(np.maximum(reading, 0.0))
        # A size of 0 is read as next to nothing, so that no score is undefined.
        log_size = np.log(np.maximum(size, 1e-300))
        return np.asarray((log_reading - log_size) / self.log_sd)


@attrs.frozen(kw_only=True)
class LinearSizing:
    """y = offset + gain · a + (sd + sd_slope · a) · ε: a biased instrument with heavy tails.

    Parameters
    ----------
    sd
        The scale of the error at size 0, in the study's unit of size. Above 0.
    offset
        The bias that does not depend on size, in the same unit.
    gain
        The reading's increase for a unit of true size. Above 0.
    sd_slope
        The increase in the error's scale for a unit of true size. At least 0.
    df
        With it, ε is Student's t with these degrees of freedom, and is not rescaled. The lower
        it is, the heavier the tails. Without it, ε is a standard normal. Above 0.
    threshold
        A reading that rounds to less than this is recorded as ``none``. By default none is.
    """

    sd: Number = parameter(above=0)
    offset: Number = parameter(default=0.0)
    gain: Number = parameter(above=0, default=1.0)
    sd_slope: Number = parameter(at_least=0, default=0.0)
    df: Number | None = parameter(above=0, default=None)
    threshold: Number | None = parameter(at_least=0, default=None)

    def cdf(self, reading: Array, size: Array) -> Array:
        """The probability of a reading of at most ``reading``.

        Arguments, units and result are as for :meth:`fbframe.Sizing.cdf`.
        """
        return self._error_cdf(self._score(reading, size))

    def sf(self, reading: Array, size: Array) -> Array:
        """The probability of a reading above ``reading``.

        Arguments, units and result are as for :meth:`fbframe.Sizing.sf`.
        """
        return self._error_cdf(-self._score(reading, size))

    def sample(self, size: Array, rng: np.random.Generator) -> Array:
        """Draw a reading of each true size.

        Arguments, units and result are as for :meth:`fbframe.Sizing.sample`.
        """
        if self.df is None:
            error = rng.standard_normal(size.shape)
        else:
            error = rng.standard_t(self.df, size.shape)
        return np.asarray(self.offset + self.gain * size + (self.sd + self.sd_slope * size) * error)

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`, each with its size range."""
        field = cls(sd=2.0, offset=-3.0, gain=1.1, sd_slope=0.05, df=4.0, threshold=10.0)
        return [(field, (0.0, 100.0)), (cls(sd=0.2), (0.4, 4.0))]

    def _score(self, reading: Array, size: Array) -> Array:
        centre = self.offset + self.gain * size
        scale = self.sd + self.sd_slope * size
        return np.asarray((reading - centre) / scale)

    def _error_cdf(self, score: Array) -> Array:
        return np.asarray(special.ndtr(score)) if self.df is None else student_cdf(self.df, score)
