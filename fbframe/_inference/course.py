"""The course: the posterior at stages of the records, each found from the stage before.

More records leave the posterior within the range that fewer allowed, as a rule, and over so short
a range the log-likelihood ℓ is nearly a polynomial. So a stage evaluates ℓ in one call, at the
Chebyshev points of a box that holds the stage before and the whole fit:

    ℓ(x) ≈ Σ c[j_1, …, j_d] Π_k T_{j_k}(x_k),    with x_k from −1 to 1 across the box.

Its posterior is that of the series, if the last coefficients are small and the box holds it. The
numerics are the finer of those that were checked for an earlier stage and for the whole fit. Any
other stage, and the first, is a fit of its own.

Axes: ``c`` has one for each unknown, in the priors' order.

Source: Trefethen, Approximation Theory and Approximation Practice (2013), chapters 2 to 4.
"""

from collections.abc import Iterable, Iterator, Mapping

import attrs
import numpy as np
from numpy.polynomial import chebyshev

from .._base.points import Values
from .._base.types import Array
from .._engines.refinement import Refinement
from ..bayes import Posterior, infer
from .fitting import Settings, solve
from .likelihood import Evidence, Likelihood
from .prepared import PreparedRecords

FEWEST, MOST = 5, 11
"""Points along each axis. A second try has the most, in the box that the first suggests."""
TAIL = 1e-7
"""The share of a posterior that lies beyond each side of the box made from it."""
OUTSIDE = 2e-5
"""The share of a stage that may lie beyond each side of its own box."""
ERROR = 0.02
"""The size allowed to the last coefficients. The error in ℓ is that of the next, and far less."""
ROUGH = 1.0
"""With last coefficients above this, a series does not even show where the posterior lies."""


@attrs.frozen(eq=False)
class Stage:
    """A posterior, with the evidence and the numerics that gave it."""

    posterior: Posterior
    evidence: Evidence
    refinement: Refinement
    doubts: tuple[str, ...] = ()
    nodes: int = MOST
    """The points along each axis that would have been enough. The next stage starts with these."""

    @property
    def can_lead(self) -> bool:
        """Whether it is on a grid, and its numerics converged, so that others may rest on it."""
        said = (*self.doubts, *self.posterior.warnings)
        return self.posterior.method == "grid" and not any("not converged" in s for s in said)


def earlier_stages(whole: Stage, counts: Iterable[int], settings: Settings) -> Iterator[Stage]:
    """The stage after each of these numbers of inspections, which are in rising order."""
    model, prepared = whole.evidence.model, whole.evidence.prepared
    assert prepared.records is not None
    before = None
    for count in counts:
        if count:
            evidence = Evidence.of(model, prepared.records.first(count))
        elif model._named_columns:
            evidence = Evidence(model, PreparedRecords.empty(prepared.engine))
        else:
            evidence = Evidence.of(model, None)
        stage = None if before is None else _between(before, whole, evidence, settings)
        if stage is None:
            posterior, refinement, doubts = solve(evidence, settings)
            stage = Stage(posterior, evidence, refinement, tuple(doubts))
        before = stage if count else None
        yield stage


def _between(before: Stage, whole: Stage, evidence: Evidence, settings: Settings) -> Stage | None:
    """The stage from a series, or None if no series will do."""
    if not (before.can_lead and whole.can_lead):
        return None
    levels = (attrs.astuple(stage.refinement) for stage in (before, whole))
    refinement = Refinement(*map(max, *levels))
    likelihood, near = Likelihood(evidence, refinement, settings.executor), before.posterior
    for nodes in (before.nodes, MOST):
        box = {name: Side.holding(name, near, whole.posterior) for name in near.names}
        series = Series.through(likelihood, box, nodes)
        if series is None or series.error(nodes) > ROUGH:
            return None
        near = infer(near.priors, series, seed=settings.seed, method=settings.engine)
        enough = [n for n in range(FEWEST, nodes + 1) if series.error(n) <= ERROR]
        if nodes in enough and all(side.holds(name, near) for name, side in box.items()):
            return Stage(near, evidence, refinement, tuple(evidence.notes), enough[0])
    return None


@attrs.frozen
class Side:
    """One unknown's range in a box, along its value or the logarithm of that."""

    low: float
    high: float
    log: bool

    @classmethod
    def holding(cls, name: str, *posteriors: Posterior) -> "Side":
        ends = np.array([posterior[name].quantile([TAIL, 1 - TAIL]) for posterior in posteriors])
        low, high = float(ends.min()), float(ends.max())
        # Scales and rates are smoother in logarithms, unless the range runs down to 0.
        return cls(low, high, posteriors[0].priors[name].log_scale or low > high / 50)

    def holds(self, name: str, posterior: Posterior) -> bool:
        low, high = posterior[name].quantile([OUTSIDE, 1 - OUTSIDE])
        return bool(self.low <= low and high <= self.high)

    def value(self, x: Array) -> Array:
        share = (x + 1) / 2
        if self.log:
            return np.asarray(self.low * (self.high / self.low) ** share)
        return self.low + (self.high - self.low) * share

    def place(self, value: Array) -> Array:
        """The inverse of :meth:`value`, within the box."""
        if self.log:
            return np.asarray(2 * np.log(value / self.low) / np.log(self.high / self.low) - 1)
        return 2 * (value - self.low) / (self.high - self.low) - 1


@attrs.frozen(eq=False)
class Series:
    """A log-likelihood as a Chebyshev series over a box."""

    box: Mapping[str, Side]
    coefficients: Array

    @classmethod
    def through(cls, exact: Likelihood, box: Mapping[str, Side], nodes: int) -> "Series | None":
        """None if the evidence is impossible somewhere in the box."""
        x = chebyshev.chebpts1(nodes)
        grids = np.meshgrid(*(side.value(x) for side in box.values()), indexing="ij")
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            found = exact({name: grid.ravel() for name, grid in zip(box, grids, strict=True)})
        if not np.isfinite(found).all():
            return None
        c, inverse = (
            found.reshape(grids[0].shape),
            np.linalg.inv(chebyshev.chebvander(x, nodes - 1)),
        )
        for _ in box:
            # Each axis in turn moves from the front to the back.
            c = np.tensordot(c, inverse, (0, 1))
        return cls(box, c)

    def error(self, nodes: int) -> float:
        """The size of the last coefficients, were the series cut to so many along each axis.

        Those before count too, lest the last vanish by luck.
        """
        size = np.abs(self.coefficients)
        sums = np.array(
            [size.swapaxes(0, k).reshape(len(size), -1).sum(1) for k in range(size.ndim)]
        )
        return float(max(sums[:, nodes - 1 :].max(), sums[:, nodes - 2].max() / 8))

    def __call__(self, values: Values) -> Array:
        """Beyond the box it falls only gently, so that a posterior can show itself there."""
        found, fall = self.coefficients[..., None], np.zeros(1)
        for name, side in self.box.items():
            inside = np.clip(values[name], side.low, side.high)
            found = np.asarray(chebyshev.chebval(side.place(inside), found, tensor=False), float)
            fall = fall + 50 * ((values[name] - inside) / (side.high - side.low)) ** 2
        return np.asarray(found - fall)
