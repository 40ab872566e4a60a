"""Fits to noisy readings: the worked case, odd rows, and biases that hide the growth."""

from pathlib import Path

import attrs
import numpy as np
import pytest

import fbframe as fb
from fbframe._cli import starters
from fbframe._inference.correction import correction, draws_needed
from fbframe.bayes import LogNormal, Normal, infer
from fbframe.study import load_study, read_fleet
from fbframe_defaults import NormalSizing, PerfectPod
from support.readings import FLAW, GROWTH, SIZING, flaw_paths, model, records, report

CASE = Path(__file__).parents[1] / "cases" / "readings.toml"
PUBLISHED = {
    "initiation.scale": (39.4, 2.9),
    "growth.speed": (0.828, 0.10),
    "growth.scatter": (4.46, 0.93),
    "pod.sizing.sd": (2.04, 0.38),
    "pod.sizing.offset[1]": (1.75, 1.2),
    "pod.sizing.offset[2]": (-3.48, 1.2),
    "pod.sizing.offset[3]": (1.00, 1.4),
}
"""Means and standard deviations from an independent program. They are good to 0.1 sd and 10%."""


def test_the_worked_case_has_its_posterior_and_its_risks():
    posterior = fb.fit(*read_fleet(load_study(CASE)))
    for name, (mean, sd) in PUBLISHED.items():
        assert posterior[name].mean == pytest.approx(mean, abs=0.1 * sd)
        assert posterior[name].sd == pytest.approx(sd, rel=0.1)
    forecast = posterior.forecast([7], on_find="leave")
    assert forecast.risk[0] == pytest.approx(0.00095, rel=0.1)
    assert forecast.worst_risk[0] == pytest.approx(0.18, rel=0.1)


def test_the_wall_loss_starter_recovers_its_rate_and_lists_its_work(tmp_path):
    study = starters.write("wall-loss", tmp_path)[0]
    before, _, rest = study.read_text("utf-8").partition("[forecast]")
    study.write_text(before + rest[rest.index("[plan]") :], "utf-8")
    result = fb.run(study)
    speed = result.data["parameters"]["growth.speed"]
    assert speed["q05"] < 0.12 < speed["q95"]
    assert result.data["plan"]["feasible"]
    assert result.data["plan"]["tasks"][0]["group"] == result.data["least_probable"][0]["site"]
    assert not result.warnings


def test_an_odd_row_heads_the_least_probable_with_its_tail_probability():
    rows = [("A", 8, 10), ("A", 13, 14), ("B", 8, 28), ("B", 13, 7), ("C", 8, "none")]
    odd = fb.fit(model(FLAW), records(rows), check=False).check().least_probable[0]
    assert (odd.site, odd.time, odd.finding, odd.previous) == ("B", 13, "7", "28")
    before, after = flaw_paths(8, 5, 2000)
    past, low = report(28, before), sum(report(y, after[:, ::10]) for y in (5, 6, 7))
    assert odd.probability == pytest.approx(2 * np.mean(past * low) / past.mean(), rel=0.05)


def test_an_impossible_row_is_refused_with_remedies_that_work():
    growth = attrs.evolve(GROWTH, speed=LogNormal(0, 0.5))
    fleet = records([("A", 8, 10), ("A", 13, 14), ("B", 8, 30), ("B", 13, "none")])
    strict = attrs.evolve(
        model(growth=growth), pod=fb.Method(PerfectPod(), sizing=NormalSizing(sd=2))
    )
    with pytest.raises(fb.InputError, match=r"(?s)site B.*ceiling"):
        fb.fit(strict, fleet)
    lenient = attrs.evolve(strict, pod=attrs.evolve(strict.pod, ceiling=0.98))
    assert fb.fit(lenient, fleet, check=False).check().least_probable[0].site == "B"


def test_a_reading_that_is_all_but_impossible_is_refused_or_warned_of(monkeypatch):
    """Sizes cannot fall, so a fall of 2 · k · sd needs two errors of k standard deviations."""
    stated = model(FLAW, NormalSizing(sd=1))
    rows = [("A", 8, 10), ("A", 13, 14), ("B", 8, 25)]
    with pytest.warns(fb.ResultWarning) as caught:
        fb.fit(stated, records([*rows, ("B", 13, 14)]))
    assert any("distort the whole fit: site B at 13" in str(each.message) for each in caught)
    # The refusal comes before any fit, which could take minutes.
    monkeypatch.delattr("fbframe._inference.fitting._attempt")
    with pytest.raises(fb.InputError, match=r"(?s)site B, time 13\): '9'.*df = 4"):
        fb.fit(stated, records([*rows, ("B", 13, 9)]))


@pytest.mark.parametrize(("bias_sd", "decided"), [(8.0, True), (0.1, False)])
def test_a_warning_says_when_the_priors_decide_the_rate(bias_sd, decided, recwarn):
    """Growth without scatter adds the same to every site, just as a run's offset does."""
    growth = attrs.evolve(GROWTH, speed=LogNormal(0, 0.3), scatter=0)
    offset = fb.By("run", {"a": 0.0, "b": Normal(0, bias_sd)})
    rows = [(n, t, x + n, run) for n in range(6) for t, x, run in ((0, 6, "a"), (10, 16, "b"))]
    stated = model(FLAW, attrs.evolve(SIZING, offset=offset), growth)
    posterior = fb.fit(stated, records(rows, "site,time,finding,run"), check=False)
    assert any("priors decide growth.speed" in each for each in posterior.warnings) == decided


PRIORS = {name: Normal(0, 1) for name in "abcd"}


def coarse(values):
    return -0.5 * sum(value**2 for value in values.values())


def corrected_by(gap):
    def correct(sample):
        draws = sample.sample(draws_needed(len(PRIORS)))
        return correction(coarse, lambda values: coarse(values) + gap(values), PRIORS, draws)

    return infer(PRIORS, coarse, _correcting=correct)


def test_a_corrected_sample_is_the_posterior_of_the_finer_likelihood():
    posterior = corrected_by(lambda values: 0.4 * values["a"] - 0.1 * values["b"] ** 2 + 1)
    assert posterior["a"].mean == pytest.approx(0.2, abs=0.01)
    assert posterior["b"].sd == pytest.approx(2.2**-0.5, rel=0.015)
    assert posterior.log_evidence == pytest.approx(1.04 - np.log(8 * 2.2) / 2, abs=0.01)


@pytest.mark.parametrize("gap", [lambda v: 3 * v["a"], lambda v: 0.3 * np.sin(9 * v["a"])])
def test_a_gap_that_is_large_or_not_quadratic_is_not_corrected(gap):
    draws = infer(PRIORS, coarse).sample(draws_needed(len(PRIORS)))
    assert correction(coarse, lambda values: coarse(values) + gap(values), PRIORS, draws) is None
