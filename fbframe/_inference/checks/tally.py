"""Observed against predicted counts, and when they differ clearly."""

import itertools
from collections.abc import Callable, Sequence

import attrs
import numpy as np
from scipy import special

from ..._base.types import Array

RARE = 1e-3
"""The chance that a right model draws a warning from any one kind of comparison."""
MATERIAL = 0.1
"""A count within this share of its prediction is no misfit, however large the fleet."""


@attrs.frozen(kw_only=True)
class Tally:
    """The count in one class: that observed, and the mean and 90% range that the model gives.

    Attributes
    ----------
    by
        ``time``, ``size`` or ``word`` for finds; ``failure`` for failures by time; ``growth``
        for a crack's later readings, by where they fall in their prediction; ``trial`` for the
        hits of detection trials, by size; ``grade`` and ``change`` for grades and their changes.
    label
        The class.
    observed, predicted, low, high
        Numbers of finds, failures, readings or hits. A doubtful find counts as the chance, under
        the model, that it is real. What may lie in several classes is shared among them.
    surprise
        The p-value: the two-sided chance of a count this far from the prediction.
    """

    by: str
    label: str
    observed: float
    predicted: float
    low: float
    high: float
    surprise: float


@attrs.frozen(kw_only=True)
class ImprobableRow:
    """A row of the records that the fitted model did not expect.

    Attributes
    ----------
    site, time, line
        Where the row is. The time is the site's usage.
    finding, previous
        What the row reports, and what the inspection before it in the same life did, if any.
    probability
        That of a report at least as extreme, given the site's earlier rows. For a measured size it
        is the probability of a find, times the two-sided tail probability of the reading.
    """

    site: str
    time: float
    line: int
    finding: str
    previous: str | None
    probability: float


@attrs.frozen(kw_only=True)
class ModelCheck:
    """The posterior predictive check: predicted against observed finds, failures and the rest.

    Attributes
    ----------
    tallies
        Finds by time, over all inspections; by size and by word, over the finds that gave one.
        Then failures, later readings and trials, where there are any to compare.
    sites
        How many sites were compared. A very large and varied fleet is sampled.
    warnings
        A sentence for each clear misfit.
    least_probable, ranked
        Where sizes are measured with an error: the ten least probable rows, with the least
        probable first; and how many rows they were chosen from.
    """

    tallies: tuple[Tally, ...] = ()
    sites: int = 0
    warnings: tuple[str, ...] = ()
    least_probable: tuple[ImprobableRow, ...] = ()
    ranked: int = 0


def binomial_tally(by: str, label: str, observed: float, predicted: float, trials: float) -> Tally:
    """Compare by a binomial of the same mean, whose spread is at least the true one."""
    total = max(round(trials), 1)
    chance = min(max(predicted / total, 1e-300), 1 - 1e-12)

    # As incomplete beta functions, which unlike bdtr take totals beyond 32 bits.
    def at_most(count: Array) -> Array:
        below = special.betainc(np.maximum(total - count, 1), count + 1, 1 - chance)
        return np.where(count >= total, 1.0, below)

    seen = min(round(observed), total)
    at_least = special.betainc(seen, total - seen + 1, chance) if seen else 1.0
    return _tally(by, label, observed, predicted, at_most, float(at_least))


def poisson_tally(
    by: str, label: str, observed: float, predicted: float, *, excess_only: bool = False
) -> Tally:
    """Compare events with their cumulative hazard, by a Poisson law of that mean.

    ``excess_only`` is for a prediction that is an upper bound: a shortfall is then no surprise.
    """
    mean, seen = max(predicted, 1e-300), round(observed)
    at_least = float(special.pdtrc(seen - 1, mean)) if seen > 0 else 1.0
    tally = _tally(by, label, observed, mean, lambda n: np.asarray(special.pdtr(n, mean)), at_least)
    return attrs.evolve(tally, surprise=min(1.0, 2 * at_least)) if excess_only else tally


def _tally(
    by: str,
    label: str,
    observed: float,
    predicted: float,
    at_most: Callable[[Array], Array],
    at_least: float,
) -> Tally:
    reach = 3 * np.sqrt(predicted) + 3
    counts = np.arange(max(int(predicted - reach), 0), int(predicted + reach) + 1, dtype=float)
    low, high = counts[np.searchsorted(at_most(counts)[:-1], [0.05, 0.95])]
    return Tally(
        by=by,
        label=label,
        observed=float(observed),
        predicted=float(predicted),
        low=float(low),
        high=float(high),
        surprise=min(1.0, 2 * float(at_most(np.round([observed]))[0]), 2 * at_least),
    )


def clear_misfits(tallies: Sequence[Tally]) -> list[Tally]:
    """The classes of one comparison that are both surprising (Bonferroni) and materially out."""
    return [
        tally
        for tally in sorted(tallies, key=lambda tally: tally.surprise)
        if tally.surprise < RARE / len(tallies)
        and abs(tally.observed - tally.predicted) > MATERIAL * tally.predicted
    ]


def in_words(tallies: Sequence[Tally]) -> str:
    """The first few of these classes, for a warning."""
    return "; ".join(
        f"{_count(t.observed)} observed and {_count(t.predicted)} predicted for {t.label}"
        for t in tallies[:3]
    )


def span_labels(noun: str, edges: Array) -> list[str]:
    """A label for each class between these edges, with enough figures to tell them apart."""
    for figures in (3, 6, 12):
        texts = [f"{float(f'{edge:.{figures}g}'):.{max(figures, 6)}g}" for edge in edges]
        if len(set(texts)) == len(texts):
            break
    return [f"{noun} {a} to {b}" for a, b in itertools.pairwise(texts)]


def _count(count: float) -> str:
    return f"{count:,.0f}" if count >= 100 else "0" if count < 1e-9 else f"{count:.3g}"
