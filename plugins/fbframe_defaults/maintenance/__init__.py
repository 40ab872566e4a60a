"""Maintenance quality, reliability and cost, after Shiraishi, Furuta and Ozaki (1987)."""

from ._effort import Assessment, Effort, assess
from ._graph import Graph
from ._report import report
from ._score import GRADES, Improvement, Score, score
from ._templates import template

__all__ = [
    "GRADES",
    "Assessment",
    "Effort",
    "Graph",
    "Improvement",
    "Score",
    "assess",
    "report",
    "score",
    "template",
]
