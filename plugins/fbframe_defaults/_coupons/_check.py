"""The check of fit: are the readings' residuals independent and standard normal?

At a draw from the posterior of the unknowns and of each specimen's own parameters, they are so
under a right model (Johnson, 2007, "Bayesian model assessment using pivotal quantities"). Each
count is then binomial. It is averaged over the draws, which makes the check cautious.

Scores are on axes (reading, specimen, draw).
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from fbframe import Array, ModelCheck, Tally

from ._specimens import Mask, Specimens

RARE = 1e-3
"""The chance that a right model draws a warning."""
MATERIAL = 0.1
"""A count within this share of its prediction is no misfit, however many the readings."""
RANGE = 1.6449
WILD = 4e-5
"""The chance that a right model has any wild reading, so that one is enough for a warning."""
STRETCHES, STAGES = 4, 4

ADVICE = {
    "spread": "Readings scatter more than the model allows. Check them, or let the reading error, "
    "the scatter or a parameter of each specimen be learnt.",
    "run": "The noise is correlated along a specimen, so intervals for lives are too narrow. Let "
    "more parameters vary between specimens, use random growth, or keep fewer readings, further "
    "apart.",
    "zigzag": "Successive readings cancel, as reading errors do. Let the reading error be learnt.",
    "size": "The growth law, or its scatter, has the wrong shape there. Try another law.",
}


def check(specimens: Specimens, scores: Array) -> ModelCheck:
    """The tallies, with a warning for each kind of clear misfit."""
    tallies = tuple(_tallies(specimens, scores))
    faults: dict[str, list[str]] = {}
    for tally in tallies:
        excess = tally.observed - tally.predicted
        clear = tally.surprise < RARE / len(tallies) and abs(excess) > MATERIAL * tally.predicted
        # Too few readings far out is what a few wild ones leave, and those have their own tally.
        if clear and (excess > 0 or tally.by == "size" or "same side" in tally.label):
            kind = "zigzag" if tally.by == "run" and excess < 0 else tally.by
            counts = f"{tally.observed:.0f} observed and {tally.predicted:.0f} predicted"
            faults.setdefault(kind, []).append(f"{counts} for {tally.label}")
    if "spread" in faults:
        row, k = np.unravel_index(np.abs(scores.mean(axis=2)).argmax(), specimens.read.shape)
        faults["spread"].append(
            f"the furthest is specimen {specimens.names[k]} at size {specimens.size[row + 1, k]:g}"
        )
    warnings = (
        f"The model does not fit the growth tests: {'; '.join(found)}. {ADVICE[kind]}"
        for kind, found in faults.items()
    )
    return ModelCheck(tallies=tallies, warnings=tuple(warnings))


def _tallies(specimens: Specimens, scores: Array) -> Iterator[Tally]:
    read = specimens.read
    each = scores[read]
    yield _tally("spread", "readings outside their 90% range", np.abs(each) > RANGE, 0.1)
    far = -special.ndtri(WILD / len(each) / 2)
    yield _tally("spread", f"readings over {far:.1f} sd out", np.abs(each) > far, WILD / len(each))
    if len(read) > 1:
        same = (scores[1:] * scores[:-1] > 0)[read[1:]]
        yield _tally("run", "readings on the same side as the one before", same, 0.5)
        sums = [
            part.sum(axis=0) / np.sqrt(len(part))
            for k, count in enumerate(read.sum(axis=0).tolist())
            if count > 1
            for part in np.array_split(scores[:count, k], min(STRETCHES, count // 2))
        ]
        label = "stretches of readings whose sum is outside its 90% range"
        yield _tally("run", label, np.abs(sums) > RANGE, 0.1)
    # By the place in the test, since a class of the size read would select on the reading's error.
    stage = (np.arange(len(read))[:, None] * STAGES // len(read) + 0 * read)[read]
    for number in np.unique(stage).tolist():
        size = np.median(specimens.size[1:][read][stage == number])
        label = f"readings faster than predicted, around size {size:.3g}"
        yield _tally("size", label, each[stage == number] > 0, 0.5)


def _tally(by: str, label: str, events: Mask, chance: float) -> Tally:
    """For events on axes (trial, draw)."""
    trials, observed = len(events), float(events.sum(axis=0).mean())
    at_most = special.bdtr(np.arange(trials + 1), trials, chance)
    at_least = special.bdtrc(round(observed) - 1, trials, chance)
    low, high = np.searchsorted(at_most, [0.05, 0.95]).tolist()
    return Tally(
        by=by,
        label=label,
        observed=observed,
        predicted=trials * chance,
        low=float(low),
        high=float(high),
        surprise=float(min(1.0, 2 * at_most[round(observed)], 2 * at_least)),
    )
