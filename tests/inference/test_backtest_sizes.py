"""The backtest's errors in the unit of size."""

import attrs
import numpy as np
import pytest

import fbframe as fb
from support.readings import FLAW, GROWTH, model, records

pytestmark = pytest.mark.filterwarnings("ignore::fbframe.ResultWarning")
FINDINGS = {"A": (10, 14, 21), "B": (12, 10, 11), "C": ("none", "none", 9), "D": (6, 10, "none")}
ROWS = [(s, t, x) for s, each in FINDINGS.items() for t, x in zip((8, 12, 18), each, strict=True)]


def test_the_rules_have_the_errors_that_follow_from_their_definitions():
    """The mean rate is (4 − 2 + 4) / 12. Site C starts from the smallest reading, 6."""
    sizes = fb.backtest(model(FLAW), records(ROWS), cut=12).sizes
    errors = {"last_reading": (7, 1, 3), "own_rate": (1, 1, 3), "mean_rate": (4, 2, 3)}
    for name, each in errors.items():
        assert (sizes[name].cases, sizes[name].mae) == (3, pytest.approx(np.mean(each)))
        assert sizes[name].mae_difference == pytest.approx(sizes["model"].mae - np.mean(each))


def test_the_model_is_scored_on_what_predict_gives():
    past = records([row for row in ROWS if row[1] < 18])
    predictions = fb.fit(model(FLAW), past, check=False).predict([(site, 18) for site in "ABC"])
    errors = np.array([[21], [11], [9]]) - [list(each.size.values()) for each in predictions]
    pinball = np.where(errors > 0, [0.05, 0.5, 0.95], [-0.95, -0.5, -0.05]) * errors
    score = fb.backtest(model(FLAW), records(ROWS), cut=12).sizes["model"]
    assert score.mae == pytest.approx(np.abs(errors[:, 1]).mean(), rel=0.01)
    assert score.quantile == pytest.approx(2 * pinball.mean(), rel=0.01)


def test_a_right_model_holds_its_interval_and_a_wrong_one_loses_to_a_rule():
    fleet = fb.simulate(model(FLAW), [8, 13, 18], sites=400, on_find="leave", seed=0).records
    right = fb.backtest(model(FLAW), fleet, cut=13)
    assert right.sizes["model"].inside == pytest.approx(0.91, abs=0.04)
    assert "is better than that of" in right.verdict
    assert not right.warnings
    wrong = fb.backtest(model(FLAW, growth=attrs.evolve(GROWTH, speed=3.0)), fleet, cut=13)
    assert "is worse than that of the fleet's mean rate" in wrong.verdict
    assert any(each.startswith("A simple rule predicts the sizes") for each in wrong.warnings)


def test_cracks_that_are_repaired_when_found_have_no_such_scores():
    fleet = fb.simulate(model(), [8, 13, 18], sites=30, seed=0).records
    assert fb.backtest(model(), fleet, cut=13).sizes == {}
