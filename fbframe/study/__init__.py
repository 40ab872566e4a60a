"""Study files, and what an analysis plugin needs in order to read one."""

from ._fleet_tables import read_fleet
from ._inspection.analysis import InspectionAnalysis
from ._section import Section
from ._study import Analysis, Study, load_study
from ._table_keys import read_table

__all__ = [
    "Analysis",
    "InspectionAnalysis",
    "Section",
    "Study",
    "load_study",
    "read_fleet",
    "read_table",
]
