"""What really happens at simulated sites: cracks start, grow and reach the critical size.

Only the models' sampling side is used here, and nothing of the likelihood, so that each of the
two checks the other.
"""

from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Array, Index, Mask
from .._model.method import Method
from .._model.site import method_prefix
from .._plugins.interfaces import InitialFlaw, SizeDistribution, is_deterministic
from .inspections import Inspection, Inspections
from .sites import Cohort, Law

SUBSTEPS = 32
"""The steps in one leg of a random crack's way to failure."""

HALVINGS = 12
"""How many times a leg may be halved to fit within a crack's remaining life."""

STRETCHES = 96
"""Those into which the time between two records is cut, for the loads in each to be drawn."""

REDRAWS = 1000
"""How many times a flaw that is critical from new is drawn again."""


class TrueLives:
    """The current life of every site of a cohort.

    All times are on the schedule's clock. The models' own clock runs ``pace`` times as fast.

    Attributes
    ----------
    born, onset
        When the life began, and when its crack starts.
    size
        The crack's size at the later of ``onset`` and the time that the site has been run to.
    """

    def __init__(self, cohort: Cohort, rng: np.random.Generator) -> None:
        model, sites = cohort.new.model, cohort.sites.size
        self._cohort = cohort
        self._model = model
        self._rng = rng
        self._initial = model.size.initial if model.size else 0.0
        # Growth ends here. Where sites fail, this is the critical size.
        self._upper = model.size._upper if model.size else np.inf
        self._fails = model.fails
        self._varying = {law: list(law.model.varying()) for law in (cohort.new, cohort.repaired)}
        self._scores = {name: np.zeros(sites) for names in self._varying.values() for name in names}
        self._now = np.zeros(sites)
        self.born = np.zeros(sites)
        self.onset = np.zeros(sites)
        self.size = np.zeros(sites)
        self.renew(np.arange(sites), np.zeros(sites))

    def renew(self, sites: Index, time: Array, *, repaired: bool = False) -> None:
        """Begin a new life at each of these sites, with a new part or by a repair."""
        law = self._cohort.repaired if repaired else self._cohort.new
        table = "initiation" if law is self._cohort.new else "repair"
        self.born[sites] = self._now[sites] = self.onset[sites] = time
        for _ in range(REDRAWS):
            if not sites.size:
                return
            self._draw_life(sites, law, table)
            sites = sites[self._fails & (self.size[sites] >= self._upper)]
        raise InputError(
            f"nearly every flaw is at or above the critical size, {self._upper:g}, so sites "
            "fail when new. Give smaller flaws.",
            table,
        )

    def run(self, sites: Index, until: Array) -> Array:
        """Run sites to these times. Return when each failed, or infinity if it did not."""
        failure = np.full(sites.size, np.inf)
        last = self._now[sites]
        since = np.maximum(last, self.onset[sites])
        self._now[sites] = until
        if self._model.sudden:
            onset = self.onset[sites]
            return np.where(onset <= until, _between(onset, last, until), failure)
        if self._model.growth is None:
            return failure
        rows = np.flatnonzero((since < until) & (self.size[sites] < self._upper))
        if not rows.size:
            return failure
        sites, since, until = sites[rows], since[rows], until[rows]
        pace = self._cohort.pace[sites]
        start, span = self.size[sites], (until - since) * pace
        if not self._fails:
            self.size[sites] = np.minimum(self._step(self._growth(sites), start, span), self._upper)
            return failure
        follow = self._follow_curve if is_deterministic(self._growth(sites)) else self._follow_path
        follow = follow if self._model.failure is None else self._follow_loads
        size, passage = follow(sites, start, span)
        self.size[sites] = np.minimum(size, self._upper)
        time = _between(since + passage / pace, since, until)
        failure[rows] = np.where(size >= self._upper, time, np.inf)
        return failure

    def cracked(self, sites: Index) -> Mask:
        """Which of these sites hold a crack now."""
        return self.onset[sites] <= self._now[sites]

    def method(self, name: str, sites: Index, inspections: Inspections, number: int) -> Method:
        """An inspection method, with the parameters that it has at one inspection of some sites."""
        prefix = method_prefix(name)
        values = self._values_at(sites, prefix, self._cohort.new)
        inspection = Inspection(inspections, number, self._cohort.sites[sites])
        for parameter, expression in self._model.by_inspection.expressions.items():
            if parameter.startswith(prefix):
                values[parameter] = inspection.value(parameter, expression, values)
        return self._model.method_at(name, values)

    def _values_at(self, sites: Index, prefix: str, law: Law) -> dict[str, Array]:
        scores = {name: self._scores[name] for name in self._varying[law]}
        values = {**law.values, **scores}
        return {name: all_[sites] for name, all_ in values.items() if name.startswith(prefix)}

    def _growth(self, sites: Index) -> Any:
        return self._model.growth_at(self._values_at(sites, "growth.", self._cohort.new))

    def _draw_life(self, sites: Index, law: Law, table: str) -> None:
        for name in self._varying[law]:
            self._scores[name][sites] = self._rng.standard_normal(sites.size)
        initiation = law.model.initiation_at(self._values_at(sites, "initiation.", law))
        if isinstance(initiation, InitialFlaw):
            flaw = initiation.flaw()
            if isinstance(flaw, SizeDistribution):
                flaw = flaw.isf(1 - self._rng.random(sites.size))
            self.size[sites] = np.clip(_sound(flaw, table), self._initial, self._upper)
        else:
            age = _sound(initiation.sample(sites.size, self._rng), table)
            self.onset[sites] += age / self._cohort.pace[sites]
            self.size[sites] = self._initial

    def _step(self, growth: Any, start: Array, elapsed: Array) -> Array:
        if is_deterministic(growth):
            return _sound(growth.grow(start, elapsed, self._initial), "growth")
        return _sound(growth.sample(start, elapsed, self._initial, self._rng), "growth")

    def _follow_curve(self, sites: Index, start: Array, span: Array) -> tuple[Array, Array]:
        """The sizes after ``span``, and how long those that turned critical took, by bisection."""
        size = self._step(self._growth(sites), start, span)
        over = size >= self._upper
        growth, start, high = self._growth(sites[over]), start[over], span[over]
        low = np.zeros_like(high)
        for _ in range(52 if over.any() else 0):
            middle = (low + high) / 2
            reached = self._step(growth, start, middle) >= self._upper
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        passage = span.copy()
        passage[over] = high
        return size, passage

    def _follow_path(self, sites: Index, start: Array, span: Array) -> tuple[Array, Array]:
        """The same for random growth, in legs that shorten as a crack nears the critical size.

        A failure is placed at random within its step. Whether it happens at all is exact, since
        a crack never shrinks.
        """
        size, left = start.copy(), span.copy()
        rows = np.arange(sites.size)
        while rows.size:
            leg = self._leg(sites[rows], size[rows], left[rows])
            growth, step, path = self._growth(sites[rows]), leg / SUBSTEPS, size[rows]
            survived = np.zeros(rows.size)
            for _ in range(SUBSTEPS):
                path = np.minimum(self._step(growth, path, step), self._upper)
                survived += path < self._upper
            over = path >= self._upper
            left[rows] -= np.where(over, step * (survived + self._rng.random(rows.size)), leg)
            size[rows] = path
            rows = rows[~over & (left[rows] > 0)]
        return size, span - left

    def _follow_loads(self, sites: Index, start: Array, span: Array) -> tuple[Array, Array]:
        """The same where loads may break a part, which then counts as critical.

        The loads of each stretch meet the crack as it is at a random moment within it, so that
        the hazard which a path gathers has no bias, however long the stretch.
        """
        growth, step = self._growth(sites), span / STRETCHES
        failure = self._model.failure_at(self._values_at(sites, "failure.", self._cohort.new))
        size, passage, behind = start, np.full(sites.size, np.inf), np.zeros(sites.size)
        for stretch in range(STRETCHES + 1):
            share = 1 - self._rng.random(sites.size) if stretch < STRETCHES else 0.0
            elapsed = np.maximum(behind + share, 1e-9) * step
            size = np.minimum(self._step(growth, size, elapsed), self._upper)
            now, over = (stretch + share) * step, size >= self._upper
            when = np.where(over, now - elapsed * self._rng.random(sites.size), np.inf)
            if stretch < STRETCHES:
                when = np.where(~over & self._breaks(failure, size, step), now, when)
            passage, behind = np.minimum(passage, when), np.asarray(1 - share)
        return np.where(np.isfinite(passage), self._upper, size), np.minimum(passage, span)

    def _breaks(self, failure: Any, size: Array, elapsed: Array) -> Mask:
        if hasattr(failure, "breaks"):
            return np.asarray(failure.breaks(size, elapsed, self._rng), dtype=bool)
        gathered = _sound(failure.hazard(size), "failure") * elapsed
        return gathered > self._rng.standard_exponential(size.size)

    def _leg(self, sites: Index, start: Array, left: Array) -> Array:
        """Halve the time left until a trial crack survives it.

        The trials are thrown away, so the length of a leg is independent of what happens in it.
        """
        leg, rows = left.copy(), np.arange(sites.size)
        for _ in range(HALVINGS):
            trial = self._step(self._growth(sites[rows]), start[rows], leg[rows])
            rows = rows[trial >= self._upper]
            if not rows.size:
                break
            leg[rows] /= 2
        return leg


def _between(time: Array, since: Array, until: Array) -> Array:
    """A failure lies strictly between two records, whatever the rounding."""
    return np.clip(time, np.nextafter(since, np.inf), np.nextafter(until, 0))


def _sound(drawn: Array | float, kind: str) -> Array:
    values = np.asarray(drawn, dtype=float)
    if np.isnan(values).any():
        raise InputError("the model drew NaN. Test it with fbframe.testing.check_model.", kind)
    return values
