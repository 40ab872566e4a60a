"""The main analysis as it ships: the core's, with a starter study and the report's figures."""

from collections.abc import Callable
from importlib import resources

from fbframe.report import Reproduction
from fbframe.study import InspectionAnalysis


class Inspection(InspectionAnalysis):
    """Learn from a fleet's inspection records, and plan the next inspections."""

    def starter(self) -> dict[str, str]:
        """A commented study and its simulated records."""
        folder = resources.files(__name__)
        return {name: (folder / name).read_text("utf-8") for name in ("study.toml", "records.csv")}

    def reproduce(self, progress: Callable[[str, int, int | None], None] | None) -> Reproduction:
        """The tables of Ito and Itagaki (1990) beside the range of simulated fleets."""
        from ._reproduce import reproduce

        return reproduce(progress)
