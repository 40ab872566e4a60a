"""The companion analyses as plugins. Each imports its numerical code only when it is used."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fbframe import Result
    from fbframe.report import Reproduction
    from fbframe.study import Study


class FuzzyReliabilityAnalysis:
    """Failure probability and safety index, adjusted for doubts rated in words."""

    def run(self, study: "Study") -> "Result":
        from .fuzzy_reliability._study import run

        return run(study)

    def starter(self) -> Mapping[str, str]:
        from .fuzzy_reliability._example import starter

        return starter()

    def reproduce(self, progress: object = None) -> "Reproduction":
        from .fuzzy_reliability._reproduce import reproduce

        return reproduce()


class SafetyFactorAnalysis:
    """The cheapest safety factor, updated by which structures survived and which failed."""

    def run(self, study: "Study") -> "Result":
        from .safety_factor._study import run

        return run(study)

    def starter(self) -> Mapping[str, str]:
        from .safety_factor._example import starter

        return starter()

    def reproduce(self, progress: object = None) -> "Reproduction":
        from .safety_factor._reproduce import reproduce

        return reproduce()


class MaintenanceAnalysis:
    """Scores for inspection and repair work, their fuzzy risk and cost, and the best effort."""

    def run(self, study: "Study") -> "Result":
        from .maintenance._study import run

        return run(study)

    def starter(self) -> Mapping[str, str]:
        from .maintenance._example import starter

        return starter()

    def reproduce(self, progress: object = None) -> "Reproduction":
        from .maintenance._reproduce import reproduce

        return reproduce()
