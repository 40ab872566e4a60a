"""Fits, predictions and reports from readings of what remains."""

import json
import warnings

import numpy as np
import pytest
from scipy import stats

import fbframe as fb
import fbframe_defaults as d
from fbframe._inference.prediction.quantiles import signed_quantiles
from fbframe._inference.prepared import PreparedRecords
from fbframe.study import load_study
from fbframe.study._inspection.prediction import predict_study
from support.io import write

LEVELS = np.array([0.05, 0.5, 0.95])
SIZES = fb.Sizes(0, 6, largest=8, resolution=0.1)
WEIBULL = d.Weibull(shape=2.0, scale=12.0)
STUDY = """
records = {{ file = "{name}.csv", on_find = "leave", start = "new"{option} }}
labels = {{ time = "years", size = "mm" }}
size = {{ initial = 0, critical = 6, largest = 8, resolution = 0.1 }}
initiation = {{ model = "weibull", shape = 2, scale = 12 }}
plan = {{ horizon = 6, step = 2, limit = 0.2 }}

[growth]
model = "curve"
sizes = [0, 8]
times = [0, 40]
speed = 1
scatter = 1

[pod]
model = "perfect"
sizing = {{ model = "linear", sd = 0.3, df = 4, threshold = 0.5 }}
"""


def model(sizing, initiation=WEIBULL, scatter=1.0, size=SIZES):
    growth = d.CurveGrowth(sizes=[0, 8], times=[0, 40], scatter=scatter)
    pod = fb.Method(d.PerfectPod(), sizing=sizing)
    return fb.FleetModel(size=size, initiation=initiation, growth=growth, pod=pod)


def read(rows, nominal=10):
    return fb.read_records(rows, nominal=nominal, on_find="leave", start="new")


def likelihood_and_warnings(fleet, records):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = fb.log_likelihood(fleet, records, {})
    return value, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("reading", [10.0, 10.4])
def test_an_additive_error_can_read_above_the_nominal_value(reading):
    fleet = model(d.NormalSizing(sd=0.3), d.Flaw(size=0.1), scatter=0.0)
    value, said = likelihood_and_warnings(fleet, read([("A", 1, reading)]))
    # The true loss is 0.1 + 0.2 after one year.
    ends = stats.norm.cdf(10 - reading + np.array([-0.05, 0.05]), 0.3, 0.3)
    assert value == pytest.approx(np.log(ends[1] - ends[0]), abs=1e-6)
    assert said == []


@pytest.mark.parametrize(
    ("sizing", "cell", "warned"),
    [
        (d.NormalSizing(sd=0.3, threshold=0.5), 10.2, False),
        (d.NormalSizing(sd=0.3, threshold=0.5), 9.6, False),
        (d.NormalSizing(sd=0.3, threshold=0.5), ">9.7", False),
        (None, 10, True),
        (None, ">10", True),
        (d.LogNormalSizing(log_sd=0.2), 10.2, True),
        (d.NormalSizing(sd=0.3), "about 10", True),
    ],
)
def test_a_reading_that_the_method_cannot_report_is_none(sizing, cell, warned):
    value, said = likelihood_and_warnings(model(sizing), read([("A", 9, cell)]))
    assert value == fb.log_likelihood(model(sizing), read([("A", 9, "none")], None), {})
    assert len(said) == warned
    for warning in said:
        assert f"'{cell} (loss" in warning
        assert "at or above the nominal value. Each was read as 'none'" in warning


def test_lives_that_differ_only_below_the_threshold_are_computed_once():
    rows = [("A", 9, 10.2), ("B", 9, 9.9), ("C", 9, "none"), ("D", 9, 9.5)]
    prepared = PreparedRecords.of(model(d.NormalSizing(sd=0.3, threshold=0.5)), read(rows))
    assert sorted(prepared.counts) == [1, 3]


def test_an_unknown_threshold_hides_a_reading_without_loss():
    fleet = model(d.NormalSizing(sd=0.3, threshold=fb.bayes.Uniform(0.1, 1.0)))
    at = {"pod.sizing.threshold": 0.5}
    value = fb.log_likelihood(fleet, read([("A", 9, 10.2)]), at)
    assert value == fb.log_likelihood(fleet, read([("A", 9, "none")], None), at)


def test_without_a_threshold_such_a_reading_proves_initiation_and_draws_a_warning():
    rows = [("A", 9, 9.5), ("B", 9, 10.2)]
    _, (said,) = likelihood_and_warnings(model(d.NormalSizing(sd=0.3)), read(rows))
    assert "in 1 row, such as '10.2 (loss -0.2)' on line 2" in said
    assert "proof that damage has started" in said
    assert "threshold" in said


def test_the_remedy_for_a_loss_beyond_the_range_is_written_as_what_remains():
    value, (said,) = likelihood_and_warnings(model(None), read([("A", 40, 1), ("B", 9, 9)]))
    assert "'1 (loss 9)' on line 1" in said
    assert said.endswith("write '<2'.")
    confirmed = read([("A", 40, "<2"), ("B", 9, 9)])
    assert likelihood_and_warnings(model(None), confirmed) == (value, [])


def test_a_critical_size_above_the_nominal_value_draws_a_warning():
    _, (said,) = likelihood_and_warnings(model(None), read([("A", 9, 4)], 5))
    assert "above the nominal value at 1 site, such as A, with 6 against 5" in said


def test_quantiles_of_either_sign():
    means = np.array([-40.0, -3.0, -1.0, 0.0, 1.0, 3.0])
    found = signed_quantiles(lambda case, x: stats.norm.cdf(x, means[case]), np.full(6, 10.0))
    exact = means[:, None] + stats.norm.ppf(LEVELS)
    exact[0] = -np.inf
    assert found == pytest.approx(exact, abs=0.03)


@pytest.mark.filterwarnings("ignore::fbframe.ResultWarning")
@pytest.mark.parametrize("scatter", [0.0, 1e-3])
def test_a_prediction_is_given_in_both_forms(scatter):
    fleet = model(d.NormalSizing(sd=1.0), d.Flaw(size=0.1), scatter)
    sites = [{"site": "A", "wall": 10}, {"site": "B", "wall": 7}, {"site": "AA", "wall": 9}]
    rows = [("A", 1, 9.8), ("AA", 1, 8, "", "retire"), ("B", 1, 6.8)]
    records = fb.read_records(rows, nominal="wall", sites=sites, on_find="leave")
    late, early = fb.fit(fleet, records, check=False).predict([("B", 30), ("A", 2)])
    loss = stats.norm.ppf(LEVELS, 0.5)
    assert list(early.size.values()) == pytest.approx(loss, abs=0.03)
    assert list(early.remaining.values()) == pytest.approx(10 - loss[::-1], abs=0.03)
    assert late.remaining == {
        "q05": 0,
        "q50": 7 - late.size["q50"],
        "q95": 7 - late.size["q05"],
    }

    (plain,) = fb.fit(fleet, read([("A", 1, 0.2)], None), check=False).predict([("A", 2)])
    assert plain.size == pytest.approx({**early.size, "q05": 0})
    assert plain.remaining is None


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    """The same simulated joints, as wall thicknesses and as losses."""
    folder, rng = tmp_path_factory.mktemp("walls"), np.random.default_rng(0)
    walls, losses = ["site,time,finding,wall"], ["site,time,finding"]
    for joint in range(30):
        wall, start = (8.1, 9.5, 12.7)[joint % 3], 12 * rng.weibull(2)
        for year in (10, 14, 18):
            loss = round(0.2 * max(year - start, 0) + 0.3 * rng.standard_normal(), 1)
            loss = 5.5 if (joint, year) == (0, 14) else loss
            walls.append(f"J{joint},{year},{wall - loss:.1f},{wall}")
            losses.append(f"J{joint},{year},{loss if loss >= 0.5 else 'none'}")
    write(folder, "\n".join(walls), "walls.csv")
    write(folder, "\n".join(losses), "losses.csv")
    options = {"walls": ', nominal = { column = "wall" }', "losses": ""}
    return [
        write(folder, STUDY.format(name=name, option=option), f"{name}.toml")
        for name, option in options.items()
    ]


def test_a_study_gives_the_numbers_of_the_same_losses_and_speaks_of_both(studies):
    walls, losses = (fb.run(path) for path in studies)
    for key in ("log_evidence", "evidence_of", "check", "plan", "due"):
        assert walls.data[key] == losses.data[key], key
    assert walls.data["plan"]["feasible"]
    assert walls.warnings == losses.warnings
    odd, same = (result.data["least_probable"][0] for result in (walls, losses))
    assert odd["finding"] == "2.6 (loss 5.5)"
    assert odd["probability"] == same["probability"]
    assert walls.data["reading"]["records"]["nominal"] == "wall"
    said = " ".join(walls.assumptions)
    assert "the nominal value in the column 'wall', 8.1 to 12.7 mm, less the reading" in said
    assert "a loss of 6 mm, which leaves 2.1 to 6.7 mm" in said
    hidden = studies[1].with_suffix(".csv").read_text().count("none")
    assert f"That applies to {hidden} readings." in said


@pytest.mark.filterwarnings("ignore::fbframe.ResultWarning")
def test_a_backtest_gives_the_numbers_of_the_same_losses(studies):
    walls, losses = (fb.backtest(*fb.study.read_fleet(load_study(path))) for path in studies)
    assert walls.predicted == 30
    assert walls.scores == losses.scores
    assert walls.counts == losses.counts


def test_the_table_of_predictions_has_both_forms(studies):
    asked = write(studies[0].parent, "site,time\nJ1,22", "asked.csv")
    walls, losses = (predict_study(load_study(path), asked, None) for path in studies)
    (entry,), (plain,) = (json.loads(each.to_json())["predictions"] for each in (walls, losses))
    remaining = entry.pop("remaining")
    assert entry == plain
    assert remaining["q05"] == pytest.approx(9.5 - plain["size"]["q95"])
    table = walls.tables["predictions"]
    assert (
        dict(zip(table.columns, table.rows[0], strict=True))["remaining 5% (mm)"]
        == remaining["q05"]
    )
    assert not any("remaining" in column for column in losses.tables["predictions"].columns)
