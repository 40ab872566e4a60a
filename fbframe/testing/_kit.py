"""Choosing the checks for a model, or for all that a plugin offers."""

import re
import textwrap
from collections.abc import Callable
from importlib import metadata
from typing import Any

import attrs
import numpy as np

from .._base.errors import InputError, PluginError, located, suggest
from .._inference.evidence.source import EvidenceSource
from .._model import parameters
from .._model.fleet import FleetModel
from .._model.sizes import Sizes
from .._plugins.interfaces import InitialFlaw, is_deterministic
from .._plugins.registry import KINDS, Entry, Registry, default_registry, require_interface
from ._analyses import AnalysisSuite
from ._combiners import CombinerSuite
from ._condition import ConditionSuite
from ._curves import MembershipSuite, PodSuite
from ._evidence import EvidenceSuite
from ._failure import FailureSuite
from ._growth import DeterministicSuite, RandomSuite
from ._initiation import FlawSuite, InitiationSuite
from ._report import Check, NotChecked, Report, run_all
from ._sizing import SizingSuite
from ._suite import Suite


def check_model(
    model: object, *, sizes: tuple[float, float] | None = None, fleet: FleetModel | None = None
) -> Report:
    """Run every check that applies to a model, a source of evidence or an analysis.

    Parameters
    ----------
    model
        An instance, whose methods show which kind it is. Its parameters are numbers, but those of
        a source of evidence may be priors.
    sizes
        The initial and critical size. Growth and failure need them. A POD curve, a sizing model
        or a membership is otherwise tried on sizes of every magnitude. Ages, times and readings
        are found from the model.
    fleet
        The models that a source of evidence bears on, which it needs. It is tried all over their
        priors and its own.

    Returns
    -------
    Report
        It is true if every check ran and passed.
    """
    return run_all(model_checks(model, sizes=sizes, fleet=fleet))


def check_plugin(name: str, *, registry: Registry | None = None) -> Report:
    """Run the checks on the examples of every class that a plugin offers.

    A class without examples is reported as not checked, and the report then does not pass.

    Parameters
    ----------
    name
        The name of the plugin's entry point, or of its distribution.
    registry
        Where to look. By default the installed and registered plugins.

    Returns
    -------
    Report
        It is true if every check ran and passed.
    """
    return run_all(plugin_checks(name, registry=registry))


def model_checks(
    model: object, *, sizes: tuple[float, float] | None = None, fleet: FleetModel | None = None
) -> list[Check]:
    """The checks that :func:`check_model` runs, for calling one by one or from pytest.

    Parameters
    ----------
    model, sizes, fleet
        As for :func:`check_model`.

    Returns
    -------
    list of Check
        None of them has been run.
    """
    if isinstance(model, type):
        raise InputError(f"{model.__name__} is a class. Give an instance of it.", "model")
    kinds = [
        kind
        for kind, (_, options) in KINDS.items()
        if any(callable(getattr(model, m, None)) for need in options for m in need if m != "sample")
    ]
    # A law of another kind may well have cdf and sf, and a sizing model may have pdf.
    if len(kinds) > 1 and "sizing" in kinds:
        complete = [kind for kind in kinds if _has_interface(model, kind)]
        kinds = complete if complete == ["sizing"] else [k for k in kinds if k != "sizing"]
    # A model of another kind may happen to have a method named like one of a source's, or
    # one for its own hazard.
    if len(kinds) > 1 and "evidence" in kinds and not isinstance(model, EvidenceSource):
        kinds.remove("evidence")
    if len(kinds) > 1 and "failure" in kinds:
        kinds.remove("failure")
    if not kinds:
        raise PluginError(f"{model!r} has the methods of no fbframe interface. Check their names.")
    settings = {kind: fleet if kind == "evidence" else sizes for kind in kinds}
    return [check for kind in kinds for check in _checks(kind, model, settings[kind], kind)]


def plugin_checks(name: str, *, registry: Registry | None = None) -> list[Check]:
    """The checks that :func:`check_plugin` runs, for calling one by one or from pytest.

    Parameters
    ----------
    name, registry
        As for :func:`check_plugin`.

    Returns
    -------
    list of Check
        None of them has been run.
    """
    registry = default_registry() if registry is None else registry
    owners = {(entry.plugin, entry.distribution) for entry in registry.entries} | {
        (point.name, point.dist.name if point.dist else "")
        for point in metadata.entry_points(group="fbframe")
    }
    plugins = {owner[0] for owner in owners if name and _normal(name) in map(_normal, owner)}
    if not plugins:
        known = {label for owner in owners for label in owner if label}
        raise InputError(f"no plugin named {name!r} is installed. {suggest(name, known)}")
    entries = [entry for entry in registry.entries if entry.plugin in plugins]
    problems = [text for text in registry.problems if any(f"{p!r} (" in text for p in plugins)]
    if not entries and not problems:
        problems = ["It offers nothing. Return a dict of name to class from a hook."]
    checks = [Check(f"plugin {name}", "loading", _raising(AssertionError(p))) for p in problems]
    return checks + [check for entry in entries for check in _entry_checks(entry, registry)]


def _has_interface(model: object, kind: str) -> bool:
    _, options = KINDS[kind]
    return any(all(callable(getattr(model, name, None)) for name in need) for need in options)


def _entry_checks(entry: Entry, registry: Registry) -> list[Check]:
    label = f"{entry.kind} {entry.name}"
    try:
        if entry.kind == "analysis":
            return _named(label, AnalysisSuite(entry.cls(), registry, entry.name))
        return [
            check
            for model, setting in _examples(entry.cls)
            for check in _checks(entry.kind, model, setting, f"{label},")
        ]
    except Exception as error:
        return [Check(label, "examples", _raising(error))]


def _examples(cls: Any) -> list[tuple[Any, Any]]:
    if callable(getattr(cls, "examples", None)):
        given = list(cls.examples())
    else:
        required = any(field.default is attrs.NOTHING for field in attrs.fields(cls))
        given = [] if required else [cls()]
    if not given:
        raise NotChecked(
            f"{cls.__name__} has no examples. Give it a classmethod examples() that returns a "
            "list of instances."
        )
    pairs = [item if isinstance(item, tuple) else (item, None) for item in given]
    for pair in pairs:
        if len(pair) != 2 or not isinstance(pair[0], cls):
            raise AssertionError(
                f"examples() holds {pair!r}. Give an instance of {cls.__name__}, or a pair of one "
                "and (initial, critical), or of a source of evidence and a FleetModel."
            )
    return pairs


def _checks(kind: str, model: Any, setting: Any, label: str) -> list[Check]:
    """``setting`` is a fleet's model for a source of evidence, and otherwise any size range."""
    require_interface(kind, type(model))
    if kind == "analysis":
        return _named(f"{label} {type(model).__name__}", AnalysisSuite(model, None, None))
    if kind == "evidence":
        shown = textwrap.shorten(repr(model), 80, placeholder=" ...)")
        return _named(f"{label} {shown}", EvidenceSuite.of(model, setting))
    if names := [*parameters.unknowns(model), *parameters.varying(model)]:
        raise InputError("must be a number for the checks. Give one.", names[0])
    parameters.check(model)
    if (sizes := setting) is not None:
        if np.shape(sizes) != (2,):
            raise InputError(f"{sizes!r} will not do. Give (initial, critical).", "sizes")
        with located("sizes"):
            Sizes(*sizes)
        if callable(getattr(model, "check_sizes", None)):
            model.check_sizes(*sizes)
    return _named(f"{label} {model!r}", _suite(kind, model, sizes))


def _suite(kind: str, model: Any, sizes: tuple[float, float] | None) -> Suite:
    if kind == "initiation":
        return (FlawSuite if isinstance(model, InitialFlaw) else InitiationSuite)(model, sizes)
    if kind in ("growth", "failure"):
        if sizes is None:
            raise InputError(
                f"a {kind} model is checked over a size range. Give sizes=(initial, critical), "
                "or in examples() a pair of the model and that range.",
                "sizes",
            )
        if kind == "failure":
            return FailureSuite(model, sizes)
        return (DeterministicSuite if is_deterministic(model) else RandomSuite)(model, sizes)
    if kind == "sizing":
        return SizingSuite(model, sizes)
    if kind == "condition":
        return ConditionSuite(model, sizes)
    if kind == "combiner":
        return CombinerSuite(model, sizes)
    return (PodSuite if kind == "pod" else MembershipSuite)(model, sizes)


def _named(subject: str, suite: Suite | AnalysisSuite | EvidenceSuite) -> list[Check]:
    return [Check(subject, name, getattr(suite, name)) for name in suite.CHECKS]


def _raising(error: Exception) -> Callable[[], None]:
    def run() -> None:
        raise error

    return run


def _normal(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).casefold()
