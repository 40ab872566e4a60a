"""Reliability with doubts rated in words, after Shiraishi, Furuta and Ikejima (1982)."""

from ._assess import Assessment, assess
from ._distributions import distribution
from ._influence import Influence, Outcome
from ._methods import Correction, Estimate
from ._ratings import Factor
from ._report import report

__all__ = [
    "Assessment",
    "Correction",
    "Estimate",
    "Factor",
    "Influence",
    "Outcome",
    "assess",
    "distribution",
    "report",
]
