"""What a source of evidence is given: the study's models at many values of the unknowns."""

from concurrent.futures import Executor
from typing import Any

import attrs

from ..._base.errors import InputError, located
from ..._base.points import Values, point_count, shaped
from ..._base.types import Array
from ..._engines.random_effects import rule_for
from ..._engines.refinement import Refinement
from ..._model.method import Method
from ..._model.site import Role, method_prefix
from ..._model.sizes import Sizes
from ..._model.strata import GroupModel
from ...bayes import Posterior


@attrs.frozen(eq=False)
class Context:
    """What the built-in sources share between the calls of one likelihood, or in one check."""

    refinement: Refinement
    executor: Executor | None = None
    posterior: Posterior | None = None
    any_level: bool = False
    """Whether the caller has chosen a level, where models differ by level."""
    kept: dict[Any, Any] = attrs.Factory(dict)


class ParameterPoints:
    """The study's models at many values of the unknowns. An evidence source is given one.

    Each method returns a model and some weights. The model's parameters are numbers, or arrays
    that broadcast to axes (node, point). The nodes stand for the values that a parameter which
    varies from site to site can take; if none does, there is one node. So with arguments on axes
    (observation, 1, 1), ``weights @ chances`` is on axes (observation, point).

    A parameter with effects has its base value.

    Each model has nodes of its own. Average over one model's before combining it with another.
    """

    def __init__(self, _group: GroupModel, _values: Values, _context: Context) -> None:
        self._group, self._values, self._context = _group, _values, _context
        self._model = _group.site

    @property
    def count(self) -> int:
        """The number of points."""
        return point_count(self._values)

    @property
    def size(self) -> Sizes | None:
        """The study's sizes. A growth model's methods need ``size.initial``."""
        return self._model.size

    def initiation(self) -> tuple[Any, Array]:
        """The initiation model, and the weights of its nodes."""
        values, weights = self._nodes("initiation", "initiation.")
        return self._model.initiation_at(values), weights

    def growth(self) -> tuple[Any, Array]:
        """The growth model, and the weights of its nodes."""
        values, weights = self._nodes("growth", "growth.")
        return self._model.growth_at(values), weights

    def method(self, name: str | None = None) -> tuple[Method, Array]:
        """An inspection method, whose ``pod`` is its curve, and the weights of its nodes.

        Parameters
        ----------
        name
            The method's name, if the study has several.
        """
        with located("pod"):
            name = self._model.method_named(name)
        values, weights = self._nodes("pod", method_prefix(name))
        return self._model.method_at(name, values), weights

    def _only(self, index: int) -> "ParameterPoints":
        return ParameterPoints(self._group, shaped(self._values, [index]), self._context)

    def _place(self, index: int) -> str:
        """One of the points, for a message."""
        at = ", ".join(f"{name} = {value[index]:.6g}" for name, value in self._values.items())
        return at and f" at {at}"

    def _nodes(self, role: Role, prefix: str) -> tuple[Values, Array]:
        if not self._model.parts(role):
            raise InputError(f"this evidence needs the study's {role} model. Add [{role}].")
        if role in self._group.levels and not self._context.any_level:
            raise InputError(
                f"this evidence cannot tell which level's {role} model it is about. Fit it in a "
                "study of its own, and give its result as that level's prior."
            )
        varying = {n: v for n, v in self._model.varying(role).items() if n.startswith(prefix)}
        rule = rule_for(varying, self._context.refinement.scatter)
        scores = {name: score[:, None] for name, score in rule.scores.items()}
        return {**self._group.reference(self._values), **scores}, rule.weights
