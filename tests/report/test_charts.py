import base64
import re
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from fbframe.report import Bars, Chart, Contours, Line, Points, Rule
from fbframe.report._layers import Events
from fbframe.report._plot import NARROW, WIDE, _Picture, _styled, needs_width
from support.report import DOLLARS, JAPANESE, sample_result


def axis():
    return Figure().add_subplot()


def shown_text(chart):
    picture = base64.b64decode(re.search(r"base64,([^\"]+)", chart._repr_html_())[1])
    return [node.text for node in ElementTree.fromstring(picture).iterfind(".//{*}text")]


def test_a_chart_draws_its_data_on_the_users_axis():
    ax = axis()
    chart = Chart("c", "Title", [Line([1, 2], [3, 4], "ours"), Rule("y", 5)], x_label="hours")
    assert chart.plot(ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[1, 3], [2, 4]]
    assert ax.get_ylim()[1] >= 5
    assert (ax.get_title(), ax.get_xlabel()) == ("Title", "hours")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["ours"]


def test_a_chart_makes_its_own_figure():
    mpl.use("agg")
    from matplotlib import pyplot

    ax = Chart("c", "Title", [Points([1], [2])]).plot()
    assert ax.figure is pyplot.gcf()
    pyplot.close()


def test_contours_are_indexed_by_x_then_y():
    x, y = np.linspace(0, 10, 41), np.linspace(0, 5, 31)
    z = np.exp(-((x[:, None] - 8) ** 2) - (y - 2) ** 2)
    ax = Chart("c", "", [Contours(x, y, z, levels=[0.5], filled=False)]).plot(axis())
    ring = ax.collections[0].get_paths()[0].vertices
    assert np.hypot(*(ring - [8, 2]).T) == pytest.approx(np.sqrt(np.log(2)), abs=0.02)


def test_bars_stand_over_their_own_categories():
    ax = Chart("c", "", [Bars("ab", [1, 2]), Bars("cb", [3, 4])]).plot(axis())
    names = [label.get_text() for label in ax.get_xticklabels()]
    drawn = [(names[round(bar.get_center()[0])], bar.get_height()) for bar in ax.patches]
    assert drawn == [("a", 1), ("b", 2), ("c", 3), ("b", 4)]


def test_long_names_lay_bars_down_with_their_rule_and_label():
    names = [f"corrosion of girder {n}" for n in range(4)]
    chart = Chart("c", "", [Bars(names, [1, 2, 3, 4]), Rule("y", 2.5)], y_label="gain")
    ax = chart.plot(axis())
    assert [bar.get_width() for bar in ax.patches] == [1, 2, 3, 4]
    assert (list(ax.lines[0].get_xdata()), ax.get_xlabel()) == ([2.5, 2.5], "gain")


def test_a_log_axis_cuts_a_plunging_curve_but_no_point():
    layers = [Line([0, 1, 2], [0, 1e-200, 1e-3]), Points([1], [1e-20])]
    low, high = Chart("c", "", layers, log_y=True).plot(axis()).get_ylim()
    assert 1e-22 < low < 1e-20
    assert high > 1e-3


def test_users_text_stays_text():
    texts = shown_text(sample_result().charts["risk"])
    assert texts.count(DOLLARS) == 2
    assert texts.count(JAPANESE) == 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "layers",
    [
        [],
        [Line([], []), Bars([], [])],
        [Line([0, 1], [0, 0], low=[0, 0], high=[0, 0])],
        [Line([1, 2, 3], [np.inf, np.nan, 1], low=[0, 0, 0], high=[np.inf, 1, 2])],
        [Points([1], [1]), Rule("x", np.inf), Rule("y", 0)],
        [Contours([1, 2], [1, 2], np.ones((2, 2))), Contours([1], [1], [[1]], filled=False)],
        [Bars([f"{n}\x00" for n in range(200)], range(200))],
    ],
)
def test_degenerate_data_draws_quietly(layers):
    chart = Chart("c", "", layers, y_label="drawn", log_x=True, log_y=True)
    assert "drawn" in shown_text(chart)


def test_the_users_style_neither_reaches_a_report_nor_changes():
    chart = Chart("c", "", [Line([1, 2], [3, 4])])
    expected = chart._repr_html_()
    with mpl.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert chart._repr_html_() == expected
        assert mpl.rcParams["text.usetex"]


LONG = [f"a long name for the part numbered {number}" for number in range(5)]
CROWDED = {
    "wide ticks": [Line([0, 3e7], [1e-9, 123456], f"the curve {n}") for n in "abcde"],
    "lying bars": [Bars(LONG, range(5), "seen"), Rule("y", 2, "limit")],
    "many bars": [Bars(range(1000, 1060), range(60))],
    "lanes": [Events(LONG, [0, 1, 2, 3, 100], "finds", "dot", texts=["12.5 mm, and more"] * 5)],
}


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("kind", CROWDED)
def test_at_each_width_the_words_are_on_the_figure_and_clear_of_one_another(kind, log):
    chart = Chart("c", "A title " * 12, CROWDED[kind], x_label="x " * 12, y_label="y", log_y=log)
    with _styled():
        picture = _Picture(chart)
        widths = (WIDE, WIDE) if needs_width(chart) else (NARROW, 5.6)
        for width, titled in zip(widths, (False, True), strict=True):
            figure, ax = picture.arranged(width, titled)._figure, picture._ax
            FigureCanvasAgg(figure).draw()
            axes = [axis.get_tightbbox() for axis in (ax.xaxis, ax.yaxis)]
            inner = Bbox.union([*axes, *(text.get_window_extent() for text in ax.texts)])
            around = [part.get_window_extent() for part in figure.legends + figure.texts * titled]
            for box in (inner, *around):
                assert (box.min >= 0).all()
                assert (box.max <= figure.bbox.max).all()
            assert not inner.count_overlaps(around)
            assert inner.width > 0.95 * figure.bbox.width
            for axis in (ax.xaxis, ax.yaxis):
                ticks = [text.get_window_extent() for text in axis.get_ticklabels()]
                assert not axis.label.get_window_extent().count_overlaps(ticks)
