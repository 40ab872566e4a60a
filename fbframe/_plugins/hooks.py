"""The hooks through which a plugin offers its classes, each under the name a study file uses."""

from collections.abc import Mapping

import pluggy

hookspec = pluggy.HookspecMarker("fbframe")
hookimpl = pluggy.HookimplMarker("fbframe")


@hookspec
def fbframe_initiation_models() -> Mapping[str, type] | None:
    """Classes that are an ``Initiation`` or an ``InitialFlaw``, for ``initiation.model``."""


@hookspec
def fbframe_growth_models() -> Mapping[str, type] | None:
    """Classes that are a ``RandomGrowth`` or a ``DeterministicGrowth``, for ``growth.model``."""


@hookspec
def fbframe_failure_models() -> Mapping[str, type] | None:
    """Classes that are a ``Failure``, for ``failure.model``."""


@hookspec
def fbframe_pod_models() -> Mapping[str, type] | None:
    """Classes that are a ``Pod``, for ``pod.model``."""


@hookspec
def fbframe_sizing_models() -> Mapping[str, type] | None:
    """Classes that are a ``Sizing``, for ``pod.sizing.model``."""


@hookspec
def fbframe_condition_models() -> Mapping[str, type] | None:
    """Classes that are a ``Condition``, for ``condition.model``."""


@hookspec
def fbframe_evidence_sources() -> Mapping[str, type] | None:
    """Classes that are an ``EvidenceSource``, for ``evidence.NAME.source``."""


@hookspec
def fbframe_membership_families() -> Mapping[str, type] | None:
    """Classes that are a ``Membership``, for a word's ``family``."""


@hookspec
def fbframe_combiners() -> Mapping[str, type] | None:
    """Classes that are a ``Combiner``, for an expert prior's ``combiner``."""


@hookspec
def fbframe_analyses() -> Mapping[str, type] | None:
    """Classes that are an ``Analysis``, for a study's ``analysis``."""
