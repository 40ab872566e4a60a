"""What the engineer supplies: the design's statistics, the service record and the costs."""

import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from fbframe import Array, InputError, parameter

MAX_YEARS = 1_000
MIN_SCATTER = 0.02


def _known(value: object) -> None:
    """Refuse a prior, which `parameter` lets through."""
    for field in attrs.fields(type(value)):  # type: ignore[arg-type]
        given = getattr(value, field.name)
        if field.metadata and not isinstance(given, int | float | np.number | None):
            raise InputError(f"{given!r} is not a number. Give one.", field.name)


def _whole(value: float | None, key: str) -> None:
    if value is not None and value != int(value):
        raise InputError(f"{value:g} is not a whole number. Round it down.", key)


@attrs.frozen(kw_only=True)
class Design:
    """The statistics of a kind of structure. Stresses are shares of the nominal design stress.

    A member fails in the first year in which the live-load stress, raised for corrosion, reaches
    K·R/η − D. K, the model factor, is normal with the mean that is to be learned; the strength R
    and dead-load stress D are normal; each year's largest live-load stress is Gumbel. The defaults
    describe the plate-girder bridges of Matsuo, Demura and Kobori, as we read them.

    Parameters
    ----------
    dead_share
        The share of the nominal stress that is dead load, from 0 to below 1.
    dead_bias, dead_cov
        Dead-load stress: mean over nominal, and coefficient of variation.
    live_bias, live_cov
        The same for the annual maximum of the calculated live-load stress.
    stress_ratio, stress_ratio_cov
        Measured over calculated live-load stress: its mean and coefficient of variation.
    strength_bias, strength_cov
        Strength: mean over nominal, and coefficient of variation.
    model_cov
        The coefficient of variation of K, from one member to the next.
    corrosion_onset, corrosion_rate
        The age in years at which corrosion starts, and the share of the section lost each year.
    girders
        Independent members in series: the structure fails if any does.
    life
        The years for which a new structure must stand.
    """

    dead_share: float = parameter(at_least=0, below=1, default=0.4)
    dead_bias: float = parameter(above=0, default=1.03)
    dead_cov: float = parameter(at_least=0, at_most=1, default=0.04)
    live_bias: float = parameter(above=0, default=0.65)
    live_cov: float = parameter(at_least=0, at_most=1, default=0.20)
    stress_ratio: float = parameter(above=0, default=0.49)
    stress_ratio_cov: float = parameter(at_least=0, at_most=1, default=0.16)
    strength_bias: float = parameter(above=0, default=1.15)
    strength_cov: float = parameter(at_least=0, at_most=0.5, default=0.10)
    model_cov: float = parameter(at_least=0, at_most=0.5, default=0.12)
    corrosion_onset: float = parameter(at_least=0, default=5.0)
    corrosion_rate: float = parameter(at_least=0, below=1, default=0.00068)
    girders: int = parameter(at_least=1, default=1)
    life: int = parameter(at_least=1, at_most=MAX_YEARS, default=20)

    def __attrs_post_init__(self) -> None:
        _known(self)
        _whole(self.girders, "girders")
        _whole(self.life, "life")
        for first, second in (("live_cov", "stress_ratio_cov"), ("strength_cov", "model_cov")):
            if max(getattr(self, first), getattr(self, second)) < MIN_SCATTER:
                raise InputError(f"this or {second} must be at least {MIN_SCATTER}.", first)
        remaining_section(self, self.corrosion_rate, int(self.life))


def remaining_section(design: Design, rate: float, years: int) -> Array:
    """φ(t), the share of the section that is left in each of the years 1 to ``years``."""
    left = 1 - rate * np.maximum(np.arange(1.0, years + 1) - design.corrosion_onset, 0)
    if years and left[-1] <= 0:
        raise InputError(
            f"at {rate:g} a year no section is left by year {np.argmax(left <= 0) + 1}, but the "
            f"structure is followed to year {years}. Give the share lost each year, not a "
            "percentage or a depth.",
            "corrosion_rate",
        )
    return left


@attrs.frozen(kw_only=True)
class Condition:
    """The circumstances of a structure in service.

    Parameters
    ----------
    age
        Whole years survived.
    eta
        η: today's design load over the one that it was built for; above 1 if it is weaker.
    corrosion_rate
        The share of its section lost each year. The default is the design's.
    """

    age: int = parameter(at_least=0, at_most=MAX_YEARS)
    eta: float = parameter(above=0, default=1.0)
    corrosion_rate: float | None = parameter(at_least=0, below=1, default=None)

    def __attrs_post_init__(self) -> None:
        _known(self)
        _whole(self.age, "age")


@attrs.frozen(kw_only=True)
class Cohort:
    """Like structures, of which some may have failed.

    Parameters
    ----------
    structures
        How many there were, with those that failed. It need not be whole.
    failures
        How many failed under load.
    age, eta, corrosion_rate
        Their :class:`Condition`.
    failure_age
        The whole years that the failed ones survived, before failing in the next. The default is
        ``age``. Failures at different ages go in different cohorts.
    name
        A label for the report.
    """

    structures: float = parameter(at_least=0)
    age: int = parameter(at_least=0, at_most=MAX_YEARS)
    failures: int = parameter(at_least=0, default=0)
    failure_age: int | None = parameter(at_least=0, default=None)
    eta: float = parameter(above=0, default=1.0)
    corrosion_rate: float | None = parameter(at_least=0, below=1, default=None)
    name: str = ""

    def __attrs_post_init__(self) -> None:
        _check_counts(self)
        _whole(self.age, "age")
        _whole(self.failure_age, "failure_age")
        if self.failure_age is not None and self.failure_age > self.age:
            raise InputError(
                f"{self.failure_age:g} is above the cohort's age, {self.age:g}. Give the years "
                "survived, not a date.",
                "failure_age",
            )
        if self.failure_age is not None and not self.failures:
            raise InputError(
                "is given, but there are no failures. Give their number.", "failure_age"
            )


Shares = tuple[tuple[float, Condition], ...]


def _shares(pairs: Any) -> Shares:
    return tuple((share, condition) for share, condition in pairs)


@attrs.frozen(kw_only=True)
class UncertainCohort:
    """Structures whose conditions are known only as probabilities (eq. 36).

    Parameters
    ----------
    structures, failures, name
        As for a :class:`Cohort`. A failure came in the year after its condition's ``age``.
    conditions
        Pairs of a probability and a :class:`Condition`. The probabilities sum to 1, within 0.001.
    """

    structures: float = parameter(at_least=0)
    conditions: Shares = attrs.field(converter=_shares)
    failures: int = parameter(at_least=0, default=0)
    name: str = ""

    def __attrs_post_init__(self) -> None:
        _check_counts(self)
        shares = [share for share, _ in self.conditions]
        if not all(share >= 0 for share in shares):
            raise InputError(f"a share is {min(shares):g}. Give 0 or more.", "conditions")
        if not abs(math.fsum(shares) - 1) <= 1.000001e-3:
            raise InputError(
                f"the shares sum to {math.fsum(shares):g}. Make them sum to 1.", "conditions"
            )


def _check_counts(cohort: Cohort | UncertainCohort) -> None:
    _known(cohort)
    _whole(cohort.failures, "failures")
    if cohort.failures > cohort.structures:
        which = f" in {cohort.name!r}" if cohort.name else ""
        raise InputError(
            f"{cohort.failures:g} is more than the {cohort.structures:g} structures{which}. "
            "Count the failed ones among the structures.",
            "failures",
        )


def outcomes(cohort: Cohort | UncertainCohort) -> Iterator[tuple[float, bool, Shares]]:
    """A cohort's survivors and its failures: how many, whether they failed, in what conditions."""
    for failed, count in ((False, cohort.structures - cohort.failures), (True, cohort.failures)):
        if count <= 0:
            continue
        if isinstance(cohort, UncertainCohort):
            total = math.fsum(share for share, _ in cohort.conditions)
            yield count, failed, tuple((s / total, c) for s, c in cohort.conditions if s > 0)
        else:
            age = cohort.failure_age if failed and cohort.failure_age is not None else cohort.age
            condition = Condition(age=age, eta=cohort.eta, corrosion_rate=cohort.corrosion_rate)
            yield count, failed, ((1.0, condition),)


@attrs.frozen(kw_only=True)
class Costs:
    """What a future structure costs to build and to lose, all in one unit of money.

    Building with safety factor γ costs ``fixed + steel_price * steel_weight * γ``.

    Parameters
    ----------
    fixed
        The part of the building cost that does not depend on the safety factor.
    steel_price, steel_weight
        The price of a unit of weight, and the weight for each unit of the safety factor.
    rebuilding
        The cost of rebuilding after a failure, as a multiple of the building cost.
    social_loss
        All other loss from one failure. None takes the loss that today's factor implies.
    structures
        How many will be built. It scales the cost and leaves the best factor alone.
    """

    fixed: float = parameter(at_least=0)
    steel_price: float = parameter(above=0)
    steel_weight: float = parameter(above=0)
    rebuilding: float = parameter(at_least=0)
    social_loss: float | None = parameter(at_least=0, default=None)
    structures: float = parameter(above=0, default=1.0)

    def __attrs_post_init__(self) -> None:
        _known(self)
