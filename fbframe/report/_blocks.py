"""What a report is made of. Blocks hold plain data, so a saved result redraws without plugins."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

Cell: TypeAlias = str | int | float | bool | None


def _numbers(values: Any) -> tuple[float, ...]:
    return tuple(np.asarray(values, dtype=float).ravel().tolist())


def _matrix(values: Any) -> tuple[tuple[float, ...], ...]:
    return tuple(_numbers(row) for row in values)


def _rows(rows: Iterable[Iterable[Any]]) -> tuple[tuple[Cell, ...], ...]:
    return tuple(
        tuple(cell.item() if isinstance(cell, np.generic) else cell for cell in row) for row in rows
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
    """A table. ``name`` is the stem of its CSV file; a long table is cut short on screen only."""

    name: str
    title: str
    columns: Sequence[str]
    rows: tuple[tuple[Cell, ...], ...] = attrs.field(converter=_rows)
    note: str = attrs.field(default="", kw_only=True)


@attrs.frozen
class Line:
    """A curve, with a shaded band from ``low`` to ``high`` where they are given."""

    x: tuple[float, ...] = attrs.field(converter=_numbers)
    y: tuple[float, ...] = attrs.field(converter=_numbers)
    label: str = ""
    low: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)
    high: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)
    dashed: bool = attrs.field(default=False, kw_only=True)


@attrs.frozen
class Points:
    """Markers, with whiskers from ``low`` to ``high`` where they are given."""

    x: tuple[float, ...] = attrs.field(converter=_numbers)
    y: tuple[float, ...] = attrs.field(converter=_numbers)
    label: str = ""
    low: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)
    high: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)


@attrs.frozen
class Bars:
    """A bar for each category. Several layers with the same categories stand side by side."""

    categories: Sequence[str]
    values: tuple[float, ...] = attrs.field(converter=_numbers)
    label: str = ""
    low: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)
    high: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)


@attrs.frozen
class Contours:
    """Contours of ``z[i][j]`` at ``x[i]``, ``y[j]``: shaded, or lines if ``filled`` is false."""

    x: tuple[float, ...] = attrs.field(converter=_numbers)
    y: tuple[float, ...] = attrs.field(converter=_numbers)
    z: tuple[tuple[float, ...], ...] = attrs.field(converter=_matrix)
    label: str = ""
    levels: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)
    filled: bool = attrs.field(default=True, kw_only=True)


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
    layers: Sequence[Layer]
    x_label: str = attrs.field(default="", kw_only=True)
    y_label: str = attrs.field(default="", kw_only=True)
    log_x: bool = attrs.field(default=False, kw_only=True)
    log_y: bool = attrs.field(default=False, kw_only=True)
    note: str = attrs.field(default="", kw_only=True)


Block: TypeAlias = Heading | Text | Table | Chart
