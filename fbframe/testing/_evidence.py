"""The checks of a source of evidence, over the priors of a fleet's model."""

import contextlib
import inspect
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from scipy import special

from .._base.checks import is_real
from .._base.errors import InputError, counted
from .._base.points import Values, shaped
from .._base.types import Array
from .._engines.refinement import Refinement
from .._inference.evidence.points import Context, ParameterPoints
from .._inference.evidence.source import (
    description_of,
    fingerprint_of,
    log_likelihood_of,
    misfit_of,
)
from .._inference.impossible import prior_points
from .._inference.likelihood import DRAWS, Evidence
from .._inference.prepared import PreparedRecords
from .._model import parameters
from .._model.fleet import FleetModel
from ..bayes import Uniform
from ..study._claims import require_claim
from ..study._inspection.evidence_blocks import blocks_of, figures_of
from ._probe import complaint, fail, generator, near, strict
from ._report import NotChecked
from ._suite import neighbour, unpickled

NAME = "example"
AXES = "Parameters are arrays with the points on their last axis: give observations their own."


class EvidenceSuite:
    """The checks of one of some evidence's sources. Each name in ``CHECKS`` is a method."""

    CHECKS = (
        "shapes",
        "bounds",
        "broadcasting",
        "repeatability",
        "pickling",
        "fingerprint",
        "members",
    )

    def __init__(self, evidence: Evidence, prefix: str, source: Any) -> None:
        self._evidence, self._prefix, self._source = evidence, prefix, source
        self._spread = prior_points(evidence.model)

    @classmethod
    def of(cls, source: Any, fleet: object) -> "EvidenceSuite":
        """For a source that is set in a fleet's model, in place of that model's own."""
        if not isinstance(fleet, FleetModel):
            raise InputError(
                "a source of evidence is checked over the priors of a model. Give "
                "fleet=FleetModel(...), or in examples() a pair of the source and that model.",
                "fleet",
            )
        model = attrs.evolve(fleet, evidence={NAME: _opened(source)})
        ((prefix, opened),) = model._sources.items()
        # Not Evidence.of, which would refuse what the checks are to report.
        return cls(Evidence(model, PreparedRecords.of(model, None)), prefix, opened)

    def shapes(self) -> None:
        """There is one log-likelihood for each point, however many there are."""
        for count in (1, 2, 7, DRAWS):
            self._log_likelihood(shaped(self._spread, slice(count)))

    def bounds(self) -> None:
        """It is never NaN or infinity, even at the priors' ends, and somewhere it is a number."""
        rng, priors = generator(), self._evidence.model.unknowns
        ends = {name: rng.choice(prior.bounds, DRAWS) for name, prior in priors.items()}
        self._log_likelihood(ends)
        if not np.isfinite(self._log_likelihood(self._spread)).any():
            fail("log_likelihood is minus infinity all over the priors. Give a possible example.")

    def broadcasting(self) -> None:
        """A batch of points gives what each gives alone."""
        together = self._log_likelihood(self._spread)
        alone = [self._log_likelihood(shaped(self._spread, [i]))[0] for i in range(len(together))]
        rule = "Among other points it is {}. Points must not affect each other."
        self._require(near(np.array(alone), together), np.array(alone), together, rule)
        if (together == together[0]).all():
            raise NotChecked(
                "log_likelihood is the same all over the priors. Give a prior to a parameter "
                "that the example depends on."
            )

    def repeatability(self) -> None:
        """The same points give the same result."""
        self._require_same(self._source, "A second call gives {}. Keep no state, and draw nothing.")

    def pickling(self) -> None:
        """The source can be sent to another process."""
        twin = unpickled(self._source)
        self._require_same(twin, "After pickling it is {}.")
        if twin.fingerprint() != self._source.fingerprint():
            fail("After pickling the fingerprint is another. Make it of the observations alone.")

    def fingerprint(self) -> None:
        """It is bytes, which change with the observations and not with the parameters."""
        with _reported("fingerprint"):
            own = fingerprint_of(self._source)
            for index in (0, 1):
                values = {name: value[index] for name, value in self._spread.items()}
                if fingerprint_of(parameters.bind(self._source, values, self._prefix)) != own:
                    fail("fingerprint changes with the parameters. Make it of observations alone.")
            others = [fingerprint_of(other) for other in _with_other_observations(self._source)]
        if others and set(others) == {own}:
            fail("fingerprint stays the same when the observations change. Make it of them.")

    def members(self) -> None:
        """The optional members give what they should, at points that fit the observations."""
        found = self._log_likelihood(self._spread)
        weights = special.softmax(found) if np.isfinite(found).any() else None
        draws = shaped(self._spread, generator().choice(len(found), DRAWS, p=weights))
        bound, points = parameters.bind(self._source, draws, self._prefix), self._points(draws)
        with _reported("description"):
            description_of(self._source)
        with _reported("misfit"):
            misfit_of(bound, points)
        for member in ("blocks", "summary"):
            with _reported(member):
                blocks_of(bound, points, member)
        with _reported("figures"):
            figures_of(bound, points)
        cls = type(self._source)
        if hasattr(cls, "study_key"):
            with _reported("study_key"):
                require_claim(cls)
        for name in ("from_section", "from_key"):
            reader = inspect.getattr_static(cls, name, None)
            if reader is not None and not isinstance(reader, classmethod | staticmethod):
                fail(f"{name} is called on the class. Put @classmethod above it.")

    def _points(self, values: Values) -> ParameterPoints:
        return self._evidence.points(values, Context(Refinement()))

    def _log_likelihood(self, values: Values, source: Any = None) -> Array:
        points = self._points(values)
        with _reported(f"log_likelihood of {counted(points.count, 'point')}", AXES):
            source = self._source if source is None else source
            return log_likelihood_of(source, self._prefix, points)

    def _require_same(self, twin: object, rule: str) -> None:
        first = self._log_likelihood(self._spread).copy()
        second = self._log_likelihood(self._spread, twin)
        self._require(first == second, first, second, rule)

    def _require(self, holds: Any, first: Array, second: Array, rule: str) -> None:
        for index in np.flatnonzero(~holds).tolist():
            place, other = self._points(self._spread)._place(index), f"{second[index]:.9g}"
            fail(f"log_likelihood{place} is {first[index]:.9g}. {rule.format(other)}")


@contextlib.contextmanager
def _reported(call: str, advice: str = "") -> Iterator[None]:
    """A context in which an error or a NumPy warning fails the check."""
    try:
        with strict():
            yield
    except AssertionError:
        raise
    except InputError as error:
        raise AssertionError(str(error)) from error
    except Exception as error:
        hint = advice * isinstance(error, ValueError | TypeError)
        raise AssertionError(f"{call} {complaint(error)} {hint}".strip()) from error


def _opened(source: Any) -> Any:
    """The source with a narrow prior for each declared parameter that is a number."""
    fields = parameters.fields_of(source)
    for field in attrs.fields(type(source)):
        value = fields[field.name]
        declared = parameters.Domain in field.metadata and is_real(value)
        if declared and (other := neighbour(source, field.name)) is not None:
            fields[field.name] = Uniform(*sorted([value, getattr(other, field.name)]))
    return parameters.assemble(type(source), fields)


def _with_other_observations(source: Any) -> Iterator[Any]:
    """The source with each of its sequences of numbers changed in turn."""
    fields = parameters.fields_of(source)
    for name, value in fields.items():
        sequence = isinstance(value, tuple | list | np.ndarray) and np.iterable(value)
        if sequence and len(value) and all(map(is_real, value)):
            moved = [item + 1 for item in value]
            same_type = np.array(moved) if isinstance(value, np.ndarray) else tuple(moved)
            yield parameters.assemble(type(source), {**fields, name: same_type})
