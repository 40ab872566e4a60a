"""The body of an inspection report."""

from collections.abc import Iterator

import numpy as np

from ..._fleet.curves import detection_curve, initiation_curve
from ..._fleet.findings import Kind
from ..._fleet.model import methods, words_of
from ..._fleet.quadrature import time_until
from ..._interfaces import InitialFlaw
from ..._types import Array
from ...report import Bars, Block, Chart, Heading, Line, Points, Rule, Table, Text
from .findings import Findings
from .posterior_charts import posterior_charts
from .risk_charts import risk_charts

DRAWS = 512
POINTS = 121


def details(found: Findings) -> list[Block]:
    return [*risk_charts(found), *posterior_charts(found), *_curves(found), *_check(found)]


def _banded(x: Array, chances: Array, label: str) -> Line:
    if chances.shape[1] == 1 or not np.ptp(chances, axis=1).any():
        return Line(x, chances[:, 0], label)
    low, middle, high = np.quantile(chances, [0.05, 0.5, 0.95], axis=1)
    return Line(x, middle, label, low=low, high=high)


def _curves(found: Findings) -> Iterator[Block]:
    model, posterior, labels = found.model, found.posterior, found.labels
    draws, fineness = posterior.sample(DRAWS), posterior._fineness
    note = "The median, with the 90% credible band." if posterior.names else ""
    yield Heading("Initiation and detection" if model.initiation else "Detection")
    if model.initiation is not None:
        curve = initiation_curve(model, draws, fineness)
        end = time_until(lambda at: np.median(curve(at), axis=1, keepdims=True) >= 0.99, (1, 1), 20)
        at = np.linspace(0, 1.1 * min(end.item(), 1e20), POINTS)
        if isinstance(model.initiation, InitialFlaw):
            texts = "The initial flaw", labels.sized("size"), "share of flaws below this size"
        else:
            texts = "When cracks start", labels.timed("age"), "share of sites with a crack"
        lines = [_banded(at, curve(at[:, None]), "")]
        yield Chart("initiation", texts[0], lines, x_label=texts[1], y_label=texts[2], note=note)

    trials = {name: method.trials for name, method in methods(model).items() if method.trials}
    if model.size is None and not trials:
        yield Text("Detection is taken as perfect: every crack is found at the next inspection.")
        return
    largest = max(
        [t.size.max() for t in trials.values()] + [model.size.critical if model.size else 0]
    )
    smallest = model.size.initial if model.size and not trials else 0.0
    sizes = smallest + (largest - smallest) * np.linspace(0, 1, POINTS) ** 2
    layers: list[Line | Points | Rule] = [
        _banded(sizes, detection_curve(model, name, draws, fineness)(sizes[:, None]), name)
        for name in methods(model)
    ]
    layers += [Points(t.size, t.hit, f"{name} trials".strip()) for name, t in trials.items()]
    title, x_label = "Probability of detection", labels.sized("size")
    yield Chart("pod", title, layers, x_label=x_label, y_label="chance of a find", note=note)

    reports = posterior._evidence.observations.reports
    if model.size is not None and any(report.finding.kind is Kind.WORDS for report in reports):
        sizes = np.linspace(model.size.initial, model.size.critical, 2 * POINTS)
        lines = [Line(sizes, word.degree(sizes), name) for name, word in words_of(model).items()]
        yield Chart("words", "What the words mean", lines, x_label=x_label, y_label="membership")


def _check(found: Findings) -> Iterator[Block]:
    check, records = found.check, found.posterior.records
    if not check.tallies or records is None:
        return
    yield Heading("Predicted against observed finds")
    verdict = (
        "There is a clear misfit: see the warnings." if check.warnings else "No clear misfit shows."
    )
    sampled = f" It covers a sample of {check.sites:,} sites." * (check.sites < records.sites)
    yield Text(f"Each report is predicted from the earlier ones in its life.{sampled} {verdict}")
    for by in dict.fromkeys(tally.by for tally in check.tallies):
        rows = [tally for tally in check.tallies if tally.by == by]
        names = [tally.label.removeprefix(f"{by} ") for tally in rows]
        low, high = zip(
            *((min(t.low, t.predicted), max(t.high, t.predicted)) for t in rows), strict=True
        )
        layers = [
            Bars(names, [tally.observed for tally in rows], "observed"),
            Bars(names, [tally.predicted for tally in rows], "predicted", low=low, high=high),
        ]
        x_label = {"time": found.labels.timed(by), "size": found.labels.sized(by)}.get(by, by)
        note = "Whiskers span 90% of the counts that the model gives."
        yield Chart(
            f"finds-by-{by}", f"Finds by {by}", layers, x_label=x_label, y_label="finds", note=note
        )
    yield Table(
        "finds",
        "Finds by class",
        ["class", "observed", "predicted", "5%", "95%"],
        [[t.label, t.observed, t.predicted, int(t.low), int(t.high)] for t in check.tallies],
    )
