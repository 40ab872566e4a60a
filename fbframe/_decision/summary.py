"""What a schedule holds in store, averaged over the posterior."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.types import Array
from .._engines.refinement import Refinement
from .bands import Bands
from .problem import ForecastProblem
from .schedule import ScheduleResult

NO_GROWTH = (
    "The model has no growth, so any crack counts as critical: the risks are the chance of "
    "holding a crack of any size."
)
DECIDES = 0.1
OUTGROWN = (
    "{:.0%} of the risk comes from cracks that reach size.critical unbroken, so that size helps to "
    "decide the answer. If it is only where a table ends, extend the table and raise it."
)


@attrs.frozen(eq=False, kw_only=True)
class Forecast:
    """What a schedule holds in store. Each array has one value for each interval.

    A site's risk is the chance that it holds a critical crack just before the inspection that
    ends the interval; where cracks fail, the chance that it fails within the interval; for a
    graded asset, the chance that its state is then one of the risk. All values
    are averaged over the posterior.

    Attributes
    ----------
    intervals
        Counted from each site's last record.
    risk
        The mean over the sites now in service. One that has retired meanwhile counts as zero.
    worst_risk
        The highest risk of any site, given that it is still in service.
    any_critical
        The chance that at least one site is critical.
    expected_finds
        The number of finds in the fleet, false calls included. For graded assets, a find is a
        grade worse than ``repair_above``, or by default a grade of the risk.
    expected_repairs
        How many of those are repaired, replaced or retired. Failures are not counted.
    rate_before, rate_after
        Under a failure model: the worst site's rate of failure just before and just after the
        inspection, given that it is in service. Otherwise None.
    bands
        The 5% and 95% posterior quantiles of each of the quantities above, by its name.
    critical_size_share
        Under a failure model: the share of ``risk`` that comes from cracks which reach the
        critical size unbroken. Otherwise None.
    grade_shares
        For graded assets, by grade: the share of the stock that is in that state, now and then at
        the end of each interval. A site that has retired is in none.
    warnings
        Reasons to doubt the forecast.
    """

    intervals: Array
    risk: Array
    worst_risk: Array
    any_critical: Array
    expected_finds: Array
    expected_repairs: Array = attrs.Factory(lambda self: self.expected_finds, takes_self=True)
    bands: Mapping[str, tuple[Array, Array]] = attrs.field(repr=False)
    warnings: tuple[str, ...]
    _names: tuple[str, ...] = attrs.field(repr=False)
    _history: Sequence[int] = attrs.field(repr=False)
    _risks: Array = attrs.field(repr=False)
    _groups: Mapping[str, Array] = attrs.field(repr=False)
    grade_shares: Mapping[str, Array] = attrs.field(factory=dict, repr=False)
    _refinement: Refinement = attrs.field(factory=Refinement, repr=False)
    rate_before: Array | None = None
    rate_after: Array | None = None
    critical_size_share: Array | None = None

    @property
    def times(self) -> Array:
        """The usage from the last record to each inspection."""
        return np.cumsum(self.intervals)

    @property
    def risk_per_usage(self) -> Array:
        """``risk`` divided by the interval."""
        return self.risk / self.intervals

    @property
    def worst_risk_per_usage(self) -> Array:
        """``worst_risk`` divided by the interval."""
        return self.worst_risk / self.intervals

    @property
    def site_risk(self) -> dict[str, Array]:
        """Each site's own risk, given that it is still in service."""
        return {name: self._risks[i] for name, i in zip(self._names, self._history, strict=True)}

    @property
    def group_risk(self) -> dict[str, Array]:
        """For each level of a spread's column, such as an aircraft: the chance that at least one
        of its sites is critical. The highest comes first. It is empty without a spread."""
        return dict(sorted(self._groups.items(), key=lambda pair: -pair[1].max()))


def outgrown(problem: ForecastProblem, found: ScheduleResult) -> list[str]:
    """The warning, if the critical size helps to decide a risk under load."""
    if found.under_load is None:
        return []
    share = found.under_load.outgrown.sum() / max((found.critical @ problem.weights).sum(), 1e-300)
    return [OUTGROWN.format(min(share, 1.0))] * bool(share > DECIDES)


def summarise(problem: ForecastProblem, found: ScheduleResult, doubts: list[str]) -> Forecast:
    """Average a schedule's result over the posterior."""
    by_point = {
        "risk": problem.nodes.over_z(found.critical) / problem.counts.sum(),
        "worst_risk": problem.nodes.over_z(found.worst),
        "any_critical": -np.expm1(found.log_sound),
        "expected_finds": problem.nodes.over_z(found.finds),
        "expected_repairs": problem.nodes.over_z(found.repairs),
    }
    points, weights = problem.nodes.outer
    labels = problem.engine.strata
    serving = np.unique(problem.clusters).tolist() if labels.shared_by else []
    no_growth = any(
        model.growth is None and not (model.sudden or model.states) for model in labels.models
    )
    means: dict[str, Any] = {name: values @ weights for name, values in by_point.items()}
    means["worst_risk"] = found.risk.max(axis=0)
    if (loaded := found.under_load) is not None:
        for side, name in enumerate(("rate_before", "rate_after")):
            means[name] = loaded.rates[side]
            by_point[name] = problem.nodes.over_z(loaded.by_point[side])
        failures = np.maximum(found.critical @ problem.weights, 1e-300)
        means["critical_size_share"] = np.minimum(loaded.outgrown / failures, 1.0)
        doubts = [*doubts, *outgrown(problem, found)]
    grades = states.grades.labels if (states := problem.prepared.site.states) else ()
    bands = Bands(problem.posterior, points, weights)
    return Forecast(
        intervals=found.intervals,
        **means,
        bands={name: bands(values) for name, values in by_point.items()},
        warnings=(*doubts, *[NO_GROWTH] * no_growth),
        names=problem.in_service.names,
        history=problem.in_service.life.tolist(),
        risks=found.risk,
        refinement=problem.refinement,
        grade_shares=dict(zip(grades, found.stock / problem.counts.sum(), strict=True)),
        groups={labels.clusters[k]: found.cluster_risk[k] for k in serving},
    )
