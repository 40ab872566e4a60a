"""The likelihood of a service record, as a function of the model factor's mean."""

import functools
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
from scipy import special

from fbframe import Array, InputError

from ._inputs import Cohort, Condition, Shares, UncertainCohort, outcomes
from ._member import TINY, Member, log_survival

MAX_CONDITIONS = 10_000

Record = dict[tuple[bool, Shares], float]
"""How many structures failed, or did not, in each set of conditions."""


def tally(cohorts: Iterable[Cohort | UncertainCohort]) -> Record:
    """Add up the structures that have the same history."""
    record: Record = Counter()  # type: ignore[assignment]
    for cohort in cohorts:
        for count, failed, shares in outcomes(cohort):
            record[failed, shares] += count
    if (count := sum(len(shares) for _, shares in record)) > MAX_CONDITIONS:
        raise InputError(
            f"the record has {count:,} different conditions; the limit is {MAX_CONDITIONS:,}. "
            "Round eta and the corrosion rates, so that like structures fall together."
        )
    return dict(record)


def log_likelihood(record: Record, member: Member, factor: float) -> Callable[[Array], Array]:
    """Σ n·log S over survivors plus Σ log B over failures, for structures built to ``factor``."""
    design = member.design
    failure_odds = functools.cache(member.failure_odds)
    hazard_odds = functools.cache(member.hazard_odds)

    def log_chance(mean: Array, failed: bool, condition: Condition) -> Array:
        own = condition.corrosion_rate
        history = int(condition.age), design.corrosion_rate if own is None else own
        capacity = mean * factor / condition.eta
        survived = log_survival(failure_odds(*history)(capacity), design.girders)
        if not failed:
            return survived
        spared = log_survival(hazard_odds(*history)(capacity), design.girders)
        return np.asarray(survived + np.log(np.maximum(-np.expm1(spared), TINY)))

    def total(mean: Array) -> Array:
        found = np.zeros_like(mean)
        for (failed, shares), count in record.items():
            logs = np.array([log_chance(mean, failed, condition) for _, condition in shares])
            found += count * _mixed(logs, np.array([share for share, _ in shares]))
        return found

    return total


def _mixed(logs: Array, shares: Array) -> Array:
    """log Σ w·exp(logs), which keeps its digits where every chance is nearly 1."""
    if len(shares) == 1:
        return np.asarray(logs[0])
    shortfall = shares @ np.expm1(logs)
    direct = special.logsumexp(logs + np.log(shares)[:, None], axis=0)
    return np.where(shortfall > -0.5, np.log1p(np.maximum(shortfall, -0.5)), direct)
