"""A study to start from: the bridge templates written out, with invented grades and costs."""

import csv
import io
from collections.abc import Iterable

from ._graph import Graph
from ._templates import template

_STUDY = """\
# How thorough is a bridge's maintenance, and what effort balances cost against its uncertainty?
# The grades, probabilities and costs here are invented. Replace them with your own.
# A fuzzy number is [mode, left spread, right spread]; a plain number has no spread.
format = 1
analysis = "maintenance"
title = "Example: maintenance of a girder bridge"

# rule = "normalised"  # or "literal", the paper's first-order sum
# balance = 1          # how much likeness to the extremes counts in a score, beside the mode
# step = 0.01          # the spacing of the scores searched for the optimum

# A graph has a row for each parent and child, with the child's weight and its two spreads.
# These files hold the bridge templates, whose edges are a reconstruction: edit them to suit.
# Every item without children needs a grade for the work, not for the bridge's condition:
# A very thorough, B thorough, C ordinary, D careless, E very careless.
[inspection]
graph = "inspection-graph.csv"  # or, unedited: template = "bridge-inspection"
grades = "inspection-grades.csv"

[repair]
graph = "repair-graph.csv"      # or, unedited: template = "bridge-repair"
grades = "repair-grades.csv"

# The probability of losing serviceability over the period that the costs cover.
[probability]
worst = [0.05, 0.008, 0.016]    # when both scores are 0
best = [0.01, 0.002, 0.004]     # when both are 1

[cost]
unit = "million yen"
loss = [2000, 200, 400]         # if serviceability is lost
construction = [100, 2, 2]
# Each term adds amount * (inspection score)^inspection_power * (repair score)^repair_power.
work = [
    { amount = 30, inspection_power = 2 },
    { amount = 60, repair_power = 2 },
]

# Your own grades, in place of A to E:
# [scale]
# good = [1, 0.5, 0]
# fair = [0.5, 0.5, 0.5]
# poor = [0, 0, 0.5]

# Curved sides for every fuzzy number, from any membership family that falls from 1 at 0 to 0 at 1:
# [sides]
# left = { family = "z", points = [0, 1] }
# right = { family = "z", points = [0, 1] }
"""

# One letter for each item, in the order of their numbers.
_GRADES = {
    "inspection": "BABBCCBCABB" + "DCBBC" + "BBCC" + "CBCBB" + "BBADCB" + "CDDC" + "BBCC",
    "repair": "BCCDDD" + "CBCCCCC" + "BDCCB",
}


def starter() -> dict[str, str]:
    """The study and its four tables, by file name."""
    files = {"maintenance.toml": _STUDY}
    for activity, letters in _GRADES.items():
        graph = template(f"bridge-{activity}")
        edges = [(parent, child, 1, 0, 0) for parent, child, _ in graph.edges]
        files[f"{activity}-graph.csv"] = _csv("parent child weight left right", edges)
        files[f"{activity}-grades.csv"] = _csv(
            "item grade", zip(_items(graph), letters, strict=True)
        )
    return files


def _items(graph: Graph) -> list[str]:
    return sorted(graph.items, key=lambda name: int(name.split()[0]))


def _csv(header: str, rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header.split(), *rows])
    return text.getvalue()
