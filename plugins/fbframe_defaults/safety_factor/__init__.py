"""A safety factor updated by a service record, after Matsuo, Demura and Kobori."""

from ._assess import Assessment, assess
from ._decision import Choice
from ._inputs import Cohort, Condition, Costs, Design, UncertainCohort
from ._report import report

__all__ = [
    "Assessment",
    "Choice",
    "Cohort",
    "Condition",
    "Costs",
    "Design",
    "UncertainCohort",
    "assess",
    "report",
]
