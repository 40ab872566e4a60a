"""The shipped rates, and growth tables as fracture programs write them."""

import attrs
import numpy as np
import pytest
from scipy import integrate, stats

import fbframe
from fbframe import FleetModel, InputError, ResultWarning, Sizes, Varies
from fbframe.testing import check_model
from fbframe_defaults import (
    CurveGrowth,
    Flaw,
    FormanGrowth,
    ParisTableGrowth,
    PerfectPod,
    WalkerGrowth,
)

LAW = {"c": 1e-9, "exponent": 3.0, "stress": 20.0, "cycles": 10.0, "geometry": 1.1}
TABLE = {"sizes": (0.0, 0.2, 2.0), "factors": (3.0, 1.2, 1.5)}
FLAWS = Varies("exponential", mean=0.02)


def risk(growth, time):
    model = FleetModel(
        initiation=Flaw(size=FLAWS), growth=growth, pod=PerfectPod(), size=Sizes(0.0, 2.0)
    )
    return fbframe.fit(model).forecast([time]).risk[0]


def intensity(a):
    return 22 * np.interp(a, *TABLE.values()) * np.sqrt(np.pi * a)


@pytest.mark.parametrize(
    ("growth", "pace"),
    [
        (ParisTableGrowth(**LAW, **TABLE), lambda k: k**-3),
        (WalkerGrowth(**LAW, **TABLE, ratio=0.75, gamma=0.5), lambda k: (2 * k) ** -3),
        (FormanGrowth(**LAW, **TABLE, ratio=0.5, toughness=100.0), lambda k: max(50 - k, 0) / k**3),
    ],
    ids=["paris", "walker", "forman"],
)
def test_the_risk_is_the_chance_of_the_flaw_that_just_fails(growth, pace):
    life = integrate.quad(lambda a: 1e8 * pace(intensity(a)), 0.15, 2, points=[0.2], limit=200)[0]
    assert risk(growth, life) == pytest.approx(np.exp(-0.15 / 0.02), rel=1e-4)


def test_only_flaws_above_the_threshold_ever_fail():
    growth = ParisTableGrowth(**LAW, threshold=22 * np.sqrt(np.pi * 0.1))
    assert risk(growth, 1e9) == pytest.approx(np.exp(-0.1 / 0.02), rel=1e-6)


def test_geometry_factors_must_cover_the_sizes():
    with pytest.raises(InputError, match=r"growth\.sizes: the geometry factors run from"):
        risk(ParisTableGrowth(**LAW, sizes=(0.0, 1.9), factors=(1.0, 1.0)), 1.0)


@attrs.frozen
class Dip:
    depth: float
    knots: tuple = ()

    def growth_rate(self, size):
        return 1 - self.depth * np.exp(-(((size - 0.5312) / 0.0005) ** 2))


def test_the_kit_finds_a_negative_rate_and_a_dip_that_knots_do_not_show():
    def failures(model):
        return " ".join(o.message for o in check_model(model, sizes=(0.0, 1.0)).outcomes)

    assert "It must be 0 or more" in failures(Given())
    assert "list sizes within it in knots" in failures(Dip(0.9))
    assert not failures(Dip(0.9, (0.5312,))).strip()


@attrs.frozen
class Given:
    def growth_rate(self, size):
        return size - 0.5


SPARSE = {"sizes": tuple(0.1 * np.exp([0.0, 1, 2, 3])), "times": (0.0, 1.0, 2.0, 3.0)}


@pytest.mark.parametrize("time", [1.5, 3.7])
def test_exponential_growth_is_exact_between_and_below_the_rows(time):
    growth = CurveGrowth(**SPARSE, between="exponential", extend=True)
    # The engine leaves out flaws rarer than 6e-16.
    assert risk(growth, time) == pytest.approx(FLAWS.sf(2 * np.exp(-time)), rel=1e-6, abs=1e-15)


def test_scatter_goes_on_below_the_table():
    growth = CurveGrowth(**SPARSE, between="exponential", extend=True, scatter=0.1)
    gain = stats.gamma(25, scale=0.1)
    exact = gain.expect(lambda gained: FLAWS.sf(2 * np.exp(-gained)))
    assert risk(growth, 2.5) == pytest.approx(exact, rel=5e-3)


def test_a_table_is_not_extended_unasked():
    with pytest.raises(InputError, match=r"growth\.sizes: .* set extend = true"):
        risk(CurveGrowth(**SPARSE), 1.0)


def test_a_rounded_table_keeps_its_curve():
    times = np.append(np.arange(0, 30000, 10.0), np.arange(30000, 30005, 0.1))
    sizes = 0.1 * np.exp(times / 1e4 + np.maximum(times - 30000, 0) / 10)
    table = {"sizes": sizes.round(3), "times": times.round()}
    with pytest.raises(InputError, match="set rounded = true"):
        CurveGrowth(**table)
    growth = CurveGrowth(**table, rounded=True, extend=True)
    # Rounding alone is 0.5% here. Keeping the first or last of each run would leave that much.
    assert growth.grow(np.array(0.1), times[:3000], 0.0) == pytest.approx(sizes[:3000], rel=1e-3)
    assert growth.grow(np.array(0.05), np.array(5e3), 0.0) == pytest.approx(0.05 * np.e**0.5, 5e-3)


STUDY = """
size = {{ initial = 0.1, critical = 0.8 }}
initiation = {{ model = "weibull", shape = 1, scale = 1000 }}
pod = {{ model = "perfect" }}
forecast = {{ intervals = [1000] }}
[growth]
model = "curve"
file = "run.out"
{}
"""
ROWS = (
    "      0   1.000E-01  1.12\n    500   .2000      1.15\n\n"
    "    800   0.4        1.3\n    900\t0.8  2.0\n"
)
PREAMBLE = "A made-up run: crack size against time\nWidth = 4.0, thickness = 0.25\n" * 80
NAMED = 'columns = { size = "C Length", time = "Cycles" }'
PLACES = 'columns = { size = "column 2", time = "column 1" }'


def run(tmp_path, text, options=""):
    (tmp_path / "run.out").write_text(text)
    (tmp_path / "study.toml").write_text(STUDY.format(options))
    return fbframe.run(tmp_path / "study.toml").data["forecast"]["risk"][0]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PREAMBLE + "time size beta\n" + ROWS, ""),
        (PREAMBLE + "# Cycles   C Length   Beta C\n ------ ------ ----\n" + ROWS, NAMED),
        ("Cycles C Length (in) Beta\n" + ROWS, NAMED + '\nunit = "in"'),
        (ROWS, PLACES),
        ("Detail 7\n 4\n 2.5 30\n" + ROWS, PLACES + "\nheader_line = 3"),
        ("time size beta\n" + ROWS + "Fracture at 900 cycles\n", "skip_lines = [7]"),
        ("time size beta\n" + ROWS + "900 0.8 2.0\n", "rounded = true"),
    ],
    ids=["preamble", "two words", "one space", "bare", "numbers above", "footer", "repeat"],
)
@pytest.mark.filterwarnings("error")
def test_columns_parted_by_spaces_are_read(tmp_path, text, options):
    assert run(tmp_path, text, options) == pytest.approx(-np.expm1(-0.1), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("Detail 7\n 4\n" + ROWS, PLACES, "start at line 3.*header_line = 2"),
        ("time size beta\n" + ROWS + "Fracture\n", "", r"below the table.*skip_lines = \[7\]"),
        ("time size beta\n" + ROWS + "900 0.8 2.0\n", "", "5 were merged into 4"),
    ],
    ids=["start", "footer", "repeat"],
)
def test_what_is_assumed_is_said(tmp_path, text, options, note):
    with pytest.warns(ResultWarning, match=note):
        assert run(tmp_path, text, options) == pytest.approx(-np.expm1(-0.1), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time size beta\n" + ROWS + "950 0.9\n", "line 7: this is not a row of 3"),
        ("time size beta\n" + ROWS + "950 ***** 2\n", "line 7: size .* not a number"),
        ("time size beta\n" + ROWS + "Run two\n" + ROWS, "line 7: this is not a row of 3"),
        ("time size beta\n" + ROWS + "850 0.9 2\n", "times: point 5 is 850"),
        ("Cycles  C Length  Beta\n" + ROWS, "headings are: Cycles, C Length, Beta.*by place"),
    ],
    ids=["short", "overflow", "two runs", "backwards", "headings"],
)
def test_a_faulty_table_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, text)
