"""What a source of evidence is given: the study's models at many values of the unknowns."""

from concurrent.futures import Executor
from typing import Any

import attrs

from ..._base.errors import InputError, located
from ..._base.points import Values, point_count, shaped
from ..._base.types import Array, Index
from ..._engines.random_effects import rule_for
from ..._engines.refinement import Refinement
from ..._model import parameters
from ..._model.method import Method
from ..._model.site import Role, method_prefix
from ..._model.sizes import Sizes
from ..._model.strata import GroupModel
from ...bayes import Posterior
from .specimens import OfCases, SpecimenQuadrature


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

    :meth:`initiation`, :meth:`growth` and :meth:`method` each return a model and some weights. The
    model's parameters are numbers, or arrays that broadcast to axes (node, point). The nodes stand
    for the values that a parameter which varies from site to site can take; if none does, there is
    one node. So with arguments on axes (observation, 1, 1), ``weights @ chances`` is on axes
    (observation, point).

    A parameter with effects has its base value.

    Each model has nodes of its own. Average over one model's before combining it with another.
    They are too few for a specimen that is read many times: use :meth:`integrate_growth` there.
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
        """The study's sizes. A growth model's methods need ``size.initial``.

        Where each site has its own critical size, ``critical`` is here ``largest``.
        """
        size = self._model.size
        return attrs.evolve(size, critical=size.largest) if size and size._column else size

    @property
    def level(self) -> int:
        """How fine to make any numerics of the source's own, from 0 to 4.

        A fit raises it until the log-likelihood is steady, and warns if it never is. Each level
        should at least halve the error.
        """
        return self._context.refinement.shared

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

    def integrate_growth(
        self, specimens: int, log_likelihood: OfCases, residuals: OfCases | None = None
    ) -> Array:
        """Each specimen's log-likelihood, averaged over its own values of what varies in growth.

        Each specimen gets nodes where its readings put those values, however narrow that place
        is. It must be one place: a second peak is missed.

        Parameters
        ----------
        specimens
            How many there are.
        log_likelihood
            Is called as ``log_likelihood(growth, specimen, point)`` with many cases at once. The
            model's parameters are numbers or on axes (case), and the other two are indices on
            axes (case). Returns the logarithm of the chance of all that specimen's readings, on
            axes (case). Use ``point`` only to pick the source's own unknowns.
        residuals
            Is called likewise, and returns how many standard deviations the readings lie above
            their predictions, on axes (reading, case). They only guide the search for the peak,
            and may be rough. Give them if the likelihood is 0 over much of the parameters' range.

        Returns
        -------
        Array
            On axes (specimen, point).
        """
        return self._quadrature(specimens, log_likelihood, residuals).log_integrals()

    def sample_growth(
        self,
        specimens: int,
        log_likelihood: OfCases,
        residuals: OfCases | None = None,
        *,
        draws: int = 1,
    ) -> tuple[Any, Index, Index]:
        """Draws of each specimen's own growth model, given its readings.

        Parameters
        ----------
        specimens, log_likelihood, residuals
            As for :meth:`integrate_growth`.
        draws
            How many for each specimen at each point. The seed is fixed.

        Returns
        -------
        tuple
            ``growth``, ``specimen`` and ``point``, as ``log_likelihood`` takes them. The cases
            are in the order of axes (specimen, point, draw).
        """
        return self._quadrature(specimens, log_likelihood, residuals).draw(draws)

    def require_growth(self, smallest: float, largest: float) -> None:
        """Refuse a growth model that does not cover some sizes, such as a table that ends early.

        Parameters
        ----------
        smallest, largest
            The sizes between which the evidence asks the model to grow a crack.
        """
        self._require("growth")
        growth, key = self._model.growth, ("covered", smallest, largest)
        if key not in self._context.kept and hasattr(growth, "check_sizes"):
            try:
                for corner in parameters.corners(growth):
                    corner.check_sizes(smallest, largest)
            except InputError as error:
                raise InputError(
                    f"holds sizes from {smallest:g} to {largest:g}, which the growth model does "
                    f"not cover. Extend growth.{error.key or 'model'} to them, or leave out the "
                    f"readings beyond it. The model says: {error.message.partition('. ')[0]}."
                ) from None
        self._context.kept[key] = True

    def _quadrature(
        self, specimens: int, log_likelihood: OfCases, residuals: OfCases | None
    ) -> SpecimenQuadrature:
        self._require("growth")
        values = {**self._values, **self._group.reference(self._values)}
        return SpecimenQuadrature(
            self._model, values, specimens, log_likelihood, residuals, self.level
        )

    def _only(self, index: int) -> "ParameterPoints":
        return ParameterPoints(self._group, shaped(self._values, [index]), self._context)

    def _place(self, index: int) -> str:
        """One of the points, for a message."""
        at = ", ".join(f"{name} = {value[index]:.6g}" for name, value in self._values.items())
        return at and f" at {at}"

    def _require(self, role: Role) -> None:
        if not self._model.parts(role):
            raise InputError(f"this evidence needs the study's {role} model. Add [{role}].")
        if role in self._group.levels and not self._context.any_level:
            raise InputError(
                f"this evidence cannot tell which level's {role} model it is about. Fit it in a "
                "study of its own, and give its result as that level's prior."
            )

    def _nodes(self, role: Role, prefix: str) -> tuple[Values, Array]:
        self._require(role)
        varying = {n: v for n, v in self._model.varying(role).items() if n.startswith(prefix)}
        rule = rule_for(varying, self._context.refinement.scatter)
        scores = {name: score[:, None] for name, score in rule.scores.items()}
        return {**self._group.reference(self._values), **scores}, rule.weights
