"""What a backtest's figures come to, in words."""

from collections.abc import Mapping, Sequence

from scipy import special

from .baselines import FREQUENCIES, MARKOV
from .scores import MODEL, Count, Score
from .size_scores import LAST, MEAN, OWN, SizeScore

NAMES = {
    MODEL: "the model",
    FREQUENCIES: "plain frequencies",
    MARKOV: "a counted Markov chain",
    LAST: "the last reading",
    OWN: "the site's own rate",
    MEAN: "the fleet's mean rate",
}
SIZE_SCORES = {"mae": "mean absolute error", "quantile": "quantile score"}
TIE = 0.975
"""Scores tie unless their difference is beyond this quantile of Student's t."""
NARROW, ASTRAY = 3.0, 4.0
"""Standard deviations beyond which intervals are too narrow, and one of many counts is astray."""
MATERIAL = 1.25
FEW = 20
ADVICE = "Try other models, or make fixed parameters unknown."


def judged(scores: Mapping[str, Score], sites: int) -> tuple[str, list[str]]:
    """The verdict against the best baseline, by the log score; and a warning if that one wins."""
    name = min((name for name in scores if name != MODEL), key=lambda name: scores[name].log)
    best = scores[name]
    figures = (
        f"its log score is {scores[MODEL].log:.3f} against {best.log:.3f}, a difference of "
        f"{abs(best.log_difference):.2g} with a standard error of {best.log_difference_se:.2g}."
    )
    if _ties(best.log_difference, best.log_difference_se, sites):
        return f"The model ties with {NAMES[name]} on the hidden records: {figures}", []
    side = "worse" if best.log_difference > 0 else "better"
    verdict = f"The model predicts the hidden records {side} than {NAMES[name]}: {figures}"
    warning = f"A baseline clearly wins: {NAMES[name]} predicted better than the model. {ADVICE}"
    return verdict, [warning] * (side == "worse")


def judged_sizes(scores: Mapping[str, SizeScore], sites: int) -> tuple[str, list[str]]:
    """The verdict on each score against its own best rule; and a warning if a rule wins."""
    clauses, losses = [], []
    for key, title in SIZE_SCORES.items():
        values = {name: getattr(score, key) for name, score in scores.items()}
        own = values.pop(MODEL)
        best = min(values, key=values.__getitem__)
        error = getattr(scores[best], f"{key}_difference_se")
        side = "is better than" if own < values[best] else "is worse than"
        side = "ties with" if _ties(own - values[best], error, sites) else side
        clauses.append(f"its {title}, {own:.3g}, {side} that of {NAMES[best]}, {values[best]:.3g}")
        if side == "is worse than":
            losses.append(f"the {title} of {NAMES[best]} is {values[best]:.3g} against {own:.3g}")
    warning = f"A simple rule predicts the sizes better than the model: {', and '.join(losses)}."
    return f"For the sizes, {'; '.join(clauses)}.", [f"{warning} {ADVICE}"] * bool(losses)


def _ties(difference: float, error: float, sites: int) -> bool:
    return sites < 2 or bool(abs(difference) <= special.stdtrit(sites - 1, TIE) * error)


def doubts(counts: Sequence[Count], misses: Sequence[Count], sites: int) -> list[str]:
    found = [
        f"The intervals are too narrow: for the {miss.by}, the 90% intervals missed "
        f"{miss.observed:,.0f} times in {miss.cases:,.0f}, where {miss.expected:,.1f} misses were "
        f"expected. {ADVICE}"
        for miss in misses
        if miss.observed > miss.expected and _far(miss, NARROW)
    ]
    if astray := [count for count in counts if _far(count, ASTRAY)]:
        listed = "; ".join(
            f"{named(count)}, {count.observed:,.0f} seen and {count.expected:,.1f} expected"
            for count in astray
        )
        found.append(f"The hidden counts are far from the model's: {listed}.")
    if sites < FEW:
        found.append(
            f"The hidden records are of fewer than {FEW} sites, so a wrong model could well pass."
        )
    return found


def named(count: Count) -> str:
    return f"grade {count.label}" if count.by == "grade" else count.label


def _far(count: Count, deviations: float) -> bool:
    """By a margin that matters. Small counts are skewed, which the second term allows for."""
    low, high = sorted((count.observed, count.expected))
    return high > MATERIAL * low and high - low > deviations * count.sd + deviations**2 / 6
