"""The errors of predicted readings in the unit of size, beside those of three simple rules.

A case is a hidden reading that follows another inspection in the same life. With y the reading and
q_τ its predicted quantile at the level τ,

    absolute error = |y − q_0.5|
    quantile score = 2 · mean over τ of max(τ (y − q_τ), (τ − 1) (y − q_τ))

The second is proper, so it also judges the interval (Gneiting and Raftery, 2007, section 6.1).
Quantiles have axes (case, level).
"""

from collections.abc import Mapping

import attrs
import numpy as np

from ..._base.types import Array, Index
from ..._data.findings import Kind
from ..._model.sizes import Sizes, resolution
from ..checks.sizes import size_read
from ..prepared import PreparedRecords
from .quantiles import LEVELS
from .scores import MODEL, mean_over_sites

LAST, OWN, MEAN = "last_reading", "own_rate", "mean_rate"
FEWEST_ERRORS = 20
"""With fewer errors on the fitted rows, a rule's 5% and 95% quantiles would be their extremes."""


@attrs.frozen
class SizeScore:
    """The errors of one way to predict readings, in the unit of size. Lower is better.

    Attributes
    ----------
    cases
        The hidden readings that follow another inspection of the same damage.
    mae, mae_se
        The mean absolute error of the median, and its standard error.
    quantile, quantile_se
        Twice the mean pinball loss at 5%, 50% and 95%, and its standard error.
    inside, above
        The shares of the readings within the 90% interval, and above it.
    mae_difference, mae_difference_se, quantile_difference, quantile_difference_se
        The model's score less this one, and the standard error of that paired difference.
    """

    cases: int
    mae: float
    mae_se: float
    quantile: float
    quantile_se: float
    inside: float
    above: float
    mae_difference: float
    mae_difference_se: float
    quantile_difference: float
    quantile_difference_se: float


@attrs.frozen(eq=False)
class RepeatReadings:
    """The readings that follow another inspection in the same life. Arrays are by reading.

    Attributes
    ----------
    row, value
        Its row of the history, and the size that was read.
    last, span
        The size at the inspection before, and the time since. Where nothing was found, the size
        is the smallest that the fitted rows hold.
    monitored
        Whether that inspection read a size.
    own_rate
        The growth rate between the two inspections before, or 0 if it is negative or unknown.
    """

    row: Index
    value: Array
    last: Array
    span: Array
    monitored: Array
    own_rate: Array
    least: float
    size: Sizes

    @classmethod
    def of(cls, prepared: PreparedRecords, fitted: Index) -> "RepeatReadings | None":
        """None unless some damage was read twice, since the rules need an earlier reading."""
        assert prepared.history is not None
        size, reports, history = prepared.site.size, prepared.reports, prepared.history
        if size is None or not reports.among(Kind.SIZE).any():
            return None
        lives = history.lives
        read = np.array([size_read(report.finding, size) for report in reports.each])[lives.report]
        measured = ~np.isnan(read)
        if not (known := measured & (fitted > 0)).any():
            return None
        least = float(read[known].min())
        rows = np.flatnonzero(measured | reports.miss[lives.report])
        life = np.arange(len(lives)).repeat(lives.length)[rows]
        follows = np.append(False, np.diff(life) == 0)
        level = np.where(measured, read, least)[rows]
        span = np.diff(history.table.time[rows], prepend=0.0)
        rise = np.diff(level, prepend=0.0).clip(0)
        rate = np.divide(rise, span, out=np.zeros(len(rows)), where=follows & (span > 0))
        now = np.flatnonzero(follows & measured[rows])
        before = now - 1
        if not (monitored := measured[rows[before]]).any():
            return None
        by_reading = rows[now], level[now], level[before], span[now], 1.0 * monitored, rate[before]
        return cls(*by_reading, least, size)

    def rules(self, fitted: Index, tested: Index) -> dict[str, Array]:
        """Each rule's quantiles. ``fitted`` and ``tested`` count how often each row is either.

        The interval comes from the rule's errors on the fitted rows. If those are few, it comes
        from its errors on the hidden rows, which favours the rule.
        """
        weights = fitted[self.row]
        service = (weights * self.monitored) @ self.span
        growth = (weights * self.monitored) @ (self.value - self.last)
        mean_rate = max(float(growth / service), 0.0) if service > 0 else 0.0
        if weights.sum() < FEWEST_ERRORS:
            weights = tested[self.row]
        limits = min(self.least, 0.0), self.size._upper
        found = {}
        for name, rate in ((LAST, 0.0), (OWN, self.own_rate), (MEAN, mean_rate * self.monitored)):
            median = np.clip(self.last + rate * self.span, *limits)
            errors = self.value - median
            low, high = np.quantile(errors, [0.05, 0.95], weights=weights, method="inverted_cdf")
            bounds = np.maximum(median + low, self.least), median, median + high
            found[name] = np.clip(np.column_stack(bounds), *limits)
        return found


def size_scores(
    quantiles: Mapping[str, Array], value: Array, site: Index, copies: Index, size: Sizes
) -> dict[str, SizeScore]:
    """By name. ``value`` and ``site`` are by case, and ``copies`` counts each site."""
    cases = np.asarray(np.bincount(site, minlength=len(copies)), dtype=float)
    levels, half_step = np.array(list(LEVELS.values())), resolution(size) / 2

    def mean(by_case: Array) -> tuple[float, float]:
        sums = np.asarray(np.bincount(site, by_case, len(copies)), dtype=float)
        return mean_over_sites(sums, cases, copies)

    def losses(name: str) -> tuple[Array, Array]:
        errors = value[:, None] - quantiles[name]
        pinball = np.maximum(levels * errors, (levels - 1) * errors)
        return np.abs(errors[:, 1]), 2 * pinball.mean(axis=1)

    own_absolute, own_quantile = losses(MODEL)
    found = {}
    for name, predicted in quantiles.items():
        absolute, quantile = losses(name)
        # A reading stands for all that rounds to it.
        below, above = value < predicted[:, 0] - half_step, value > predicted[:, -1] + half_step
        found[name] = SizeScore(
            int(copies @ cases),
            *mean(absolute),
            *mean(quantile),
            mean(np.where(below | above, 0.0, 1.0))[0],
            mean(np.where(above, 1.0, 0.0))[0],
            *mean(own_absolute - absolute),
            *mean(own_quantile - quantile),
        )
    return found
