"""Growth along a curve, from a law that gives only its rate."""

import functools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._base.arrays import distinct_rows
from .._base.autonomous import TimeTable, TooRough
from .._base.errors import InputError
from .._base.types import Array, Index
from ..bayes import Prior
from . import parameters
from .sizes import Sizes
from .varies import Varies

BEYOND = 4.0
"""A crack is followed to this many times the critical size. Past that it has run away."""
ROWS = 4096
"""The most laws in one table, which bounds its memory."""


class Integrator:
    """Integrates one :class:`GrowthRate`, at whatever values its open fields are given.

    Each distinct set of values needs a row of a table of times. A *factor*, such as Paris's
    coefficient, needs none: it multiplies the rate alike at all sizes, and so only the clock.
    """

    def __init__(self, law: Any, size: Sizes) -> None:
        self._law, self._size = law, size
        self._kept: tuple[bytes, TimeTable, Array] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Integrator, (self._law, self._size)

    def __call__(self, bound: Any) -> "IntegratedGrowth":
        """The law with numbers or arrays in its open fields, as a model that can ``grow``."""
        return IntegratedGrowth(bound, self)

    def rows(self, bound: Any) -> tuple[Array, Index]:
        """The distinct values that need a row, on axes (row, field), and each element's row."""
        arrays = np.broadcast_arrays(*(getattr(bound, name) for name in self._shaping))
        if not arrays:
            return np.empty((1, 0)), np.zeros((), dtype=np.intp)
        columns = [np.asarray(array, dtype=float).ravel() for array in arrays]
        kept, row = distinct_rows(columns, arrays[0].size)
        return np.column_stack(columns)[kept], row.reshape(arrays[0].shape)

    def table(self, values: Array) -> tuple[TimeTable, Array]:
        """The table for some rows, and for each a size at which it grows at a finite rate.

        The last is kept, since root finders bind the same values again and again.
        """
        kept = self._kept
        if kept is None or kept[0] != values.tobytes():
            try:
                table = TimeTable.of(
                    lambda row, sizes: self._rate(self._at(values[row]), sizes),
                    len(values),
                    self._edges,
                )
            except TooRough:
                raise InputError(
                    "the growth rate is too rough to integrate. Make it smooth between a few "
                    "sizes, and list those in the model's knots.",
                    "growth",
                ) from None
            self._kept = kept = values.tobytes(), table, table.moving(self._size._upper)
        return kept[1:]

    def speed(self, bound: Any, values: Array, row: Index, sizes: Array) -> Array:
        """How many times faster each element is than its row. ``sizes`` are by row."""
        if not self._factors:
            return np.ones(())
        with np.errstate(all="ignore"):
            ratio = self._rate(bound, sizes[row]) / self._rate(self._at(values), sizes)[row]
        # A row whose rate is everywhere 0 or infinite has no speed to compare.
        return np.where(np.isnan(ratio), 1.0, ratio)

    def open_values(self, bound: Any) -> list[Any]:
        return [getattr(bound, name) for name in self._open]

    def elements(self, bound: Any, shape: tuple[int, ...], which: Index) -> Any:
        """The law at some elements of the flattened ``shape``."""
        fields = {n: np.broadcast_to(getattr(bound, n), shape).flat[which] for n in self._open}
        return _with(bound, fields)

    def _at(self, values: Array) -> Any:
        return _with(self._corners[-1], dict(zip(self._shaping, values.T, strict=True)))

    def _rate(self, law: Any, sizes: Array) -> Array:
        """The rate, which need not have a meaning outside the study's sizes."""
        with np.errstate(all="ignore"):
            rate = law.growth_rate(sizes) + np.zeros_like(sizes)
        if (bad := ~(rate >= 0)).any():
            sizes, size = np.broadcast_to(sizes, rate.shape), self._size
            if (within := bad & (sizes >= size.initial) & (sizes < size._upper)).any():
                raise InputError(
                    f"{type(law).__name__} gives the rate {rate[within][0]:g} at size "
                    f"{sizes[within][0]:g}. Make it 0 where a crack does not grow, and infinite "
                    "where it runs away.",
                    "growth",
                )
            rate = np.where(bad, np.where(sizes < size._upper, 0.0, np.inf), rate)
        return np.asarray(rate)

    @functools.cached_property
    def _edges(self) -> Array:
        """Even in ln a over three decades, and then ever wider down to 1e-20 of the range."""
        initial, critical = self._size.initial, self._size._upper
        logs = np.append(np.arange(0.5, 7.1, 0.5), [8, 10, 12, 15, 18, 22, 28, 34, 40, 46.1])
        edges = np.concatenate(
            [
                critical * np.exp(-logs),
                np.linspace(initial, critical, 9),
                critical * np.array([1.5, BEYOND]),
                np.asarray(getattr(self._corners[-1], "knots", ()), dtype=float),
            ]
        )
        return np.unique(np.clip(edges, edges[len(logs) - 1], BEYOND * critical))

    @functools.cached_property
    def _corners(self) -> list[Any]:
        return list(parameters.corners(self._law))

    @functools.cached_property
    def _open(self) -> list[str]:
        fields = parameters.fields_of(self._law)
        return [name for name, value in fields.items() if isinstance(value, Prior | Varies)]

    @functools.cached_property
    def _factors(self) -> list[str]:
        return [name for name in self._open if self._is_factor(name)]

    @functools.cached_property
    def _shaping(self) -> list[str]:
        return [name for name in self._open if name not in self._factors]

    def _is_factor(self, name: str) -> bool:
        """Tried well past the field's own range, since effects may take it there."""
        edges = self._edges
        sizes = np.geomspace(edges[:-1], edges[1:], 8, endpoint=False).ravel()
        for corner in self._corners:
            values = getattr(corner, name) * np.array([1.0, 0.1, 0.7, 10.0])[:, None]
            with np.errstate(all="ignore"):
                try:
                    rates = _with(corner, {name: values}).growth_rate(sizes) + 0 * (values * sizes)
                except ValueError:  # The law refuses values so far out.
                    return False
                moving = (rates[0] > 0) & (rates[0] < np.inf)
                ratios = rates[1:, moving] / rates[0, moving]
            still = rates[:, ~moving]
            if not (
                moving.any()
                and np.allclose(ratios, ratios[:, :1], rtol=1e-11, atol=0)
                and np.isfinite(ratios).all()
                and (ratios != 1).all()
                and np.allclose(still, still[0], rtol=0, atol=0, equal_nan=True)
            ):
                return False
        return True


@attrs.frozen(eq=False, slots=False)
class IntegratedGrowth:
    """A :class:`DeterministicGrowth`. Its other attributes are its law's."""

    _law: Any
    _integrator: Integrator

    def __getattr__(self, name: str) -> Any:
        # A source of evidence is handed this in place of the law, and may read its parameters.
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._law, name)

    def grow(self, start: Array, elapsed: Array, initial: float) -> Array:
        """The size of a crack of size ``start`` after ``elapsed``; infinite if it ran away."""
        values, row = self._rows
        if not len(values):
            return np.empty(np.broadcast(row, start, elapsed).shape)
        if len(values) > ROWS:
            return self._grow_in_parts(start, elapsed, initial)
        table, speed = self._tabulated
        with np.errstate(over="ignore", invalid="ignore"):
            return table.advance(row, np.asarray(start, dtype=float), speed * elapsed)

    def _grow_in_parts(self, start: Array, elapsed: Array, initial: float) -> Array:
        integrator, row = self._integrator, self._rows[1]
        shape = np.broadcast(row, start, elapsed, *integrator.open_values(self._law)).shape
        part = np.broadcast_to(row // ROWS, shape)
        start, elapsed = np.broadcast_to(start, shape), np.broadcast_to(elapsed, shape)
        order = np.argsort(part, axis=None, kind="stable")
        grown = np.empty(shape)
        for which in np.split(order, np.cumsum(np.bincount(part.ravel()))[:-1]):
            few = integrator(integrator.elements(self._law, shape, which))
            grown.flat[which] = few.grow(start.flat[which], elapsed.flat[which], initial)
        return grown

    @functools.cached_property
    def _rows(self) -> tuple[Array, Index]:
        return self._integrator.rows(self._law)

    @functools.cached_property
    def _tabulated(self) -> tuple[TimeTable, Array]:
        table, sizes = self._integrator.table(self._rows[0])
        return table, self._integrator.speed(self._law, *self._rows, sizes)


def _with(law: Any, fields: Mapping[str, Any]) -> Any:
    """A copy with other values, made as :func:`parameters.bind` makes it."""
    other = parameters.assemble(type(law), {**parameters.fields_of(law), **fields})
    if fields and hasattr(other, "__attrs_post_init__"):
        other.__attrs_post_init__()
    return other if fields else law
