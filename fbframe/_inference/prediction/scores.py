"""Scores, counts and intervals of the hidden rows.

The log and Brier scores are proper, and lower is better. Each is
summed over a row's questions and averaged over rows. Sites are independent and their rows are
not, so standard errors are those of a ratio of sums over sites.
"""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np
from scipy import special

from ..._base.types import Array, Index
from .answers import Answers, outside
from .baselines import FREQUENCIES

MODEL = "model"
FLOOR = 0.001
"""Every prediction is mixed with this share of an even one, so that no score is infinite."""
Z90 = float(special.ndtri(0.95))
BINS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)


@attrs.frozen
class Score:
    """The mean scores of one way to predict. Lower is better.

    Attributes
    ----------
    log, log_se, brier, brier_se
        Each score, and its standard error.
    log_difference, log_difference_se, brier_difference, brier_difference_se
        The model's score less this one, and the standard error of that paired difference.
    """

    log: float
    log_se: float
    brier: float
    brier_se: float
    log_difference: float
    log_difference_se: float
    brier_difference: float
    brier_difference_se: float


@attrs.frozen
class Count:
    """A number among the hidden records, beside what the model expected.

    Attributes
    ----------
    by, label
        What is counted, such as ``grade`` and ``7``.
    cases
        Out of how many.
    observed, expected, sd
        The count; and the mean and standard deviation that the model gives it.
    """

    by: str
    label: str
    cases: float
    observed: float
    expected: float
    sd: float

    @property
    def interval(self) -> tuple[float, float]:
        """The count's 90% interval, by the normal approximation, in whole numbers."""
        low, high = np.round(self.expected + Z90 * self.sd * np.array([-1, 1])).clip(0, self.cases)
        return float(low), float(high)


def scores(answered: Sequence[Answers], rows: Array, copies: Index) -> dict[str, Score]:
    """By name, the model first. By site, ``rows`` are hidden in each of so many ``copies``."""
    names = dict.fromkeys([MODEL, *(name for each in answered for name in each.baselines)])
    found: dict[str, list[float]] = {name: [] for name in names}
    differences: dict[str, list[float]] = {name: [] for name in names}
    for rule in (_log, _brier):
        sums: dict[str, Array] = {name: np.zeros(len(rows)) for name in names}
        for name, each in itertools.product(names, answered):
            np.add.at(sums[name], each.site, rule(_of(each, name), each.question.seen))
        for name in names:
            excess = sums[MODEL] - sums[name]
            # Where a rare event never came, the differences hardly scatter. So their variance is
            # at least what it would be if the loser were right.
            loser, least = MODEL if copies @ excess > 0 else name, 0.0
            for each in answered:
                gaps = np.column_stack(
                    [
                        rule(_of(each, MODEL), sure[None]) - rule(_of(each, name), sure[None])
                        for sure in np.eye(each.chances.shape[1])
                    ]
                )
                chances = _of(each, loser)
                gaps -= (chances * gaps).sum(axis=1, keepdims=True)
                least += each.count @ (chances * gaps**2).sum(axis=1)
            found[name] += mean_over_sites(sums[name], rows, copies)
            differences[name] += mean_over_sites(excess, rows, copies, least)
    return {name: Score(*found[name], *differences[name]) for name in names}


def mean_over_sites(
    sums: Array, rows: Array, copies: Index, least: float = 0.0
) -> tuple[float, float]:
    """The mean for a row and its standard error, from each site's sum over so many ``rows``.

    ``least`` is a lower bound on the variance of the total.
    """
    total, sites = float(copies @ rows), float(copies[rows > 0].sum())
    value = float(copies @ sums) / total
    variance = float(copies @ (sums - value * rows) ** 2) * sites / max(sites - 1, 1)
    return value, float(np.sqrt(max(variance, least))) / total


def _of(answers: Answers, name: str) -> Array:
    """A baseline that does not cover a question leaves it to the frequencies."""
    rules = {MODEL: answers.chances, **answers.baselines}
    chances = rules.get(name, rules[FREQUENCIES])
    return np.asarray((1 - FLOOR) * chances + FLOOR / chances.shape[1])


def _log(chances: Array, seen: Array) -> Array:
    return np.asarray(-np.log((chances * seen).sum(axis=1)))


def _brier(chances: Array, seen: Array) -> Array:
    return np.asarray(((chances - seen / seen.sum(axis=1, keepdims=True)) ** 2).sum(axis=1))


def _count(answers: Answers, label: str, among: Array, shared: float) -> Count:
    """Of the answers that ``among`` marks, on axes (case or 1, answer)."""
    count, chance = answers.count, (answers.chances * among).sum(axis=1).clip(0, 1)
    observed = count @ (answers.observed * among).sum(axis=1)
    sd = np.sqrt(count @ (chance * (1 - chance)) + shared)
    numbers = count.sum(), round(observed, 6), count @ chance, sd
    return Count(answers.question.name, label, *map(float, numbers))


def _told(answers: Answers) -> slice:
    """The answers worth showing: where one is an event, the other says no more."""
    return slice(1 if answers.question.name in ("failure", "finding") else 0, None)


def counts(answers: Answers) -> list[Count]:
    labels = answers.question.labels
    each = zip(labels, np.eye(len(labels)), answers.shared.tolist(), strict=False)
    return [_count(answers, *entry) for entry in each][_told(answers)]


def misses(answers: Answers) -> Count:
    """The cases outside their own 90% intervals."""
    beyond = outside(answers.chances).astype(float)
    return _count(answers, "outside the 90% interval", beyond, answers.shared[-1])


def calibration(answers: Answers) -> list[Count]:
    """Every answer of every case, in classes of its predicted chance."""
    chance, came = answers.chances[:, _told(answers)], answers.observed[:, _told(answers)]
    place, ends = np.searchsorted(BINS, chance).ravel(), (0, *BINS, 1)
    amounts = np.ones(chance.shape), came, chance, chance * (1 - chance)
    sums = [np.bincount(place, (answers.count[:, None] * x).ravel()).tolist() for x in amounts]
    name = answers.question.name
    return [
        Count(name, f"{ends[k]:g} to {ends[k + 1]:g}", cases, seen, expected, max(var, 0) ** 0.5)
        for k, (cases, seen, expected, var) in enumerate(zip(*sums, strict=True))
        if cases
    ]
