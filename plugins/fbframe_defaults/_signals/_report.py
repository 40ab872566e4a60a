"""What signal trials add to a report."""

import numpy as np
from scipy import special

from fbframe import Array, ModelCheck
from fbframe.report import Chart, Line, Points, Rule, Table, Text, format_number

from ._handbook import HandbookFit
from ._readings import Readings, Response

KINDS = {0: "readings", -1: "at the floor", 1: "at saturation"}


def handbook_answer(fit: HandbookFit, readings: Readings, of: str, *, capped: bool) -> Text:
    subject = f"a90/95 of MIL-HDBK-1823A from the signal trials{of} alone"
    if fit.a90_95 is None:
        return Text(f"There is no {subject}: {fit.reason}.")
    said = [
        f"The {subject} is {format_number(fit.a90_95, figures=4)} (Wald, one-sided).",
        "Its curve has no ceiling, unlike this study's." * capped,
        "It lies outside the sizes tried."
        * (not readings.size[0] <= fit.a90_95 <= readings.size[-1]),
    ]
    return Text(" ".join(filter(None, said)))


def signal_chart(name: str, readings: Readings, sizes: Array, response: Response) -> Chart:
    low, middle, high = map(response.quantile, (0.05, 0.5, 0.95))
    dots = [
        Points(readings.size[rows], readings.signal[rows], label)
        for side, label in KINDS.items()
        if (rows := readings.side == side).any()
    ]
    line = Line(sizes, middle, "predicted", low=low, high=high)
    return Chart(
        name,
        "Signal against size",
        [line, *dots, Rule("y", readings.threshold, "threshold")],
        x_label="size",
        y_label="signal",
        log_x=True,
        note="The band should hold 90% of the signals, evenly along the line. A censored reading "
        "is drawn at its limit.",
    )


def pod_chart(name: str, readings: Readings, sizes: Array, response: Response) -> Chart:
    passes = 1 - response.below(readings.threshold)
    low, middle, high = np.quantile(passes, [0.05, 0.5, 0.95], axis=1)
    return Chart(
        name,
        "Signals that pass the threshold",
        [Line(sizes, middle, "predicted", low=low, high=high), _shares(readings)],
        x_label="size",
        y_label="chance of passing",
        log_x=True,
        note="The POD before any ceiling: the median, with the 90% credible band. Each dot is the "
        "share that passed in a size class, with its 90% interval.",
    )


def _shares(readings: Readings) -> Points:
    """At each class's geometric mean size, with Clopper–Pearson intervals."""
    classes = readings.classes(fewest=10, most=10)
    size = [np.exp(np.log(readings.size[rows]).mean()) for rows in classes]
    hits, misses = np.array([[readings.hit[r].sum(), (~readings.hit[r]).sum()] for r in classes]).T
    low = np.where(hits > 0, special.betaincinv(hits.clip(1), misses + 1, 0.05), 0.0)
    high = np.where(misses > 0, special.betaincinv(hits + 1, misses.clip(1), 0.95), 1.0)
    return Points(size, hits / (hits + misses), "trials", low=low, high=high)


def check_table(name: str, check: ModelCheck) -> Table:
    return Table(
        name,
        "Predicted against observed signals",
        ["readings", "observed", "predicted", "5%", "95%"],
        [
            [t.label, round(t.observed, 1), round(t.predicted, 1), int(t.low), int(t.high)]
            for t in check.tallies
        ],
        note="A censored reading is shared among the places where it may lie.",
    )
