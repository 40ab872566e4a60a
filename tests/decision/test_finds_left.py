"""Cracks that stay in service: the forecast, the audit and the costs against the simulator."""

import numpy as np
import pytest
from scipy.special import ndtr

import fbframe as fb
import fbframe_defaults as d
from fbframe._decision import audit
from fbframe._decision.schedule import follow_schedule
from fleet_support import FAILING, GROWTH, INITIATION, POD, assert_frequency, fleet

SPANS, SITES = np.array([0.5, 0.2, 0.15, 0.3]), 60_000
SLOPPY = fb.Method(POD, false_call=0.1, sizing_log_sd=0.25)
COARSE = fb.Sizes(0.4, 4.0, resolution=0.5)


def follow(model, simulated, **policy):
    """Hold a forecast against simulated sites, and its audit against it."""
    posterior = fb.fit(model)
    ahead = posterior.forecast(SPANS, **policy)
    run = fb.simulate(model, ahead.times, sites=SITES, hold_failed=True, **simulated)
    if model.growth is None and model.pod is not None:
        # The simulator calls no such crack critical. All that have started are still there.
        assert ahead.risk == pytest.approx(-np.expm1(model.initiation.logsf(ahead.times)))
    else:
        assert_frequency(run.critical.sum(axis=0), SITES, ahead.risk)
    assert_frequency(run.found.sum(axis=0), SITES, ahead.expected_finds)
    table = run.records._columns
    acted = table.is_find() & (table.action != fb._data.records.Action.LEAVE)
    # Each site has one row in each interval, until it retires.
    repairs = np.bincount(table.ordinal()[acted], minlength=len(SPANS))
    assert_frequency(repairs, SITES, ahead.expected_repairs)
    problem = posterior._problem(posterior._policy(**{"on_find": None, "method": None, **policy}))
    expected = follow_schedule(problem, SPANS).risk
    assert audit._risks(problem, SPANS, newly=False) == pytest.approx(expected, rel=0.01)
    return ahead


@pytest.mark.parametrize("growth", ["poisson", "paris"])
@pytest.mark.parametrize(
    ("changes", "above", "below", "on_find"),
    [
        ({}, 2.0, 2.01, "repair"),
        ({"pod": SLOPPY, "size": COARSE}, 2.4, 2.5, "retire"),
        ({"size": FAILING, "initiation": INITIATION["flaws"]}, 2.5, 2.51, "repair"),
    ],
)
def test_a_threshold_on_the_size_as_reported(growth, changes, above, below, on_find):
    model = fleet(growth=GROWTH[growth], **changes)
    simulated = {"leave_below": below, "on_find": on_find}
    ahead = follow(model, simulated, repair_above=above, on_find=on_find)
    assert 0 < ahead.expected_repairs.sum() < 0.9 * ahead.expected_finds.sum()


@pytest.mark.parametrize(
    "model",
    [
        fleet(pod=SLOPPY),
        fleet(growth=GROWTH["paris"], pod=SLOPPY),
        fleet(size=FAILING, repair=d.Weibull(shape=2.0, scale=0.15)),
        fleet(growth=GROWTH["paris"], size=FAILING),
        fleet(growth=None, size=None, pod=fb.Method(d.PerfectPod(), false_call=0.1)),
        fleet(growth=None, size=None, pod=None),
    ],
)
def test_every_find_is_left_and_a_failure_is_repaired(model):
    assert not follow(model, {"on_find": "leave"}, on_find="leave").expected_repairs.any()


@pytest.mark.parametrize("growth", ["poisson", "paris"])
def test_a_threshold_in_words(growth):
    """Words that change over smoothly at 2 are sizes that are read with an error."""
    blurred = fb.Method(POD, false_call=0.1, sizing_sd=0.3)
    words = fb.fuzzy.Words({"long": Probit(-1.0), "short": Probit(1.0)})
    worded = fb.fit(fleet(growth=GROWTH[growth], pod=blurred, words=words))
    by_word, by_size = (worded.forecast(SPANS, repair_above=x) for x in ("Short", 2.0))
    assert by_word.risk == pytest.approx(by_size.risk, rel=0.01)
    assert by_word.expected_repairs == pytest.approx(by_size.expected_repairs, rel=0.01)


class Probit:
    def __init__(self, side):
        self.side = side

    def degree(self, value):
        return ndtr(self.side * (2.005 - value) / 0.3)


@pytest.mark.parametrize("above", [2.0, "Small"])
def test_the_simulator_takes_the_forecasts_own_threshold(above):
    policy = {"on_find": "leave", "repair_above": above}
    ahead = follow(fleet(pod=SLOPPY, size=COARSE), policy, **policy)
    assert 0 < ahead.expected_repairs.sum() < 0.95 * ahead.expected_finds.sum()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"repair_above": "small", "report": "sizes"}, "repair_above: is a word"),
        ({"repair_above": 0, "report": "words"}, "repair_above: needs finds that state a size"),
        ({"repair_above": 4.0}, "repair_above: 4 is out of range"),
        ({"repair_above": 2.0, "leave_below": 2.0}, "leave_below: cannot go with"),
    ],
)
def test_the_simulator_refuses_a_threshold_that_it_cannot_follow(options, message):
    with pytest.raises(fb.InputError, match=message):
        fb.simulate(fleet(), [1.0], sites=1, **options)


def test_a_plan_keeps_its_limit_and_pays_for_repairs_alone():
    posterior = fb.fit(fleet())
    costs = fb.Costs(inspection=1, repair=10, critical=0)
    strict = posterior.plan(0.8, limit=0.02).fewest
    lax = posterior.plan(0.8, limit=0.02, repair_above=2.5, costs=costs, step=0.02).fewest
    assert lax.intervals[1] < strict.intervals[1] - 0.02
    assert lax.costs["repair"] == pytest.approx(10 * lax.forecast.expected_repairs.sum())
    run = fb.simulate(posterior.model, lax.forecast.times, sites=SITES, leave_below=2.51)
    assert_frequency(run.critical.sum(axis=0), SITES, lax.forecast.risk)
    assert lax.peak_risk <= 0.02


def test_the_caveat_offers_the_keys_and_is_silent_once_they_are_used():
    rows = [{"site": "a", "time": 0.5, "finding": 1.0, "action": "leave"}]
    posterior = fb.fit(fleet(), fb.read_records(rows))
    with pytest.warns(fb.ResultWarning, match='give on_find = "leave", or repair_above'):
        posterior.forecast([0.1, 0.1])
    assert not posterior.forecast([0.1, 0.1], repair_above=2.0).warnings
    left = posterior.forecast([0.1, 0.1], on_find="leave")
    assert not left.warnings
    assert left.risk[1] == pytest.approx(posterior.forecast([0.2]).risk[0], rel=0.01)


@pytest.mark.parametrize(
    ("changes", "policy", "message"),
    [
        ({}, {"on_find": "leave"}, "on_find: 'leave' acts on no inspection"),
        ({}, {"repair_above": 4.0}, "repair_above: 4 is out of range"),
        ({}, {"repair_above": True}, "repair_above: "),
        ({}, {"repair_above": "smal"}, "neither a number nor a word.*small"),
        ({}, {"repair_above": "large"}, "no report is worse than 'large'.*'medium'"),
        ({"words": fb.fuzzy.Words({"a": Probit(1)})}, {"repair_above": "a"}, "words that sum to 1"),
        ({"growth": None, "pod": d.PerfectPod()}, {"repair_above": 1}, "needs a growth model"),
    ],
)
def test_a_policy_without_a_meaning_is_refused(changes, policy, message):
    with pytest.raises(fb.InputError, match=message):
        fb.fit(fleet(**changes)).plan(1.0, limit=0.1, **policy)
