"""Structural reliability when the evidence is partly numbers and partly words."""

from ._errors import InputError, PluginError, ResultWarning
from ._experts import Experts
from ._fleet.model import FleetModel, Method, Sizes
from ._fleet.simulate import Simulation, simulate
from ._hooks import hookimpl
from ._interfaces import (
    Belief,
    Combiner,
    DeterministicGrowth,
    InitialFlaw,
    Initiation,
    Membership,
    Pod,
    RandomGrowth,
    SizeDistribution,
)
from ._parallel import replicate
from ._parameters import parameter
from ._reading.records import read_records
from ._reading.trials import read_trials
from ._registry import Registry, default_registry, register
from ._scipy_law import from_scipy
from ._types import Array
from ._varies import Varies
from ._workers import workers
from .report._result import Result
from .report._stored import load_result
from .study._study import run

__all__ = [
    "Array",
    "Belief",
    "Combiner",
    "DeterministicGrowth",
    "Experts",
    "FleetModel",
    "InitialFlaw",
    "Initiation",
    "InputError",
    "Membership",
    "Method",
    "PluginError",
    "Pod",
    "RandomGrowth",
    "Registry",
    "Result",
    "ResultWarning",
    "Simulation",
    "SizeDistribution",
    "Sizes",
    "Varies",
    "default_registry",
    "from_scipy",
    "hookimpl",
    "load_result",
    "parameter",
    "read_records",
    "read_trials",
    "register",
    "replicate",
    "run",
    "simulate",
    "workers",
]
