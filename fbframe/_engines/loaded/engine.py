"""The engines for cracks that may fail under load: those for plain growth, with survival added."""

import functools

import attrs
import numpy as np

from ..._base.points import ALL, shaped
from ..._base.types import Array
from ..._data.lives import Lives
from ..batch import Pairing
from ..deterministic.engine import DeterministicEngine
from ..deterministic.paths import PathKernel
from ..engine import FilteredState
from ..markov.engine import MarkovEngine
from ..markov.mesh import Mesh, times_to_critical, whole_range
from ..observations import Observations
from ..random_effects import RandomEffects, rule_for
from ..refinement import Levels
from .hazard import hazard, probes
from .kernel import LoadedKernel, LoadedPaths
from .state import LoadedPathState
from .store import KeptBridges, LoadedStore
from .survival import PathSurvival


@attrs.frozen(eq=False, slots=False)
class LoadedPathEngine(DeterministicEngine):
    """For growth along a curve. A varying toughness is averaged out of each path's survival."""

    @property
    def levels(self) -> Levels:
        return {**super().levels, "failure": 3 if len(self.model.varying("failure")) < 2 else 1}

    def _kernel(self, observations: Observations, lives: Lives) -> PathKernel:
        return LoadedKernel(super()._kernel(observations, lives), self._survival)

    def _state(
        self, observations: Observations, lives: Lives, pairing: Pairing, critical: Array
    ) -> FilteredState:
        paths = LoadedPaths(super()._kernel(observations, lives), self._survival)
        paths.scatter = pairing.growth_weights
        return LoadedPathState.of(paths, pairing, critical)

    @functools.cached_property
    def _survival(self) -> PathSurvival:
        return PathSurvival(self.model, self.refinement.failure, self._ranking)


@attrs.frozen(eq=False, slots=False)
class LoadedMarkovEngine(MarkovEngine):
    """For random growth. Each toughness has its own operators, as each varying speed has."""

    bridges: KeptBridges = attrs.Factory(KeptBridges)

    @property
    def levels(self) -> Levels:
        # The operators are so many that a finer mesh than this would not fit in memory.
        levels = {name: min(most, 3) for name, most in super().levels.items() if name != "mesh"}
        return {**levels, "failure": 2, "mesh": 2}

    def _store(self) -> LoadedStore:
        return self._shared_store

    @functools.cached_property
    def _shared_store(self) -> LoadedStore:
        return LoadedStore(self.model, self._mesh, self.refinement, self.shelves, self.bridges)

    @functools.cached_property
    def _random_effects(self) -> RandomEffects:
        return RandomEffects(self.model, self.refinement.scatter, beside_growth="failure")

    @functools.cached_property
    def _mesh(self) -> Mesh:
        """It crowds where the hazard climbs from negligible to certain."""
        model, size = self.model, self.model.size
        assert size is not None
        sizes = size.initial + (size._upper - size.initial) * np.linspace(0, 1, 257) ** 3
        rule = rule_for(model.varying("failure"), 0)
        values = {**shaped(probes(model), ALL, None, None), **shaped(rule.scores, ALL, None)}
        life = times_to_critical(model, sizes[[128]])
        logs: Array = np.log(hazard(model, values, sizes[None, None]) * life)
        weights = rule.weights**0.25
        rise = (weights @ np.abs(np.diff(np.clip(logs, -10.0, 5.0), axis=2))).mean(axis=0)
        share = np.append(0.0, np.cumsum(rise)) / (15.0 * weights.sum())
        return whole_range(model, self.refinement.mesh, lambda at: np.interp(at, sizes, share))
