"""The companion analyses as plugins. Each imports its numerical code only when it is used."""

import warnings
from collections.abc import Callable, Mapping

import attrs

from fbframe import Result, ResultWarning
from fbframe.report import Reproduction
from fbframe.study import Study


class FuzzyReliabilityAnalysis:
    """Failure probability and safety index, adjusted for doubts rated in words."""

    def run(self, study: Study) -> Result:
        from .fuzzy_reliability._study import run

        return _with_notes(run, study)

    def starter(self) -> Mapping[str, str]:
        from .fuzzy_reliability._example import starter

        return starter()

    def reproduce(self, progress: object = None) -> Reproduction:
        from .fuzzy_reliability._reproduce import reproduce

        return reproduce()


class SafetyFactorAnalysis:
    """The cheapest safety factor, updated by which structures survived and which failed."""

    def run(self, study: Study) -> Result:
        from .safety_factor._study import run

        return _with_notes(run, study)

    def starter(self) -> Mapping[str, str]:
        from .safety_factor._example import starter

        return starter()

    def reproduce(self, progress: object = None) -> Reproduction:
        from .safety_factor._reproduce import reproduce

        return reproduce()


class MaintenanceAnalysis:
    """Scores for inspection and repair work, their fuzzy risk and cost, and the best effort."""

    def run(self, study: Study) -> Result:
        from .maintenance._study import run

        return _with_notes(run, study)

    def starter(self) -> Mapping[str, str]:
        from .maintenance._example import starter

        return starter()

    def reproduce(self, progress: object = None) -> Reproduction:
        from .maintenance._reproduce import reproduce

        return reproduce()


def _with_notes(run: Callable[[Study], Result], study: Study) -> Result:
    """The result, with what the table reader had to assume among its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ResultWarning)
        result = run(study)
    for each in caught:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    notes = [str(each.message) for each in caught if issubclass(each.category, ResultWarning)]
    return attrs.evolve(result, warnings=[*notes, *result.warnings])
