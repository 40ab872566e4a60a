"""The one place where a site model is given its engine."""

from .._model.site import SiteModel
from .._plugins.interfaces import is_deterministic
from .censored.engine import CensoredEngine
from .deterministic.engine import DeterministicEngine
from .engine import Engine
from .graded.engine import GradedEngine
from .loaded.engine import LoadedMarkovEngine, LoadedPathEngine
from .markov.engine import MarkovEngine


def choose_engine(model: SiteModel) -> Engine:
    if model.states is not None:
        return GradedEngine(model)
    if model.growth is None:
        return CensoredEngine(model)
    if model.failure is not None:
        return (LoadedPathEngine if is_deterministic(model.growth) else LoadedMarkovEngine)(model)
    return DeterministicEngine(model) if is_deterministic(model.growth) else MarkovEngine(model)
