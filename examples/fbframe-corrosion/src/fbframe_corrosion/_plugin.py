"""The entry point: each class under the name that a study file uses."""

from fbframe import hookimpl

from ._burst import BurstAnalysis
from ._models import CoatingLife, FluxLeakagePod, PitGrowth
from ._words import Average, Band


@hookimpl
def fbframe_initiation_models() -> dict[str, type]:
    return {"coating": CoatingLife}


@hookimpl
def fbframe_growth_models() -> dict[str, type]:
    return {"pitting": PitGrowth}


@hookimpl
def fbframe_pod_models() -> dict[str, type]:
    return {"flux-leakage": FluxLeakagePod}


@hookimpl
def fbframe_membership_families() -> dict[str, type]:
    return {"band": Band}


@hookimpl
def fbframe_combiners() -> dict[str, type]:
    return {"average": Average}


@hookimpl
def fbframe_analyses() -> dict[str, type]:
    return {"burst": BurstAnalysis}
