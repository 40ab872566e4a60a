"""A backtest of an inspection study, as a result."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ..._inference.prediction.backtest import Backtest, backtest_quietly
from ..._inference.prediction.scores import FLOOR, MODEL, Z90, Count
from ..._inference.prediction.size_scores import FEWEST_ERRORS
from ..._inference.prediction.verdict import NAMES, named
from ...report import Bars, Block, Chart, Heading, Line, Points, Table, Text
from ...report._result import Result
from .._account import Accounts
from .._study import Study, _with_provenance
from .outcome import Labels
from .prediction import fleet_of

FEWEST = 5
"""The cases that a class of chance needs to be plotted."""
ASSUMPTIONS = (
    "The unknowns are fitted to the rows that were kept. Each hidden row is predicted from all "
    "its own site's earlier rows, so this tests one inspection ahead, and not a long forecast.",
    "The baselines are counted from the same rows. For failures, frequencies are a constant rate.",
    f"Every prediction is mixed with {FLOOR:.1%} of an even one before it is scored, so a row "
    "that was given no chance costs much, but not without limit.",
    "Standard errors take the sites as independent, and the fitted unknowns as they are.",
)
SIZE_ASSUMPTIONS = (
    "The rules for sizes start from the site's last reading, or from the smallest fitted reading "
    "where nothing was found. The site's own rate is that between its last two inspections, and "
    "the fleet's mean rate is that of all the fitted readings. Neither is less than 0.",
    "A rule's 90% interval comes from its own errors on the fitted rows. If those are fewer than "
    f"{FEWEST_ERRORS}, it comes from the hidden rows, which favours the rule.",
)


def backtest_study(study: Study, cut: float | str | None, sites: float | None) -> Result:
    """Hide some of the study's records, fit the rest, and predict what was hidden."""
    model, records, settings = fleet_of(study, "backtest")
    labels = study.section("labels").build(Labels)
    with study.locate():
        found = backtest_quietly(model, records, cut, sites, settings)
    accounts = Accounts.of_records(model, records)
    result = Result(
        "backtest",
        f"Backtest: {study.title}",
        _data(found) | accounts.data(),
        [*_summary(found), *_sizes(found, labels), *accounts.blocks()],
        warnings=found.warnings,
        details=lambda: _charts(found),
        assumptions=ASSUMPTIONS + SIZE_ASSUMPTIONS * bool(found.sizes),
        posterior=found.posterior,
    )
    return _with_provenance(result, study)


def _data(found: Backtest) -> dict[str, Any]:
    plain = ("verdict", "hidden", "cut", "fitted", "predicted", "sites", "impossible")
    return {name: getattr(found, name) for name in plain} | {
        "scores": {name: attrs.asdict(score) for name, score in found.scores.items()},
        "sizes": {name: attrs.asdict(score) for name, score in found.sizes.items()},
        "counts": [
            attrs.asdict(count) | dict(zip(("q05", "q95"), count.interval, strict=True))
            for count in found.counts
        ],
        "intervals": [_held(miss) for miss in found.misses],
        "calibration": [attrs.asdict(count) for count in found.calibration],
    }


def _held(miss: Count) -> dict[str, Any]:
    held, expected = 1 - miss.observed / miss.cases, 1 - miss.expected / miss.cases
    return {"by": miss.by, "cases": int(miss.cases), "held": held, "expected": expected}


def _summary(found: Backtest) -> list[Block]:
    scores = [
        [
            NAMES[name].removeprefix("the ").removeprefix("a "),
            _rough(score.log, score.log_se),
            None if name == MODEL else _rough(score.log_difference, score.log_difference_se),
            _rough(score.brier, score.brier_se),
            None if name == MODEL else _rough(score.brier_difference, score.brier_difference_se),
        ]
        for name, score in found.scores.items()
    ]
    counts = [
        [named(count), count.observed, round(count.expected, 1), *count.interval]
        for count in found.counts
    ]
    within = sum(c.interval[0] <= round(c.observed) <= c.interval[1] for c in found.counts)
    return [
        Text(found.verdict),
        Text(
            f"Hidden: {found.hidden}. The fit used {found.fitted:,} rows, and predicted "
            f"{found.predicted:,} rows of {found.sites:,} sites."
        ),
        Table(
            "scores",
            "Mean scores, with standard errors",
            [
                "predicted by",
                "log score",
                "model's log less this",
                "Brier score",
                "model's Brier less this",
            ],
            scores,
            note="Lower is better, so a difference below 0 favours the model.",
        ),
        Table(
            "counts",
            "Hidden records, seen and expected",
            ["report", "seen", "expected", "5%", "95%"],
            counts,
            note=f"The 90% intervals hold {within} of these {len(counts)} counts.",
        ),
        Table(
            "intervals",
            "How often each prediction's 90% interval held",
            ["of the", "cases", "held", "expected"],
            [list(_held(miss).values()) for miss in found.misses],
            note="An interval is made of whole classes, so more than 90% are expected to hold.",
        ),
    ]


def _sizes(found: Backtest, labels: Labels) -> list[Block]:
    if not found.sizes:
        return []
    rows = [
        [
            NAMES[name].removeprefix("the "),
            _rough(score.mae, score.mae_se),
            _rough(score.quantile, score.quantile_se),
            f"{score.inside:.0%}",
            f"{score.above:.0%}",
        ]
        for name, score in found.sizes.items()
    ]
    columns = ["predicted by", "mean absolute error", "quantile score", "in 90% interval", "above"]
    note = (
        f"Lower is better. The {found.sizes[MODEL].cases:,} readings are those that follow another "
        "inspection. The quantile score also judges the width of the interval."
    )
    title = f"Errors of the predicted sizes, in {labels.size or 'the unit of size'}"
    return [Table("size_errors", title, columns, rows, note=note)]


def _rough(value: float, error: float) -> str:
    places = int(np.clip(1 - np.floor(np.log10(max(error, 1e-9))), 1, 6))
    return f"{value:.{places}f} ± {error:.{places}f}"


def _charts(found: Backtest) -> list[Block]:
    kinds = dict.fromkeys(count.by for count in found.calibration)
    shown = [count for count in found.calibration if count.cases >= FEWEST] or found.calibration
    points = [_points(by, mine) for by in kinds if (mine := [c for c in shown if c.by == by])]
    top = min(1.0, 1.05 * max(max(*layer.x, *layer.high) for layer in points))
    names, (low, high) = (
        list(map(named, found.counts)),
        np.array([c.interval for c in found.counts]).T,
    )
    expected = np.array([count.expected for count in found.counts])
    return [
        Heading("Predicted and seen"),
        Chart(
            "calibration",
            "Calibration",
            [Line([0, top], [0, top], "well calibrated", dashed=True), *points],
            x_label="predicted chance",
            y_label="share that came true",
            note="Every chance that the model gave, in classes, with 90% intervals for the shares. "
            f"Classes of fewer than {FEWEST} are left out.",
        ),
        Chart(
            "hidden_counts",
            "Hidden records",
            [
                Bars(names, [count.observed for count in found.counts], "seen"),
                Bars(
                    names,
                    expected,
                    "expected",
                    low=low.clip(max=expected),
                    high=high.clip(expected),
                ),
            ],
            y_label="count",
            note="Whiskers are the model's 90% intervals.",
        ),
    ]


def _points(label: str, counts: Sequence[Count]) -> Points:
    """With Wilson's intervals."""
    cases, seen, expected = np.array([[c.cases, c.observed, c.expected] for c in counts]).T
    share, wide = (seen / cases).clip(0, 1), cases + Z90**2
    middle = (seen + Z90**2 / 2) / wide
    half = Z90 * np.sqrt(cases * share * (1 - share) + Z90**2 / 4) / wide
    low, high = np.minimum(middle - half, share), np.maximum(middle + half, share)
    return Points(expected / cases, share, label, low=low, high=high)
