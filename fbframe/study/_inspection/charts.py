"""The body of an inspection report."""

import re
from collections.abc import Iterator

import numpy as np

from ..._fleet.curves import detection_curve, initiation_curve
from ..._fleet.findings import Kind
from ..._fleet.misfit import Tally
from ..._fleet.model import methods, words_of
from ..._fleet.quadrature import time_until
from ..._interfaces import InitialFlaw
from ..._types import Array
from ...report import Bars, Block, Chart, Heading, Line, Points, Rule, Table, Text, format_number
from .findings import Findings
from .posterior_charts import posterior_charts
from .risk_charts import risk_charts

DRAWS = 512
POINTS = 121
BAND = "The median, with the 90% credible band."
NO_MISFIT = ", but nowhere far enough to show a clear misfit."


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
        note = BAND * bool(lines[0].low)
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
    note = BAND * any(isinstance(layer, Line) and layer.low for layer in layers)
    note = f"{note} Each dot is a trial: 1 for a hit, 0 for a miss.".strip() if trials else note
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
    outside = sum(not t.low <= round(t.observed) <= t.high for t in check.tallies)
    verdict = "Every count is within its 90% range."
    if outside or check.warnings:
        verdict = f"The count is outside its 90% range in {outside} of {len(check.tallies)} classes"
        verdict += ". The misfit is clear: see the warnings." if check.warnings else NO_MISFIT
    sampled = f" It covers a sample of {check.sites:,} sites." * (check.sites < records.sites)
    basis = "The fitted model predicts each record from the same site's earlier ones."
    yield Text(f"{basis}{sampled} {verdict}")
    for by in dict.fromkeys(tally.by for tally in check.tallies):
        rows = [tally for tally in check.tallies if tally.by == by]
        names = [_class(tally) for tally in rows]
        low, high = [tally.low for tally in rows], [tally.high for tally in rows]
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
        ["by", "class", "observed", "predicted", "5%", "95%"],
        [
            [t.by, _class(t), t.observed, round(t.predicted, 2), int(t.low), int(t.high)]
            for t in check.tallies
        ],
    )


def _class(tally: Tally) -> str:
    """A class's name, short enough to stand under a bar."""
    if tally.by not in ("time", "size"):
        return tally.label
    name = tally.label.removeprefix(f"{tally.by} ").replace(" to ", "–")
    name = re.sub(r"[\d.]+e\+\d+", lambda number: format_number(float(number[0])), name)
    return name.replace("below ", "< ").replace("above ", "> ")
