"""The shipped sizing models, against scipy.stats."""

import numpy as np
import pytest
from scipy import stats

from fbframe import InputError
from fbframe._model import parameters
from fbframe_defaults import LinearSizing, LogNormalSizing, NormalSizing
from fbframe_defaults._numerics.student import MOST_DEGREES, student_cdf

SIZES = np.array([0.05, 1.0, 40.0])
TAILS = np.append(np.geomspace(1e-30, 0.1, 30), [0.3, 0.5])[:, None]
BIASED = {"offset": -3.0, "gain": 1.1, "sd": 2.0, "sd_slope": 0.05}
CENTRES = -3.0 + 1.1 * SIZES
SCALES = 2.0 + 0.05 * SIZES
MODELS = [
    (NormalSizing(sd=0.2), stats.norm(SIZES, 0.2)),
    (NormalSizing(sd=0.2, threshold=1.0), stats.norm(SIZES, 0.2)),
    (LogNormalSizing(log_sd=0.3), stats.lognorm(0.3, scale=SIZES)),
    (LinearSizing(sd=0.2), stats.norm(SIZES, 0.2)),
    (LinearSizing(**BIASED), stats.norm(CENTRES, SCALES)),
    (LinearSizing(**BIASED, df=4.0, threshold=10.0), stats.t(4, CENTRES, SCALES)),
    (LinearSizing(**BIASED, df=2.5), stats.t(2.5, CENTRES, SCALES)),
]
NAMES = [repr(model) for model, _ in MODELS]


@pytest.mark.parametrize(("model", "law"), MODELS, ids=NAMES)
def test_both_tails_keep_their_relative_accuracy(model, law):
    readings = np.vstack([law.ppf(TAILS), law.isf(TAILS)])
    assert model.cdf(readings, SIZES) == pytest.approx(law.cdf(readings), rel=1e-8, abs=0)
    assert model.sf(readings, SIZES) == pytest.approx(law.sf(readings), rel=1e-8, abs=0)


@pytest.mark.parametrize(("model", "law"), MODELS, ids=NAMES)
def test_samples_follow_the_law(model, law):
    readings = model.sample(np.tile(SIZES, (20_000, 1)), np.random.default_rng(0))
    assert stats.kstest(law.cdf(readings).ravel(), "uniform").pvalue > 1e-4


def test_a_lognormal_reading_is_never_negative():
    model = LogNormalSizing(log_sd=0.3)
    readings = np.array([[-1.0], [0.0], [1e-9]])
    sizes = np.array([0.0, 1.0])
    assert model.cdf(readings, sizes).tolist() == [[0, 0], [0, 0], [1, 0]]
    assert model.sf(readings, sizes).tolist() == [[1, 1], [1, 1], [0, 1]]


@pytest.mark.parametrize("df", [*range(1, MOST_DEGREES + 2), 0.5, 4.5, 200])
def test_student_cdf(df):
    magnitudes = np.geomspace(1e-3, 1e12, 601)
    scores = np.concatenate([-magnitudes, [0.0], magnitudes])
    assert student_cdf(df, scores) == pytest.approx(stats.t.cdf(scores, df), rel=1e-8, abs=1e-300)
    assert student_cdf(df, np.array([-np.inf, 1e300, np.inf])).tolist() == [0, 1, 1]


def test_student_cdf_takes_a_single_score_and_an_array_of_degrees():
    degrees = np.array([[1.0], [4.0], [4.5]])
    scores = np.array([-50.0, 0.7])
    assert student_cdf(degrees, scores) == pytest.approx(stats.t.cdf(scores, degrees), rel=1e-12)
    assert student_cdf(4, np.array(-1e3)) == pytest.approx(stats.t.cdf(-1e3, 4), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("cls", "fields", "key"),
    [
        (NormalSizing, {"sd": 0.0}, "sd"),
        (LogNormalSizing, {"log_sd": -0.1}, "log_sd"),
        (LinearSizing, {"sd": 1.0, "gain": 0.0}, "gain"),
        (LinearSizing, {"sd": 1.0, "sd_slope": -0.1}, "sd_slope"),
        (LinearSizing, {"sd": 1.0, "df": 0.0}, "df"),
        (LinearSizing, {"sd": 1.0, "threshold": -1.0}, "threshold"),
    ],
)
def test_a_value_outside_its_domain_is_refused(cls, fields, key):
    with pytest.raises(InputError, match=f"^{key}: "):
        parameters.check(cls(**fields))
