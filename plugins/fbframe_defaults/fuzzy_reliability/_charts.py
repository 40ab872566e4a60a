"""The charts of a fuzzy-reliability report."""

from collections.abc import Iterator, Sequence

import numpy as np

from fbframe.report import Chart, Line, Rule

from ._methods import Corrections, Densities, Event, whole
from ._ratings import LEVELS, STEPS, Composer, Factor


def _curves(
    method: Densities | Corrections, factors: Sequence[Factor], score: float
) -> Iterator[Line | Rule]:
    """Each density with the ratings, and dashed in the same colour without them."""
    for target, kernel in method.kernels(whole(method, factors)).items():
        spread = method.spreads[target]
        if not spread.law.sd:
            yield Rule("x", spread.law.mean, f"constant {target}, without the ratings")
            continue
        low, high = spread.law.at_scores(np.array([-score, score]))
        x = np.linspace(low - 1.1 * spread.half_width, high + 1.1 * spread.half_width, 400)
        yield Line(x, spread.density(kernel, x), target)
        yield Line(x, spread.law.pdf(x), target, dashed=True)


def densities(method: Densities, factors: Sequence[Factor], unit: str) -> Chart:
    """The densities of resistance and load, on a scale that shows the tails."""
    return Chart(
        "densities",
        "Resistance and load",
        list(_curves(method, factors, 5.5)),
        log_y=True,
        x_label=f"Resistance or load ({unit})" if unit else "Resistance or load",
        y_label="Density",
        note="Solid curves are with the ratings, and dashed ones without. Failures come from "
        "where the tails cross.",
    )


def corrections(method: Corrections, factors: Sequence[Factor]) -> Chart:
    """The densities of the three correction factors."""
    return Chart(
        "corrections",
        "The correction factors",
        list(_curves(method, factors, 3.3)),
        x_label="Factor",
        y_label="Density",
        note="Solid curves are with the ratings, and dashed ones without. Curves may coincide.",
    )


def kernels(method: Corrections, factors: Sequence[Factor]) -> Chart:
    """The kernels, drawn by the shift that they cause, which is minus the offset."""
    found = method.kernels(whole(method, factors))
    return Chart(
        "kernels",
        "The kernels that the ratings make",
        [Line(-STEPS, kernel, t, dashed=t == "margin") for t, kernel in found.items()],
        x_label="Shift of the quantity, in half-widths",
        y_label="Membership",
        note="The margin's kernel serves the correction factors only.",
    )


def event(method: Event, factors: Sequence[Factor]) -> Chart:
    """The degree to which each margin counts as failure."""
    margin = method.reach * np.array([-0.3, 0, *np.linspace(1e-9, 1.2, 240)])
    cases = {"with the ratings": factors, "without": ()}
    return Chart(
        "failure-event",
        "How far a margin counts as failure",
        [
            Line(margin, method.degree(a, margin), n, dashed=n == "without")
            for n, a in cases.items()
        ],
        x_label="Margin, in standard deviations",
        y_label="Membership of failure",
    )


def words(composer: Composer, factors: Sequence[Factor]) -> Chart:
    """The vocabulary, and the other phrases that the ratings use."""
    shown: dict[bytes, str] = {}
    for phrase in (*composer.words, *(p for f in factors for p in (f.size, f.weight))):
        shown.setdefault(composer.degrees(phrase).tobytes(), phrase)
    return Chart(
        "words",
        "The meaning of the words",
        [Line(LEVELS, composer.degrees(phrase), phrase) for phrase in shown.values()],
        x_label="Size or weight",
        y_label="Membership",
        note="Words are read at 21 levels.",
    )
