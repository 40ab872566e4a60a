"""How cracks grow."""

import numbers
from typing import ClassVar, Literal

import attrs
import numpy as np

from fbframe import Array, InputError, parameter

from ._fields import Number, as_tuple, never_falling, one_per_size
from ._numerics.curve import Curve, curve_of, merged
from ._numerics.gamma import gamma_sf


@attrs.frozen(kw_only=True)
class PoissonGrowth:
    """The nonstationary Poisson growth of Ito and Itagaki (NAL TR-1063, 1990, eq. 9).

    With M(x) = s (1 − exp(−d (x − initial))), M of the crack's size gains an independent
    Gamma(rate Δt, 1) amount in a time Δt. A crack whose M reaches ``s`` has run away.

    Parameters
    ----------
    s
        The limit of M. Above 0.
    d
        How fast growth speeds up with size, per unit of size. Above 0.
    rate
        The mean gain in M per unit of time. Above 0.
    """

    s: Number = parameter(above=0)
    d: Number = parameter(above=0)
    rate: Number = parameter(above=0)

    def exceedance(self, size: Array, start: Array, elapsed: Array, initial: float) -> Array:
        """The chance that a crack of size ``start`` has reached ``size`` after ``elapsed``.

        Arguments, units and result are as for :meth:`fbframe.RandomGrowth.exceedance`.
        """
        needed = self._room(start, initial) * -np.expm1(-self.d * (size - start))
        return gamma_sf(self.rate * elapsed, needed)

    def sample(
        self, start: Array, elapsed: Array, initial: float, rng: np.random.Generator
    ) -> Array:
        """Draw the sizes after ``elapsed``.

        Arguments, units and result are as for :meth:`fbframe.RandomGrowth.sample`.
        """
        gain = rng.standard_gamma(self.rate * elapsed)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            used = np.fmin(gain / self._room(start, initial), 1.0)
            return np.asarray(start - np.log1p(-used) / self.d)

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`, each with its size range."""
        return [(cls(s=66.0, d=0.06, rate=25.0), (0.4, 4.0))]

    def _room(self, start: Array, initial: float) -> Array:
        """s − M(start)."""
        return np.asarray(self.s * np.exp(-self.d * (start - initial)))


@attrs.frozen(kw_only=True)
class ParisGrowth:
    """The Paris law: da/dt = cycles · c · (geometry · stress · √(π a))^exponent.

    Above an exponent of 2 a crack runs away in a finite time. From 2 up, a crack of size 0
    never grows.

    Parameters
    ----------
    c
        The material's coefficient, in the units of size and stress used here. Above 0.
    exponent
        The material's exponent. Above 0.
    stress
        The equivalent stress range. Above 0.
    cycles
        Load cycles per unit of time. Above 0.
    geometry
        The geometry factor. Above 0.
    """

    c: Number = parameter(above=0)
    exponent: Number = parameter(above=0)
    stress: Number = parameter(above=0)
    cycles: Number = parameter(above=0)
    geometry: Number = parameter(above=0, default=1.0)

    def grow(self, start: Array, elapsed: Array, initial: float) -> Array:
        """The size of a crack of size ``start`` after ``elapsed``; infinite if it ran away.

        Arguments, units and result are as for :meth:`fbframe.DeterministicGrowth.grow`.
        """
        # a^power changes at a constant rate. A tiny power gives the limit at exponent 2 exactly.
        power = np.where(self.exponent == 2, -1e-100, 1 - self.exponent / 2)
        intensity = self.geometry * self.stress * np.sqrt(np.pi)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            change = power * self.cycles * self.c * intensity**self.exponent * elapsed
            ratio = np.maximum(change * start**-power, -1.0)
            grown = start * np.exp(np.log1p(ratio) / power)
            # Only a start of zero or infinity leaves a NaN, for fmax to replace.
            if np.any(power > 0):
                grown = np.fmax(grown, np.where(power > 0, change ** (1 / power), 0.0))
        return np.asarray(np.fmax(grown, start))

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`, each with its size range."""
        laws = (cls(c=5e-16, exponent=m, stress=70.0, cycles=1e6) for m in (1.5, 2.0, 3.5))
        return [(law, (0.0, 20.0)) for law in laws]


@attrs.frozen(kw_only=True)
class CurveGrowth:
    """Growth along a table of the time T(x) to reach each size.

    In a time Δt, T of the crack's size gains a gamma amount with mean ``speed`` Δt and variance
    ``scatter`` ``speed`` Δt.

    Parameters
    ----------
    sizes, times
        The table. Both rise, and the sizes cover ``size.initial`` to ``size.critical``.
    speed
        How many times faster than the table cracks grow on average. Above 0.
    scatter
        In the table's unit of time. At 0, growth is deterministic.
    between
        How rows are joined: by ``straight`` lines, the default, or by ``exponential`` growth.
    extend
        Continue the curve below its first size, exponentially, at the rate of its first tenth
        of growth. A crack of size 0 then never grows.
    rounded
        Merge rows that repeat a size or a time, as printed tables do. A size stands at the middle
        of its times, and a time takes the largest of its sizes. The first row stays as it is.
    """

    table_columns: ClassVar[dict[str, str]] = {"sizes": "size", "times": "time"}

    sizes: tuple[float, ...] = attrs.field(converter=as_tuple, validator=never_falling)
    times: tuple[float, ...] = attrs.field(
        converter=as_tuple, validator=[never_falling, one_per_size]
    )
    speed: Number = parameter(above=0, default=1.0)
    scatter: Number = parameter(at_least=0, default=0.0)
    between: Literal["straight", "exponential"] | None = None
    extend: bool | None = None
    rounded: bool | None = None

    @classmethod
    def table_assumptions(
        cls, sizes: tuple[float, ...], times: tuple[float, ...]
    ) -> dict[str, tuple[object, str]]:
        """Take a file that repeats sizes or times as ``rounded``, and say so.

        Parameters
        ----------
        sizes, times
            The file's columns.

        Returns
        -------
        dict
            By key, the value to assume and the warning to give.
        """
        if len(set(sizes)) == len(set(times)) == len(sizes):
            return {}
        note = (
            f"Rows repeat a size or a time, so the {len(sizes)} were merged into "
            f"{len(merged(sizes, times)[0])}: a size stands at the middle of its times, and a "
            "time takes its largest size. If rounding is the cause, confirm with rounded = true."
        )
        return {"rounded": (True, note)}

    @property
    def deterministic(self) -> bool:
        """Whether ``scatter`` is the number 0."""
        return isinstance(self.scatter, numbers.Real) and self.scatter == 0

    def grow(self, start: Array, elapsed: Array, initial: float) -> Array:
        """The size of a crack of size ``start`` after ``elapsed``, without scatter.

        Arguments, units and result are as for :meth:`fbframe.DeterministicGrowth.grow`.
        """
        return self._advance(start, self.speed * elapsed)

    def exceedance(self, size: Array, start: Array, elapsed: Array, initial: float) -> Array:
        """The chance that a crack of size ``start`` has reached ``size`` after ``elapsed``.

        Arguments, units and result are as for :meth:`fbframe.RandomGrowth.exceedance`.
        """
        needed = self._curve.time(size) - self._curve.time(start)
        scale = self._gamma_scale()
        shape = self.speed * elapsed / scale
        return gamma_sf(shape, np.maximum(needed, 0.0) / scale)

    def sample(
        self, start: Array, elapsed: Array, initial: float, rng: np.random.Generator
    ) -> Array:
        """Draw the sizes after ``elapsed``.

        Arguments, units and result are as for :meth:`fbframe.RandomGrowth.sample`.
        """
        scale = self._gamma_scale()
        return self._advance(start, scale * rng.standard_gamma(self.speed * elapsed / scale))

    def check_sizes(self, initial: float, critical: float) -> None:
        """Refuse a table that does not cover the size range.

        Parameters
        ----------
        initial, critical
            The study's size range, in its unit of size.
        """
        late = self.sizes[0] > initial and not self.extend
        if late or self.sizes[-1] < critical:
            remedy = " To continue it downwards, exponentially, set extend = true." * late
            raise InputError(
                f"the curve runs from {self.sizes[0]:g} to {self.sizes[-1]:g}, but cracks grow "
                f"from {initial:g} to {critical:g}. Extend the curve, or narrow the size range."
                + remedy,
                "sizes",
            )

    def check(self) -> None:
        """Refuse a way of joining rows that is not known, and a table that merges into one row."""
        if self.between not in (None, "straight", "exponential"):
            raise InputError(
                f'{self.between!r} will not do. Give "straight" or "exponential".', "between"
            )
        if len(self._curve.sizes) < 2 or self._curve.sizes[-1] < self.sizes[-1]:
            raise InputError("the crack grows in no time. Give the times more digits.", "times")

    @classmethod
    def examples(cls) -> list[object]:
        """Instances for :mod:`fbframe.testing`, each with its size range."""
        sizes, times = (1.0, 2.0, 5.0, 12.0), (0.0, 4000.0, 7000.0, 8000.0)
        plain = [(cls(sizes=sizes, times=times, scatter=v), (1.0, 12.0)) for v in (0.0, 300.0)]
        longer = cls(sizes=sizes, times=times, between="exponential", extend=True)
        return [*plain, (longer, (0.0, 12.0))]

    @property
    def _curve(self) -> Curve:
        exponential = self.between == "exponential"
        return curve_of(self.sizes, self.times, exponential=exponential, extend=bool(self.extend))

    def _advance(self, start: Array, gain: Array) -> Array:
        curve = self._curve
        with np.errstate(invalid="ignore"):  # Size 0 may lie an infinite time back.
            return np.asarray(np.fmax(curve.size(curve.time(start) + gain), start))

    def _gamma_scale(self) -> Array:
        """The scatter, kept off 0, which the prior of an unknown scatter may touch."""
        return np.asarray(np.maximum(self.scatter, 1e-18 * (self.times[-1] - self.times[0])))
