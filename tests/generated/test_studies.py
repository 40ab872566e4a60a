"""Generated studies against the simulator. benchmarks/generated.py runs a thousand more."""

import copy

import attrs
import pytest

import fbframe as fb
from generated import examine, study
from generated.claims import Answers, Schedule, hold_decisions
from generated.fleet import is_find, reading
from generated.histories import hold_likelihood
from generated.options import OPTIONS, Choices, Option
from generated.particles import present_life
from generated.verdicts import DISAGREEMENT, OVER_LIMIT, Verdict

SLOW = (0, 1, 7, 9, 12, 18, 19, 25, 30)
"""Each takes ten seconds or more, and is left to the benchmark."""
SEEDS = (
    *(seed for seed in range(36) if seed not in SLOW),
    *(47, 52, 59, 74, 122, 129, 171, 325, 392, 910, 3247),
)
"""The last few bring the values that the others are not dealt."""


@pytest.mark.parametrize("seed", SEEDS)
def test_a_generated_study(seed):
    verdict = examine(seed).verdict
    assert not verdict.faults, f"See all: python benchmarks/generated.py --show {seed}"
    assert verdict.sharp
    if verdict.not_judged:  # Shown by pytest -rP; the benchmark counts them.
        print("Not judged:", *verdict.not_judged, sep="\n")


@pytest.mark.parametrize("option", OPTIONS, ids=lambda option: option.name)
def test_the_seeds_cover_every_value(option):
    assert {Choices(seed)[option.name] for seed in SEEDS} == set(option.cards)


def test_the_records_hold_what_the_options_promise():
    studies = [study(seed) for seed in SEEDS]
    rows = [(s, row) for s in studies for rows in s.sites.values() for row in rows]
    assert any(reading(row) > s.draft.scales.critical * 1.05 for s, row in rows)
    assert any(row["finding"] == "failed" for _, row in rows)
    assert any(row["count"] > 1 for _, row in rows)
    assert {len(s.model.unknowns) for s in studies} == {0, 1, 2, 3, 4}
    found_again = {
        s.choices["report"]
        for s in studies
        for rows in s.sites.values()
        if len({row["time"] for row in present_life(rows) if is_find(row)}) > 1
    }
    assert found_again >= {"sizes", "words"}


def test_a_new_option_disturbs_no_study():
    more = (Option("new", {False: 1, True: 1}), *OPTIONS)
    for seed in range(4):
        before, after = study(seed), study(seed, more)
        assert (before.draft, before.sites) == (after.draft, after.sites)


def plain_study(**chosen):
    """The first value of every option, but for a few."""
    chosen = {"growth": "poisson", "pod": "lognormal", "report": "ranges", "unknowns": 1} | chosen
    return study(0, [Option(o.name, {chosen.get(o.name, next(iter(o.cards))): 1}) for o in OPTIONS])


@pytest.fixture(scope="module", params=["limit", "rate_limit"])
def answered(request, tmp_path_factory):
    case = plain_study(limit=request.param)
    return case, Answers.of(fb.run(case.write(tmp_path_factory.mktemp("study"))))


def faults(case, answers):
    verdict = Verdict()
    hold_decisions(case, answers, verdict)
    return {kind for kind, _ in verdict.faults}


def with_waits(answers, factor):
    due = {site: line | {"wait": factor * line["wait"]} for site, line in answers.due.items()}
    return attrs.evolve(answers, due=due, schedules={})


def test_true_answers_pass(answered):
    assert not faults(*answered)


@pytest.mark.parametrize("factor", [0.6, 1.5])
def test_a_doctored_risk_is_caught(answered, factor):
    case, answers = answered
    true = answers.schedules["forecast"]
    risks = {site: factor * risk for site, risk in true.site_risk.items()}
    schedules = {"forecast": attrs.evolve(true, site_risk=risks)}
    assert faults(case, attrs.evolve(answers, schedules=schedules)) == {DISAGREEMENT}


def test_a_doctored_wait_is_caught(answered):
    case, answers = answered
    assert faults(case, with_waits(answers, 1.5)) == {OVER_LIMIT}
    if case.choices["limit"] == "limit":
        assert faults(case, with_waits(answers, 0.6)) == {DISAGREEMENT}


def test_risks_that_ignore_the_other_sites_of_an_aircraft_are_caught(tmp_path):
    chosen = {"real fleet": True, "spread": "initiation per aircraft", "sites": 40}
    case = plain_study(growth="none", pod="perfect", report="found", unknowns=0, **chosen)
    answers = Answers.of(fb.run(case.write(tmp_path)))
    assert not faults(case, answers)
    apart = {name: [r | {"aircraft": name} for r in rows] for name, rows in case.sites.items()}
    answers = Answers.of(fb.run(attrs.evolve(case, sites=apart).write(tmp_path)))
    assert DISAGREEMENT in faults(case, answers)


def test_risks_that_ignore_the_instrument_or_the_critical_sizes_are_caught(tmp_path):
    chosen = {"linear sizing": "normal", "threshold": True, "by run": "pod", "unknowns": 0}
    case = plain_study(**chosen, limit="limit", largest=True, **{"own critical size": True})
    case.draft.tables["plan"]["horizon"] /= 20  # The forecast shows these faults, and sooner.

    def faults_with(change):
        tables = copy.deepcopy(case.draft.tables)
        change(tables)
        doctored = attrs.evolve(case, draft=attrs.evolve(case.draft, tables=tables))
        return faults(case, Answers.of(fb.run(doctored.write(tmp_path))))

    assert not faults_with(lambda tables: None)
    scales = case.draft.scales
    for change in (
        lambda tables: tables["size"].update(critical=0.3 * scales.critical),
        lambda tables: tables["pod"]["sizing"].update(threshold=4 * scales.a50),
        lambda tables: tables["pod"]["a50"]["values"].update(A=8 * scales.a50),
    ):
        assert DISAGREEMENT in faults_with(change)


def test_a_plan_with_too_few_inspections_is_caught(answered):
    case, answers = answered
    true = answers.schedules["fewest"]
    first, second, *rest = true.intervals
    risks = {site: risk[1:] for site, risk in true.site_risk.items()}
    schedules = {"fewest": Schedule((first + second, *rest), risks, limited=True)}
    assert OVER_LIMIT in faults(case, attrs.evolve(answers, schedules=schedules))


def test_a_doctored_likelihood_is_caught():
    verdict = Verdict()
    hold_likelihood(plain_study(), verdict, lambda *given: fb.log_likelihood(*given) - 0.1)
    assert {kind for kind, _ in verdict.faults} == {DISAGREEMENT}


def test_a_site_that_no_particle_fits_is_not_passed(answered):
    case, answers = answered
    site = next(iter(answers.due))
    lone = {"time": 1e-9, "finding": f">{case.draft.scales.a50 * 6}", "action": "leave"}
    sites = case.sites | {site: [case.sites[site][0] | lone]}
    verdict = Verdict()
    hold_decisions(attrs.evolve(case, sites=sites), attrs.evolve(answers, schedules={}), verdict)
    assert any(text.startswith(f"site {site}:") for text in verdict.not_judged)
