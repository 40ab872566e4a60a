"""What a report is made of. Blocks hold plain data, so a saved result redraws without plugins."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import attrs
import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Cell: TypeAlias = str | int | float | bool | None


def _numbers(values: Any) -> tuple[float, ...]:
    return tuple(np.asarray(values, dtype=float).ravel().tolist())


def _matrix(values: Any) -> tuple[tuple[float, ...], ...]:
    return tuple(_numbers(row) for row in values)


def _texts(values: Iterable[Any]) -> tuple[str, ...]:
    return tuple(str(value) for value in values)


def _layers(layers: "Iterable[Layer]") -> "tuple[Layer, ...]":
    return tuple(layers)


def _cell(cell: Any) -> Cell:
    if isinstance(cell, np.generic) or (isinstance(cell, np.ndarray) and cell.size == 1):
        cell = cell.item()
    return cell if cell is None or isinstance(cell, str | int | float) else str(cell)


def _rows(rows: Iterable[Iterable[Any]]) -> tuple[tuple[Cell, ...], ...]:
    return tuple(tuple(map(_cell, row)) for row in rows)


def _require_lengths(layer: "Line | Points | Bars", count: int, values: Sequence[float]) -> None:
    band = (len(layer.low), len(layer.high))
    if len(values) != count or band not in ((0, 0), (count, count)):
        raise ValueError(
            f"{type(layer).__name__} {layer.label!r} has {count} places, but {len(values)} values, "
            f"{band[0]} low and {band[1]} high. Give one for each place."
        )


@attrs.frozen
class Heading:
    """The start of a section."""

    text: str


@attrs.frozen
class Text:
    """A paragraph of plain text."""

    text: str


@attrs.frozen
class Table:
    """A table. ``name`` is the stem of its CSV file; only that holds all of a long one."""

    name: str
    title: str
    columns: tuple[str, ...] = attrs.field(converter=_texts)
    rows: tuple[tuple[Cell, ...], ...] = attrs.field(converter=_rows)
    note: str = attrs.field(default="", kw_only=True)

    def __attrs_post_init__(self) -> None:
        for row in self.rows:
            if len(row) != len(self.columns):
                raise ValueError(
                    f"Table {self.name!r} has {len(self.columns)} columns, but a row of "
                    f"{len(row)} cells: {row!r}. Give None for an empty cell."
                )

    def __str__(self) -> str:
        from ._text import table_text

        return table_text(self)

    def __repr__(self) -> str:
        return f"<Table {self.name!r}: {len(self.rows)} rows>"

    def _repr_html_(self) -> str:
        from ._html import fragment

        return fragment([self])

    def to_dicts(self) -> list[dict[str, Cell]]:
        """Every row by column name, which ``pandas.DataFrame`` and ``polars.DataFrame`` take."""
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


@attrs.frozen
class Line:
    """A curve, with a shaded band from ``low`` to ``high`` where they are given."""

    x: tuple[float, ...] = attrs.field(converter=_numbers)
    y: tuple[float, ...] = attrs.field(converter=_numbers)
    label: str = ""
    low: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)
    high: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)
    dashed: bool = attrs.field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        _require_lengths(self, len(self.x), self.y)


@attrs.frozen
class Points:
    """Markers, with whiskers from ``low`` to ``high`` where they are given."""

    x: tuple[float, ...] = attrs.field(converter=_numbers)
    y: tuple[float, ...] = attrs.field(converter=_numbers)
    label: str = ""
    low: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)
    high: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)

    def __attrs_post_init__(self) -> None:
        _require_lengths(self, len(self.x), self.y)


@attrs.frozen
class Bars:
    """A bar for each category. Several layers with the same categories stand side by side."""

    categories: tuple[str, ...] = attrs.field(converter=_texts)
    values: tuple[float, ...] = attrs.field(converter=_numbers)
    label: str = ""
    low: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)
    high: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)

    def __attrs_post_init__(self) -> None:
        _require_lengths(self, len(self.categories), self.values)


@attrs.frozen
class Contours:
    """Contours of ``z[i][j]`` at ``x[i]``, ``y[j]``: shaded, or lines if ``filled`` is false."""

    x: tuple[float, ...] = attrs.field(converter=_numbers)
    y: tuple[float, ...] = attrs.field(converter=_numbers)
    z: tuple[tuple[float, ...], ...] = attrs.field(converter=_matrix)
    label: str = ""
    levels: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)
    filled: bool = attrs.field(default=True, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if [len(row) for row in self.z] != [len(self.y)] * len(self.x):
            raise ValueError(
                f"Contours {self.label!r} needs z of {len(self.x)} rows, one for each x, "
                f"each of {len(self.y)} values, one for each y."
            )


@attrs.frozen
class Rule:
    """A straight line across the chart, at ``value`` on the given axis."""

    axis: Literal["x", "y"]
    value: float = attrs.field(converter=float)
    label: str = ""


Layer: TypeAlias = Line | Points | Bars | Contours | Rule


@attrs.frozen
class Chart:
    """One plot. ``name`` is the stem of its file."""

    name: str
    title: str
    layers: tuple[Layer, ...] = attrs.field(converter=_layers)
    x_label: str = attrs.field(default="", kw_only=True)
    y_label: str = attrs.field(default="", kw_only=True)
    log_x: bool = attrs.field(default=False, kw_only=True)
    log_y: bool = attrs.field(default=False, kw_only=True)
    note: str = attrs.field(default="", kw_only=True)

    def __repr__(self) -> str:
        return f"<Chart {self.name!r}: {self.title}>"

    def _repr_html_(self) -> str:
        from ._html import fragment

        return fragment([self])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw on a matplotlib axis, or on a new pyplot figure, and return the axis."""
        from ._plot import plot

        return plot(self, ax)


Block: TypeAlias = Heading | Text | Table | Chart
