"""Structural reliability when the evidence is partly numbers and partly words."""

from ._errors import InputError, PluginError, ResultWarning
from ._experts import Experts
from ._fleet.costs import Costs
from ._fleet.curves import Landmark
from ._fleet.due import Due
from ._fleet.fitting import log_likelihood
from ._fleet.forecast import Forecast
from ._fleet.misfit import ModelCheck, Tally
from ._fleet.model import FleetModel, Method, Sizes
from ._fleet.plan import Plan, Schedule
from ._fleet.posterior import FleetPosterior, fit
from ._fleet.records import Records, Trials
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
    "Costs",
    "DeterministicGrowth",
    "Due",
    "Experts",
    "FleetModel",
    "FleetPosterior",
    "Forecast",
    "InitialFlaw",
    "Initiation",
    "InputError",
    "Landmark",
    "Membership",
    "Method",
    "ModelCheck",
    "Plan",
    "PluginError",
    "Pod",
    "RandomGrowth",
    "Records",
    "Registry",
    "Result",
    "ResultWarning",
    "Schedule",
    "Simulation",
    "SizeDistribution",
    "Sizes",
    "Tally",
    "Trials",
    "Varies",
    "default_registry",
    "fit",
    "from_scipy",
    "hookimpl",
    "load_result",
    "log_likelihood",
    "parameter",
    "read_records",
    "read_trials",
    "register",
    "replicate",
    "run",
    "simulate",
    "workers",
]
