"""What a model must provide.

A model is a frozen attrs class whose fields are its parameters. fbframe replaces numeric fields
with arrays that broadcast against the arguments, so methods use NumPy operations throughout and
never branch on a parameter's value.
"""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import attrs
import numpy as np

from .._base.types import Array


@runtime_checkable
class Initiation(Protocol):
    """The age at which a crack starts, at the size ``size.initial``.

    A further method, ``logcdf(age)``, is optional. With it, a crack so early that its chance is
    under 1e-300 still has a likelihood.
    """

    def logsf(self, age: Array) -> Array:
        """Logarithm of the chance that no crack has started by ``age`` ≥ 0; 0 at age 0.

        Parameters
        ----------
        age
            Time since the site was new or repaired, in the records' unit of time.

        Returns
        -------
        Array
            ln S(age), the log survival function, in the shape that the age and the parameters
            broadcast to.
        """

    def pdf(self, age: Array) -> Array:
        """Density of the starting age, at ``age`` > 0.

        Parameters
        ----------
        age
            In the records' unit of time.

        Returns
        -------
        Array
            The density, per unit of time.
        """

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw ``count`` starting ages. Parameters are numbers or have shape ``(count,)``.

        Parameters
        ----------
        count
            How many to draw.
        rng
            The only source of randomness to use.

        Returns
        -------
        Array
            Ages in the records' unit of time, in shape ``(count,)``.
        """


@runtime_checkable
class SizeDistribution(Protocol):
    """A distribution of sizes. Frozen scipy distributions and :class:`Varies` qualify."""

    def sf(self, size: Array, /) -> Array:
        """The chance of exceeding ``size``.

        Parameters
        ----------
        size
            In the study's unit of size.

        Returns
        -------
        Array
            The survival function, from 0 to 1.
        """

    def isf(self, chance: Array, /) -> Array:
        """The size that is exceeded with probability ``chance``.

        Parameters
        ----------
        chance
            From 0 to 1.

        Returns
        -------
        Array
            The inverse survival function, in the study's unit of size.
        """


@runtime_checkable
class InitialFlaw(Protocol):
    """The other kind of initiation: every site holds a crack from new."""

    def flaw(self) -> float | Array | SizeDistribution:
        """The crack's size when the site is new, or the distribution of that size.

        Returns
        -------
        float, Array or SizeDistribution
            The equivalent initial flaw size (EIFS), in the study's unit of size.
        """


@runtime_checkable
class RandomGrowth(Protocol):
    """Growth as a Markov process that never shrinks and does not depend on the date.

    ``initial`` is ``size.initial``, for laws that are measured from it. Sizes may run past the
    critical size, or be infinite: fbframe stops them.
    """

    def exceedance(self, size: Array, start: Array, elapsed: Array, initial: float) -> Array:
        """The chance that a crack of size ``start`` has reached ``size`` after ``elapsed``.

        Only asked for ``size > start`` and ``elapsed > 0``. Small values must keep their
        relative accuracy, so use a survival function and not one minus a distribution function.

        Parameters
        ----------
        size, start
            In the study's unit of size.
        elapsed
            In the records' unit of time.
        initial
            The study's ``size.initial``.

        Returns
        -------
        Array
            Chances from 0 to 1, in the shape that the arguments and the parameters broadcast to.
        """

    def sample(
        self, start: Array, elapsed: Array, initial: float, rng: np.random.Generator
    ) -> Array:
        """Draw the sizes after ``elapsed`` > 0. Both arrays have the shape of the result.

        Parameters
        ----------
        start
            The sizes before, in the study's unit of size.
        elapsed
            In the records' unit of time.
        initial
            The study's ``size.initial``.
        rng
            The only source of randomness to use.

        Returns
        -------
        Array
            Sizes of at least ``start``, in its unit.
        """


@runtime_checkable
class DeterministicGrowth(Protocol):
    """Growth along a curve.

    A class that has the methods of both kinds of growth says which applies with a boolean
    property, ``deterministic``.
    """

    def grow(self, start: Array, elapsed: Array, initial: float) -> Array:
        """The size of a crack of size ``start`` after ``elapsed`` ≥ 0; infinite if it ran away.

        Parameters
        ----------
        start
            The size before, in the study's unit of size.
        elapsed
            In the records' unit of time.
        initial
            The study's ``size.initial``.

        Returns
        -------
        Array
            Sizes of at least ``start``, in its unit.
        """


@runtime_checkable
class GrowthRate(Protocol):
    """Growth along a curve, given only by its rate. fbframe integrates it.

    It serves wherever a :class:`DeterministicGrowth` does. A law whose rate has corners or jumps
    at fixed sizes, as a table's has, lists those in a property, ``knots``.
    """

    def growth_rate(self, size: Array) -> Array:
        """da/dt for a crack of ``size`` > 0.

        Parameters
        ----------
        size
            In the study's unit of size. It may lie outside the study's range, and there the
            rate may be NaN.

        Returns
        -------
        Array
            Size per unit of time: 0 where a crack does not grow, and infinite where it runs away.
        """


@runtime_checkable
class Failure(Protocol):
    """How a cracked part fails before its crack reaches the critical size.

    A site without a crack carries no hazard, and the critical size is still that of certain
    failure. A parameter that varies, such as a toughness, is drawn once for each life.

    A further method, ``breaks(size, elapsed, rng)``, is optional. It draws the loads of a time
    ``elapsed`` and says which of the cracks they break, and the simulator then uses it in place
    of the hazard. Both arrays have the shape of the result.
    """

    def hazard(self, size: Array) -> Array:
        """The rate of failure of a part that holds a crack of ``size`` ≥ 0.

        Parameters
        ----------
        size
            In the study's unit of size.

        Returns
        -------
        Array
            Failures per unit of the records' time, from 0 up.
        """


@runtime_checkable
class Pod(Protocol):
    """A probability-of-detection curve.

    False calls and sizing error come with :class:`Method` for any curve. A curve that implies
    its own chance of a false call gives it as a property, ``false_call``.
    """

    def detection(self, size: Array) -> Array:
        """The chance that one inspection finds a crack of ``size`` ≥ 0.

        Parameters
        ----------
        size
            The true size, in the study's unit of size.

        Returns
        -------
        Array
            The probability of detection (POD), from 0 to 1.
        """


@runtime_checkable
class Sizing(Protocol):
    """The distribution of an instrument's reading, given the true size of the damage it found.

    The reading is continuous, and may be negative: fbframe rounds it to ``size.resolution``. The
    median reading must rise with the true size.

    A field named ``threshold`` is optional, and may be None. It is the reporting threshold: a
    reading that rounds to less is recorded as ``none``. The three methods ignore it.
    """

    def cdf(self, reading: Array, size: Array) -> Array:
        """The probability of a reading of at most ``reading``, if the true size is ``size``.

        Parameters
        ----------
        reading
            A finite number of either sign, in the study's unit of size.
        size
            The true size, from 0 up, in the same unit.

        Returns
        -------
        Array
            From 0 to 1, in the shape that the arguments and the parameters broadcast to.
        """

    def sf(self, reading: Array, size: Array) -> Array:
        """The probability of a reading above ``reading``, which is one minus ``cdf``.

        Small values must keep their relative accuracy, so do not compute it by subtraction.

        Parameters
        ----------
        reading, size
            As for ``cdf``, in the study's unit of size.

        Returns
        -------
        Array
            The survival function, from 0 to 1.
        """

    def sample(self, size: Array, rng: np.random.Generator) -> Array:
        """Draw a reading of each true size. Parameters are numbers or have the shape of ``size``.

        Parameters
        ----------
        size
            The true sizes, in the study's unit of size.
        rng
            The only source of randomness to use.

        Returns
        -------
        Array
            Readings in the same unit and shape, not rounded.
        """


@runtime_checkable
class Condition(Protocol):
    """How a graded asset moves among hidden states, and how inspectors grade it.

    States are numbered from 0, the best. Where a parameter differs by ``grade``, the model is asked
    about each state with that state's value.

    Two further methods are optional. ``repaired(state, count)`` gives the chance of each state
    after a recorded repair, which otherwise leads to the best. ``uses(name, state, count)`` says
    whether a parameter matters in a state, so that a value by grade has no idle unknown.
    """

    def rates(self, state: int, count: int) -> Sequence[Array | float]:
        """The rate of moving from ``state`` to each state: a row of the generator.

        Parameters
        ----------
        state
            The state that the site is in.
        count
            How many states there are.

        Returns
        -------
        Sequence
            ``count`` rates from 0 up, per unit of time. That for ``state`` itself is 0.
        """

    def grading(self, state: int, count: int) -> Sequence[Array | float]:
        """The chance that a site in ``state`` is given each grade.

        Parameters
        ----------
        state
            The state that the site is in.
        count
            How many states there are, and so how many grades.

        Returns
        -------
        Sequence
            ``count`` chances, which sum to 1.
        """


@runtime_checkable
class Membership(Protocol):
    """The meaning of a word.

    A family whose shape has corners lists them in a field named ``points``; integrals are then
    split there.
    """

    def degree(self, value: Array) -> Array:
        """How well the word fits ``value``, from 0 to 1.

        Parameters
        ----------
        value
            In the unit of what the word describes. For a finding, that is the study's unit of size.

        Returns
        -------
        Array
            The degree of membership of each value.
        """


@attrs.frozen(eq=False)
class Belief:
    """Support for a statement, against it, and undecided. The three arrays sum to 1.

    Parameters
    ----------
    yes, no, vague
        Dempster–Shafer masses from 0 to 1, one for each value that the statement is about.
    """

    yes: Array
    no: Array
    vague: Array


@runtime_checkable
class Combiner(Protocol):
    """A rule that merges several beliefs into one."""

    def combine(self, beliefs: Sequence[Belief]) -> tuple[Belief, Array]:
        """The merged belief and the conflict, from 0 to 1, at each value.

        The merged membership is ``yes + vague / 2``. Where the rule is undefined, return
        ``no = 1`` and a conflict of 1, never NaN.

        Parameters
        ----------
        beliefs
            One for each opinion, all at the same values.

        Returns
        -------
        belief
            The merged belief.
        conflict
            The mass on which the beliefs contradict each other.
        """


def is_deterministic(growth: object) -> bool:
    """Whether a growth model is to be followed along its curve."""
    if not isinstance(growth, RandomGrowth):
        return True
    has_curve = isinstance(growth, DeterministicGrowth | GrowthRate)
    return has_curve and bool(getattr(growth, "deterministic", False))


def needs_integrating(growth: object) -> bool:
    """Whether a growth model is to be followed along a curve of which it gives only the rate."""
    rate_only = isinstance(growth, GrowthRate) and not isinstance(growth, DeterministicGrowth)
    return rate_only and is_deterministic(growth)
