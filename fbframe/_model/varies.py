"""Parameters that differ from site to site."""

from typing import Any

import attrs
import numpy as np
from scipy import special

from .._base.errors import InputError, suggest
from .._base.types import Array

LAWS = {
    "normal": ("mean", "sd"),
    "lognormal": ("log_mean", "log_sd"),
    "exponential": ("mean",),
    "weibull": ("shape", "scale"),
}


@attrs.frozen
class Varies:
    """A random effect: a parameter drawn afresh for each life of each site, and fixed within it.

    Parameters
    ----------
    law
        ``normal`` (``mean``, ``sd``), ``lognormal`` (``log_mean``, ``log_sd``),
        ``exponential`` (``mean``) or ``weibull`` (``shape``, ``scale``).
        Each of those numbers may be a prior.
    mean, sd
        In the parameter's unit.
    log_mean, log_sd
        Of the parameter's natural logarithm.
    shape, scale
        A value x is exceeded with probability exp(−(x / scale)^shape).
    """

    law: str
    mean: Any = attrs.field(default=None, kw_only=True)
    sd: Any = attrs.field(default=None, kw_only=True)
    log_mean: Any = attrs.field(default=None, kw_only=True)
    log_sd: Any = attrs.field(default=None, kw_only=True)
    shape: Any = attrs.field(default=None, kw_only=True)
    scale: Any = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.law not in LAWS:
            raise InputError(f"unknown law {self.law!r}. {suggest(str(self.law), LAWS)}", "varies")
        needed = LAWS[self.law]
        for key in ("mean", "sd", "log_mean", "log_sd", "shape", "scale"):
            if (getattr(self, key) is None) == (key in needed):
                raise InputError(f"a {self.law} law takes exactly {' and '.join(needed)}.", key)

    def sf(self, value: Array, /) -> Array:
        """The chance of exceeding ``value``.

        Parameters
        ----------
        value
            In the parameter's unit.

        Returns
        -------
        Array
            The survival function, from 0 to 1.
        """
        if self.law == "normal":
            return np.asarray(special.ndtr((self.mean - value) / self.sd))
        value = np.maximum(value, 0.0)
        if self.law == "exponential":
            return np.asarray(np.exp(-value / self.mean))
        if self.law == "weibull":
            with np.errstate(over="ignore"):
                return np.asarray(np.exp(-((value / self.scale) ** self.shape)))
        with np.errstate(divide="ignore"):
            return np.asarray(special.ndtr((self.log_mean - np.log(value)) / self.log_sd))

    def isf(self, chance: Array, /) -> Array:
        """The value that is exceeded with probability ``chance``.

        Parameters
        ----------
        chance
            From 0 to 1.

        Returns
        -------
        Array
            The inverse survival function, in the parameter's unit.
        """
        return at_score(self, -special.ndtri(chance))


def at_score(varies: Varies, score: Array | float) -> Array:
    """The value with the same rank as ``score`` has in a standard normal distribution."""
    if varies.law == "normal":
        return np.asarray(varies.mean + varies.sd * score)
    if varies.law == "lognormal":
        return np.asarray(np.exp(varies.log_mean + varies.log_sd * score))
    hazard = -special.log_ndtr(-score)
    if varies.law == "weibull":
        return np.asarray(varies.scale * hazard ** (1 / varies.shape))
    return np.asarray(varies.mean * hazard)
