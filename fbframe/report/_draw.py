"""A chart's layers on a matplotlib axis."""

import re
import textwrap
from typing import Any

import numpy as np
from matplotlib import colors, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from .._base.types import Array
from ._content import ChartContent
from ._format import format_number, grouped, printable
from ._layers import Area, Bars, Contours, Events, Layer, Line, Points, Rule

PALETTE = ("#1f5a8c", "#c8641b", "#2e8567", "#8a5a9e", "#b23a48", "#5aa0cf", "#8c7a2b", "#5f6b76")
RAMP = ("#7f2230", "#c8641b", "#ecd28a", "#8dbfd9", "#1f5a8c")
"""The colours through which stacked areas run, from the lowest."""
RULES = ("--", ":", "-.")
LETTERS = 18
"""How many letters of a tick label fit in an inch of an axis, before it is laid out."""
DECADES = 10
"""How far a logarithmic axis follows a curve down from its top."""


def literal(text: str, width: int = 0) -> str:
    """Text that matplotlib will not read as mathematics, wrapped if a width is given."""
    text = printable(text)
    return (textwrap.fill(text, width) if width else text).replace("$", r"\$")


def lies_down(chart: ChartContent) -> bool:
    """Whether the chart is of bars whose names are too long to stand side by side."""
    if not all(isinstance(layer, Bars | Rule) for layer in chart.layers):
        return False
    names = categories(chart)
    longest = max(map(len, names), default=0)
    words = any(re.search(r"[^\W\d]{2}", name) for name in names)
    crowded = words and len(names) > 12
    return crowded or (longest > 8 and longest * len(names) > (48 if words else 104))


def categories(chart: ChartContent) -> tuple[str, ...]:
    """The categories of all the bars, in order of first mention."""
    lists = [layer.categories for layer in chart.layers if isinstance(layer, Bars)]
    if len(set(lists)) == 1:
        return lists[0]
    return tuple(dict.fromkeys(name for names in lists for name in names))


def draw(chart: ChartContent, ax: Axes) -> dict[str, Any]:
    """Draw the layers and label the axes. Returns the legend's handles by label."""
    down = lies_down(chart)
    data = [layer for layer in chart.layers if not isinstance(layer, Rule | Events)]
    log_x = chart.log_x and not categories(chart) and any(_positive(d, "x") for d in data)
    log_y = chart.log_y and any(_positive(layer, "y") for layer in data)
    for name, log in zip("yx" if down else "xy", (log_x, log_y), strict=True):
        scale(ax, name, log)
    labels = dict.fromkeys(layer.label for layer in data)
    colour = {label: PALETTE[place % len(PALETTE)] for place, label in enumerate(labels)}
    handles: dict[str, Any] = {}
    for place, layer in enumerate(chart.layers):
        before = sum(type(other) is type(layer) for other in chart.layers[:place])
        if isinstance(layer, Line):
            handle = _line(ax, layer, colour[layer.label], log_y)
        elif isinstance(layer, Points):
            handle = _points(ax, layer, colour[layer.label], _sidestep(chart, layer))
        elif isinstance(layer, Bars):
            handle = _bars(ax, chart, before, colour[layer.label])
        elif isinstance(layer, Area):
            handle = _area(ax, chart, before)
        elif isinstance(layer, Contours):
            handle = _contours(ax, layer, colour[layer.label])
        elif isinstance(layer, Rule):
            across = ax.axvline if (layer.axis == "x") != down else ax.axhline
            handle = across(layer.value, color="#30363c", lw=1, ls=RULES[before % len(RULES)])
        if layer.label:
            handles.setdefault(layer.label, handle)
    places = [x for layer in data if isinstance(layer, Line | Points | Area) for x in layer.x]
    if places and not log_x and all(x.is_integer() for x in places):
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    name_categories(ax, chart)
    _limit(ax, chart, log_x, log_y)
    x_label, y_label = (chart.y_label, chart.x_label) if down else (chart.x_label, chart.y_label)
    ax.set_xlabel(literal(x_label, 56))
    ax.set_ylabel(literal(y_label, 32))
    return handles


def _finite(values: Any) -> Array:
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array, np.nan)


def _positive(layer: Line | Points | Bars | Area | Contours, axis: str) -> bool:
    values = layer.values if isinstance(layer, Bars) else getattr(layer, axis)
    return bool(np.any(_finite(values) > 0))


def scale(ax: Axes, name: str, log: bool) -> None:
    axis = ax.xaxis if name == "x" else ax.yaxis
    if log:
        (ax.set_xscale if name == "x" else ax.set_yscale)("log")
        axis.set_minor_formatter(ticker.NullFormatter())
    else:
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))

    def label(value: float, _: object) -> str:
        low, high = axis.get_view_interval()
        noise = not log and abs(value) < 1e-9 * abs(high - low)
        text = format_number(0.0 if noise else value, figures=8)
        if not log and "e-" in text and max(abs(low), abs(high)) >= 1e-3:
            return f"{value:.8f}".rstrip("0")
        return grouped(text) if max(abs(low), abs(high)) >= 1e4 else text

    axis.set_major_formatter(ticker.FuncFormatter(label))


def _line(ax: Axes, line: Line, colour: str, log: bool) -> Any:
    x, y = _finite(line.x), _finite(line.y)
    (curve,) = ax.plot(
        x,
        np.where(y > 0, y, np.nan) if log else y,
        color=colour,
        lw=1.3 if line.dashed else 1.7,
        ls="--" if line.dashed else "-",
        marker="o" if len(x) == 1 else "",
    )
    if not line.low:
        return curve
    band = ax.fill_between(x, _finite(line.low), _finite(line.high), color=colour, alpha=0.17, lw=0)
    return band, curve


def _sidestep(chart: ChartContent, points: Points) -> float:
    """How far to move whiskers aside, in inches, so that they do not hide another layer's."""
    alike = [p for p in chart.layers if isinstance(p, Points) and p.low and p.x == points.x]
    return 0.045 * (alike.index(points) - (len(alike) - 1) / 2) if points in alike else 0.0


def _points(ax: Axes, points: Points, colour: str, aside: float) -> Any:
    x, size = _finite(points.x), 4.5 if len(points.x) <= 60 else 2.5
    drawn: list[Artist] = [*ax.plot(x, _finite(points.y), "o", color=colour, ms=size, zorder=3)]
    if points.low:
        drawn.append(ax.vlines(x, _finite(points.low), _finite(points.high), color=colour, lw=1.1))
    for artist in drawn if aside else ():
        artist.set_transform(ax.transData + ScaledTranslation(aside, 0, ax.figure.dpi_scale_trans))
        ax.set_xmargin(0.05)
    return drawn[0]


def _bars(ax: Axes, chart: ChartContent, number: int, colour: str) -> Any:
    group = [layer for layer in chart.layers if isinstance(layer, Bars)]
    bars, names, width = group[number], categories(chart), 0.76 / len(group)
    same = bars.categories == names
    places = np.arange(len(names)) if same else np.array([*map(names.index, bars.categories)])
    middles = places + (number - (len(group) - 1) / 2) * width
    bar, whisker = (ax.barh, ax.hlines) if lies_down(chart) else (ax.bar, ax.vlines)
    bar(middles, _finite(bars.values), 0.94 * width, color=colour, alpha=0.85)
    if bars.low:
        whisker(middles, _finite(bars.low), _finite(bars.high), color="#20262c", lw=1.1)
    return Patch(color=colour, alpha=0.85, lw=0)


def _area(ax: Axes, chart: ChartContent, number: int) -> Any:
    group = [layer for layer in chart.layers if isinstance(layer, Area)]
    area, top = group[number], _finite([layer.y for layer in group[: number + 1]]).sum(axis=0)
    colour = colors.LinearSegmentedColormap.from_list("", RAMP)(number / max(len(group) - 1, 1))
    ax.margins(0)
    return ax.fill_between(area.x, top - _finite(area.y), top, fc=colour, ec="white", lw=0.4)


def _contours(ax: Axes, layer: Contours, colour: str) -> Any:
    handle = Patch(color=colour, alpha=0.6, lw=0) if layer.filled else Line2D([], [], color=colour)
    z = np.ma.masked_invalid(np.array(layer.z)).T
    if min(len(layer.x), len(layer.y)) < 2 or not z.count():
        return handle
    ax.update_datalim([(min(layer.x), min(layer.y)), (max(layer.x), max(layer.y))])
    low, high = float(z.min()), float(z.max())
    levels = np.unique(layer.levels or low + (high - low) * np.array([0.02, 0.1, 0.3, 0.5, 0.75]))
    levels = levels[levels < high]
    if layer.filled and levels.size:
        shades = [colors.to_rgba(colour, a) for a in np.linspace(0.15, 0.9, levels.size).tolist()]
        ax.contourf(layer.x, layer.y, z, levels=[*levels, high], colors=shades)
    elif np.any(levels > low):
        ax.contour(layer.x, layer.y, z, levels=levels[levels > low], colors=colour, linewidths=0.9)
    return handle


def name_categories(ax: Axes, chart: ChartContent) -> None:
    """Name as many of the bars as the axis has room for."""
    names, down = categories(chart), lies_down(chart)
    if not names:
        return
    letters = LETTERS * ax.bbox.width / ax.figure.dpi
    room = 40 if down else max(int(letters) // (max(map(len, names)) + 1), 4)
    places = range(0, len(names), -(-len(names) // room))
    axis = ax.yaxis if down else ax.xaxis
    axis.set_major_locator(ticker.FixedLocator(places))
    axis.set_major_formatter(
        ticker.FixedFormatter([literal(names[place], 44 if down else 15) for place in places])
    )
    axis.grid(False)
    if down:
        ax.set_ylim(len(names) - 0.4, -0.6)


def _limit(ax: Axes, chart: ChartContent, log_x: bool, log_y: bool) -> None:
    """Keep a curve's plunge to zero from squeezing the rest, and give short log axes ticks."""
    ax.autoscale_view()
    down = lies_down(chart)
    if log_y and not down:
        heights = np.concatenate([_heights(layer) for layer in chart.layers])
        marks = np.concatenate([_heights(layer, curves=False) for layer in chart.layers])
        top = np.nanmax(heights)
        floor = np.min(marks[marks > 0] / 3, initial=top * 10.0**-DECADES)
        if ax.get_ylim()[0] < floor:
            ax.set_ylim(floor, top * 3)
    axes = (ax.yaxis, ax.xaxis) if down else (ax.xaxis, ax.yaxis)
    for axis, log in zip(axes, (log_x, log_y), strict=True):
        low, high = axis.get_view_interval()
        if log and high < 5 * low:
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        elif log and high < 300 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))


def _heights(layer: Layer, curves: bool = True) -> Array:
    """A layer's values on the y axis. Without ``curves``, only a curve's peak is given."""
    if isinstance(layer, Rule):
        return _finite([layer.value] if layer.axis == "y" else [])
    if isinstance(layer, Events):
        return _finite([])
    if isinstance(layer, Area | Contours):
        return _finite(layer.y)
    values = _finite(layer.values if isinstance(layer, Bars) else layer.y)
    if curves:
        return np.concatenate([values, _finite(layer.high)])
    return _finite([np.nanmax(values, initial=0.0)]) if isinstance(layer, Line) else values
