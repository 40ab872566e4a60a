"""An assessment of a member as sentences, tables and JSON."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from fbframe import Result
from fbframe.report import Block, Heading, Table, Text, format_number

from . import _charts
from ._assess import IN_PROSE, NAMES, Assessment
from ._influence import Outcome, danger
from ._methods import Corrections, Densities, Estimate, whole
from ._ratings import Factor

_ROLES = {"governs": "governs", "counts": "counts", "masked": "masked", "none": "no effect"}


def report(found: Assessment, *, title: str = "Fuzzy reliability", unit: str = "") -> Result:
    """An assessment as a result that prints, turns into JSON and saves as a report.

    Parameters
    ----------
    found
        What :func:`assess` returned.
    title
        The report's title.
    unit
        The name of the unit of the resistance and the load.

    Returns
    -------
    Result
        With its tables and charts.
    """
    data = {name: _outcome_data(outcome) for name, outcome in _outcomes(found).items()}
    for name in ("densities", "corrections"):
        method = getattr(found._methods, name)
        moments = method.moments(whole(method, found.factors))
        data[name]["moments"] = {t: {"mean": m, "sd": sd} for t, (m, sd) in moments.items()}
    composer = found._methods.event.composer
    strengths = composer.strengths(found.factors)
    data["event"]["strengths"] = dict(zip(composer.rules["failure"], strengths, strict=True))
    return Result(
        "fuzzy-reliability",
        title,
        data,
        list(_summary(found)),
        warnings=found.warnings,
        details=lambda: list(_details(found, unit)),
        assumptions=list(_assumptions(found, unit)),
    )


def _outcomes(found: Assessment) -> dict[str, Outcome]:
    return {name: getattr(found, name) for name in NAMES}


def _estimate_data(estimate: Estimate) -> dict[str, float | None]:
    return {**attrs.asdict(estimate), "equivalent_index": estimate.equivalent_index}


def _outcome_data(outcome: Outcome) -> dict[str, Any]:
    return {
        **_estimate_data(outcome.adjusted),
        "unadjusted": _estimate_data(outcome.unadjusted),
        "governing": [factor.name for factor in outcome.governing],
        "factors": [
            {
                **attrs.asdict(each.factor),
                "role": each.role,
                "alone": _estimate_data(each.alone),
                "without": _estimate_data(each.without),
            }
            for each in outcome.influences
        ],
    }


def _measure(estimate: Estimate) -> float | None:
    """A method's own figure: its probability if it has one."""
    chance = estimate.failure_probability
    return estimate.safety_index if chance is None else chance


def _moved(outcome: Outcome, field: str, *, rated: bool) -> str:
    after, before = (getattr(each, field) for each in (outcome.adjusted, outcome.unadjusted))
    shown = [f"{x:.2f}" if "index" in field else format_number(x) for x in (after, before)]
    return f"{shown[0]} ({shown[1]} unadjusted)" if rated else shown[0]


def _named(factors: Sequence[Factor]) -> str:
    if len(factors) == 1:
        (only,) = factors
        return f"{only.name!r}, on the {only.on}, with size {only.size} and weight {only.weight}"
    names = [repr(factor.name) for factor in factors[:5]]
    names += [f"{len(factors) - 5} more"] if len(factors) > 5 else []
    return f"{', '.join(names[:-1])} and {names[-1]} equally"


def _summary(found: Assessment) -> Iterator[Block]:
    count = len(found.factors)
    rated = count > 0
    yield Text(
        f"With {count or 'no'} rated factor{'' if count == 1 else 's'}, the failure probability is "
        f"{_moved(found.densities, 'failure_probability', rated=rated)} by fuzzified densities and "
        f"{_moved(found.event, 'failure_probability', rated=rated)} by the fuzzy failure event. "
        f"The safety index is {_moved(found.densities, 'safety_index', rated=rated)} by fuzzified "
        f"densities and {_moved(found.corrections, 'safety_index', rated=rated)} by correction "
        "factors, which add scatter of their own."
    )
    governed: dict[tuple[Factor, ...], list[str]] = {}
    for name, outcome in _outcomes(found).items():
        governed.setdefault(outcome.governing, []).append(IN_PROSE[name])
    for factors, names in governed.items() if rated else ():
        methods = "every method" if len(names) == len(NAMES) else " and by ".join(names)
        verdict = (
            f"the result is governed by {_named(factors)}"
            if factors
            else "the ratings change nothing"
        )
        yield Text(f"By {methods}, {verdict}.")
    yield from _diluted(found)
    yield Table(
        "methods",
        "The three methods",
        ["method", "ratings", "failure probability", "safety index", "equivalent index"],
        [
            (NAMES[name], label, *_estimate_data(estimate).values())
            for name, outcome in _outcomes(found).items()
            for label, estimate in (("with", outcome.adjusted), ("without", outcome.unadjusted))
            if rated or label == "without"
        ],
        note="The safety index is the margin's mean over its standard deviation. The equivalent "
        "index is that of a normal margin with the same failure probability. The methods are "
        "alternatives: do not add their effects.",
    )


def _diluted(found: Assessment) -> Iterator[Text]:
    """Say so where one rating makes the result clearly safer than the others leave it."""
    for name, measure in (("densities", "failure probability"), ("corrections", "safety index")):
        outcome = getattr(found, name)
        worst = max(outcome.influences, key=lambda each: danger(each.without), default=None)
        if worst and danger(worst.without) > danger(outcome.adjusted) + 0.02:
            yield Text(
                f"The rating of {worst.factor.name!r} counts in the member's favour. Without it "
                f"the {measure} by {NAMES[name]} would be "
                f"{format_number(_measure(worst.without) or 0, figures=3)}."
            )
            return


def _details(found: Assessment, unit: str) -> Iterator[Block]:
    methods, factors = found._methods, found.factors
    if factors:
        yield Heading("The rated factors")
        yield Table(
            "factors",
            "Each factor's rating, and its part in each method",
            ["factor", "on", "size", "weight", *NAMES.values()],
            [
                (*attrs.astuple(parts[0].factor), *(_ROLES[part.role] for part in parts))
                for parts in zip(*(o.influences for o in _outcomes(found).values()), strict=True)
            ],
            note="The methods take a maximum over factors, so a masked factor is covered by "
            "others. Of the rest, the one that governs would alone move the result furthest in "
            "the direction that it went.",
        )
    yield Heading("Fuzzified densities")
    yield Text(
        "The ratings on the resistance and on the load each make a kernel, which shifts and "
        "spreads that density. Ratings on the margin play no part in this method."
    )
    yield _charts.densities(methods.densities, factors, unit)
    yield _charts.kernels(methods.corrections, factors)
    yield _moments("densities", methods.densities, factors)
    yield from _effects("densities", found.densities, "failure probability")
    yield Heading("Correction factors")
    yield Text(
        "The resistance, the load and the whole margin are each multiplied by an uncertain factor "
        "near 1, which the same kernels shift and spread."
    )
    yield _charts.corrections(methods.corrections, factors)
    yield _moments("corrections", methods.corrections, factors)
    yield from _effects("corrections", found.corrections, "safety index")
    yield Heading("Fuzzy failure event")
    yield Text(
        "A small positive margin counts as failure to some degree, set by all the ratings "
        "together. The probability can therefore only rise."
    )
    yield _charts.event(methods.event, factors)
    yield from _effects("event", found.event, "failure probability")
    yield Heading("Words and rules")
    yield _charts.words(methods.event.composer, factors)
    yield Table(
        "rules",
        "The shape that each size calls for",
        ["rule", "size", "family", "points"],
        [
            (
                kind,
                size,
                type(shape).__name__,
                ", ".join(f"{x:g}" for x in getattr(shape, "points", ())),
            )
            for kind, shapes in methods.event.composer.rules.items()
            for size, shape in shapes.items()
        ],
        note="Adverse and favourable rules shift resistance and load, and scatter rules spread the "
        "margin's correction; their points are in half-widths. Those of the failure rules are in "
        "standard deviations of the margin.",
    )


def _moments(name: str, method: Densities | Corrections, factors: Sequence[Factor]) -> Table:
    before, after = (method.moments(whole(method, rated)) for rated in ((), factors))
    return Table(
        f"{name}-moments",
        "Moments before and after the ratings",
        ["on", "law", "half-width", "mean before", "mean after", "sd before", "sd after"],
        [
            (t, s.law.name, s.half_width, before[t][0], after[t][0], before[t][1], after[t][1])
            for t, s in method.spreads.items()
        ],
    )


def _effects(name: str, outcome: Outcome, measure: str) -> Iterator[Table]:
    rows = [
        (each.factor.name, each.role, _measure(each.alone), _measure(each.without))
        for role in ("governs", "counts")
        for each in outcome.influences
        if each.role == role
    ]
    if rows:
        yield Table(
            f"{name}-effects",
            f"{measure.capitalize()} by factor",
            ["factor", "part", "alone", "without it"],
            rows,
            note=f"With all the factors it is {format_number(_measure(outcome.adjusted) or 0)}. "
            "Dropping a factor changes little where a like rating takes its place. Masked factors "
            "and those with no effect are left out.",
        )


def _assumptions(found: Assessment, unit: str) -> Iterator[str]:
    spreads, composer = found._methods.densities.spreads, found._methods.event.composer
    laws = [
        f"the {target} is {spread.law.name} with mean {format_number(spread.law.mean)} and sd "
        f"{format_number(spread.law.sd)} {unit}".strip()
        if spread.law.sd
        else f"the {target} is a constant {format_number(spread.law.mean)} {unit}".strip()
        for target, spread in spreads.items()
    ]
    yield f"Resistance and load are independent: {' and '.join(laws)}."
    yield (
        "The half-widths, and the widths of the failure event, set how much the words can do. "
        "They need calibrating for each kind of structure. Until then, compare designs by these "
        "figures rather than reading them as frequencies."
    )
    yield (
        "A small size counts in the member's favour, and can raise the safety index above its "
        "unadjusted value. A medium size counts both ways, so it dilutes a large one."
    )
    yield (
        "Ratings combine by maximum and minimum, so a repeated rating adds nothing: ten large "
        "doubts count as one."
    )
    yield (
        f"Kernels take weights from {composer.weight_cut:g} up on a scale of 0 to 1. The fuzzy "
        "failure event reads size and weight on one scale, so a small size with a large weight, or "
        "the reverse, adds nothing to it."
    )
    yield (
        "The methods are those of Shiraishi, Furuta and Ikejima (1982). The default shapes of "
        "words and kernels are inferred from their tables. They give no shapes or figures for the "
        "fuzzy failure event, so its default widths are fbframe's."
    )
