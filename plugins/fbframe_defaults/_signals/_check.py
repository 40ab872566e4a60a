"""The check of signal trials against their fitted model.

Each reading has a rank in its posterior prediction, which is uniform if the model is right. A
censored one has a range of ranks, and is shared out over it. In each size class, too many or too
few above the median show a bent line; outside the 80% range, a scatter that changes with size;
and above the threshold, a wrong POD. Counts are compared with a binomial of the same mean, whose
spread is at least the true one.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from fbframe import Array, ModelCheck, Tally

from ._readings import Readings, Response

RARE = 1e-3
"""The chance that a right model draws a warning from any one kind of comparison."""
MATERIAL = 0.1
"""A count within this share of its prediction is no misfit, however many the trials."""


def check(readings: Readings, response: Response) -> ModelCheck:
    rank = response.below(readings.signal).mean(axis=1).clip(1e-15, 1 - 1e-15)
    low, high = np.where(readings.side < 0, 0.0, rank), np.where(readings.side > 0, 1.0, rank)

    def above(level: float) -> Array:
        shared = (high - level) / np.where(readings.side == 0, 1.0, high - low)
        return np.where(readings.side == 0, rank > level, shared.clip(0, 1))

    passes = 1 - response.below(readings.threshold).mean(axis=1)
    events = {
        "threshold": ("above the threshold", readings.hit, passes),
        "median": ("above their median", above(0.5), np.full(len(rank), 0.5)),
        "scatter": (
            "outside their 80% range",
            1 - above(0.1) + above(0.9),
            np.full(len(rank), 0.2),
        ),
    }
    tallies, misfits = [], []
    for rows in readings.classes(fewest=20, most=5):
        sizes = "size {:g} to {:g}".format(*readings.size[rows[[0, -1]]])
        for by, (event, seen, chance) in events.items():
            label, count = f"{sizes}, {event}", len(rows)
            tallies.append(t := _tally(by, label, seen[rows].sum(), chance[rows].mean(), count))
            if abs(t.observed - t.predicted) > MATERIAL * min(t.predicted, count - t.predicted):
                misfits.append(t)
    misfits = sorted((t for t in misfits if t.surprise < RARE / len(tallies)), key=_surprise)
    warnings = [*_bent(misfits), *_outliers(readings, np.minimum(high, 1 - low)), *_piles(readings)]
    return ModelCheck(tallies=tuple(tallies), warnings=tuple(warnings))


def _surprise(tally: Tally) -> float:
    return tally.surprise


def _tally(by: str, label: str, observed: float, chance: float, count: int) -> Tally:
    at_most, seen = special.bdtr(np.arange(count + 1), count, chance), round(float(observed))
    at_least = special.bdtrc(seen - 1, count, chance) if seen else 1.0
    low, high = np.searchsorted(at_most, [0.05, 0.95])
    return Tally(
        by=by,
        label=label,
        observed=float(observed),
        predicted=float(count * chance),
        low=float(low),
        high=float(high),
        surprise=float(min(1.0, 2 * at_most[seen], 2 * at_least)),
    )


def _bent(misfits: list[Tally]) -> Iterator[str]:
    if misfits:
        listed = "; ".join(
            f"{t.observed:.0f} observed and {t.predicted:.1f} predicted for {t.label}"
            for t in misfits[:3]
        )
        yield (
            f"The signal model clearly misfits its trials: {listed}. Do not trust a90 or a90/95. "
            "Look at the chart of the signals. If they bend or fan out, give the logarithms of the "
            "signals, the threshold and the limits."
        )


def _outliers(readings: Readings, tail: Array) -> Iterator[str]:
    if (far := 2 * tail < RARE / len(tail)).any():
        worst = tail.argmin()
        yield (
            f"The signal model cannot explain {far.sum()} of the readings, such as "
            f"{readings.signal[worst]:g} at size {readings.size[worst]:g}. Check them. If the "
            "instrument sometimes fails to respond, a90 and a90/95 are too hopeful: fit the "
            "results as hit/miss trials, with a ceiling."
        )


def _piles(readings: Readings) -> Iterator[str]:
    """An extreme reading that is also the commonest is the mark of a limit that was not given."""
    values, counts = np.unique(readings.signal[readings.side == 0], return_counts=True)
    for end, side, key in ((0, -1, "floor"), (-1, 1, "saturation")):
        if len(values) > 2 and side not in readings.side and counts[end] > counts[1:-1].max() + 1:
            yield (
                f"{counts[end]} readings are exactly {values[end]:g}, and none lies beyond. If "
                f"that is the instrument's limit, give {key} = {values[end]:.10g}."
            )
