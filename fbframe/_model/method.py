"""An inspection method."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._base.checks import is_real
from .._base.errors import InputError
from .._base.types import Array
from .._data.trials import Trials
from .._plugins.interfaces import Pod, Sizing
from .._plugins.registry import default_registry
from . import parameters
from .parameters import parameter

SHORT_FORMS = {"sizing_sd": ("normal", "sd"), "sizing_log_sd": ("lognormal", "log_sd")}
"""For each short form of a sizing model: the model's registered name, and its parameter."""


@attrs.frozen(eq=False)
class CappedPod:
    """A curve under a ceiling: c · D(a). Its other members are those of the curve itself."""

    _curve: Pod
    _ceiling: Any

    def detection(self, size: Array) -> Array:
        return np.asarray(self._ceiling * self._curve.detection(size))

    def __getattr__(self, name: str) -> Any:
        # Copying and unpickling look for private names before the fields are there.
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._curve, name)


@attrs.frozen
class Method:
    """An inspection method: a POD curve, and the ways in which its reports go wrong.

    Parameters
    ----------
    pod
        The curve.
    false_call
        The chance of reporting a crack where none was detected.
    sizing_sd, sizing_log_sd
        The standard deviation of a measured size, or of its logarithm. They are short forms of
        the sizing models ``normal`` and ``lognormal``.
    trials
        Detection trials, as further evidence on the curve.
    ceiling
        Multiplies the curve: the chance that an inspection is really done, or the level at which
        the trials' hits stop rising. Above 0, and at most 1.
    sizing
        A :class:`Sizing` model: how a measured size is distributed about the true size. Give at
        most one of this and the short forms. With none of them, a measured size is exact.
    """

    pod: Pod
    false_call: Any = parameter(at_least=0, below=1, default=0.0)
    sizing_sd: Any = parameter(above=0, default=None)
    sizing_log_sd: Any = parameter(above=0, default=None)
    trials: Trials | None = None
    ceiling: Any = parameter(above=0, at_most=1, default=None)
    sizing: Sizing | None = None

    def check(self) -> None:
        """Refuse settings that contradict each other."""
        if self.sizing_sd is not None and self.sizing_log_sd is not None:
            raise InputError("cannot go with sizing_log_sd. Give one of them.", "sizing_sd")
        for key in SHORT_FORMS:
            if self.sizing is not None and getattr(self, key) is not None:
                raise InputError("cannot go with a sizing model. Give one of them.", key)
        if hasattr(type(self.pod), "false_call") and self.false_call:
            raise InputError("this curve sets its own false calls. Leave it out.", "false_call")

    @property
    def _capped(self) -> bool:
        """Whether the ceiling may be below 1."""
        return self.ceiling is not None and not (is_real(self.ceiling) and self.ceiling == 1)

    @property
    def _sizing_model(self) -> Any:
        """The sizing model, in whichever form it was given. None if readings are exact."""
        if self.sizing is not None:
            return self.sizing
        for key, (name, field) in SHORT_FORMS.items():
            if (value := getattr(self, key)) is not None:
                cls = default_registry().get("sizing", name)
                defaults = {each.name: each.default for each in attrs.fields(cls)}
                return parameters.assemble(cls, {**defaults, field: value})
        return None

    def _at(self, values: Mapping[str, Any], prefix: str) -> "Method":
        """The method with values for its open parameters.

        Its ceiling is then within its ``pod``, and any short form is its ``sizing``.
        """
        bound = parameters.bind(self, values, prefix)
        fields = parameters.fields_of(bound)
        if self.sizing is None:
            fields["sizing"] = bound._sizing_model
        else:
            fields["sizing"] = parameters.bind(self.sizing, values, prefix + "sizing.")
        curve = parameters.bind(self.pod, values, prefix)
        fields["pod"] = CappedPod(curve, fields["ceiling"]) if self._capped else curve
        return parameters.assemble(Method, fields)


def false_call(method: Method) -> Array:
    """A bound method's chance of a false call: its curve's own, or else the one given."""
    return np.asarray(getattr(method.pod, "false_call", method.false_call), dtype=float)
