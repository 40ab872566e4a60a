"""The likelihood of lives under random growth, by a backward pass over a size mesh.

Let O[k] be the observation operator of a life's k-th report, T[k] the transition operator from
the step before, and b[k] the chance of the reports after k, given the size then. From b[n] = 1,

    b[k−1] = T[k] (O[k] b[k])
    L = Σ Π(j < k) unseen[j] ∫ f(s) [T(t[k] − s) O[k] b[k]](initial) ds + (1 − F(t[n])) Π unseen[k]

where s runs over the starting ages from t[k−1] to t[k]. With a flaw, L is the mean of b[0] over
its size. This is the adjoint of the forward recursion of Ito and Itagaki (1990, eqs 11–20). It
does not involve the initiation model, which enters by one matrix product for each step.

b has axes (G, life, P, state), and L (G, life, P, I). See :mod:`..batch` for G, P and I.
"""

import functools
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from ..._base.arrays import tidy
from ..._base.points import ALL, shaped
from ..._base.quadrature import end_graded, extrapolate_scaled
from ..._base.scaled import RESCALE_EVERY, Scaled, exponent_of_product
from ..._base.types import Array, Index, Mask
from ..._data.lives import Lives
from ..batch import Batch
from ..initiation import start_weights
from ..observations import Observations
from ..refinement import Refinement
from ..uncracked import bound_initiation
from .blocks import Block, Spells, Step, endings_among
from .mesh import Mesh, Pair, flaw_masses
from .observation import ObservationOperator, Observed
from .store import Store
from .tracking import TrackedObservations, TrackingMeshes
from .transition import Ladder, Sources, Transition, backward_step, crop

BLOCK = 256


class MarkovPasses:
    """Some lives, with the meshes and operators that carry them."""

    AGES = 16
    """The nodes over the starting ages in one span, before any refinement."""

    def __init__(
        self,
        observations: Observations,
        lives: Lives,
        refinement: Refinement,
        mesh: Mesh,
        tables: Store,
    ) -> None:
        self.model = model = observations.model
        assert model.size is not None
        self.size, self.observations, self.refinement = model.size, observations, refinement
        self.mesh = mesh
        self.flawed = model.flawed
        self.ages, self.age_weights = end_graded(self.AGES * 2**refinement.ages)
        self.sources = Sources(mesh, self.ages[:0] if self.flawed else self.ages, self.size)
        # Reports of one age commute. With the measured one last, its crack need not be tracked.
        owner = np.repeat(np.arange(len(lives)), lives.length)
        sharp = observations.sized & self._sharp()
        measured = sharp[lives.report]
        order = np.lexsort((measured, observations.final[lives.report], lives.age, owner))
        lives, measured = attrs.evolve(lives, report=lives.report[order]), measured[order]
        self.lives, self._before = lives, lives.age_before
        self.spans = _spans(lives.age, self._before)
        self._opening = (self._before == 0) & (not self.flawed)
        self.tables = tables

        # A crack measured and left in service is known better than the shared mesh can hold.
        tracked = np.zeros(len(lives), dtype=bool)
        tracked[owner[measured & (np.diff(owner, append=-1) == 0)]] = True
        self.plain, self._followed = np.flatnonzero(~tracked), {}
        usual = ~observations.final[lives.report]
        tracking = TrackingMeshes(observations, sharp, mesh, refinement.mesh)
        for life, first in zip(np.flatnonzero(tracked), lives.first[tracked], strict=True):
            rows = slice(first, first + lives.length[life])
            self._followed[life] = tracking.along(lives.age[rows], lives.report[rows])
            usual[rows] &= [each is mesh for each in self._followed[life]]
        self.shared = self.transition(self.spans[usual], self._opening[usual])
        ending = np.append(-1, lives.report)[np.cumsum(lives.length) * (lives.length > 0)]
        self._largest = np.append(self._ceilings(), np.inf)[ending]

    def transition(self, spans: Array, opening: Mask | None = None) -> Transition:
        """For these spans, on the shared mesh."""
        return Transition(self.sources, self.mesh, spans, self._ladder(spans), opening)

    def observation(self, reports: Index) -> Observed:
        """What these reports do on the shared mesh."""
        return ObservationOperator(self.mesh, self.observations, reports)

    def blocks(self, without: Index | None = None) -> list[Block]:
        """The lives, with like ones together."""
        plain = self.plain if without is None else np.setdiff1d(self.plain, without)
        plain = plain[np.lexsort((self._largest[plain], -self.lives.length[plain]))]
        found = [self.block(plain[i : i + BLOCK]) for i in range(0, len(plain), BLOCK)]
        return found + self._tracked()

    def blocks_by_row(self, row: Index) -> list[Block]:
        """The lives, with those that share their initiation values together."""
        plain = self.plain[np.argsort(row[self.plain], kind="stable")]
        found = []
        for first in range(0, len(plain), BLOCK):
            some = plain[first : first + BLOCK]
            block = self.block(some[np.argsort(-self.lives.length[some], kind="stable")])
            found.append(attrs.evolve(block, spells=Spells.of(block, row[block.lives])))
        return found + self._tracked()

    def births(self, initiation: Any, first: Array, last: Array) -> Scaled:
        """The chance of a start at each node between two ages, on axes (G or 1, life, node, I)."""
        first, last = first[None, :, None, None], last[None, :, None, None]
        ages = last - (last - first) * self.ages[:, None]
        return start_weights(initiation, first, last, ages, self.age_weights)

    def flaws(self, batch: Batch) -> Pair:
        """The size distribution of a new site, on axes (G or 1, life or 1, I, state)."""
        values = shaped(batch.initiation_by_life(), ALL, ALL, ALL, None)
        initiation: Any = self.model.initiation_at(values)
        fine, coarse = flaw_masses(initiation, self.mesh, self.size)
        return np.array(fine, ndmin=4), np.array(coarse, ndmin=4)

    def backward(self, block: Block, batch: Batch) -> Scaled:
        """The likelihoods of a block's lives, on axes (G, life, P, I)."""
        (groups, pods, starts), batch = batch.shape, batch.of_lives(block.lives)
        initiation = None if self.flawed else bound_initiation(self.observations, batch)
        totals = [Scaled(np.zeros((groups, len(block.lives), pods, starts))) for _ in range(2)]
        if initiation is not None:
            for total in totals:
                total.add(Scaled.exp(initiation.logsf(block.last_age[:, None, None])))
        ahead = [Scaled(np.ones((1, 1, 1, 1)))] * 2
        kept = [
            slice(nodes.searchsorted(block.largest) + 1 if block.largest < nodes[-2] else None)
            for nodes in self.mesh.levels
        ]
        cropped: dict[Transition, list[Array]] = {}
        flaws = self.flaws(batch) if self.flawed else ()
        observed: dict[Observed, tuple[Pair, Array]] = {}

        def close(first: int, last: int) -> None:
            """Finish the lives in this range, which have no earlier step."""
            lives = (ALL, slice(first, last))
            for total, later, flaw, states in zip(totals, ahead, flaws, kept, strict=False):
                flaw = flaw[lives] if flaw.shape[1] > 1 else flaw
                if later.value.shape[-1] == 1:
                    total.add(Scaled(flaw.sum(axis=-1)[:, :, None]), lives)
                else:
                    found = later.value[lives] @ flaw[..., states].swapaxes(2, 3)
                    total.add(Scaled(found, _of_lives(later.exponent, lives)), lives)

        count, starting = len(block.lives), self._births_backward(block, batch)
        for done, step in enumerate(reversed(block.steps), 1):
            if len(step.age) < count:
                close(len(step.age), count)
            count = len(step.age)
            lives = (ALL, slice(count))
            if step.observation not in observed:
                observed[step.observation] = step.observation.factors(batch.pod, pods)
            factors, unseen = observed[step.observation]
            report = step.report[:1] if (step.report == step.report[0]).all() else step.report
            if births := len(step.transition.sources.ages):
                born = next(starting)
                chance = unseen[:, step.report]
                for ending in step.endings:
                    chance[:, ending.lives] = 0.0
                for total in totals:
                    total.value[lives] *= chance
            if step.transition not in cropped:
                tables = zip(self.tables(step.transition, batch), kept, strict=True)
                cropped = {
                    step.transition: [crop(table, states, births) for table, states in tables]
                }
            spans, sources = step.age - step.age_before, step.transition.sources
            endings = [
                (rows, self.tables.critical(sources, batch, spans[rows], size, slope=failed))
                for rows, size, failed in step.endings
            ]
            for level, table in enumerate(cropped[step.transition]):
                after = ahead[level].value[lives] * factors[level][:, report, :, kept[level]]
                value = backward_step(table, step.moves, after, count)
                for rows, chances in endings:
                    value[:, rows] = chances[level][:, :, None]
                exponent = _of_lives(ahead[level].exponent, lives)
                if births:
                    started = value[..., -births:] @ born.value
                    both = exponent_of_product(exponent, born.exponent)
                    totals[level].add(Scaled(started, both), lives)
                ahead[level] = Scaled(value[..., : value.shape[-1] - births], exponent)
                if done % RESCALE_EVERY == 0:
                    ahead[level] = ahead[level].rescaled(axis=-1)
        close(0, count)
        return extrapolate_scaled(*totals)

    def _births_backward(self, block: Block, batch: Batch) -> Iterator[Scaled]:
        """The births in each step of a block that has any, from the last."""
        if (spells := block.spells) is None:
            for step in (s for s in reversed(block.steps) if len(s.transition.sources.ages)):
                some = batch.of_lives(slice(len(step.age)))
                initiation = bound_initiation(self.observations, some)
                yield self.births(initiation, step.age_before, step.age)
            return
        initiation = bound_initiation(self.observations, batch.of_lives(spells.life))
        born = self.births(initiation, spells.first, spells.last)
        for spell in reversed(spells.of_step):
            yield Scaled(born.value[:, spell], _of_lives(born.exponent, (ALL, spell)))

    def _ladder(self, spans: Array) -> Ladder:
        return Ladder.geometric(self.refinement.spans)

    def _ceilings(self) -> Array:
        """For each report, a size that the crack cannot have been above."""
        return np.where(self.observations.certain, self.observations.knots[:, -1], np.inf)

    def _sharp(self) -> Any:
        """The reports that tell a size better than the shared mesh can hold."""
        knots = self.observations.knots
        narrow = knots[:, -1] - knots[:, 0] < (self.size._upper - self.size.initial) / 4
        return (self.observations.crisp | narrow) & ~self.observations.passed

    def _step(
        self,
        steps: Index,
        older: int,
        transition: Transition,
        observation: Observed,
        report: Index,
    ) -> Step:
        observations, told = self.observations, self.lives.report[steps]
        moves = transition.moves(self.spans[steps], observations.final[told], older)
        before, age = self._before[steps], self.lives.age[steps]
        endings = endings_among(observations, told)
        return Step(transition, moves, observation, report, before, age, endings)

    def block(self, which: Index) -> Block:
        """Lives on the shared mesh, given longest first."""
        lives = self.lives
        length = lives.length[which]
        ends = lives.first[which] + length
        reports = np.unique(lives.report[lives.steps(which)])
        observation = self.observation(reports)
        steps = []
        for back in range(length[0], 0, -1):
            rows = ends[length >= back] - back
            older, report = int((length > back).sum()), reports.searchsorted(lives.report[rows])
            steps.append(self._step(rows, older, self.shared, observation, report))
        return Block(which, steps, lives.last_age[which], float(self._largest[which].max()))

    def _tracked(self) -> list[Block]:
        """The lives whose meshes follow their cracks, each in a block of its own."""
        observations, lives, only = self.observations, self.lives, np.zeros(1, dtype=np.intp)
        own, blocks = TrackedObservations(observations), []
        shared = functools.cache(lambda r: ObservationOperator(self.mesh, observations, only + r))
        first = lives.first
        for life, meshes in self._followed.items():
            sources, steps = self.sources, []
            for row, mesh in enumerate(meshes, first[life]):
                rows, report = only + row, int(lives.report[row])
                if observations.final[report]:
                    transition = Transition(sources, sources.mesh, np.empty(0), Ladder.geometric(0))
                elif mesh is self.mesh:
                    transition = self.shared
                else:
                    spans, opening = self.spans[rows], self._opening[rows]
                    transition = Transition(sources, mesh, spans, Ladder.geometric(0), opening)
                mesh = transition.to
                observation = shared(report) if mesh is self.mesh else own.add(mesh, report)
                steps.append(self._step(rows, 1, transition, observation, only))
                # Once a crack is certain, none is still to start.
                cracked = observations.certain[report] and mesh is not self.mesh
                sources = Sources(mesh, sources.ages[: 0 if cracked else None], self.size)
            blocks.append(Block(only + life, steps, lives.age[rows]))
        return blocks


def _of_lives(exponent: Array | None, lives: tuple[slice, slice | Index]) -> Array | None:
    return None if exponent is None else exponent[lives]


def _spans(age: Array, before: Array) -> Array:
    """The time since the step before, with spans that differ only by rounding made equal."""
    spans, index = np.unique(tidy(age - before), return_inverse=True)
    fresh = np.diff(spans, prepend=-1.0) > 1e-9 * spans
    return np.asarray(spans[fresh][np.cumsum(fresh) - 1][index])
