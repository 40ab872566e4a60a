"""Structural reliability when the evidence is partly numbers and partly words."""

from ._errors import InputError, PluginError, ResultWarning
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
from ._parameters import parameter
from ._registry import Registry, default_registry, register
from ._types import Array
from ._varies import Varies

__all__ = [
    "Array",
    "Belief",
    "Combiner",
    "DeterministicGrowth",
    "InitialFlaw",
    "Initiation",
    "InputError",
    "Membership",
    "PluginError",
    "Pod",
    "RandomGrowth",
    "Registry",
    "ResultWarning",
    "SizeDistribution",
    "Varies",
    "default_registry",
    "hookimpl",
    "parameter",
    "register",
]
