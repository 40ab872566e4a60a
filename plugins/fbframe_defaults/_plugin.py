"""The entry point: each shipped class under the name that a study file uses."""

from fbframe import hookimpl

from ._combiners import Dempster, DempsterVague
from ._companions import FuzzyReliabilityAnalysis, MaintenanceAnalysis, SafetyFactorAnalysis
from ._condition import ConditionChain
from ._coupons import GrowthTests
from ._failure import Fracture
from ._flaw_table import FlawTable
from ._growth import CurveGrowth, ParisGrowth, PoissonGrowth
from ._initiation import Flaw, LogNormalLife, Weibull
from ._inspection import Inspection
from ._memberships import Pi, S, Trapezoid, Triangle, Z
from ._pod import ExponentialPod, LogLogisticPod, LogNormalPod, PerfectPod, PowerPod, TablePod
from ._rates import FormanGrowth, ParisTableGrowth, WalkerGrowth
from ._signals import SignalPod, SignalTrials
from ._sizing import LinearSizing, LogNormalSizing, NormalSizing


@hookimpl
def fbframe_initiation_models() -> dict[str, type]:
    return {"weibull": Weibull, "lognormal": LogNormalLife, "flaw": Flaw, "flaw-table": FlawTable}


@hookimpl
def fbframe_growth_models() -> dict[str, type]:
    return {
        "poisson": PoissonGrowth,
        "paris": ParisGrowth,
        "paris-table": ParisTableGrowth,
        "walker": WalkerGrowth,
        "forman": FormanGrowth,
        "curve": CurveGrowth,
    }


@hookimpl
def fbframe_failure_models() -> dict[str, type]:
    return {"fracture": Fracture}


@hookimpl
def fbframe_pod_models() -> dict[str, type]:
    return {
        "power": PowerPod,
        "perfect": PerfectPod,
        "lognormal": LogNormalPod,
        "log-logistic": LogLogisticPod,
        "exponential": ExponentialPod,
        "table": TablePod,
        "signal": SignalPod,
    }


@hookimpl
def fbframe_sizing_models() -> dict[str, type]:
    return {"linear": LinearSizing, "normal": NormalSizing, "lognormal": LogNormalSizing}


@hookimpl
def fbframe_evidence_sources() -> dict[str, type]:
    return {"growth-tests": GrowthTests, "signals": SignalTrials}


@hookimpl
def fbframe_condition_models() -> dict[str, type]:
    return {"chain": ConditionChain}


@hookimpl
def fbframe_membership_families() -> dict[str, type]:
    return {"s": S, "z": Z, "pi": Pi, "triangle": Triangle, "trapezoid": Trapezoid}


@hookimpl
def fbframe_combiners() -> dict[str, type]:
    return {"dempster": Dempster, "dempster-vague": DempsterVague}


@hookimpl
def fbframe_analyses() -> dict[str, type]:
    return {
        "inspection": Inspection,
        "fuzzy-reliability": FuzzyReliabilityAnalysis,
        "safety-factor": SafetyFactorAnalysis,
        "maintenance": MaintenanceAnalysis,
    }
