"""The handbook's a90/95 for hit/miss trials, and what evidence adds to a summary and its JSON."""

import attrs
import numpy as np
import pytest
from scipy import stats

import fbframe as fb
from fbframe._inference.evidence.handbook import handbook_fit
from fbframe.report import Text

LAWS = {"logit": stats.logistic, "probit": stats.norm}
RANDOM = np.random.default_rng(0)
SIZE = np.round(np.exp(RANDOM.uniform(-1, 1.5, 80)), 1)
HIT = RANDOM.random(80) < stats.logistic.cdf(np.log(SIZE) / 0.3)
WIDE = '{ prior = "uniform", low = 0.05, high = 3 }'


def trials(size, hit):
    return fb.read_trials([{"size": s, "hit": int(h)} for s, h in zip(size, hit, strict=True)])


def run(folder, text, hit=HIT, **options):
    rows = "".join(f"{s},{int(h)}\n" for s, h in zip(SIZE, hit, strict=True))
    (folder / "t.csv").write_text(f"size,hit\n{rows}")
    (folder / "study.toml").write_text(text)
    result = fb.run(folder / "study.toml", **options)
    return result.data["evidence"], " ".join(str(result).split())


@pytest.mark.parametrize("link", LAWS)
def test_the_bound_against_a_grid_of_curves(link):
    law = LAWS[link]
    a50, sigma = np.meshgrid(np.linspace(0.6, 1.6, 200), np.linspace(0.1, 1.1, 200))
    p = law.cdf(np.log(SIZE[:, None, None] / a50) / sigma).clip(1e-12, 1 - 1e-12)
    deviance = -2 * np.log(np.where(HIT[:, None, None], p, 1 - p)).sum(axis=0)
    a90, fit = a50 * np.exp(law.ppf(0.9) * sigma), handbook_fit(trials(SIZE, HIT), link)
    assert fit.a90 == pytest.approx(a90.flat[deviance.argmin()], rel=0.01)
    inside = deviance < deviance.min() + stats.chi2(1).ppf(0.95)
    assert fit.a90_95 == pytest.approx(a90[inside].max(), rel=0.002)


@pytest.mark.parametrize(
    ("hits", "reason"),
    [
        ("111111", "every trial is a hit"),
        ("000000", "every trial is a miss"),
        ("000111", "no miss is larger than any hit"),
        ("111000", "do not rise"),
        ("110100", "do not rise"),
        ("010101", "never reaches 90%"),
    ],
)
def test_trials_without_a_bound_say_why(hits, reason):
    fit = handbook_fit(trials(range(1, 7), hits), "logit")
    assert fit.a90_95 is None
    assert reason in fit.reason


@pytest.mark.parametrize(
    ("pod", "link"),
    [
        (f'"lognormal"\na50 = {WIDE}\nsigma = 0.5', "probit"),
        (f'"lognormal"\na50 = 1\nsigma = 0.5\nceiling = {WIDE.replace("3", "1")}', "probit"),
        (f'"log-logistic"\na50 = {WIDE}\nsigma = 0.3', "logit"),
        (f'"exponential"\nscale = {WIDE}', "logit"),
    ],
)
def test_a_study_gives_the_bound_with_its_curves_link(tmp_path, pod, link):
    figures, said = run(tmp_path, f'[pod.eddy]\ntrials = "t.csv"\nmodel = {pod}')
    fit = handbook_fit(trials(SIZE, HIT), link)
    assert figures == {"trials.eddy": {"handbook": attrs.asdict(fit)}}
    assert f"of eddy alone is {fit.a90_95:.4g} (likelihood ratio, {link} link)" in said


def test_a_study_says_where_there_is_no_bound(tmp_path):
    text = f'[pod]\ntrials = "t.csv"\nmodel = "exponential"\nscale = {WIDE}'
    figures, said = run(tmp_path, text, hit=SIZE > 1)
    assert figures["trials"]["handbook"]["a90_95"] is None
    assert "There is no a90/95" in said


@attrs.frozen
class Talker:
    says: str = "well"

    def log_likelihood(self, points):
        return np.zeros(points.count)

    def fingerprint(self):
        return b""

    def summary(self, points):
        return "words" if self.says == "words" else [Text("The rig agrees.")]

    def figures(self, points):
        return {"nan": {"x": np.nan}, "list": [1], "set": {"x": {1}}}.get(
            self.says, {"x": np.ones(2)}
        )


def talk(folder, says, name="rig"):
    registry = fb.Registry.discover()
    registry.register("evidence", "talker", Talker)
    pod = '[pod]\nmodel = "exponential"\nscale = 1\ntrials = "t.csv"\n'
    text = f'{pod}[evidence.{name}]\nsource = "talker"\nsays = "{says}"'
    return run(folder, text, registry=registry)


def test_any_source_adds_to_the_summary_and_the_json(tmp_path):
    figures, said = talk(tmp_path, "well")
    assert figures["rig"] == {"x": [1.0, 1.0]}
    assert "The rig agrees." in said


@pytest.mark.parametrize("says", ["words", "nan", "list", "set"])
def test_a_faulty_summary_or_figure_is_named(tmp_path, says):
    with pytest.raises(fb.InputError, match=r"evidence\.rig: (summary|figures)"):
        talk(tmp_path, says)


def test_figures_are_not_overwritten(tmp_path):
    with pytest.raises(fb.InputError, match=r"evidence\.trials: is the name"):
        talk(tmp_path, "well", "trials")
