"""A chart of events in lanes, on a matplotlib axis."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ._content import ChartContent
from ._draw import literal, scale
from ._layers import Events, Rule

MARKS: dict[str, list[dict[str, Any]]] = {
    "ring": [{"marker": "o", "ms": 4, "color": "#7b858e", "mfc": "white"}],
    "dot": [{"marker": "o", "ms": 5, "color": "#c8641b"}],
    "square": [{"marker": "s", "ms": 4.5, "color": "#30363c"}],
    "cross": [{"marker": "X", "ms": 7, "color": "#7f2230", "mew": 0}],
    "due": [
        {"marker": marker, "ms": size, "color": colour, "mec": "white", "mew": 0.5}
        for marker, size, colour in (
            ("D", 6, "#1f5a8c"),
            ("^", 7.5, "#2e8567"),
            ("v", 7.5, "#8a5a9e"),
            ("p", 7.5, "#8c7a2b"),
        )
    ],
}
"""Layers with the same mark take its styles in turn."""
ALARM = "#e0525f"


def lanes(chart: ChartContent) -> tuple[str, ...]:
    """The lanes of all the events, in order of first mention."""
    events = (layer for layer in chart.layers if isinstance(layer, Events))
    return tuple(dict.fromkeys(name for layer in events for name in layer.lanes))


def draw_timeline(chart: ChartContent, ax: Axes) -> dict[str, Any]:
    """Draw the layers and label the axes. Returns the legend's handles by label."""
    names = lanes(chart)
    marks: list[str] = []
    handles: dict[str, Any] = {}
    for layer in chart.layers:
        if isinstance(layer, Events):
            y = [names.index(name) for name in layer.lanes]
            handles[layer.label] = _events(ax, layer, y, marks.count(layer.mark))
            marks.append(layer.mark)
        elif isinstance(layer, Rule):
            handles[layer.label] = ax.axvline(layer.value, color="#30363c", lw=1, ls="--")
    scale(ax, "x", log=False)
    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(ticker.MaxNLocator(9, steps=[1, 2, 5, 10], integer=high - low > 3))
    ax.set_yticks(range(len(names)), [literal(_clipped(name)) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.8)
    ax.yaxis.grid(False)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.set_xlabel(literal(chart.x_label, 80))
    ax.set_ylabel(literal(chart.y_label, 32))
    return {label: handle for label, handle in handles.items() if label}


def _events(ax: Axes, events: Events, y: list[int], before: int) -> Any:
    for x, row, text in zip(events.x, y, events.texts, strict=False):
        if text:
            style: Any = {"ha": "center", "fontsize": 7, "color": "#4d5760"}
            ax.annotate(literal(text), (x, row), (0, 4), textcoords="offset points", **style)
    if events.mark == "track":
        return ax.hlines(y, events.x, events.until, color="#c5ccd2", lw=1, zorder=1)
    if events.mark == "alarm":
        # The edge keeps a stretch in sight, however short it is.
        widths = np.subtract(events.until, events.x)
        ax.use_sticky_edges = False
        ax.barh(y, widths, 0.5, left=events.x, color=ALARM, ec=ALARM, lw=3, zorder=1.5)
        # One of no length must show around the mark of the inspection that ends it.
        x, rows = np.array([events.x, y])[:, widths == 0]
        ax.plot(x, rows, "s", color=ALARM, ms=10, zorder=1.5)
        return Patch(color=ALARM, lw=0)
    styles = MARKS[events.mark]
    return ax.plot(events.x, y, ls="", zorder=3, **styles[before % len(styles)])[0]


def _clipped(name: str) -> str:
    return name if len(name) <= 32 else f"{name[:15]}…{name[-16:]}"
