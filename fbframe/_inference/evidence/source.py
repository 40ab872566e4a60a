"""What a source of evidence must provide."""

from typing import Any, Protocol, runtime_checkable

import numpy as np

from ..._base.errors import InputError, counted
from ..._base.types import Array
from ..._model import parameters
from ..checks.tally import ModelCheck, Tally
from .points import ParameterPoints


@runtime_checkable
class EvidenceSource(Protocol):
    """Observations of any kind that bear on a study's unknowns.

    It is a frozen attrs class, like a model. Its fields hold the observations and any parameters
    of its own, which may be priors: those are arrays with one value for each point when a method
    is called. Its evidence is taken to be independent of all other evidence, given the unknowns.

    Further members are optional. The first four take draws from the posterior.

    ``misfit(points)``
        Returns a :class:`ModelCheck`: the evidence against what the fitted model predicts.
        Its warnings, and its tallies' ``by``, gain the prefix ``evidence.NAME``.
    ``blocks(points)``
        Returns a list of blocks from :mod:`fbframe.report`, for the report's details.
    ``summary(points)``
        The same, for the printed summary and the head of the report. Keep it to a few lines.
    ``figures(points)``
        Returns a dict of numbers, text, lists and dicts, for the JSON's ``evidence.NAME``.
    ``description``
        A few words on how much evidence this is, such as ``"21 coupon tests"``.
    ``from_section(section)``
        A class method that makes the source from its :class:`~fbframe.study.Section` of a study
        file. Without it, the table's keys are the fields, as for a model.
    ``study_key``, with ``from_key(section, key, method)``
        A class attribute such as ``"growth.tests"`` claims a key in a model's table. The class
        method makes the source from that table. ``method`` is the name in ``[pod.NAME]``, or None.
    ``model_keys(section)``
        For such a source: a dict of keys that the model's table gains where it lacks them.
    """

    def log_likelihood(self, points: ParameterPoints) -> Array:
        """The natural logarithm of the observations' chance, on axes (point).

        It is minus infinity where they are impossible, and never NaN. Keep its constant terms,
        or the log evidence cannot be compared with that from another class of source.
        """

    def fingerprint(self) -> bytes:
        """The observations themselves, without any parameters.

        Two studies' log evidences are compared only if their fingerprints are equal.
        """


def log_likelihood_of(source: Any, prefix: str, points: ParameterPoints) -> Array:
    """A source's log-likelihood on axes (point), or an error that says what is wrong with it."""
    found = parameters.bind(source, points._values, prefix).log_likelihood(points)
    result, count = np.asarray(found, dtype=float), points.count
    if found is None or result.shape not in ((), (1,), (count,)):
        returned = "None" if found is None else f"shape {result.shape}"
        raise InputError(
            f"log_likelihood returned {returned} for {counted(count, 'point')}. Sum over the "
            f"observations, to shape ({count},)."
        )
    # One number is right if the source depends on no unknown. Otherwise it is a sum over the
    # points too, which would leave the posterior wrong and show no other sign.
    if result.size < count:
        for index in (0, count - 1):
            alone = log_likelihood_of(source, prefix, points._only(index))
            if not np.isclose(alone, result, rtol=1e-9, atol=1e-12).all():
                raise InputError(
                    f"log_likelihood returned one number for {count} points that differ. Sum over "
                    f"the observations only, as with sum(axis=0), to shape ({count},)."
                )
    result = np.broadcast_to(result, count)
    if len(faulty := np.flatnonzero(~(result < np.inf))):
        raise InputError(
            f"log_likelihood returned {result[faulty[0]]}{points._place(faulty[0])}. Return a "
            "number, or minus infinity where the observations are impossible."
        )
    return result


def fingerprint_of(source: Any) -> bytes:
    if not isinstance(found := source.fingerprint(), bytes):
        raise InputError(
            f"fingerprint returned {type(found).__name__}. Return the observations as bytes, as "
            "np.array(observations, dtype=float).tobytes() does."
        )
    return found


def description_of(source: Any) -> str:
    if not isinstance(found := getattr(source, "description", ""), str):
        raise InputError("description is not text. Make it a property that returns a str.")
    return found


def misfit_of(source: Any, points: ParameterPoints) -> ModelCheck:
    """The check of a source that is bound to these points. It is empty if the source has none."""
    found = source.misfit(points) if hasattr(source, "misfit") else ModelCheck()
    if not isinstance(found, ModelCheck):
        raise InputError(f"misfit returned {type(found).__name__}. Return a fbframe.ModelCheck.")
    for name, kind in (("tallies", Tally), ("warnings", str)):
        items = getattr(found, name)
        if not isinstance(items, tuple | list) or not all(isinstance(i, kind) for i in items):
            raise InputError(f"misfit gave the {name} {items!r}. Give a tuple of {kind.__name__}.")
    return found
