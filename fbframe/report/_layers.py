"""What a chart is drawn from: curves, markers, bars, areas, contours, rules and events."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np


def _numbers(values: Any) -> tuple[float, ...]:
    return tuple(np.asarray(values, dtype=float).ravel().tolist())


def _matrix(values: Any) -> tuple[tuple[float, ...], ...]:
    return tuple(_numbers(row) for row in values)


def as_texts(values: Iterable[Any]) -> tuple[str, ...]:
    return tuple(str(value) for value in values)


def _require_lengths(layer: "Line | Points | Bars", count: int, values: Sequence[float]) -> None:
    band = (len(layer.low), len(layer.high))
    if len(values) != count or band not in ((0, 0), (count, count)):
        raise ValueError(
            f"{type(layer).__name__} {layer.label!r} has {count} places, but {len(values)} values, "
            f"{band[0]} low and {band[1]} high. Give one for each place."
        )


@attrs.frozen
class Line:
    """A curve, with a shaded band from ``low`` to ``high`` where they are given.

    Parameters
    ----------
    x, y
        The points to join, in the units of the chart's axes.
    label
        Its entry in the legend. Layers with one label share a colour.
    low, high
        The band's edges at each ``x``. Give both or neither.
    dashed
        Whether the curve is dashed.
    """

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
    """Markers, with whiskers from ``low`` to ``high`` where they are given.

    Parameters
    ----------
    x, y
        The markers' places, in the units of the chart's axes.
    label
        Their entry in the legend.
    low, high
        The ends of each whisker, along y. Give both or neither.
    """

    x: tuple[float, ...] = attrs.field(converter=_numbers)
    y: tuple[float, ...] = attrs.field(converter=_numbers)
    label: str = ""
    low: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)
    high: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)

    def __attrs_post_init__(self) -> None:
        _require_lengths(self, len(self.x), self.y)


@attrs.frozen
class Bars:
    """A bar for each category. Several layers with the same categories stand side by side.

    Parameters
    ----------
    categories
        The bars' names.
    values
        A height for each, in the unit of the chart's y axis.
    label
        Their entry in the legend.
    low, high
        The ends of a whisker on each bar. Give both or neither.
    """

    categories: tuple[str, ...] = attrs.field(converter=as_texts)
    values: tuple[float, ...] = attrs.field(converter=_numbers)
    label: str = ""
    low: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)
    high: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)

    def __attrs_post_init__(self) -> None:
        _require_lengths(self, len(self.categories), self.values)


@attrs.frozen
class Area:
    """A part of a whole. A chart's areas are stacked from the first up, and shaded in that order.

    Parameters
    ----------
    x
        The places, which are the same for all of a chart's areas.
    y
        The part's own thickness at each, in the unit of the chart's y axis.
    label
        Its entry in the legend.
    """

    x: tuple[float, ...] = attrs.field(converter=_numbers)
    y: tuple[float, ...] = attrs.field(converter=_numbers)
    label: str = ""

    def __attrs_post_init__(self) -> None:
        if len(self.x) != len(self.y):
            raise ValueError(
                f"Area {self.label!r} has {len(self.x)} places, but {len(self.y)} values. Give "
                "one for each place."
            )


@attrs.frozen
class Contours:
    """Contours of ``z[i][j]`` at ``x[i]``, ``y[j]``: shaded, or lines if ``filled`` is false.

    Parameters
    ----------
    x, y
        The lines of the grid, in the units of the chart's axes.
    z
        The heights, in shape ``(len(x), len(y))``.
    label
        Their entry in the legend.
    levels
        The heights at which to draw. By default they are chosen from ``z``.
    filled
        Whether to shade between the levels.
    """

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
    """A straight line across the chart, at ``value`` on the given axis.

    Parameters
    ----------
    axis
        ``x`` or ``y``.
    value
        In the unit of that axis.
    label
        Its entry in the legend.
    """

    axis: Literal["x", "y"]
    value: float = attrs.field(converter=float)
    label: str = ""


@attrs.frozen
class Events:
    """Marks on a timeline, which has a lane for each name. They can share a chart with rules only.

    Parameters
    ----------
    lanes, x
        The lane and the time of each. Lanes run down the chart in order of first mention.
    label
        Their entry in the legend.
    mark
        How they are drawn. A ``track`` and an ``alarm`` are stretches, from ``x`` to ``until``.
    texts
        A few letters to write above each.
    """

    lanes: tuple[str, ...] = attrs.field(converter=as_texts)
    x: tuple[float, ...] = attrs.field(converter=_numbers)
    label: str
    mark: str
    until: tuple[float, ...] = attrs.field(default=(), converter=_numbers, kw_only=True)
    texts: tuple[str, ...] = attrs.field(default=(), converter=as_texts, kw_only=True)


Layer: TypeAlias = Line | Points | Bars | Area | Contours | Rule | Events
