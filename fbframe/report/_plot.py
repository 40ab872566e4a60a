"""Charts as figures. Only :func:`plot` touches pyplot or leaves the user's style in force."""

import contextlib
import functools
import io
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text

from ._content import ChartContent
from ._draw import categories, draw, lies_down, literal, name_categories
from ._margins import set_margins
from ._timeline import draw_timeline, lanes

NARROW, WIDE = 4.0, 8.0
"""Widths in inches of a figure that shares a row of the report, and of one that fills it."""
DPI = 200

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
        return _Picture(chart).arranged(width).svg()


def all_pictures(chart: ChartContent, page_width: float) -> tuple[bytes, dict[str, bytes]]:
    """:func:`page_picture`, and the chart with its title by file extension, from one figure."""
    with _styled():
        picture = _Picture(chart)
        on_page = picture.arranged(page_width).svg()
        picture.arranged(WIDE if needs_width(chart) else 5.6, titled=True)
        return on_page, {"svg": picture.svg(), "png": picture.png()}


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


class _Picture:
    """A chart's figure, which is built once and can be arranged at any width."""

    def __init__(self, chart: ChartContent) -> None:
        self._chart, self._figure = chart, Figure(dpi=DPI)
        self._ax = self._figure.add_subplot()
        self._handles = _drawn(chart, self._ax)
        self._title = self._figure.text(0.5, 1, "", ha="center", va="top", fontsize=11)
        self._ruler = RendererAgg(1, 1, DPI)  # type: ignore[no-untyped-call]

    def arranged(self, width: float, titled: bool = False) -> "_Picture":
        chart, figure, handles, legend = self._chart, self._figure, self._handles, None
        self._title.set_text(literal(chart.title, int(11 * width)) * titled)
        height = 2.7
        if lies_down(chart):
            names = categories(chart)[:40]
            height = 0.8 + sum(0.14 + 0.14 * literal(n, 44).count("\n") + 0.12 for n in names)
        elif lanes(chart):
            height = 0.9 + 0.27 * len(lanes(chart))
        if handles:
            room = int(14 * width)
            columns = max(1, min(len(handles), room // (max(map(len, handles)) + 7)))
            figure.legends.clear()
            legend = figure.legend(
                list(handles.values()), ["x"] * len(handles), loc="lower center", ncols=columns
            )
            lines = sum(t.get_text().count("\n") + 1 for t in _labelled(legend, handles, room))
            height += 0.1 + 0.19 * -(-lines // columns)
        figure.set_size_inches(width, height + 0.7 * titled)
        # How many categories are named depends on the width, which is taken before the layout.
        self._ax.set_position((0.125, 0.11, 0.775, 0.77))
        name_categories(self._ax, chart)
        set_margins(self._ax, self._title, legend, self._ruler)
        return self

    def svg(self) -> bytes:
        return self._saved(format="svg", metadata={"Date": None})

    def png(self) -> bytes:
        # A chart is mostly runs of one colour, which this packs well and far sooner.
        return self._saved(format="png", pil_kwargs={"compress_type": zlib.Z_RLE})

    def _saved(self, **options: Any) -> bytes:
        stream = io.BytesIO()
        self._figure.savefig(stream, **options)
        return stream.getvalue()


def _labelled(legend: Legend, handles: dict[str, Any], width: int) -> list[Text]:
    """Set the labels afterwards, since a legend leaves out any that start with an underscore."""
    for text, label in zip(legend.get_texts(), handles, strict=True):
        text.set_text(literal(label, width))
    return legend.get_texts()
