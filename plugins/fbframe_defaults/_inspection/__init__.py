"""The main analysis as it ships: the core's, with a starter study and the report's figures."""

from collections.abc import Callable, Mapping
from importlib import resources
from typing import Any

from fbframe.report import Reproduction
from fbframe.study import InspectionAnalysis


def _files(prefix: str, *tables: str) -> dict[str, str]:
    folder, names = resources.files(__name__), ("study.toml", "records.csv", *tables)
    return {name: (folder / (prefix + name)).read_text("utf-8") for name in names}


class Inspection(InspectionAnalysis):
    """Learn from a fleet's inspection records, and plan the next inspections."""

    def starter(self) -> dict[str, str]:
        """A commented study and its simulated records."""
        return _files("")

    def other_starters(self) -> dict[str, dict[str, str]]:
        """The same for graded assets, and for fracture under load."""
        fracture = _files("fracture-", "growth.csv", "k-over-sigma.csv")
        return {"grades": _files("grades-"), "fracture": fracture}

    def draft(self, sheet: Mapping[str, Any]) -> str:
        """The simplest models that suit a user's sheet, as commented tables of a study."""
        from ._draft import models

        return models(sheet)

    def reproduce(self, progress: Callable[[str, int, int | None], None] | None) -> Reproduction:
        """The tables of Ito and Itagaki (1990) beside the range of simulated fleets."""
        from ._reproduce import reproduce

        return reproduce(progress)
