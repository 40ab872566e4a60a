"""The a90/95 that MIL-HDBK-1823A (2009, appendix G) gives for hit/miss trials.

The curve is F(F⁻¹(0.9) + b·(ln a − ln a90)), with F the logistic or the normal law. The bound is
the a90 above the best at which the deviance, with b chosen afresh, has risen by the 95% point of
χ² on one degree of freedom. That is the upper end of a two-sided interval. No prior enters.
"""

from typing import Literal

import attrs
import numpy as np
from scipy import special

from ..._base.types import Array
from ..._data.trials import Trials

Link = Literal["logit", "probit"]
LINKS = {"logit": (special.log_expit, special.logit), "probit": (special.log_ndtr, special.ndtri)}
"""ln F, and F⁻¹."""
FARTHEST = 30.0
"""In ln size, from the trials' mean. An a90 beyond this is as good as none."""


@attrs.frozen
class HandbookFit:
    """The maximum-likelihood curve and its bound. ``reason`` says why a figure is None."""

    link: Link
    a50: float | None = None
    a90: float | None = None
    a90_95: float | None = None
    reason: str | None = None


def handbook_fit(trials: Trials, link: Link) -> HandbookFit:
    from scipy import optimize

    if reason := _without_maximum(trials):
        return HandbookFit(link, reason=reason)
    log_cdf, quantile = LINKS[link]
    pairs, counts = np.unique([trials.size, trials.hit], axis=1, return_counts=True)
    centre = np.log(trials.size).mean()
    x, sign, top = np.log(pairs[0]) - centre, 2 * pairs[1] - 1, float(quantile(0.9))

    def deviance(score: Array) -> float:
        return float(-2 * counts @ log_cdf(sign * score))

    # The deviance is convex in the level and in the slope, so each search has one minimum.
    def best_level(slope: float) -> optimize.OptimizeResult:
        return optimize.minimize_scalar(lambda level: deviance(level + slope * x))

    best = optimize.minimize_scalar(lambda slope: best_level(slope).fun)
    slope, level = float(best.x), float(best_level(best.x).x)
    if slope * FARTHEST <= abs(top - level) + abs(level):
        return HandbookFit(link, reason="the hits do not rise with size")

    def excess(at: float) -> float:
        """The profile deviance at this ln a90, less its limit. A curve may not fall."""
        own = optimize.minimize_scalar(lambda b: deviance(top + b * (x - at)))
        least = own.fun if own.x > 0 else deviance(np.array(top))
        return float(least - best.fun - special.chdtri(1, 0.05))

    at90 = (top - level) / slope
    a50, a90 = np.exp(centre + np.array([-level / slope, at90])).tolist()
    if excess(FARTHEST) <= 0:
        return HandbookFit(link, a50, a90, reason="they allow a curve that never reaches 90%")
    return HandbookFit(
        link, a50, a90, float(np.exp(centre + optimize.brentq(excess, at90, FARTHEST)))
    )


def _without_maximum(trials: Trials) -> str:
    """Why no rising curve has the greatest likelihood, if none has (Albert and Anderson, 1984)."""
    hits, misses = trials.size[trials.hit], trials.size[~trials.hit]
    if not (len(hits) and len(misses)):
        return f"every trial is a {'hit' if len(hits) else 'miss'}"
    if hits.max() <= misses.min():
        return "the hits do not rise with size"
    if misses.max() <= hits.min():
        return "no miss is larger than any hit, so the curve's width cannot be estimated"
    return ""
