"""An inspection method at some parameter points, as the engines use it.

A reporting threshold hides a detection whose reading is too low. With D the POD, y the reading and
c the least reading that is reported, a crack of size x is *reported* with probability
D(x) P(y ≥ c | x), and its reading is then distributed as y given y ≥ c.
"""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._base.types import Array
from .._data.reports import Setup
from .._model.method import false_call
from .._model.site import SiteModel, method_prefix
from .._model.sizes import resolution
from .._plugins.interfaces import Pod, Sizing
from ..fuzzy import Words
from .sizing import difference, least_reported, tails


@attrs.frozen(eq=False)
class BoundMethod:
    """Its parameters have the points on their last axis.

    If the inspection's attributes are not all known, each point comes once for each case of a
    mixture with the weights ``cases``. Every result must then go through :meth:`averaged`.
    """

    pod: Pod
    sizing: Sizing | None
    cut: Array | None
    """The least reading that is reported, if there is a threshold."""
    false_call: Array
    words: Words | None
    """What the words mean at these points, if that is learnt."""
    cases: Array

    @classmethod
    def of(
        cls, model: SiteModel, setup: Setup, values: Mapping[str, Any], level: int = 0
    ) -> "BoundMethod":
        """``level`` refines the mixture."""
        name = list(model.methods)[setup.method]
        prefix = method_prefix(name)
        values, cases = model.by_inspection.values(prefix, setup.attributes, values, level)
        return attrs.evolve(cls.at(model, name, values), cases=cases)

    @classmethod
    def at(cls, model: SiteModel, name: str, values: Mapping[str, Any]) -> "BoundMethod":
        """At values that hold every one of its parameters."""
        method = model.method_at(name, values)
        cut = None
        if model.size and (threshold := getattr(method.sizing, "threshold", None)) is not None:
            cut = least_reported(threshold, resolution(model.size))
        words = None if model.learnt_words is None else model.learnt_words._at(values)
        return cls(method.pod, method.sizing, cut, false_call(method), words, np.ones(1))

    def above_threshold(self, size: Array) -> Array:
        """The probability that a detected crack of this size is reported."""
        if self.sizing is None or self.cut is None:
            return np.ones(())
        return self.sizing.sf(self.cut, size)

    def reported(self, size: Array) -> Array:
        """The probability that a crack of this size is detected and reported."""
        detected = self.pod.detection(size)
        return detected if self.cut is None else detected * self.above_threshold(size)

    def read_within(self, low: Array, high: Array, size: Array) -> Array:
        """The probability that a reported crack of this size is read between two limits."""
        if self.sizing is None:
            # "<4" leaves out a crack that has stopped at 4, as ">4" and "3-4" do not.
            within = (size >= low) & np.where(np.isinf(low), size < high, size <= high)
            return within.astype(float)
        if self.cut is not None:
            low, high = np.maximum(low, self.cut), np.maximum(high, self.cut)
        between = difference(tails(self.sizing, low, size), tails(self.sizing, high, size))
        if self.cut is None:
            return between
        return np.asarray(np.minimum(between / np.maximum(self.above_threshold(size), 1e-300), 1.0))

    def averaged(self, array: Array, axis: int = -1) -> Array:
        """The mean over the cases, which leaves each point once along an axis."""
        if len(self.cases) == 1 or array.shape[axis] == 1:
            return array
        array = np.moveaxis(array, axis, -1)
        mean = array.reshape(*array.shape[:-1], -1, len(self.cases)) @ self.cases
        return np.moveaxis(mean, -1, axis)
