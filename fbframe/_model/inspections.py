"""Parameters of the POD and of sizing that depend on the inspection: its run, tool or inspector.

Such a parameter is a small expression. Its leaves are numbers, or names among the site model's
values, so an engine is given the same values whichever inspections it is asked about.

An inspection may lack an attribute: it is still to come, or its record is lost. Or it may have a
level that the records lack. The probability of its report is then a mixture over *cases*,

    P(report | size) = Σ w[c] P(report | size, parameters of case c)

A parameter with one prior for all levels takes the nodes of a Gauss–Hermite rule in that prior's
normal score. Any other attribute takes the values that the recorded inspections had, as often as
they had them. Every inspection draws afresh, so the mixture is exact for the risk of one site.

Values have the parameter points on their last axis. A mixture of C cases repeats each point C
times along that axis.
"""

import collections
import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np
from scipy import special

from .._base.types import Array
from .._data.reports import InspectionAttributes
from ..bayes import Prior
from .effects import level_key

NODES = {1: (8, 16, 32, 64), 2: (6, 9, 14, 20), 3: (4, 6, 8, 10)}
"""By the number of priors to draw from: the nodes for each prior, at each level of refinement."""
FEWEST_NODES = (2, 3, 4, 5)
"""The same for more priors than that."""
RECORDED_CASES = 32
"""The most combinations of recorded attributes in a mixture, before any refinement."""
MOST_LEVEL = 3


class Covariate(NamedTuple):
    """x − ``at`` for a numeric column x; or with ``log``, ln(x / ``at``)."""

    column: str
    at: float
    log: bool

    def of(self, value: Any) -> Any:
        return np.log(value / self.at) if self.log else value - self.at


@attrs.frozen(eq=False)
class ByLevel:
    """An expression for each level of a column, by its key. ``prior`` serves any other level."""

    column: str
    levels: Mapping[str, "Expression"]
    prior: Prior | None


@attrs.frozen(eq=False)
class Product:
    """base × ``site_factor`` × exp(Σ slope × covariate), over covariates of the inspection."""

    base: "Expression"
    site_factor: "Expression"
    slopes: tuple[tuple[Covariate, "Expression"], ...]


Expression: TypeAlias = float | str | ByLevel | Product
Stated: TypeAlias = tuple[dict[str, str], dict[str, float]]
"""An inspection's levels and numbers, by column."""


@attrs.frozen(eq=False)
class InspectionParameters:
    """The parameters of a site model that depend on the inspection.

    Attributes
    ----------
    expressions
        By the parameter's name in the site model.
    typical
        The median of each value that the expressions name.
    recorded
        The attributes of the recorded inspections, each with the number of those that had them.
    """

    expressions: Mapping[str, Expression] = attrs.Factory(dict)
    typical: Mapping[str, Array] = attrs.Factory(dict)
    recorded: Mapping[InspectionAttributes, float] = attrs.Factory(dict)

    def __bool__(self) -> bool:
        return bool(self.expressions)

    @property
    def resampled_columns(self) -> list[str]:
        """The columns whose values a future inspection takes from the recorded ones."""
        return _columns_without_prior(self.expressions)

    def values(
        self, prefix: str, attributes: InspectionAttributes, values: Mapping[str, Any], level: int
    ) -> tuple[Mapping[str, Any], Array]:
        """The values, with one method's parameters at an inspection; and each case's weight.

        ``prefix`` starts the names of the method's parameters. ``level`` refines the mixture.
        """
        own = {name: each for name, each in self.expressions.items() if name.startswith(prefix)}
        if not own:
            return values, np.ones(1)
        # A new last axis holds the nodes of the priors.
        widened = {name: np.asarray(value)[..., None] for name, value in values.items()}
        points = np.broadcast_shapes((1, 1), *(value.shape for value in widened.values()))[:-1]
        cases: dict[str, list[Array]] = {name: [] for name in own}
        weights = []
        for known, share in self._completed(own, attributes, level):
            drawn = [node for each in own.values() for node in _new_levels(each, known)]
            scores, node_weights = _normal_rule(len(drawn), level)
            draws = dict(zip(drawn, scores, strict=True))
            for name, expression in own.items():
                value = _evaluate(expression, known, widened, draws)
                cases[name].append(np.broadcast_to(value, (*points, len(node_weights))))
            weights.append(share * node_weights)
        mixture = np.concatenate(weights)
        repeated = {
            name: np.broadcast_to(value, (*value.shape[:-2], points[-1], len(mixture)))
            for name, value in widened.items()
        }
        repeated |= {name: np.concatenate(parts, axis=-1) for name, parts in cases.items()}
        return {name: v.reshape(*v.shape[:-2], -1) for name, v in repeated.items()}, mixture

    def _completed(
        self, own: Mapping[str, Expression], given: InspectionAttributes, level: int
    ) -> list[tuple[Stated, float]]:
        """The given attributes, with each recorded combination of those that are lacking."""
        levels, numbers = dict(given.levels), dict(given.numbers)
        lacking = set(_columns_without_prior(own)) - levels.keys() - numbers.keys()
        if not lacking:
            return [((levels, numbers), 1.0)]
        counts: dict[tuple[Any, Any], float] = collections.defaultdict(float)
        for each, count in self.recorded.items():
            key = (
                tuple(pair for pair in each.levels if pair[0] in lacking),
                tuple(pair for pair in each.numbers if pair[0] in lacking),
            )
            counts[key] += count
        keys = sorted(counts)
        shares = _thinned(np.array([counts[key] for key in keys]), RECORDED_CASES * 2**level)
        return [
            ((dict(key[0]) | levels, dict(key[1]) | numbers), share)
            for key, share in zip(keys, shares.tolist(), strict=True)
            if share > 0
        ]


def first_leaf(expression: Expression, levels: Mapping[str, str]) -> float | str | None:
    """An expression's base at these levels, or else at its first. None if it has no level."""
    if isinstance(expression, Product):
        return first_leaf(expression.base, levels)
    if not isinstance(expression, ByLevel):
        return expression
    first = next(iter(expression.levels.values()), None)
    chosen = expression.levels.get(level_key(levels.get(expression.column)), first)
    return None if chosen is None else first_leaf(chosen, levels)


def subexpressions(expression: Expression) -> Iterator[Expression]:
    """An expression and all that it holds, at every level."""
    yield expression
    inner: Sequence[Expression] = ()
    if isinstance(expression, ByLevel):
        inner = list(expression.levels.values())
    elif isinstance(expression, Product):
        inner = [expression.base, *(slope for _, slope in expression.slopes)]
    for each in inner:
        yield from subexpressions(each)


def _columns_without_prior(expressions: Mapping[str, Expression]) -> list[str]:
    columns = []
    for node in itertools.chain(*map(subexpressions, expressions.values())):
        if isinstance(node, ByLevel) and node.prior is None:
            columns.append(node.column)
        elif isinstance(node, Product):
            columns += [covariate.column for covariate, _ in node.slopes]
    return list(dict.fromkeys(columns))


def _level_of(node: ByLevel, known: Stated) -> Expression | None:
    label = known[0].get(node.column)
    return None if label is None else node.levels.get(level_key(label))


def _new_levels(expression: Expression, known: Stated) -> Iterator[ByLevel]:
    """The parts of an expression that must draw a value from their prior."""
    if isinstance(expression, ByLevel):
        chosen = _level_of(expression, known)
        yield from [expression] if chosen is None else _new_levels(chosen, known)
    elif isinstance(expression, Product):
        for inner in (expression.base, *(slope for _, slope in expression.slopes)):
            yield from _new_levels(inner, known)


def _evaluate(
    expression: Expression, known: Stated, values: Mapping[str, Any], draws: Mapping[ByLevel, Array]
) -> Any:
    """``draws`` holds the normal scores of the new levels."""
    if isinstance(expression, str):
        return values[expression]
    if isinstance(expression, ByLevel):
        if (chosen := _level_of(expression, known)) is not None:
            return _evaluate(chosen, known, values, draws)
        assert expression.prior is not None
        return expression.prior.ppf(special.ndtr(draws[expression]))
    if not isinstance(expression, Product):
        return expression
    log_factor = 0.0
    for covariate, slope in expression.slopes:
        x = covariate.of(known[1][covariate.column])
        log_factor = log_factor + x * _evaluate(slope, known, values, draws)
    base = _evaluate(expression.base, known, values, draws)
    site_factor = _evaluate(expression.site_factor, known, values, draws)
    return base * site_factor * np.exp(np.clip(log_factor, -200, 200))


@functools.cache
def _normal_rule(dimensions: int, level: int) -> tuple[Array, Array]:
    """A product of Gauss–Hermite rules: scores on axes (dimension, node), and their weights."""
    if not dimensions:
        return np.empty((0, 1)), np.ones(1)
    scores, weights = np.polynomial.hermite_e.hermegauss(NODES.get(dimensions, FEWEST_NODES)[level])
    grid = np.array(list(itertools.product(range(len(scores)), repeat=dimensions))).T
    products = (weights / weights.sum())[grid].prod(axis=0)
    # Nodes this light could not move a probability of 1e-10 by one per cent.
    kept = products > 1e-13
    return scores[grid[:, kept]], products[kept] / products[kept].sum()


def _thinned(counts: Array, most: int) -> Array:
    """Shares that sum to 1, of which at most so many are above 0, by systematic sampling."""
    shares = counts / counts.sum()
    if len(shares) <= most:
        return np.asarray(shares)
    picked = np.cumsum(shares).searchsorted((np.arange(most) + 0.5) / most)
    return np.bincount(picked, minlength=len(shares)) / most
