"""The models and analyses that ship with fbframe. They arrive as any plugin does."""

from ._combiners import Dempster, DempsterVague
from ._condition import ConditionChain
from ._coupons import GrowthTests
from ._failure import Fracture
from ._flaw_table import FlawTable
from ._growth import CurveGrowth, ParisGrowth, PoissonGrowth
from ._initiation import Flaw, LogNormalLife, Weibull
from ._memberships import Pi, S, Trapezoid, Triangle, Z
from ._pod import ExponentialPod, LogLogisticPod, LogNormalPod, PerfectPod, PowerPod, TablePod
from ._rates import FormanGrowth, ParisTableGrowth, WalkerGrowth
from ._signals import SignalPod, SignalTrials
from ._sizing import LinearSizing, LogNormalSizing, NormalSizing

__all__ = [
    "ConditionChain",
    "CurveGrowth",
    "Dempster",
    "DempsterVague",
    "ExponentialPod",
    "Flaw",
    "FlawTable",
    "FormanGrowth",
    "Fracture",
    "GrowthTests",
    "LinearSizing",
    "LogLogisticPod",
    "LogNormalLife",
    "LogNormalPod",
    "LogNormalSizing",
    "NormalSizing",
    "ParisGrowth",
    "ParisTableGrowth",
    "PerfectPod",
    "Pi",
    "PoissonGrowth",
    "PowerPod",
    "S",
    "SignalPod",
    "SignalTrials",
    "TablePod",
    "Trapezoid",
    "Triangle",
    "WalkerGrowth",
    "Weibull",
    "Z",
]
