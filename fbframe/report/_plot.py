"""Charts as figures. Only :func:`plot` touches pyplot or leaves the user's style in force."""

import contextlib
import functools
import io
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text

from ._content import ChartContent
from ._draw import categories, draw, lies_down, literal
from ._timeline import draw_timeline, lanes

NARROW, WIDE = 4.0, 8.0
"""Widths in inches of a figure that shares a row of the report, and of one that fills it."""

_LATIN = ("Arial", "Liberation Sans", "DejaVu Sans")
_EAST_ASIAN = (
    *("Noto Sans CJK JP", "Noto Sans JP", "Hiragino Sans", "Yu Gothic", "Meiryo", "IPAexGothic"),
    *("Microsoft YaHei", "PingFang SC", "Malgun Gothic", "Arial Unicode MS"),
)
_STYLE: dict[str, Any] = {
    "font.size": 9.5,
    "text.color": "#20262c",
    "axes.labelcolor": "#20262c",
    "axes.edgecolor": "#7b858e",
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.xmargin": 0.02,
    "grid.color": "#e4e8eb",
    "grid.linewidth": 0.6,
    "xtick.color": "#4d5760",
    "ytick.color": "#4d5760",
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    # Text stays text, so that the reader's own fonts show any language.
    "svg.fonttype": "none",
    "svg.hashsalt": "fbframe",
}


def plot(chart: ChartContent, ax: Axes | None) -> Axes:
    """Draw a chart on the user's axis."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    handles = _drawn(chart, ax)
    ax.set_title(literal(chart.title, 70))
    texts = [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.get_xticklabels(), *ax.get_yticklabels()]
    if handles:
        texts += _labelled(ax.legend(list(handles.values()), ["x"] * len(handles)), handles, 40)
    for text in texts:
        if not text.get_text().isascii():
            text.set_fontfamily([*text.get_fontfamily(), *_installed(_EAST_ASIAN)])
    return ax


def needs_width(chart: ChartContent) -> bool:
    """Whether a chart is too crowded to share a row."""
    names = categories(chart)
    crowded = len(names) * (max(map(len, names), default=0) + 1) > 55
    return crowded or lies_down(chart) or bool(lanes(chart))


def page_picture(chart: ChartContent, width: float) -> bytes:
    """A chart as SVG, without its title, which the page sets as a caption."""
    with _styled():
        return _rendered(_figure(chart, width), "svg")


def picture_files(chart: ChartContent) -> dict[str, bytes]:
    """A chart with its title, by file extension."""
    width = WIDE if needs_width(chart) else 5.6
    with _styled():
        figure = _figure(chart, width, extra=0.7)
        figure.suptitle(literal(chart.title, int(11 * width)), fontsize=11)
        png = _rendered(figure, "png")
        figure.set_layout_engine("none")  # Laying out is most of the cost, and once is enough.
        return {"svg": _rendered(figure, "svg"), "png": png}


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    """Our own style, whatever the user's matplotlibrc says."""
    style: dict[Any, Any] = {k: v for k, v in mpl.rcParamsDefault.items() if "backend" not in k}
    fonts = [*_installed(_LATIN), *_installed(_EAST_ASIAN), "sans-serif"]
    style |= {**_STYLE, "font.family": fonts, "font.sans-serif": [*_LATIN, "Helvetica"]}
    with mpl.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield


@functools.cache
def _installed(families: tuple[str, ...]) -> tuple[str, ...]:
    known = set(font_manager.get_font_names())
    return tuple(family for family in families if family in known)


def _drawn(chart: ChartContent, ax: Axes) -> dict[str, Any]:
    return (draw_timeline if lanes(chart) else draw)(chart, ax)


def _figure(chart: ChartContent, width: float, extra: float = 0.0) -> Figure:
    figure = Figure((width, 3.0), layout="constrained")
    handles = _drawn(chart, figure.add_subplot())
    height = 2.7 + extra
    if lies_down(chart):
        names = categories(chart)[:40]
        height = 0.8 + extra + sum(0.14 + 0.14 * literal(n, 44).count("\n") + 0.12 for n in names)
    elif lanes(chart):
        height = 0.9 + extra + 0.27 * len(lanes(chart))
    if handles:
        room = int(14 * width)
        columns = max(1, min(len(handles), room // (max(map(len, handles)) + 7)))
        legend = figure.legend(
            list(handles.values()), ["x"] * len(handles), loc="outside lower center", ncols=columns
        )
        lines = sum(text.get_text().count("\n") + 1 for text in _labelled(legend, handles, room))
        height += 0.1 + 0.19 * -(-lines // columns)
    figure.set_size_inches(width, height)
    return figure


def _labelled(legend: Legend, handles: dict[str, Any], width: int) -> list[Text]:
    """Set the labels afterwards, since a legend leaves out any that start with an underscore."""
    for text, label in zip(legend.get_texts(), handles, strict=True):
        text.set_text(literal(label, width))
    return legend.get_texts()


def _rendered(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=200, metadata={"Date": None} if kind == "svg" else None)
    return stream.getvalue()
