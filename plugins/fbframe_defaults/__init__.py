"""The models and analyses that ship with fbframe. They arrive as any plugin does."""

from ._growth import CurveGrowth, ParisGrowth, PoissonGrowth
from ._initiation import Flaw, LogNormalLife, Weibull
from ._pod import ExponentialPod, LogLogisticPod, LogNormalPod, PerfectPod, PowerPod, TablePod

__all__ = [
    "CurveGrowth",
    "ExponentialPod",
    "Flaw",
    "LogLogisticPod",
    "LogNormalLife",
    "LogNormalPod",
    "ParisGrowth",
    "PerfectPod",
    "PoissonGrowth",
    "PowerPod",
    "TablePod",
    "Weibull",
]
