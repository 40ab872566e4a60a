"""Structural reliability when the evidence is partly numbers and partly words."""

import importlib as _importlib
import typing as _typing

from ._base.collector import collector_paused as _collector_paused

with _collector_paused():
    from ._base.errors import InputError, PluginError, ResultWarning
    from ._base.parallel import replicate
    from ._base.types import Array
    from ._base.workers import workers
    from ._data.records import Records
    from ._data.trials import Trials
    from ._decision.costs import Costs
    from ._decision.due import Due
    from ._decision.failure_rate import FailureRate
    from ._decision.plan import Plan, Schedule
    from ._decision.summary import Forecast
    from ._decision.work.result import Baseline, Breach, SiteSchedule, Task, WorkList
    from ._decision.work.terms import Capacity
    from ._fit import FleetPosterior, fit
    from ._inference.checks.tally import ImprobableRow, ModelCheck, Tally
    from ._inference.curves import Landmark
    from ._inference.evidence.points import ParameterPoints
    from ._inference.evidence.source import EvidenceSource
    from ._inference.fitting import log_likelihood
    from ._inference.groups import Group
    from ._inference.prediction.predict import Prediction
    from ._io.records.inspections import read_records
    from ._io.records.trials import read_trials
    from ._model.effects import By, Depends, Effect, Spread
    from ._model.fleet import FleetModel
    from ._model.grades import Grades
    from ._model.method import Method
    from ._model.ordered_words import OrderedWords
    from ._model.parameters import parameter
    from ._model.scipy_law import from_scipy
    from ._model.sizes import Sizes
    from ._model.varies import Varies
    from ._plugins.hooks import hookimpl
    from ._plugins.interfaces import (
        Belief,
        Combiner,
        Condition,
        DeterministicGrowth,
        Failure,
        GrowthRate,
        InitialFlaw,
        Initiation,
        Membership,
        Pod,
        RandomGrowth,
        SizeDistribution,
        Sizing,
    )
    from ._plugins.registry import Registry, default_registry, register
    from .fuzzy._experts import Experts
    from .report._load import load_result
    from .report._result import Result
    from .study._study import run

if _typing.TYPE_CHECKING:
    from ._inference.prediction.backtest import Backtest, backtest
    from ._inference.prediction.scores import Count, Score
    from ._inference.prediction.size_scores import SizeScore
    from ._simulation.fleet import Simulation, simulate
else:
    # No study needs these to run, so each is imported when it is first asked for.
    _LATER = {
        "Backtest": "._inference.prediction.backtest",
        "backtest": "._inference.prediction.backtest",
        "Count": "._inference.prediction.scores",
        "Score": "._inference.prediction.scores",
        "SizeScore": "._inference.prediction.size_scores",
        "Simulation": "._simulation.fleet",
        "simulate": "._simulation.fleet",
    }

    def __getattr__(name: str) -> object:
        if name not in _LATER:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_importlib.import_module(_LATER[name], __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LATER})


__all__ = [
    "Array",
    "Backtest",
    "Baseline",
    "Belief",
    "Breach",
    "By",
    "Capacity",
    "Combiner",
    "Condition",
    "Costs",
    "Count",
    "Depends",
    "DeterministicGrowth",
    "Due",
    "Effect",
    "EvidenceSource",
    "Experts",
    "Failure",
    "FailureRate",
    "FleetModel",
    "FleetPosterior",
    "Forecast",
    "Grades",
    "Group",
    "GrowthRate",
    "ImprobableRow",
    "InitialFlaw",
    "Initiation",
    "InputError",
    "Landmark",
    "Membership",
    "Method",
    "ModelCheck",
    "OrderedWords",
    "ParameterPoints",
    "Plan",
    "PluginError",
    "Pod",
    "Prediction",
    "RandomGrowth",
    "Records",
    "Registry",
    "Result",
    "ResultWarning",
    "Schedule",
    "Score",
    "Simulation",
    "SiteSchedule",
    "SizeDistribution",
    "SizeScore",
    "Sizes",
    "Sizing",
    "Spread",
    "Tally",
    "Task",
    "Trials",
    "Varies",
    "WorkList",
    "backtest",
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

__version__ = "0.1.0"
