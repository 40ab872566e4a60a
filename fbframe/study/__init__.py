"""Study files, and what an analysis plugin needs in order to read one."""

from ._section import Section
from ._study import Analysis, Study, load_study

__all__ = [
    "Analysis",
    "Section",
    "Study",
    "load_study",
]
