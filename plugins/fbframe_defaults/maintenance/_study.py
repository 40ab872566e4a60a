"""Reading a maintenance study."""

from collections.abc import Mapping
from typing import Any

import attrs

from fbframe import Array, InputError, Result
from fbframe.fuzzy import LRNumber
from fbframe.study import Section, Study, read_table

from ._aggregate import RULES
from ._effort import Cost, assess
from ._graph import Graph
from ._report import report
from ._score import GRADES, Scale, Score, find_item, score
from ._templates import TEMPLATES, template

# Where the arguments of `assess` stand in a study.
_KEYS = {"worst": "probability.worst", "best": "probability.best", "loss": "cost.loss"}


def run(study: Study) -> Result:
    """Score both activities, and assess them."""
    study.allow(
        "rule", "balance", "step", "scale", "sides", "inspection", "repair", "probability", "cost"
    )
    sides = _sides(study.section("sides"))
    given = study.section("scale")
    scale = {name: _fuzzy(given, name, sides) for name in given} or {
        name: attrs.evolve(number, **sides) for name, number in GRADES.items()
    }
    with given.locate():
        Scale(scale)
    rule, balance = study.text("rule", "normalised", choices=RULES), study.number("balance", 1.0)
    if balance <= 0:
        raise study.error("balance", f"{balance:g} is not above 0. Give a positive number.")
    scores = [_score(study.section(key), scale, rule, balance) for key in ("inspection", "repair")]

    chance, cost = study.section("probability"), study.section("cost")
    chance.allow("worst", "best")
    cost.allow("unit", "loss", "construction", "work")
    try:
        found = assess(
            *scores,
            worst=_fuzzy(chance, "worst", sides),
            best=_fuzzy(chance, "best", sides),
            cost=_work(cost, sides),
            loss=_fuzzy(cost, "loss", sides),
            step=study.number("step", 0.01),
        )
    except InputError as error:
        raise study.error(_KEYS.get(error.key, error.key), error.message) from None
    return report(found, title=study.title, unit=cost.text("unit", ""))


def _sides(section: Section) -> dict[str, Any]:
    section.allow("left", "right")
    sides = {}
    for side in section:
        shape = {f"{side}_shape": section.section(side).model("membership", name_key="family")}
        try:
            LRNumber(0.0, **shape)
        except InputError as error:
            raise section.error(side, error.message) from None
        sides.update(shape)
    return sides


def _fuzzy(section: Section, key: str, sides: Mapping[str, Any]) -> LRNumber:
    """A plain number, or ``[mode, left spread, right spread]``."""
    if not isinstance(section.value(key), list):
        return LRNumber(section.number(key), **sides)
    if len(parts := section.numbers(key)) != 3:
        raise section.error(key, f"{list(parts)} will not do. Give [mode, left, right spread].")
    with section.locate(key):
        return LRNumber(*parts, **sides)


def _work(section: Section, sides: Mapping[str, Any]) -> Cost:
    """The cost of construction, plus terms that are each an amount times powers of the scores."""
    base, terms = _fuzzy(section, "construction", sides), []
    section.value("work")
    for term in section.sections("work"):
        term.allow("amount", "inspection_power", "repair_power")
        powers = {key: term.number(key, 0.0) for key in ("inspection_power", "repair_power")}
        amount = _fuzzy(term, "amount", sides)
        for key, value in {"amount": amount.mode, **powers}.items():
            if value < 0:
                raise term.error(key, f"{value:g} is negative. Give 0 or more.")
        terms.append((amount, powers["inspection_power"], powers["repair_power"]))

    def cost(x: Array, y: Array) -> LRNumber:
        return sum((amount * (x**p * y**q) for amount, p, q in terms), base)

    return cost


def _graph(section: Section) -> Graph:
    if ("template" in section) == ("graph" in section):
        raise section.error("", "give either graph, a table of edges, or template, but not both.")
    if "template" in section:
        return template(section.text("template", choices=TEMPLATES))
    columns = {"parent": str, "child": str, "weight": float, "left": float, "right": float}
    edges = []
    for row in read_table(section, "graph", columns, optional=("weight", "left", "right")):
        edges.append((row, row["weight"], row["left"] or 0.0, row["right"] or 0.0))
    weighted = {row["parent"] for row, weight, *_ in edges if weight is not None}
    for row, weight, *spreads in edges:
        if weight is None and row["parent"] in weighted:
            raise row.error("weight", f"is blank, but others under {row['parent']!r} are given.")
        for column, spread in zip(("left", "right"), spreads, strict=True):
            if spread < 0:
                raise row.error(column, f"the spread {spread:g} is negative. Give 0 or more.")
    with section.locate("graph"):
        return Graph(
            (row["parent"], row["child"], LRNumber(1.0 if weight is None else weight, *spreads))
            for row, weight, *spreads in edges
        )


def _score(section: Section, scale: Mapping[str, LRNumber], rule: str, balance: float) -> Score:
    section.allow("template", "graph", "grades")
    graph, steps = _graph(section), Scale(scale)
    grades: dict[str, str] = {}
    for row in read_table(section, "grades", {"item": str, "grade": str}):
        column = "item"
        try:
            if (item := find_item(graph, row["item"])) in grades:
                raise InputError(f"{item!r} is graded twice. Keep one grade.")
            column = "grade"
            grades[item] = steps.names[steps.rank(row["grade"])]
        except InputError as error:
            raise row.error(column, error.message) from None
    with section.locate("grades"):
        return score(graph, grades, scale=scale, rule=rule, balance=balance)
