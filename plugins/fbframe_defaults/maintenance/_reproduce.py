"""A worked example. The paper publishes no figures to set beside it."""

from collections.abc import Iterator

from fbframe.fuzzy import LRNumber
from fbframe.report import Comparison, Reproduction

from ._aggregate import RULES
from ._effort import assess, shares
from ._graph import Graph
from ._score import score
from ._templates import template

_NOTES = (
    "The paper gives no numerical results, so nothing here is validated against it. Every input "
    "of this example is ours, as are the numbers for the grades.",
    "One graph serves both activities, with balance 1. Deck has the children cracks (weight 0.6) "
    "and leaks (0.4); top has deck (0.7) and bearings (0.3); every weight has spreads of 0.1. "
    "Cracks, leaks and bearings are graded A, B, C for inspection and C, D, E for repair.",
    "As (mode, left spread, right spread): the worst probability is (0.05, 0.008, 0.016), the best "
    "(0.01, 0.002, 0.004), the loss (2000, 200, 400), and work costs (100 + 30X² + 60Y², 2, 2).",
    "Eq. 14 as printed maximises the smaller of the normalised cost and spread, which rewards "
    "expense. We minimise the larger, as the paper's argument requires.",
    "The templates' edges are a reconstruction. Inspection is graded E on items 21 to 25 and B "
    "elsewhere; repair is graded A on items 39 to 44 and C elsewhere.",
)


def reproduce() -> Reproduction:
    """Every figure of the worked example."""
    rows = [Comparison(quantity, float(value), None, None) for quantity, value in _figures()]
    return Reproduction("Shiraishi, Furuta and Ozaki (1987): a worked example", rows, _NOTES)


def _parts(name: str, number: LRNumber) -> Iterator[tuple[str, float]]:
    yield f"{name}, mode", number.mode
    yield f"{name}, left spread", number.left
    yield f"{name}, right spread", number.right


def _figures() -> Iterator[tuple[str, float]]:
    edges = [("deck", "cracks", 0.6), ("deck", "leaks", 0.4), ("top", "deck", 0.7)]
    edges.append(("top", "bearings", 0.3))
    graph = Graph((parent, child, LRNumber(weight, 0.1, 0.1)) for parent, child, weight in edges)
    scores = {}
    for rule in RULES:
        for activity, letters in (("inspection", "ABC"), ("repair", "CDE")):
            found = score(graph, dict(zip(graph.items, letters, strict=True)), rule=rule)
            scores[rule, activity], name = found, f"{activity}, {rule}"
            yield from _parts(f"{name}: deck", found.nodes["deck"])
            yield from _parts(f"{name}: top", found.top)
            yield f"{name}: f", found.like_worst
            yield f"{name}: g", found.like_best
            yield f"{name}: score", found.value

    both = assess(
        scores["normalised", "inspection"],
        scores["normalised", "repair"],
        worst=LRNumber(0.05, 0.008, 0.016),
        best=LRNumber(0.01, 0.002, 0.004),
        cost=lambda x, y: LRNumber(100 + 30 * x**2 + 60 * y**2, 2, 2),
        loss=LRNumber(2000, 200, 400),
    )
    for name, effort in (("as graded", both.current), ("optimum", both.optimum)):
        yield f"{name}: inspection score X", effort.inspection
        yield f"{name}: repair score Y", effort.repair
        yield from _parts(f"{name}: probability", effort.probability)
        yield from _parts(f"{name}: cost", effort.cost)
    mode, spread = shares(both.optimum.cost, both.costs)
    yield "largest modal cost", both.costs.mode.max()
    yield "largest left spread", both.costs.left.max()
    yield "optimum: normalised mode", float(mode)
    yield "optimum: normalised left spread", float(spread)
    yield "optimum: satisfaction", both.optimum.satisfaction

    for activity, numbers, special, usual in (
        ("inspection", range(21, 26), "E", "B"),
        ("repair", range(39, 45), "A", "C"),
    ):
        graph = template(f"bridge-{activity}")
        grades = dict.fromkeys(graph.items, usual) | {graph.find(n): special for n in numbers}
        found = score(graph, grades)
        yield from _parts(f"{activity} template: top", found.top)
        yield f"{activity} template: score", found.value
