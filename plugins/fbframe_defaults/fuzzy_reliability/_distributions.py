"""Distributions of resistance and load, by mean and standard deviation or from scipy."""

import math
import numbers
import warnings
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import optimize, special, stats

from fbframe import Array, InputError


def _lognormal(mean: float, sd: float) -> Any:
    variance = math.log1p((sd / mean) ** 2)
    return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))


def _gumbel(mean: float, sd: float) -> Any:
    scale = sd * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def _weibull(mean: float, sd: float) -> Any:
    if not 1e-4 <= sd / mean <= 10:
        raise InputError(f"is {sd / mean:g} of the mean. A Weibull law takes 0.0001 to 10.", "sd")

    def excess(inverse_shape: float) -> float:
        ratio = special.gammaln(1 + 2 * inverse_shape) - 2 * special.gammaln(1 + inverse_shape)
        return float(ratio - math.log1p((sd / mean) ** 2))

    inverse_shape = optimize.brentq(excess, 1e-5, 10, xtol=1e-15)
    return stats.weibull_min(1 / inverse_shape, scale=mean / math.gamma(1 + inverse_shape))


def _uniform(mean: float, sd: float) -> Any:
    return stats.uniform(mean - sd * math.sqrt(3), 2 * sd * math.sqrt(3))


FAMILIES: dict[str, Callable[[float, float], Any]] = {
    "normal": stats.norm,
    "lognormal": _lognormal,
    "gumbel": _gumbel,
    "weibull": _weibull,
    "uniform": _uniform,
}
_NAMES = {"norm": "normal", "lognorm": "lognormal", "gumbel_r": "Gumbel", "weibull_min": "Weibull"}


def distribution(family: str, mean: float, sd: float) -> Any:
    """The scipy distribution of a family that has this mean and standard deviation.

    Parameters
    ----------
    family
        ``normal``, ``lognormal``, ``gumbel`` (of maxima), ``weibull`` (of minima, from 0) or
        ``uniform``.
    mean, sd
        Of the quantity itself, also for a lognormal one. An ``sd`` of 0 makes it a constant.

    Returns
    -------
    distribution
        A frozen ``scipy.stats`` distribution, in the unit of ``mean``; or the constant.
    """
    if family not in FAMILIES:
        raise InputError(f"{family!r} is unknown. Choose from: {', '.join(FAMILIES)}.", "family")
    if sd != 0:
        require_positive(sd, "sd")
    if family in ("lognormal", "weibull"):
        require_positive(mean, "mean")
    elif not isinstance(mean, numbers.Real) or not math.isfinite(mean):
        raise InputError(f"{mean!r} is not a finite number. Give one.", "mean")
    return FAMILIES[family](mean, sd) if sd else float(mean)


def require_positive(value: object, key: str) -> None:
    """Refuse anything but a finite number above 0."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{value!r} is not above 0. Give a positive number.", key)


@attrs.frozen(eq=False)
class Law:
    """A continuous scipy distribution, frozen or of the newer kind, or a constant, with sd 0."""

    name: str
    mean: float
    sd: float
    pdf: Callable[[Array], Array]
    cdf: Callable[[Array], Array]
    sf: Callable[[Array], Array]
    ppf: Callable[[Array], Array]
    isf: Callable[[Array], Array]

    @classmethod
    def of(cls, source: Any, key: str = "distribution") -> "Law":
        if isinstance(source, numbers.Real) and math.isfinite(source):
            return cls._constant(float(source))
        newer = hasattr(source, "iccdf")
        sd, *rest = ("standard_deviation", "ccdf", "icdf", "iccdf") if newer else _FROZEN
        try:
            moments = float(source.mean()), float(getattr(source, sd)())
            functions = [_quiet(getattr(source, name)) for name in ("pdf", "cdf", *rest)]
        except (AttributeError, TypeError):
            raise InputError(
                f"{source!r} is not one continuous distribution. Give one such as "
                "scipy.stats.gamma(9, scale=100), or distribution('normal', mean, sd).",
                key,
            ) from None
        if not (math.isfinite(moments[0]) and 0 < moments[1] < math.inf):
            raise InputError(
                f"has mean {moments[0]:g} and standard deviation {moments[1]:g}. Both must be "
                "finite and the second above 0: check its parameters.",
                key,
            )
        if not np.isfinite(functions[0](functions[3](np.array([0.3, 0.7])))).all():
            raise InputError("has no density. Give a continuous distribution.", key)
        name = getattr(getattr(source, "dist", None), "name", type(source).__name__.lower())
        return cls(_NAMES.get(name, name), *moments, *functions)

    @classmethod
    def _constant(cls, value: float) -> "Law":
        def quantile(chance: Array) -> Array:
            return np.full(np.shape(chance), value)

        return cls(
            "constant",
            value,
            0.0,
            pdf=lambda x: np.where(x == value, np.inf, 0.0),
            cdf=lambda x: np.where(x >= value, 1.0, 0.0),
            sf=lambda x: np.where(x < value, 1.0, 0.0),
            ppf=quantile,
            isf=quantile,
        )

    def at_scores(self, scores: Array) -> Array:
        """The values with these standard normal scores, each taken from its own tail."""
        tail = special.ndtr(-np.abs(scores))
        return np.where(scores < 0, self.ppf(tail), self.isf(tail))


_FROZEN = ("std", "sf", "ppf", "isf")


def _quiet(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Far tails overflow harmlessly inside scipy. Callers check what comes out."""

    def call(value: Array) -> Array:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            return np.asarray(function(value), dtype=float)

    return call
