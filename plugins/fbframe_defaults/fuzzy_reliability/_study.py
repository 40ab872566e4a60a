"""Reading a fuzzy-reliability study."""

import math
from typing import Any

from fbframe import InputError, Membership, Result
from fbframe.study import Section, Study, read_table

from ._assess import assess
from ._distributions import FAMILIES, distribution
from ._methods import Correction
from ._ratings import RULES, TARGETS, Composer, Factor
from ._report import report

_LAW = ("distribution", "mean", "sd", "low", "high")


def run(study: Study) -> Result:
    """Assess the study's member by all three methods."""
    study.allow("unit", "mode", "weight_cut", "factors", "words", "rules", *TARGETS)
    tables = {target: study.section(target) for target in TARGETS}
    tables["margin"].allow("correction")
    laws, half_widths = [], {}
    for target in ("resistance", "load"):
        study.value(target)
        tables[target].allow(*_LAW, "half_width", "correction")
        laws.append(_law(tables[target], tables[target].text("distribution", choices=FAMILIES)))
        if "half_width" in tables[target]:
            half_widths[target] = tables[target].number("half_width")
    rules = study.section("rules")
    rules.allow(*RULES)
    settings: dict[str, Any] = {
        "words": _memberships(study.section("words")),
        "rules": {kind: _memberships(rules.section(kind)) for kind in rules},
        "weight_cut": study.number("weight_cut", 0.6),
    }
    found = assess(
        laws[0],
        laws[1],
        _factors(study, Composer(**settings)),
        half_widths=half_widths,
        corrections={t: _correction(table.section("correction")) for t, table in tables.items()},
        mode=study.text("mode", "exact", choices=("exact", "windowed")),
        **settings,
    )
    return report(found, title=study.title, unit=study.text("unit", ""))


def _memberships(section: Section) -> dict[str, Membership]:
    return {name: section.section(name).model("membership", name_key="family") for name in section}


def _law(section: Section, family: str, **defaults: float) -> Any:
    """A distribution by its mean and sd or, if it is uniform, by its ends."""
    if "low" in section or "high" in section:
        if family != "uniform" or "mean" in section or "sd" in section:
            end = "low" if "low" in section else "high"
            raise section.error(end, "is for a uniform distribution, in place of mean and sd.")
        low, high = section.number("low"), section.number("high")
        if low >= high:
            raise section.error("low", f"{low:g} is not below high, {high:g}. Swap or widen them.")
        return distribution(family, (low + high) / 2, (high - low) / math.sqrt(12))
    given = {key: section.number(key) for key in ("mean", "sd") if key in section or not defaults}
    with section.locate():
        return distribution(family, **(defaults | given))


def _correction(section: Section) -> Correction:
    section.allow(*_LAW, "half_width")
    family = section.text("distribution", "normal", choices=FAMILIES)
    prior = _law(section, family, mean=1.0, sd=0.19 / math.sqrt(3) if family == "uniform" else 0.1)
    with section.locate():
        return Correction(prior, half_width=section.number("half_width", 0.1))


def _factors(study: Study, composer: Composer) -> list[Factor]:
    factors = []
    columns = dict.fromkeys(("name", "on", "size", "weight"), str)
    for row in read_table(study, "factors", columns) if "factors" in study else ():
        try:
            factors.append(Factor(**row))
            for column in ("size", "weight"):
                composer.degrees(row[column], column)
        except InputError as error:
            raise row.error(error.key, error.message) from None
    return factors
