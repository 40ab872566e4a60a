"""The charts of a maintenance report."""

from collections.abc import Iterator, Mapping

import numpy as np

from fbframe.fuzzy import LRNumber
from fbframe.report import Chart, Contours, Line, Points, Rule

from ._effort import Assessment, Effort, shares
from ._score import Score


def _outline(number: LRNumber, label: str, *, dashed: bool = False) -> Line:
    """A fuzzy number's membership, with upright sides drawn down to the axis."""
    low, mode, high = number.points
    x = np.concatenate([np.linspace(low, mode, 33), np.linspace(mode, high, 33)])
    return Line([low, *x, high], [0, *number.degree(x), 0], label, dashed=dashed)


def grade(name: str, score: Score) -> Chart:
    """The top node between its two extremes."""
    worst, *_, best = score.scale
    return Chart(
        f"{name}-grade",
        f"The overall grade of {name}",
        [
            _outline(score.top, "as graded"),
            _outline(score.worst, f"all {worst}", dashed=True),
            _outline(score.best, f"all {best}", dashed=True),
        ],
        x_label="Thoroughness",
        y_label="Membership",
    )


def decision(found: Assessment, unit: str) -> Iterator[Chart]:
    """The probability and cost as graded and at the optimum, and the map of all efforts."""
    efforts = {"as graded": found.current, "optimum": found.optimum}
    yield Chart(
        "probability",
        "Probability of losing serviceability",
        [
            *(_outline(effort.probability, name) for name, effort in efforts.items()),
            _outline(found.best, "best maintenance", dashed=True),
            _outline(found.worst, "worst maintenance", dashed=True),
        ],
        x_label="Probability",
        y_label="Membership",
    )
    yield Chart(
        "cost",
        "Total cost, with the expected loss",
        [_outline(effort.cost, name) for name, effort in efforts.items()],
        x_label=f"Cost ({unit})" if unit else "Cost",
        y_label="Membership",
    )
    yield _satisfaction(found, efforts)
    row = int(np.abs(found.scores - found.current.inspection).argmin())
    low, high = (end[row] for end in found.costs.support)
    yield Chart(
        "cost-by-repair",
        f"Cost against repair, with inspection at {found.scores[row]:.2f}",
        [
            Line(found.scores, found.costs.mode[row], "total", low=low, high=high),
            Line(found.scores, found.work.mode[row], "without the loss", dashed=True),
            Rule("x", found.current.repair, "as graded"),
        ],
        x_label="Repair score",
        y_label=f"Cost ({unit})" if unit else "Cost",
        note="Lines are modes. The band is the support of the total cost.",
    )


def _satisfaction(found: Assessment, efforts: Mapping[str, Effort]) -> Chart:
    keep = np.unique(np.linspace(0, len(found.scores) - 1, 101).round().astype(int))
    scores, surface = found.scores[keep], 1 - np.maximum(*shares(found.costs, found.costs))
    levels = found.optimum.satisfaction * np.array([0.25, 0.5, 0.75, 0.9, 0.97])
    return Chart(
        "satisfaction",
        "Satisfaction at every effort",
        [
            *(Points([e.inspection], [e.repair], name) for name, e in efforts.items()),
            Contours(scores, scores, surface[keep][:, keep], "satisfaction", levels=levels),
        ],
        x_label="Inspection score",
        y_label="Repair score",
        note="The shade darkens at 25, 50, 75, 90 and 97% of the highest satisfaction.",
    )
