"""The check of hit-or-miss trials against their fitted POD curve.

Hits are tallied by size class. A misfit is clear if one class is far out, or if the classes are
together: Σ z² against χ², with z the normal score of each class's p-value, in the manner of
Hosmer and Lemeshow (1980). A ceiling gets a test of its own, because a fit flattens the whole
curve to meet one, and so spreads the misfit over every class.
"""

from collections.abc import Callable, Mapping

import attrs
import numpy as np
from scipy import special

from ..._base.types import Array, Index
from ..._data.trials import Trials
from .tally import MATERIAL, RARE, ModelCheck, Tally, binomial_tally, in_words, span_labels

MOST_SIZES = 12
"""Up to so many distinct sizes are a class each, if each has a few trials."""
CLASSES = 8
FEWEST = 10
"""The trials to a class, if there are enough for two classes."""
BINS = 400
"""More distinct sizes than this are pooled, so that the work does not grow with the trials."""


@attrs.frozen(eq=False)
class SizeClasses:
    """Trials pooled by size: each class's smallest, mean and largest size, and its counts."""

    smallest: Array
    mean: Array
    largest: Array
    trials: Array
    hits: Array

    @classmethod
    def of(cls, trials: Trials) -> "SizeClasses":
        """The classes that are compared and charted."""
        bins = _bins(trials)
        if len(bins.mean) <= MOST_SIZES and bins.trials.min() >= FEWEST // 2:
            return bins
        return bins.pooled(min(max(len(trials.size) // FEWEST, 2), CLASSES))

    def pooled(self, count: int) -> "SizeClasses":
        """At most so many classes, with about equal numbers of trials."""
        middle = (np.cumsum(self.trials) - self.trials / 2) / self.trials.sum()
        first = np.flatnonzero(np.diff(np.floor(middle * count), prepend=-1))
        trials, hits, sizes = (
            np.add.reduceat(x, first) for x in (self.trials, self.hits, self.mean * self.trials)
        )
        largest = np.maximum.reduceat(self.largest, first)
        return SizeClasses(self.smallest[first], sizes / trials, largest, trials, hits)

    def holding(self, size: Array) -> Index:
        return np.searchsorted(self.smallest, size, side="right") - 1

    @property
    def labels(self) -> list[str]:
        return [
            f"size {a:.6g}" if a == b else span_labels("size", np.array([a, b]))[0]
            for a, b in zip(self.smallest, self.largest, strict=True)
        ]


def check_trials(
    by_method: Mapping[str, Trials], hit_chances: Callable[[str, Array], Array]
) -> ModelCheck:
    """``hit_chances`` gives a method's chance of a hit, on axes (size, posterior draw)."""
    tallies: list[Tally] = []
    warnings = []
    for name, trials in by_method.items():
        bins, classes = _bins(trials), SizeClasses.of(trials)
        chance = hit_chances(name, bins.mean).mean(axis=1)
        predicted = np.bincount(classes.holding(bins.smallest), bins.trials * chance)
        labels = [f"{name}, {label}" if name else label for label in classes.labels]
        sums = zip(labels, classes.hits, predicted, classes.trials, strict=True)
        own = [binomial_tally("trial", *row) for row in sums]
        tallies += own
        subject = f"The POD curve{' of ' + name if name else ''} clearly misfits its trials"
        if ceiling := _ceiling(bins, chance):
            warnings.append(f"{subject}: {ceiling}")
        elif misfits := _misfits(own, classes.trials):
            warnings.append(
                f"{subject}: of hits, {in_words(misfits)}. Do not trust its a50 or a90. Try "
                "another curve, or make fixed parameters unknown."
            )
    return ModelCheck(tallies=tuple(tallies), sites=0, warnings=tuple(warnings))


def _bins(trials: Trials) -> SizeClasses:
    sizes, index = np.unique(trials.size, return_inverse=True)
    counts, hits = (np.bincount(index, weight).astype(float) for weight in (None, trials.hit))
    each = SizeClasses(sizes, sizes, sizes, counts, hits)
    return each.pooled(BINS) if len(sizes) > BINS else each


def _misfits(tallies: list[Tally], trials: Array) -> list[Tally]:
    """The classes to name, if the misfit is clear. Misses matter as much as hits."""
    surprise = np.array([tally.surprise for tally in tallies])
    together = special.chdtrc(len(tallies), np.sum(special.ndtri(surprise / 2) ** 2))
    if min(together, surprise.min() * len(tallies)) >= RARE / 2:
        return []
    material = [
        t
        for t, count in zip(tallies, trials, strict=True)
        if t.surprise < 0.05
        and abs(t.observed - t.predicted) > MATERIAL * min(t.predicted, count - t.predicted)
    ]
    return sorted(material, key=lambda tally: tally.surprise)


def _ceiling(bins: SizeClasses, chance: Array) -> str:
    """Words for hits that level off below the fitted curve, or none.

    The curve c·expit(α + β log size) is fitted by maximum likelihood. It must beat both the
    model's curve and its own best with c = 1, by a likelihood ratio test.
    """
    from scipy import optimize

    if len(bins.mean) < 4:
        return ""
    x, misses = np.log(bins.mean), bins.trials - bins.hits
    x = (x - x.mean()) / x.std()

    def deviance(p: Array) -> float:
        p = p.clip(1e-12, 1 - 1e-12)
        return float(-2 * (bins.hits @ np.log(p) + misses @ np.log1p(-p)))

    def curve(point: Array) -> Array:
        return np.asarray(point[2] * special.expit(point[0] + point[1] * x))

    def cost(point: Array) -> float:
        return deviance(curve(point)) / float(bins.trials.sum())

    def best(start: list[float], lowest: float) -> Array:
        bounds = [(-200.0, 200.0), (0.0, 200.0), (lowest, 1.0)]
        return np.asarray(optimize.minimize(cost, np.array(start), bounds=bounds).x)

    plain = best([0.0, 1.0, 1.0], 1.0)
    starts = ([plain[0] + shift, 2 * plain[1] + 1, 0.8] for shift in (0, 3))
    capped = min((best(start, 0.05) for start in starts), key=cost)
    gain = min(deviance(chance), deviance(curve(plain))) - deviance(curve(capped))
    level = curve(capped) >= 0.95 * capped[2]
    if gain < special.chdtri(1, RARE) or level.sum() < 2:
        return ""
    hits, trials = bins.hits[level].sum(), bins.trials[level].sum()
    if 1 - hits / trials < (1 + MATERIAL) * (1 - chance[-1]):
        return ""
    never = ": no size may be found nine times in ten" if hits < 0.9 * trials else ""
    return (
        f"the hits level off at {hits / trials:.0%} ({hits:,.0f} of {trials:,.0f} from size "
        f"{bins.smallest[level][0]:.3g} up), while the curve goes on rising. Do not trust the "
        f"quoted a90{never}. Find out why large cracks were missed, or let the curve level off: "
        'ceiling = { prior = "uniform", low = 0, high = 1 }.'
    )
