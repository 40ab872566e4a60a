"""The quantiles of the size that an inspection would read, given that it reports a find.

With L the likelihood, h a life's reports so far and w the weights of the draws,

    P(reading ≤ y | find, h) = Σ w L(h, reading ≤ y) / Σ w L(h, find)
"""

from collections.abc import Sequence

import numpy as np

from ..._base.arrays import distinct_rows
from ..._base.scaled import finite
from ..._base.types import Array, Index
from ..._data.findings import Finding, Kind
from ..._data.reports import Setup
from .draws import Draws, Pasts
from .quantiles import LEVELS, quantiles, signed_quantiles


def reading_quantiles(
    setups: Sequence[Setup],
    draws: Draws,
    pasts: Pasts,
    age: Array,
    setup: Index,
    log_weights: Array | None = None,
    *,
    signed: bool = True,
) -> Array:
    """On axes (case, level). They are NaN where no find is possible.

    A sizing error can make them negative. Without ``signed`` those are 0, which saves a search.

    ``log_weights`` is ln w on axes (case, draw). By default w = 1 / L(h), which is right if the
    draws' posterior knows h.
    """
    found = np.full((len(pasts), len(LEVELS)), np.nan)
    if log_weights is None:
        now = draws.log_now(pasts)
        log_weights = np.where(np.isfinite(now), -now, -np.inf)
    finds = [each.report(Finding(Kind.FOUND)) for each in setups]
    log_find = draws.after(pasts, age, finds, setup) + log_weights
    log_total = np.logaddexp.reduce(log_find, axis=1)
    if not len(some := np.flatnonzero(log_total > np.log(1e-250))):
        return found
    log_shares = log_weights - finite(log_total)[:, None]

    def cdf(number: Index, size: Array) -> Array:
        case = some[number]
        kinds, which = distinct_rows([size, setup[case]], len(case))
        pairs = zip(size[kinds].tolist(), setup[case[kinds]].tolist(), strict=True)
        below = [setups[own].report(Finding(Kind.RANGE, -np.inf, x)) for x, own in pairs]
        log = draws.after(pasts.take(case), age[case], below, which)
        return np.asarray(np.exp(log + log_shares[case]).sum(axis=1))

    labels = draws.prepared.engine.strata
    upper = np.array([model.size._upper if model.size else np.nan for model in labels.models])
    top = upper[labels.group_of[pasts.strata[some]]]
    search = signed_quantiles if signed else quantiles
    found[some] = np.clip(search(cdf, top), -top[:, None], top[:, None])
    return found
