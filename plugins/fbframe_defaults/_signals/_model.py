"""The POD curve of an instrument whose signal rises with a crack's size."""

import attrs
import numpy as np
from scipy import special

from fbframe import Array, parameter

from .._fields import Number


@attrs.frozen(kw_only=True)
class SignalPod:
    """D(a) = Φ(ln(a / a50) / sigma): the chance that a crack's signal passes the threshold.

    The signal is normal, with mean threshold + slope · ln(a / a50) and standard deviation
    slope · sigma. After MIL-HDBK-1823A (2009, appendix G).

    Parameters
    ----------
    a50
        The size whose mean signal is the threshold. Above 0.
    sigma
        The curve's width in ln(a). Above 0.
    slope
        The rise of the mean signal for each unit of ln(a), in the signal's unit. Above 0. Only
        :class:`SignalTrials` can teach it.
    """

    a50: Number = parameter(above=0)
    sigma: Number = parameter(above=0)
    slope: Number = parameter(above=0)

    def detection(self, size: Array) -> Array:
        """The chance that one inspection finds a crack of ``size``.

        Arguments, units and result are as for :meth:`fbframe.Pod.detection`.
        """
        with np.errstate(divide="ignore"):
            return np.asarray(special.ndtr(np.log(size / self.a50) / self.sigma))

    def response(self, size: Array) -> tuple[Array, Array]:
        """The normal law of a crack's signal.

        Parameters
        ----------
        size
            The true size, above 0.

        Returns
        -------
        mean, sd
            The mean is counted from the threshold.
        """
        return self.slope * np.log(size / self.a50), np.asarray(self.slope * self.sigma)

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`."""
        return [cls(a50=1.5, sigma=0.3, slope=40.0)]
