"""One member's safety by all three methods."""

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from fbframe import InputError, Membership, ResultWarning

from ._distributions import Law, require_positive
from ._influence import Outcome, danger, weigh
from ._margin import Margin
from ._methods import Correction, Corrections, Densities, Event, Spread
from ._ratings import TARGETS, Composer, Factor

MAX_FACTORS = 200
SMALLEST = 1e-20
"""The smallest failure probability at which the tails left out do not matter."""
NAMES = {
    "densities": "fuzzified densities",
    "corrections": "correction factors",
    "event": "fuzzy failure event",
}
IN_PROSE = NAMES | {"event": "the fuzzy failure event"}


@attrs.frozen(eq=False)
class Methods:
    """The methods as they were set up, from which the report draws."""

    densities: Densities
    corrections: Corrections
    event: Event


@attrs.frozen(eq=False)
class Assessment:
    """The safety of one member, by each method.

    Attributes
    ----------
    densities
        Method 1, fuzzified densities: a failure probability and a safety index.
    corrections
        Method 2, correction factors: a safety index.
    event
        Method 3, the fuzzy failure event: a failure probability.
    factors
        The factors rated.
    warnings
        Reasons to doubt the result.
    """

    densities: Outcome
    corrections: Outcome
    event: Outcome
    factors: tuple[Factor, ...] = attrs.field(repr=False)
    warnings: tuple[str, ...]
    _methods: Methods = attrs.field(repr=False)


def assess(
    resistance: Any,
    load: Any,
    factors: Iterable[Factor] = (),
    *,
    half_widths: Mapping[str, float] | None = None,
    corrections: Mapping[str, Correction] | None = None,
    words: Mapping[str, Membership] | None = None,
    rules: Mapping[str, Mapping[str, Membership]] | None = None,
    weight_cut: float = 0.6,
    mode: str = "exact",
) -> Assessment:
    """Adjust a member's failure probability and safety index for doubts rated in words.

    After Shiraishi, Furuta and Ikejima (1982).

    Parameters
    ----------
    resistance, load
        Independent continuous scipy distributions in one unit; see :func:`distribution`. One of
        the two may be a number, which is a constant.
    factors
        The rated doubts, at most 200.
    half_widths
        For ``resistance`` and ``load``, the furthest that ratings can shift the density. The
        default is half its standard deviation.
    corrections
        The :class:`Correction` on ``resistance``, ``load`` and ``margin``, where not the default.
    words
        Memberships over 0 to 1, which redefine ``small``, ``medium`` and ``large`` or add to them.
    rules
        By kind of rule, the shape that a size calls for, in place of the default or beside it.
        ``adverse`` and ``favourable`` shapes shift resistance and load, and ``scatter`` shapes
        spread the margin's correction; all three are over 0 to 1 half-widths. ``failure`` shapes
        are over the margin, in its standard deviations.
    weight_cut
        Weights from this level up count towards a kernel.
    mode
        ``windowed`` cuts normal densities at three standard deviations when taking moments. That
        reproduces the paper's indices and overstates safety: design with ``exact``.

    Returns
    -------
    Assessment
        The failure probability and safety index by each of the three methods, with and without the
        ratings.
    """
    if mode not in ("exact", "windowed"):
        raise InputError(f"{mode!r} is unknown. Choose from: exact, windowed.", "mode")
    laws = {"resistance": Law.of(resistance, "resistance"), "load": Law.of(load, "load")}
    if not any(law.sd for law in laws.values()):
        problem = "is 0, and so is the resistance's. Give at least one of them some scatter."
        raise InputError(problem, "load.sd")
    composer = Composer(words, rules, weight_cut)
    rated = _checked(factors, composer)
    widths = _filled(half_widths, {t: law.sd / 2 for t, law in laws.items()}, "half_widths")
    for target, width in (half_widths or {}).items():
        require_positive(width, f"{target}.half_width")
    priors = _filled(corrections, dict.fromkeys(TARGETS, Correction()), "corrections")

    windowed = mode == "windowed"
    r, s = laws.values()
    margin = Margin(r, s)
    spreads = {target: Spread(laws[target], widths[target], windowed) for target in laws}
    scales = {t: Spread(Law.of(c.prior), c.half_width, windowed) for t, c in priors.items()}
    methods = Methods(
        Densities(composer, spreads, margin),
        Corrections(composer, scales, r, s),
        Event(composer, margin, math.hypot(r.sd, s.sd)),
    )
    outcomes = {name: weigh(getattr(methods, name), rated) for name in NAMES}
    doubts = (*_unmoved(widths, rated), *_doubts(outcomes, r, s, windowed))
    for doubt in doubts:
        warnings.warn(doubt, ResultWarning, stacklevel=2)
    return Assessment(**outcomes, factors=rated, warnings=doubts, methods=methods)


def _checked(factors: Iterable[Factor], composer: Composer) -> tuple[Factor, ...]:
    rated = tuple(factors)
    if len(rated) > MAX_FACTORS:
        raise InputError(
            f"there are {len(rated):,}; the limit is {MAX_FACTORS}. Repeated ratings add nothing, "
            "so keep one of each.",
            "factors",
        )
    for factor in rated:
        composer.degrees(factor.size, f"the size of {factor.name!r}")
        composer.degrees(factor.weight, f"the weight of {factor.name!r}")
    return rated


def _filled(given: Mapping[str, Any] | None, defaults: dict[str, Any], key: str) -> dict[str, Any]:
    for name in given or {}:
        if name not in defaults:
            raise InputError(f"{name!r} is unknown. Choose from: {', '.join(defaults)}.", key)
    return {**defaults, **(given or {})}


def _unmoved(widths: Mapping[str, float], rated: Iterable[Factor]) -> Iterable[str]:
    for target, width in widths.items():
        if not width and any(factor.on == target for factor in rated):
            yield (
                f"The {target} is a constant, so the ratings on it move nothing by fuzzified "
                f"densities. Give {target}.half_width: the furthest that they can shift it."
            )


def _doubts(outcomes: Mapping[str, Outcome], r: Law, s: Law, windowed: bool) -> Iterable[str]:
    if windowed:
        yield (
            "The windowed mode cuts each density at three standard deviations, which overstates "
            "the safety indices. It serves only to reproduce the paper: design with the exact mode."
        )
    if r.mean <= s.mean:
        yield (
            f"The mean load, {s.mean:g}, is not below the mean resistance, {r.mean:g}. Check that "
            "they are in one unit and have not been swapped."
        )
    safer = [
        IN_PROSE[name]
        for name, outcome in outcomes.items()
        if danger(outcome.adjusted) < danger(outcome.unadjusted) - 1e-9
    ]
    if safer and r.mean > s.mean:
        yield (
            f"By {' and by '.join(safer)}, the ratings make the member look safer than it does "
            "unadjusted: a small doubt counts in its favour. Take no credit for that unless you "
            "can justify it."
        )
    plain = outcomes["densities"].unadjusted.failure_probability or 0.0
    if plain < SMALLEST:
        yield (
            f"The unadjusted failure probability is below {SMALLEST:g}. Read any figure that small "
            "as negligible under these distributions, and not as a number."
        )
    elif abs((finer := Margin(r, s, per_score=8).below(np.zeros(1))[0]) / plain - 1) > 1e-3:
        yield (
            f"The failure probabilities are uncertain by about {abs(finer / plain - 1):.1%}, "
            "because a distribution is rough or loses digits in its tail."
        )
