"""Studies of failure under load."""

import numpy as np
import pytest

import fbframe as fb
from fbframe._cli import starters
from fleet_support import CASES

STUDY = (CASES / "fracture.toml").read_text()
TOUGHNESS = '{ varies = "normal", mean = 35, sd = 3 }'


def ran(tmp_path, *changes):
    text = STUDY
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "study.toml").write_text(text)
    return fb.run(tmp_path / "study.toml")


def test_the_fastener_hole_agrees_with_a_quadrature_flight_by_flight(tmp_path):
    result = ran(tmp_path)
    found = result.data["forecast"]
    assert found["rate_before"] == pytest.approx([1.106e-7, 1.164e-6, 5.116e-6, 8.529e-6], rel=0.01)
    assert found["rate_after"][:3] == pytest.approx([4.77e-10, 4.28e-9, 1.453e-8], rel=0.01)
    totals = [sum(found["risk"][:k]) for k in range(1, 5)]
    assert totals == pytest.approx([5.106e-5, 6.212e-4, 3.487e-3, 8.814e-3], rel=0.01)
    assert found["expected_finds"][:3] == pytest.approx([0.05404, 0.1653, 0.2586], rel=0.01)
    assert not result.warnings


def test_a_critical_size_that_decides_the_answer_is_named(tmp_path):
    result = ran(tmp_path, "critical = 2.0", "critical = 0.6")
    assert any("size.critical unbroken" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("sd = 3", "sd = 12", "failure.toughness"),
        (TOUGHNESS, '{ prior = "uniform", low = 0, high = 50 }', "failure.toughness"),
        (TOUGHNESS, '{ varies = "exponential", mean = 35 }', "failure.toughness"),
        ("geometry = 1.12", "sizes = [0, 1.5]\nk_over_sigma = [0, 2.4]", "failure.sizes"),
        ("geometry = 1.12", "", "failure.geometry"),
        ("geometry = 1.12", "sizes = [0, 2]", "failure.k_over_sigma"),
        ('at_critical = "fail"', "", "size.at_critical"),
        ('on_failure = "retire"', 'on_failure = "leave"', "forecast.on_failure"),
        (
            'on_failure = "retire"',
            'on_failure = "repair"\non_find = "replace"',
            "forecast.on_failure",
        ),
    ],
)
def test_a_faulty_study_is_told_its_key(tmp_path, old, new, key):
    with pytest.raises(fb.InputError) as caught:
        ran(tmp_path, old, new)
    assert caught.value.key == key


def test_the_starter_updates_its_flaws_and_charts_them_against_the_prior(tmp_path):
    """Its plan is left out, for speed. The findings were simulated with a scale of 0.001."""
    study = starters.write("fracture", tmp_path)[0]
    study.write_text(study.read_text("utf-8").partition("[forecast]")[0], "utf-8")
    result = fb.run(study)
    scale = result.data["parameters"]["initiation.size.scale"]
    assert abs(scale["mean"] - 0.001) < 3 * scale["sd"] < 0.0006
    updated, prior = result.charts["updated-flaw"].layers
    for line, median in ((updated, scale["q50"]), (prior, np.exp(-7.6))):
        implied = np.array(line.x[:80]) / (-np.log(line.y[:80])) ** (1 / 0.8)
        assert implied == pytest.approx(median, rel=0.03)
    assert "updated-flaw-2" not in result.charts


@pytest.mark.parametrize(("label", "unit"), [("flights", "flight"), ("ms", "unit of usage")])
def test_a_rate_names_its_unit(tmp_path, label, unit):
    said = " ".join(str(ran(tmp_path, '"flights"', f'"{label}"')).split())
    assert f"up to 8.5e-6 per {unit}." in said
