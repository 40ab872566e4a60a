"""Some sites at one moment of their future: their lives, and those that repairs have begun.

With A the chance of an event in a site's present life given its records, q[j] the chance of a
repair at the j-th inspection since, and B[j] that of the event in the life which it begins,

    the site's chance = A + Σ q[j] B[j]

and q is itself such a chance: that of a find acted on, or of a failure. This is the renewal
equation on a schedule (Cox, 1962, chapter 4). Chances have axes (site, ..., point).
"""

from collections.abc import Callable, Iterator

import attrs
import numpy as np

from .._base.points import require_numbers
from .._base.types import Array, Index
from .._data.records import Action
from .._engines.engine import FilteredState, LoadedState
from .._engines.graded.state import GradedState
from .._model.policy import Policy
from .._model.site import SiteModel
from .risks import Risks


@attrs.frozen(eq=False)
class StratumState:
    """The sites of one stratum, with the lives that each of them may be in.

    A site is in one life now, unless the beginning of that life is lost. ``parts`` hold those
    present lives, and then one for each repair since. Lives of one stratum share a part.
    """

    model: SiteModel
    pace: float
    parts: tuple[FilteredState, ...]
    sizes: tuple[int, ...]
    """How many present lives each part holds."""
    owner: Index
    """The site of each present life. The first lives are one for each site, in order."""
    weight: Array
    """From a present life's chances to its share of its site's, on axes (life, point)."""
    new: Callable[[], FilteredState]
    """A life as a find begins it, for each of the sites' critical sizes."""
    new_part: int
    new_life: Index
    """Which of those lives each site begins."""
    renewals: Array
    """q, on axes (site, inspection, point)."""
    serving: Array

    @classmethod
    def of(
        cls,
        model: SiteModel,
        pace: float,
        parts: tuple[FilteredState, ...],
        owner: Index,
        shares: Array | float,
        new: Callable[[], FilteredState],
        new_part: int,
        new_life: Index,
    ) -> "StratumState":
        """From the chance of each present life, given its site's records."""
        running = [part.running() for part in parts]
        evidence, sites = _joined(running), owner.max() + 1
        weight = shares * np.sign(evidence) / np.maximum(evidence, 1e-300)
        none = np.empty((sites, 0, evidence.shape[1]))
        sizes = tuple(map(len, running))
        state = cls(
            model, pace, parts, sizes, owner, weight, new, new_part, new_life, none, evidence
        )
        return attrs.evolve(state, serving=state._running(running))

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        each = [spans * self.pace] * len(self.parts)
        if len(spans) > 1:
            each = np.split(each[0][self.owner], np.cumsum(self.sizes)[:-1])
        pairs = zip(self.parts, each, strict=True)
        found = self._by_site([part.critical(mine, slope=slope) for part, mine in pairs])
        return found * self.pace if slope else found

    def states(self, span: float) -> Array:
        found = self._graded.states(np.array([[span * self.pace]]))
        return self._by_site([found[:, 0].swapaxes(1, 2)])

    def entries(self, span: float) -> Array:
        return self._by_site([self._graded.entries(np.array([[span * self.pace]]))])[:, 0]

    def finds(self, span: float, methods: tuple[str, ...]) -> Array:
        """The chance of any find, under a policy that leaves some. The misses follow its passes."""
        return self._inspected(span, methods, len(self.model.methods))[1]

    def after(
        self, span: float, methods: tuple[str, ...], policy: Policy, critical: Array | None
    ) -> tuple["StratumState", Array]:
        parts, found = self._inspected(span, methods, 0)
        if policy.on_find is Action.LEAVE:
            found = np.zeros_like(found)
        state, (on_find, on_failure) = self, policy.renews(self.model)
        if on_find or on_failure:
            ended = found * on_find
            if on_failure:
                ended = ended + (
                    self.critical(np.array([[span]]))[:, 0] if critical is None else critical
                )
            if self.new_part == len(parts):
                parts.append(self.new())
            else:
                parts[self.new_part] = parts[self.new_part].joined(self.new())
            renewals = np.concatenate([self.renewals, ended[:, None]], axis=1)
            state = attrs.evolve(state, renewals=renewals)
        if policy.retires(self.model):
            state = attrs.evolve(state, serving=state._running([part.running() for part in parts]))
        return attrs.evolve(state, parts=tuple(parts)), found

    def outgrown(self, span: float) -> Array:
        loaded = [part for part in self.parts if isinstance(part, LoadedState)]
        return self._by_site([part.outgrown(np.array([[span * self.pace]])) for part in loaded])

    @property
    def _graded(self) -> GradedState:
        (part,) = self.parts
        assert isinstance(part, GradedState)
        return part

    def _inspected(
        self, span: float, methods: tuple[str, ...], first: int
    ) -> tuple[list[FilteredState], Array]:
        """The lives that pass each method, and the chance of not passing. ``first`` numbers the
        first method's report."""
        parts, found, spans = list(self.parts), np.zeros(()), np.array([span * self.pace])
        for count, name in enumerate(methods):
            report = first + list(self.model.methods).index(name)
            pairs = [part.inspected(spans * (not count), report) for part in parts]
            parts = [passed for passed, _ in pairs]
            found = found + self._by_site([finds[:, None] for _, finds in pairs])[:, 0]
        return parts, found

    def _running(self, parts: list[Array]) -> Array:
        return self._by_site([part[:, None] for part in parts])[:, 0]

    def _by_site(self, parts: list[Array]) -> Array:
        sites, sizes = len(self.renewals), (*self.sizes, 0)
        present = _joined([part[:size] for part, size in zip(parts, sizes, strict=False)])
        present = present * self.weight[:, None]
        total = present[:sites]
        if len(present) > sites:
            np.add.at(total, self.owner[sites:], present[sites:])
        if self.renewals.shape[1]:
            later = parts[self.new_part][sizes[self.new_part] :]
            if self.new_life.any():
                later = later.reshape(self.renewals.shape[1], -1, *later.shape[1:])
                total += np.einsum("sjn,jsmn->smn", self.renewals, later[:, self.new_life])
            else:
                total += np.einsum("sjn,jmn->smn", self.renewals, later)
        require_numbers(total, {}, np.arange(total.shape[-1]))
        return total


@attrs.frozen(eq=False)
class FleetState(Risks):
    """Sites of any strata, under a policy, after so many of its inspections."""

    strata: tuple[StratumState, ...]
    weights: Array
    policy: Policy
    done: int = 0

    @property
    def model(self) -> SiteModel:
        return self.strata[0].model

    @property
    def serving(self) -> Array:
        return _joined([stratum.serving for stratum in self.strata])

    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        """The chance of a critical crack after each span without inspection, or its slope.

        Spans are for all sites or, before any inspection, on axes (site, span).
        """
        spans = np.atleast_2d(spans)
        return _joined(
            [
                stratum.critical(spans[sites] if len(spans) > 1 else spans, slope=slope)
                for sites, stratum in self._each()
            ]
        )

    def states(self, span: float) -> Array:
        """For graded sites, the chance of each state after a span, on axes (site, state)."""
        return _joined([stratum.states(span) for stratum in self.strata]) @ self.weights

    def entries(self, span: float) -> Array:
        """For graded sites, the expected falls into the risk in a span, on axes (site, point)."""
        return _joined([stratum.entries(span) for stratum in self.strata])

    def outgrown(self, span: float) -> Array:
        """The chance of failing within a span by reaching the critical size, and not under a load
        before that, on axes (site, point)."""
        return _joined([stratum.outgrown(span) for stratum in self.strata])[:, 0]

    def after(self, span: float, critical: Array | None = None) -> tuple["FleetState", Array]:
        """The state just after the next inspection, and the chance that it finds work to do.

        ``critical`` saves work, if the chance of a critical crack by then is known.
        """
        methods, policy = self.policy.methods_at(self.done), self.policy
        pairs = [
            stratum.after(span, methods, policy, None if critical is None else critical[sites])
            for sites, stratum in self._each()
        ]
        passed = attrs.evolve(self, strata=tuple(state for state, _ in pairs), done=self.done + 1)
        return passed, _joined([found for _, found in pairs])

    def finds(self, span: float, repairs: Array) -> Array:
        """The chance of any find at the next inspection, beside that of one which is acted on."""
        if not self.policy.leaves:
            return repairs
        methods = self.policy.methods_at(self.done)
        return _joined([stratum.finds(span, methods) for stratum in self.strata])

    def _each(self) -> Iterator[tuple[slice, StratumState]]:
        first = 0
        for stratum in self.strata:
            yield slice(first, first := first + len(stratum.renewals)), stratum


def _joined(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
