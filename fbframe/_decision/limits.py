"""The terms of a plan, and the longest wait that they allow."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from .._base.checks import require_positive
from .._base.errors import InputError
from .._base.types import Array
from .._model.site import SiteModel
from .rates import PRECISION, bracket, waits_within_rate
from .risks import MOMENTS, Risks
from .schedule import ScheduleResult

MOST_INSPECTIONS = 100
SCAN = np.array([0.0, *2.0 ** np.arange(-9, -1), 0.5, 0.75, 1.0])
SLACK = 1 + 1e-9


@attrs.frozen(kw_only=True)
class Terms:
    """What a schedule must satisfy."""

    horizon: float
    limit: float | None = None
    rate_limit: float | None = None
    shortest: float | None = None
    step: float | None = None

    def __attrs_post_init__(self) -> None:
        for key, value in attrs.asdict(self).items():
            if value is not None or key == "horizon":
                require_positive(value, key)
        if self.limit is not None and self.rate_limit is not None:
            raise InputError("cannot go with rate_limit. Give one of them.", "limit")
        if self.limit is not None and self.limit >= 1:
            raise InputError(f"{self.limit:g} is not a chance below 1. Lower it.", "limit")
        for key in ("shortest", "step"):
            if (getattr(self, key) or 0.0) > self.horizon:
                raise InputError(f"is longer than the horizon, {self.horizon:g}. Shorten it.", key)

    def require_fit(self, site: SiteModel, *, needs_limit: bool) -> None:
        if site.states is not None and self.rates:
            raise InputError(
                "cannot be used with grades, since it says nothing of sites that are in the risk "
                "already. Give limit, on the chance of being in a grade of the risk.",
                "rate_limit",
            )
        if site.fails and self.limit is not None:
            raise InputError(
                "cannot be used where cracks fail, because shorter intervals would meet it "
                "without making anything safer. Give rate_limit, per unit of usage.",
                "limit",
            )
        if needs_limit and not self.limited:
            either = " or rate_limit" * (site.states is None)
            raise InputError(f"is missing. Give limit{either}.", "limit")

    @property
    def rates(self) -> bool:
        return self.rate_limit is not None

    @property
    def limited(self) -> bool:
        return self.bound < math.inf

    @property
    def bound(self) -> float:
        return self.limit or self.rate_limit or math.inf

    @property
    def least(self) -> float:
        """The shortest interval that may be used."""
        return self.rounded_up(self.shortest or self.step or 1e-4 * self.horizon)

    @property
    def most(self) -> int:
        """The most intervals that may be used."""
        return max(1, min(MOST_INSPECTIONS, math.floor(self.horizon / self.least * SLACK)))

    def rounded_down(self, span: float) -> float:
        """To the step, or else to three figures, so that a report cannot round a wait up."""
        if span <= 0:
            return 0.0
        step = self.step or 10.0 ** (math.floor(math.log10(span)) - 2)
        return float(f"{math.floor(span / step * SLACK) * step:.12g}")

    def after(self, span: float) -> float:
        """The next wait that rounds to itself."""
        step = self.step or (10.0 ** (math.floor(math.log10(span)) - 2) if span > 0 else 0.0)
        return float(f"{span + step:.12g}")

    def rounded_up(self, span: float) -> float:
        return span if self.step is None else math.ceil(span / self.step / SLACK) * self.step

    def measured(self, found: ScheduleResult) -> Array:
        """What the limit applies to, on axes (site, interval)."""
        return found.rate if self.rates and found.rate is not None else found.peak

    def allowed(self, spans: Array) -> Array:
        """The most chance of turning critical that the limit allows in each of these spans."""
        return self.bound * (spans if self.rates else np.ones_like(spans))

    def tightened(self, factor: float) -> "Terms":
        """The same terms, with the limit divided by a factor."""
        key: Any = "rate_limit" if self.rates else "limit"
        return attrs.evolve(self, **{key: self.bound / factor})

    def closed(self, spans: list[float]) -> Array | None:
        """Add the interval that ends at the horizon, borrowing for it if it is too short."""
        spans = [*spans, self.horizon - math.fsum(spans)]
        for earlier in range(len(spans) - 2, -1, -1):
            lacking = (self.shortest or 0.0) - spans[-1]
            if lacking > 1e-9 * self.horizon:
                moved = min(self.rounded_up(lacking), max(spans[earlier] - self.least, 0.0))
                spans[earlier], spans[-1] = spans[earlier] - moved, spans[-1] + moved
        if spans[-1] * SLACK < (self.shortest or 1e-9 * self.horizon):
            return None
        return np.array([float(f"{span:.12g}") for span in spans])

    def equal(self, count: int) -> Array | None:
        """So many equal intervals, or fewer with a shorter last one if they go by steps."""
        span = self.rounded_up(self.horizon / count)
        return self.closed([span] * (math.ceil(self.horizon / span / SLACK) - 1))


def longest_waits(state: Risks, bound: float, most: float, *, rates: bool, together: bool) -> Array:
    """The longest wait within the limit, up to ``most``: for each site, or for all together."""
    if rates:
        rows = 1 if together else len(state.serving)
        return waits_within_rate(state, bound, np.full(rows, most))

    def measure(spans: Array) -> Array:
        found = state.risk(spans)
        return found.max(axis=0, keepdims=True) if together else found

    scan = np.union1d(SCAN, MOMENTS) if state.recovers else SCAN
    return _first_crossing(measure, most * scan[None], bound)


def next_wait(state: Risks, terms: Terms, bound: float, most: float, guess: float) -> float:
    """The longest wait within a bound for all sites: ``most``, or else rounded down.

    A crack's risk only rises, much as a power of the wait. So from a guess, secants in the
    logarithms close in on it, and try no wait but those that a plan could hold.
    """
    if terms.rates or state.recovers:
        wait = float(longest_waits(state, bound, most, rates=terms.rates, together=True)[0])
        return most if wait >= most else terms.rounded_down(wait)
    safe, unsafe, power = 0.0, math.inf, 4.0
    tried: list[tuple[float, float]] = []
    while (following := min(max(terms.after(safe), terms.least), most)) < unsafe and safe < most:
        if not safe < guess < unsafe or (len(tried) > 4 and len(tried) % 2):
            guess = math.sqrt(following * min(unsafe, most)) if unsafe <= most else most
        wait = most if guess >= most else max(terms.rounded_down(guess / SLACK**2), following)
        excess = math.log(max(float(state.risk(np.array([wait])).max()), 1e-300) / bound)
        safe, unsafe = (wait, unsafe) if excess <= 0 else (safe, wait)
        if tried:
            power = max((excess - tried[-1][1]) / math.log(wait / tried[-1][0]), 0.1)
        tried.append((wait, excess))
        guess = wait * math.exp(min(max(-excess / power, -2.0), 2.0))
    return safe


def _first_crossing(measure: Callable[[Array], Array], spans: Array, bound: float) -> Array:
    """The last span before each row of a measure first exceeds a bound, from the safe side."""
    values = measure(spans)
    spans, rows = np.broadcast_to(spans, values.shape), np.arange(len(values))
    settled = np.where(values[:, 0] > bound, 0.0, spans[:, -1])
    searching = (values > bound).any(axis=1) & (values[:, 0] <= bound)
    for _ in range(12):
        over = np.maximum((values > bound).argmax(axis=1), 1)
        low, high = spans[rows, over - 1], spans[rows, over]
        if (high - low <= PRECISION * high)[searching].all():
            break
        below, above = values[rows, over - 1], values[rows, over]
        inner = low[:, None] + (high - low)[:, None] * bracket(low, high, below, above, bound)
        spans = np.column_stack([low, inner, high])
        values = np.column_stack([below, measure(inner), above])
    return np.where(searching, low, settled)
