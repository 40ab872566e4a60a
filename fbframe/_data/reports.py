"""The distinct reports in some records. A step of a life holds the number of one."""

from collections.abc import Iterable
from typing import NamedTuple

import attrs
import numpy as np

from .._base.types import Index, Mask
from .findings import FINDS, Finding, Kind
from .records import Action


@attrs.frozen
class InspectionAttributes:
    """What is known of one inspection besides its method, such as its run or its inspector.

    Both fields hold pairs of a column and its value. A column that is absent is not known, as for
    an inspection that is still to come.
    """

    levels: tuple[tuple[str, str], ...] = ()
    numbers: tuple[tuple[str, float], ...] = ()


class Setup(NamedTuple):
    """How an inspection is made: the number of its method in the model, and its attributes."""

    method: int
    attributes: InspectionAttributes = InspectionAttributes()

    def report(self, finding: Finding) -> "SiteReport":
        """The report of this finding by such an inspection."""
        return SiteReport(finding, self.method, attributes=self.attributes)


@attrs.frozen
class SiteReport:
    """A finding by one method, which is given by its number in the model.

    For graded sites alone: ``opens`` marks a first grade before which nothing is known, and
    ``then`` is an action that the life goes on through.
    """

    finding: Finding
    method: int = 0
    confidence: float = 1.0
    opens: bool = False
    then: Action = Action.LEAVE
    attributes: InspectionAttributes = InspectionAttributes()

    @property
    def setup(self) -> Setup:
        return Setup(self.method, self.attributes)


class Reports:
    """A list of reports, with what each is by column.

    Attributes
    ----------
    miss, find, failed, critical
        The kinds of report. One that is none of them says that the site was not inspected.
    final
        Reports of the crack's state, which no inspection method makes and which end a life.
    passed
        Future inspections that miss a crack, or find one that may stay in service.
    sized, crisp
        The finds and passes that tell a size; and of those, the ones that tell it in numbers.
    setups, setup
        The distinct setups of the reports' inspections, and which of them each report has.
    """

    def __init__(self, reports: Iterable[SiteReport]) -> None:
        self.each = tuple(reports)
        self._kinds = [report.finding.kind for report in self.each]
        self.miss, self.find = self.among(Kind.NONE), self.among(*FINDS)
        self.failed, self.critical = self.among(Kind.FAILED), self.among(Kind.CRITICAL)
        self.final = self.failed | self.critical
        self.passed = self.among(Kind.PASSED)
        self.sized = self.find & ~self.among(Kind.FOUND) | self.passed
        worded = np.array([bool(report.finding.text) for report in self.each], dtype=bool)
        self.crisp = self.among(Kind.SIZE, Kind.RANGE) | self.passed & ~worded
        self.method: Index = np.array([report.method for report in self.each], dtype=np.intp)
        numbers: dict[Setup, int] = {}
        of_report = [numbers.setdefault(report.setup, len(numbers)) for report in self.each]
        self.setups, self.setup = list(numbers), np.array(of_report, dtype=np.intp)
        self.confidence = np.array([report.confidence for report in self.each], dtype=float)

    def __len__(self) -> int:
        return len(self.each)

    def among(self, *wanted: Kind) -> Mask:
        return np.array([kind in wanted for kind in self._kinds], dtype=bool)
