"""Growth tests in a study file."""

import pytest

import fbframe
from fbframe import InputError
from fbframe.study import load_study, read_fleet

STUDY = """
[size]
initial = 1
critical = 4
[growth]
model = "curve"
scatter = 0.05
speed = { prior = "uniform", low = 0.3, high = 3 }
"""
FILES = {
    "long.csv": "specimen,time,size\nA,0,1\nA,3,2\nA,5,4\nB,0,1\nB,4,2\nB,7,4\nC,0,1\nC,3.5,2\n",
    "wide.csv": "length,A,B,C\n1,0,0,0\n2,3,4,3.5\n4,5,7,\n",
}
WIDE = 'file = "wide.csv", columns = { size = "length" }'


@pytest.fixture
def study(tmp_path):
    def write(text):
        for name, content in {**FILES, "study.toml": STUDY + text}.items():
            (tmp_path / name).write_text(content)
        return tmp_path / "study.toml"

    return write


def test_both_layouts_give_the_same_tests_and_their_mean_as_the_curve(study):
    wide = f'{{ {WIDE}, measured = "time", specimens = ["A", "B", "C"] }}'
    models = [read_fleet(load_study(study(f"tests = {t}")))[0] for t in ('"long.csv"', wide)]
    assert len({model.evidence["tests"].fingerprint() for model in models}) == 1
    assert models[0].growth.sizes == (1, 2, 4)
    assert models[0].growth.times == pytest.approx((0, 3.5, 6))


def test_a_curve_keeps_its_own_table(study):
    text = 'tests = "long.csv"\nsizes = [1, 9]\ntimes = [0, 20]'
    assert read_fleet(load_study(study(text)))[0].growth.times == (0, 20)


def test_a_study_with_a_fleet_predicts_lives_forecasts_and_plans(study):
    fleet = """tests = "long.csv"
[initiation]
model = "weibull"
shape = 3
scale = 60
[pod]
model = "perfect"
[forecast]
intervals = [10]
[plan]
horizon = 20
limit = 0.002
"""
    result = fbframe.run(study(fleet))
    (row,) = result.tables["remaining-lives"].to_dicts()
    assert row["specimen"] == "C"
    assert row["life 5%"] < 2.5 < row["life 95%"]
    assert "3 growth tests (5 times at set sizes)" in " ".join(str(result).split())
    assert {"growth-tests", "growth-residuals"} <= set(result.charts)
    assert len(result.data["plan"]["intervals"]) > 1


@pytest.mark.parametrize(
    ("tests", "message"),
    [
        ('file = "long.csv", eror = 1', "growth.tests.eror: unknown key"),
        ('file = "long.csv", error = -1', "growth.tests.error: -1"),
        ('file = "long.csv", held_out = "A"', "growth.tests.held_out: .* Give a list"),
        (f'{WIDE}, specimens = ["A"]', "growth.tests.measured: is missing"),
        (f'{WIDE}, measured = "time", specimens = ["A", "B", "C", "Z"]', "'Z' has no column"),
        (f'{WIDE}, measured = "time", specimens = ["A"], time_unit = "hours"', "cannot convert"),
    ],
)
def test_faults_name_their_key(study, tests, message):
    with pytest.raises(InputError, match=message):
        read_fleet(load_study(study(f"tests = {{ {tests} }}")))
