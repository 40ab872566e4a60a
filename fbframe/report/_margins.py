"""The margins of a figure with one axis, from the sizes of its words.

Matplotlib's own layouts draw the whole figure to find these, and it measures the ticks again to
place the axis labels at every drawing. That was most of the time of a report.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

PAD, LABEL_PAD = 3.0, 4.0
"""In points: round each part of the figure, and between the ticks' labels and the axis's."""


def set_margins(ax: Axes, title: Text, legend: Legend | None, ruler: RendererBase) -> None:
    """Make the axis as large as leaves room for its labels, a title above and a legend below."""
    figure: Any = ax.figure
    width, height = figure.bbox.size
    pad, label_pad = np.array([PAD, LABEL_PAD]) * figure.dpi / 72

    def room(text: Text, across: int, gap: float) -> float:
        return float(text.get_window_extent(ruler).size[across] + gap) if text.get_text() else 0.0

    title.set_y(1 - pad / height)
    # All lists of sides run left, bottom, right, top.
    kept = pad + np.array(
        [
            room(ax.yaxis.label, 0, label_pad),
            room(ax.xaxis.label, 1, label_pad),
            0.0,
            room(title, 1, 2 * pad),
        ]
    )
    if legend is not None:
        kept[1] += legend.get_window_extent(ruler).height + 2 * pad
    # Twice, since the ticks and their overhang depend on the axis's size.
    for _ in range(2):
        words = [*_tick_labels(ax.xaxis), *_tick_labels(ax.yaxis), *ax.texts]
        whole = Bbox.union([ax.bbox, *(text.get_window_extent(ruler) for text in words)])
        beyond = np.abs(np.subtract(whole.extents, ax.bbox.extents))
        left, bottom, right, top = (kept + beyond) / [width, height, width, height]
        ax.set_position((left, bottom, max(1 - left - right, 0.1), max(1 - bottom - top, 0.1)))
    ax.yaxis.set_label_coords(-(beyond[0] + label_pad) / ax.bbox.width, 0.5)
    ax.xaxis.set_label_coords(0.5, -(beyond[1] + label_pad) / ax.bbox.height)


def _tick_labels(axis: Axis) -> list[Text]:
    """Those that are drawn: an axis also has labels beyond its ends."""
    scale = axis.get_transform().transform
    low, high = np.sort(scale(axis.get_view_interval()))
    shown = np.abs(scale(axis.get_majorticklocs()) - (low + high) / 2) <= (high - low) * 0.500001
    return [text for text, on in zip(axis.get_majorticklabels(), shown, strict=True) if on]
