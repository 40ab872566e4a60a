"""What a forecast starts from: the sites in service, the posterior's points, and a policy."""

import functools
import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import TypeVar, cast

import attrs
import numpy as np

from .._base.arrays import ramps, run_starts
from .._base.errors import InputError
from .._base.parallel import ordered_map
from .._base.types import Array, Index, Mask, Progress
from .._data.findings import Finding, Kind
from .._data.lives import Lives
from .._engines.engine import FilteredState
from .._engines.refinement import Refinement
from .._inference.engine import FleetEngine
from .._inference.lost import LostLikelihood
from .._inference.prepared import InService, PreparedRecords
from .._model.policy import Policy, by_each_method
from ..bayes import Posterior
from .fleet_state import FleetState, StratumState
from .nodes import COARSEST, Nodes

T = TypeVar("T")


@attrs.frozen(eq=False)
class PresentLives:
    """The lives that some sites may now be in: first one for each site, then any others."""

    lives: Lives
    strata: Index
    owner: Index
    shares: Array
    """The chance of each, given its site's records, on axes (life, point or 1)."""

    def by_site(self, chances: Array) -> Array:
        """From axes (life, any, point) to (site, any, point)."""
        total = np.zeros((self.owner.max() + 1, *chances.shape[1:]))
        np.add.at(total, self.owner, chances * self.shares[:, None])
        return total


@attrs.frozen(eq=False, slots=False)
class ForecastProblem:
    """Here a *site* is one of the distinct lives in service, and ``counts`` stand for it."""

    prepared: PreparedRecords
    posterior: Posterior
    policy: Policy
    refinement: Refinement
    sites: Index
    """Which of the lives in service these are."""
    counts: Array
    rule: Callable[[int], Nodes]
    """The points to average over, at each level of the refinement's ``nodes``."""
    executor: Executor | None = None
    progress: Progress | None = None
    tells_sites: bool = True
    """Whether each site's risk is told. If not, one below the mean need be only as right as it."""

    @classmethod
    def of(
        cls, prepared: PreparedRecords, posterior: Posterior, policy: Policy, refinement: Refinement
    ) -> "ForecastProblem":
        if not prepared.site.ages:
            raise InputError("is missing. Looking ahead needs it.", "initiation")
        fleet = prepared.in_service
        counts = np.asarray(np.bincount(fleet.life, fleet.counts), dtype=float)
        rule = functools.cache(functools.partial(Nodes.of, prepared, posterior, refinement))
        refinement = prepared.engine.at(refinement).for_one_site()
        return cls(prepared, posterior, policy, refinement, np.arange(len(counts)), counts, rule)

    def __len__(self) -> int:
        return len(self.sites)

    def of_sites(self, which: Index, counts: Array | None = None) -> "ForecastProblem":
        counts = self.counts[which] if counts is None else counts
        return attrs.evolve(self, sites=self.sites[which], counts=counts)

    def at_points(self, which: Index) -> "ForecastProblem":
        nodes = self.nodes.take(which)
        return attrs.evolve(self, rule=lambda _: nodes)

    def roughly(self, count: int) -> "ForecastProblem":
        """At no more than so many points, and with operators from a coarse ladder of spans: enough
        to rank choices, but not to judge a risk."""
        nodes = self.rule(COARSEST).resampled(count)
        refinement = attrs.evolve(self.refinement, spans=self.refinement.spans or -1)
        return attrs.evolve(
            self, refinement=refinement, rule=lambda _: nodes, executor=None, progress=None
        )

    @property
    def in_service(self) -> InService:
        return self.prepared.in_service

    @property
    def engine(self) -> FleetEngine:
        return self.prepared.engine.at(attrs.evolve(self.refinement, nodes=0))

    @functools.cached_property
    def lives(self) -> Lives:
        return self.in_service.lives.take(self.sites)

    @property
    def strata(self) -> Index:
        return self.in_service.strata[self.sites]

    @property
    def nodes(self) -> Nodes:
        return self.rule(self.refinement.nodes)

    @property
    def weights(self) -> Array:
        return self.nodes.weights

    @property
    def has_costly_points(self) -> bool:
        """Whether there are a sampler's many points, each of which needs operators of its own."""
        engines = self.engine.engines
        return self.posterior.method == "sampler" and all(each.work_per_point for each in engines)

    @property
    def fails(self) -> bool:
        return self.prepared.site.fails

    @property
    def loaded(self) -> bool:
        """Whether cracks may fail under load, short of the critical size."""
        return self.prepared.site.failure is not None

    @functools.cached_property
    def holds_a_find(self) -> Mask:
        """The sites in which a crack was reported and left."""
        owner = ramps(self.lives.length)[0][self.prepared.reports.find[self.lives.report]]
        return np.asarray(np.bincount(owner, minlength=len(self)) > 0)

    def named(self, which: Mask) -> str:
        """Some of the sites, for a message."""
        first = np.unique(self.in_service.life, return_index=True)[1]
        names = [self.in_service.names[site] for site in first[self.sites[which]].tolist()]
        more = f" and {len(names) - 5:,} more" if names[5:] else ""
        return f"{'sites' if names[1:] else 'site'} {', '.join(names[:5])}{more}"

    @property
    def clusters(self) -> Index:
        return self.engine.strata.cluster[self.strata]

    @functools.cached_property
    def present(self) -> PresentLives:
        fleet, every = self.in_service, np.arange(len(self))
        late = np.flatnonzero(fleet.term[self.sites] >= 0)
        if fleet.lost is None or not len(late):
            return PresentLives(self.lives, self.strata, every, np.ones((len(self), 1)))
        terms = fleet.lost.take(fleet.term[self.sites[late]])
        term, begun, lives, strata = terms.components(self.engine.strata)
        likelihood = LostLikelihood(self.engine, self.prepared.reports.each, terms)
        shares = likelihood.shares(self.nodes.values, self.nodes.z)
        # The life that began at 0 takes the place of the one as recorded.
        order = every.copy()
        order[late] = len(self) + np.flatnonzero(begun == 0)
        order = np.append(order, len(self) + np.flatnonzero(begun > 0))
        return PresentLives(
            self.lives.joined(lives).take(order),
            np.append(self.strata, strata)[order],
            np.append(every, late[term])[order],
            np.vstack([np.ones((len(self), shares.shape[1])), shares])[order],
        )

    @functools.cached_property
    def now(self) -> FleetState:
        """All the sites at their last records."""
        edges = [*run_starts(self.engine.strata.first_alike[self.strata]).tolist(), len(self)]
        states = tuple(itertools.starmap(self._stratum_state, itertools.pairwise(edges)))
        return FleetState(states, self.weights, self.policy)

    def states(self) -> Iterator[tuple[slice, FleetState]]:
        """The sites at their last records, as many at a time as memory allows."""
        for sites in self._parts:
            yield sites, self._part(sites).now

    def detached(self) -> "ForecastProblem":
        """The same sites and points, without the rest of the fleet or the posterior."""
        prepared, nodes = self.prepared.only_in_service(self.sites), self.nodes
        if nodes.z is not None:
            nodes = attrs.evolve(nodes, z=nodes.z[np.unique(self.clusters)])
        stated = self.policy, self.refinement, np.arange(len(self)), self.counts
        return ForecastProblem(prepared, cast(Posterior, None), *stated, lambda _: nodes)

    def each_part(
        self, work: Callable[["ForecastProblem", Array], T], task: str, own: Array | None = None
    ) -> list[T]:
        """Some work on each of those parts, given its rows of ``own``, on any workers."""
        rows = np.zeros(len(self)) if own is None else own
        if len(self._parts) == 1:
            return [work(self, rows)]
        if self.executor is None:
            # Each part's state is made when its turn comes, and then let go.
            return ordered_map(
                lambda s: work(self._part(s), rows[s]), self._parts, None, self.progress, task
            )
        parts = [(self._part(sites).detached(), rows[sites]) for sites in self._parts]
        return ordered_map(lambda part: work(*part), parts, self.executor, self.progress, task)

    def _part(self, sites: slice) -> "ForecastProblem":
        return self if len(self._parts) == 1 else self.of_sites(np.arange(len(self))[sites])

    @functools.cached_property
    def _parts(self) -> list[slice]:
        """They hold whole clusters, and do not depend on the workers."""
        nodes = max(engine.nodes for engine in self.engine.engines)
        stride = max(32, self.engine.room // (len(self.weights) * nodes))
        starts = run_starts(self.clusters) if self.nodes.z is not None else np.arange(len(self))
        edges = [*starts[run_starts(starts // stride)].tolist(), len(self)]
        return list(itertools.starmap(slice, itertools.pairwise(edges)))

    def _stratum_state(self, first: int, last: int) -> StratumState:
        """For a run of sites whose strata differ at most in their critical sizes."""
        present, labels, own = self.present, self.engine.strata, int(self.strata[first])
        mine = np.flatnonzero((present.owner >= first) & (present.owner < last))
        alike = labels.first_alike[present.strata[mine]]
        strata = list(dict.fromkeys(alike.tolist()))
        parts = []
        for stratum in strata:
            lives = mine[alike == stratum]
            critical = labels.critical_sizes[present.strata[lives]]
            parts.append(self._filter(stratum, present.lives.take(lives), critical))
        renewal = self.policy.renewal(self.engine[own].model)
        begun = int(labels.first_alike[labels.after(renewal, self.strata[first : first + 1])[0]])
        # A repair begins one kind of new life for each critical size.
        critical = labels.critical_sizes[self.strata[first:last]]
        sizes, new_life = np.unique(critical, return_inverse=True)
        return StratumState.of(
            self.engine[own].model,
            float(labels.pace[own]),
            tuple(parts),
            present.owner[mine] - first,
            present.shares[mine],
            functools.cache(functools.partial(self._filter, begun, Lives.new(len(sizes)), sizes)),
            [*strata, begun].index(begun),
            new_life,
        )

    def _filter(self, stratum: int, lives: Lives, critical: Array) -> FilteredState:
        nodes, reports = self.nodes, self.prepared.reports.each
        values = self.engine.strata.values(np.array([stratum]), nodes.values, nodes.z)
        engine = self.engine[stratum]
        passes = self.policy.passes(engine.model)
        if self.policy.leaves:
            passes += by_each_method(engine.model, Finding(Kind.NONE))
        return engine.filter(reports, lives, values, len(nodes.weights), passes, critical)
