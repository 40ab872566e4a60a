"""The main analysis as it ships: the core's, with a starter study and the report's figures."""

from collections.abc import Callable, Mapping
from importlib import resources
from typing import Any

from fbframe import InputError, Result
from fbframe.report import Reproduction
from fbframe.study import InspectionAnalysis, Study

from ._draft import models, open_questions


def _files(prefix: str, *tables: str) -> dict[str, str]:
    folder, names = resources.files(__name__), ("study.toml", "records.csv", *tables)
    return {name: (folder / (prefix + name)).read_text("utf-8") for name in names}


class Inspection(InspectionAnalysis):
    """Learn from a fleet's inspection records, and plan the next inspections."""

    def run(self, study: Study) -> Result:
        """Do all that the study asks. Of a draft that cannot run yet, name all that is open."""
        try:
            return super().run(study)
        except InputError:
            if not (keys := open_questions(study)):
                raise
        more = f" The same goes for {', '.join(keys[1:])}." if keys[1:] else ""
        raise study.error(keys[0], f'is still "?". Answer it as its comment says.{more}')

    def starter(self) -> dict[str, str]:
        """A commented study and its simulated records."""
        return _files("")

    def other_starters(self) -> dict[str, dict[str, str]]:
        """The same for graded assets, for fracture under load, and for wall loss."""
        fracture = _files("fracture-", "growth.csv", "k-over-sigma.csv")
        return {
            "grades": _files("grades-"),
            "fracture": fracture,
            "wall-loss": _files("wall-loss-"),
        }

    def draft(self, sheet: Mapping[str, Any]) -> str:
        """The simplest models that suit a user's sheet, as commented tables of a study."""
        return models(sheet)

    def reproduce(self, progress: Callable[[str, int, int | None], None] | None) -> Reproduction:
        """The tables of Ito and Itagaki (1990) beside the range of simulated fleets."""
        from ._reproduce import reproduce

        return reproduce(progress)
