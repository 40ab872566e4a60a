"""The one place where a site model is given its engine."""

from .._model.site import SiteModel
from .._plugins.interfaces import is_deterministic
from .censored.engine import CensoredEngine
from .deterministic.engine import DeterministicEngine
from .engine import Engine
from .graded.engine import GradedEngine
from .loaded.engine import LoadedMarkovEngine, LoadedPathEngine
from .markov.engine import MarkovEngine
from .noisy.engine import SharedMeshEngine
from .noisy.mesh import errors_spanned

MOST_ERRORS = 200.0
"""The most typical sizing errors in the size range for which one mesh serves all sites. A cell
must be about one error wide, and beyond this the mesh would cost more than following each crack."""


def choose_engine(model: SiteModel, *, monitored: bool = False) -> Engine:
    """``monitored`` says that the records leave measured cracks in service."""
    if model.states is not None:
        return GradedEngine(model)
    if model.growth is None:
        return CensoredEngine(model)
    if model.failure is not None:
        return (LoadedPathEngine if is_deterministic(model.growth) else LoadedMarkovEngine)(model)
    if is_deterministic(model.growth):
        return DeterministicEngine(model)
    errors = errors_spanned(model) if monitored else None
    noisy = errors is not None and errors[-1] <= MOST_ERRORS
    return SharedMeshEngine(model) if noisy else MarkovEngine(model)
