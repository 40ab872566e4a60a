"""Forecasts, plans and due lists for grades, against a chain that is written out by hand."""

import numpy as np
import pytest
from scipy import integrate, linalg

import fbframe as fb
import fbframe_defaults as d
from fbframe._decision import audit
from fbframe._decision.schedule import follow_schedule

GRADES = fb.Grades([3, 2, 1, 0], risk=[1, 0])
RISK, SPANS = np.array([0, 0, 1, 1]), np.array([2.0, 1.0, 4.0])
# A drop of 0.2, and a lift of 0.05 that is shared evenly among the better states.
UP = np.array([[1, 0, 0, 0], [1, 0, 0, 0], [1 / 2, 1 / 2, 0, 0], [1 / 3, 1 / 3, 1 / 3, 0]])
RATES = 0.05 * np.tril(UP, -1) + 0.2 * np.eye(4, k=1)
Q = RATES - np.diag(RATES.sum(axis=1))
GRADING = np.array([[0.9, 0.1, 0, 0], [0.05, 0.9, 0.05, 0], [0, 0.05, 0.9, 0.05], [0, 0, 0.1, 0.9]])
MOVES = {
    "leave": np.eye(4),
    "repair": UP,
    "replace": np.eye(4)[[0] * 4],
    "retire": np.zeros((4, 4)),
}


def fitted(grade=None, **changes):
    """One site: new, or new 3 years before it was given this grade."""
    chain = d.ConditionChain(**{"drop": 0.2, "lift": 0.05, "misgrade": 0.1, **changes})
    model = fb.FleetModel(grades=GRADES, condition=chain)
    rows = [{"site": "a", "time": 3, "finding": grade}]
    records = None if grade is None else fb.read_records(rows, grades=GRADES, start="new")
    return fb.fit(model, records, check=False)


def by_hand(state, spans, on_find, first_acted_on):
    """The state at the start of each interval and at its end, and the chance of a find then."""
    acted = GRADING[:, first_acted_on:].sum(axis=1)
    for span in spans:
        end = state @ linalg.expm(Q * span)
        yield state, end, end @ acted
        state = end * (1 - acted) + (end * acted) @ MOVES[on_find]


@pytest.mark.parametrize(
    ("policy", "on_find", "first"),
    [
        ({}, "leave", 2),
        ({"on_find": "repair"}, "repair", 2),
        ({"repair_above": 3}, "repair", 1),
        ({"on_find": "replace", "repair_above": "1"}, "replace", 3),
        ({"on_find": "retire"}, "retire", 2),
    ],
)
def test_a_forecast_follows_the_chain(policy, on_find, first):
    posterior, now = fitted(2), linalg.expm(3 * Q)[0] * GRADING[:, 1]
    starts, ends, finds = map(
        np.array, zip(*by_hand(now / now.sum(), SPANS, on_find, first), strict=True)
    )
    ahead = posterior.forecast(SPANS, **policy)
    assert ahead.risk == pytest.approx(ends @ RISK)
    assert ahead.worst_risk == pytest.approx(ends @ RISK / starts.sum(axis=1))
    assert ahead.expected_finds == pytest.approx(finds)
    assert ahead.expected_repairs == pytest.approx(finds * (on_find != "leave"))
    assert (
        pytest.approx(np.vstack([starts[0], ends])) == np.array(list(ahead.grade_shares.values())).T
    )
    problem = posterior._problem(posterior._policy(**{"on_find": None, "method": None, **policy}))
    assert audit._risks(problem, SPANS, newly=False)[0] == pytest.approx(ahead.worst_risk)
    falls = [
        integrate.quad(lambda t, p=p: 0.2 * (p @ linalg.expm(Q * t))[1], 0, span)[0]
        for p, span in zip(starts, SPANS, strict=True)
    ]
    assert follow_schedule(problem, SPANS, costs=True).turned == pytest.approx(falls)


def test_falls_are_counted_over_a_span_far_longer_than_a_stay():
    posterior = fitted()
    problem = posterior._problem(posterior._policy(None, None))
    falls = follow_schedule(problem, [1e6], costs=True).turned
    assert falls == pytest.approx(1e6 * 0.2 * linalg.expm(1e3 * Q)[0, 1], rel=1e-3)


def test_a_plan_repairs_and_waits_as_long_as_the_limit_allows():
    costs = fb.Costs(inspection=1, repair=10, critical=100)
    plan = fitted().plan(10, limit=0.15, costs=costs)
    assert not plan.warnings
    _, ends, finds = map(
        np.array, zip(*by_hand(np.eye(4)[0], plan.fewest.intervals, "repair", 2), strict=True)
    )
    assert (ends @ RISK).max() <= 0.15
    assert (ends @ RISK)[:-1] == pytest.approx(0.15, rel=0.02)
    assert plan.fewest.costs["repair"] == pytest.approx(10 * finds.sum())


def test_a_site_in_the_risk_now_is_due_now_though_its_risk_would_fall():
    posterior = fitted(1, lift=2.0, misgrade=0.0)
    assert posterior.forecast([5]).risk[0] < 0.05
    (line,) = posterior.due(5, limit=0.05)
    assert (line.wait, line.risk_now) == (0, pytest.approx(1))
    with pytest.warns(fb.ResultWarning, match="inspect the worst sites now"):
        plan = posterior.plan(5, limit=0.05)
    assert plan.fewest is None
    assert plan.safest.peak_risk == pytest.approx(1)


def test_the_limit_holds_where_the_risk_rises_and_falls_within_an_interval():
    drop = fb.By("grade", {3: 0.001, 2: 1.0, 1: 0.001})
    posterior = fitted(2, drop=drop, lift=0.4, landing=1e6, misgrade=0.0)
    top = posterior.forecast(np.full(100, 0.05)).risk.max()
    assert posterior.forecast([20]).risk[0] < top / 10
    costs = fb.Costs(inspection=1, repair=0, critical=0)
    plan = posterior.plan(20, limit=0.9 * top, costs=costs)
    assert len(plan.cheapest.intervals) > 1
    assert posterior.due(20, limit=0.9 * top)[0].wait < 1
    assert posterior.plan(20, limit=1.1 * top).fewest.peak_risk == pytest.approx(top, rel=0.02)


def test_what_has_no_meaning_for_grades_is_refused():
    posterior = fitted()
    for ask in (posterior.plan, posterior.due):
        with pytest.raises(
            fb.InputError, match=r"rate_limit: cannot be used with grades.*Give limit"
        ):
            ask(5, rate_limit=0.1)
    with pytest.raises(fb.InputError, match="no plan could lower the risk"):
        posterior.plan(5, limit=0.1, on_find="leave")
    left = posterior.forecast([1, 1], on_find="leave", repair_above=2)
    assert left.risk == pytest.approx(posterior.forecast([1, 1], repair_above=2).risk)
    with pytest.raises(fb.InputError, match="repair_above: 7 is not a grade"):
        posterior.forecast([1], repair_above=7)
    with pytest.raises(fb.InputError, match="no report is worse than '0'"):
        posterior.forecast([1], repair_above=0)
