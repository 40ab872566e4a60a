"""That the judge of lists of work sees faults. benchmarks/generated.py --lists puts it to use."""

import attrs
import pytest

import fbframe as fb
from generated import study, work
from generated.verdicts import DISAGREEMENT, OVER_LIMIT, Verdict


@pytest.fixture(scope="module")
def answered():
    chosen = {"by": "site", "windows": "period", "capacity": "ample", "priced": True}
    asked = work.asked(study(4), **chosen)
    posterior = fb.fit(asked.study.model, asked.records, check=False)
    return asked, posterior, posterior.work_list(**asked.arguments)


def faults(asked, posterior, listed):
    verdict = Verdict()
    work.hold_list(asked, posterior, listed, verdict)
    return {kind for kind, _ in verdict.faults}


def test_a_true_list_passes_and_a_doctored_one_does_not(answered):
    *given, listed = answered
    assert not faults(*answered)
    low = [attrs.evolve(line, risks=[0.6 * risk for risk in line.risks]) for line in listed.sites]
    assert faults(*given, attrs.evolve(listed, sites=low)) == {DISAGREEMENT}
    cheap = listed.costs | {"critical": 0.7 * listed.costs["critical"]}
    assert faults(*given, attrs.evolve(listed, costs=cheap)) == {DISAGREEMENT}


def test_a_list_that_was_made_on_other_terms_is_caught(answered):
    asked, _, listed = answered
    given = asked.arguments
    for changed, fault in (
        ({"limit": 0.5 * given["limit"]}, OVER_LIMIT),
        ({"capacity": attrs.evolve(given["capacity"], inspections=1)}, OVER_LIMIT),
        ({"windows": 1.01 * given["windows"]}, DISAGREEMENT),
    ):
        verdict = Verdict()
        work.hold_terms(attrs.evolve(asked, arguments=given | changed), listed, verdict)
        assert {kind for kind, _ in verdict.faults} == {fault}
