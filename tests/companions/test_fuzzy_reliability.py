import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import fbframe
from fbframe import InputError, ResultWarning
from fbframe_defaults import Trapezoid, Triangle, Z
from fbframe_defaults.fuzzy_reliability import Correction, Factor, assess, distribution, report
from fbframe_defaults.fuzzy_reliability._distributions import Law
from fbframe_defaults.fuzzy_reliability._example import FACTORS
from fbframe_defaults.fuzzy_reliability._margin import Margin
from fbframe_defaults.fuzzy_reliability._ratings import STEPS, Composer
from fbframe_defaults.fuzzy_reliability._reproduce import case
from support.companions import reproduced, run_starter

R, S = stats.norm(2600, 260), stats.norm(1200, 240)
FAMILIES = ["normal", "lognormal", "gumbel", "weibull", "uniform"]


def plain(resistance, load):
    return Margin(Law.of(resistance), Law.of(load)).below(np.zeros(1))[0]


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.fixture(scope="module")
def rows():
    return reproduced("fuzzy-reliability")


@pytest.mark.parametrize(
    ("name", "windowed", "exact", "chance"),
    [
        ("unadjusted", 4.0069, 3.9566, 3.801e-5),
        ("LLL", 3.8120, 3.7497, 8.886e-5),
        ("SSS", 4.1817, 4.1202, 1.882e-5),
    ],
)
def test_table_2(name, windowed, exact, chance):
    for mode, index in (("windowed", windowed), ("exact", exact)):
        found = assess(R, S, case(name), mode=mode).densities.adjusted
        assert found.safety_index == pytest.approx(index, abs=2e-4)
        assert found.failure_probability == close(chance, 5e-3)


@pytest.mark.parametrize(
    ("name", "windowed", "exact", "uniform"),
    [
        ("unadjusted", 2.9551, 2.9397, 2.8143),
        ("LLL", 2.7426, 2.7139, 2.6023),
        ("MMM", 2.8720, 2.8418, 2.7280),
        ("SSS", 3.1163, 3.0939, 2.9629),
        ("LSS", 3.1071, 3.0832, None),
        ("SLS", 2.9070, 2.8810, None),
        ("SSL", 2.9617, 2.9378, None),
        ("LLS", 2.8995, 2.8723, None),
        ("LSL", 2.9538, 2.9286, None),
        ("SLL", 2.7489, 2.7212, None),
        ("example", 2.8602, 2.8317, 2.7175),
    ],
)
def test_table_7(rows, name, windowed, exact, uniform):
    expected = {("normal", "windowed"): windowed, ("normal", "exact"): exact}
    expected |= {("uniform", "exact"): uniform} if uniform else {}
    for (family, mode), index in expected.items():
        found = rows[f"Table 7, {family}, {name}: index, {mode}"].computed
        assert found == pytest.approx(index, abs=2e-4)


@pytest.mark.parametrize(
    ("mode", "index", "expected"),
    [
        ("windowed", 2.8602, [0.9966, 0.1047, 1.0034, 0.1040, 1.0000, 0.1039]),
        ("exact", 2.8317, [0.9965, 0.1069, 1.0035, 0.1062, 1.0000, 0.1061]),
    ],
)
def test_moments_of_the_correction_factors(mode, index, expected):
    found = report(assess(R, S, FACTORS, mode=mode)).data["corrections"]
    moments = [x for m in found["moments"].values() for x in (m["mean"], m["sd"] / m["mean"])]
    assert moments == pytest.approx(expected, abs=2e-4)
    assert found["safety_index"] == pytest.approx(index, abs=2e-4)


def test_rows_of_table_6():
    composer = Composer()
    kernels = {
        "margin": [0, 8, 32, 68, 92, 100, 92, 68, 32, 8, 0],
        "resistance": [0, 8, 32, 50, 50, 100, 92, 68, 32, 8, 0],
        "load": [0, 8, 32, 68, 92, 100, 50, 50, 32, 8, 0],
    }
    compositions = {
        ("margin", 0): [0, 8, 32, 50, 78, 100, 78, 50, 32, 8, 0],
        ("resistance", 16): [0, 8, 32, 32, 32, 46, 46, 46, 32, 8, 0],
        ("load", 10): [0, 8, 32, 50, 50, 50, 50, 50, 32, 8, 0],
    }
    for target, row in kernels.items():
        assert 100 * composer.kernel(FACTORS, target)[::2] == pytest.approx(row, abs=0.5)
    for (target, level), row in compositions.items():
        assert 100 * composer.composition(FACTORS, target)[level, ::2] == pytest.approx(
            row, abs=0.5
        )


def test_reproduce_shows_what_agrees_and_what_does_not(rows):
    cells = [rows[f"Table 6, {n}, composition: cells that agree"] for n in ("N_g", "N_R", "N_S")]
    assert [121 - row.computed for row in cells] == [4, 7, 9]
    differing = {name for name, row in rows.items() if row.agrees is False}
    assert all(rows[name].note for name in differing)
    exact = {name for name in rows if "exact" in name and "uniform" not in name}
    chances = [f"Table 2, {name}: probability" for name in ("SSS", "unadjusted", "LLL")]
    misprint = "Table 7, normal, SLL: index, windowed"
    assert differing == {*exact, *chances, misprint, *(row.quantity for row in cells)}
    assert rows[misprint].computed == pytest.approx(2.750, abs=3e-3)
    for side in ("computed", "published"):
        assert (np.diff([getattr(rows[name], side) for name in chances]) > 0).all()


@pytest.mark.parametrize(
    ("size", "weight", "strengths", "chance"),
    [
        ("S", "L", [0, 0, 0], 3.801e-5),
        ("S", "S", [1, 0.5, 0], 6.533e-5),
        ("M", "M", [0.5, 1, 0.5], 1.036e-4),
        ("L", "L", [0, 0.5, 1], 1.132e-4),
    ],
)
def test_fuzzy_failure_event(size, weight, strengths, chance):
    found = report(assess(R, S, [Factor("one", "load", size, weight)])).data["event"]
    assert list(found["strengths"].values()) == pytest.approx(strengths)
    assert found["failure_probability"] == close(chance, 5e-3)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("cov", [0.001, 0.2, 1.5])
def test_a_family_has_the_moments_asked_for(family, cov):
    law = distribution(family, 40, 40 * cov)
    assert (law.mean(), law.std()) == close((40, 40 * cov), 1e-6)


def closed_forms(chance):
    """Pairs of resistance and load whose failure probability is exactly ``chance``."""
    index, odds = -special.ndtri(chance), 1 / chance - 1
    for ratio in (1e-3, 1, 1e3):
        yield stats.norm(index * math.hypot(1, ratio), ratio), stats.norm()
    for r, s in ((0.1, 0.3), (1.0, 0.01)):
        yield stats.lognorm(r, scale=math.exp(index * math.hypot(r, s))), stats.lognorm(s)
    yield stats.gumbel_r(2 * math.log(odds), 2), stats.gumbel_r(0, 2)
    for shape in (0.7, 2, 12):
        yield stats.weibull_min(shape, scale=odds ** (1 / shape)), stats.weibull_min(shape)
    yield stats.uniform(1 - math.sqrt(6 * chance), 3), stats.uniform()
    yield stats.norm(0.125 - math.log(chance), 0.5), stats.expon()
    yield stats.gamma(5, scale=chance**-0.2 - 1), stats.expon()
    yield stats.Normal(mu=index * 5, sigma=3), stats.Normal(mu=0, sigma=4)


@pytest.mark.parametrize("chance", [1e-3, 1e-12])
def test_failure_probability_against_closed_forms(chance):
    for resistance, load in closed_forms(chance):
        assert plain(resistance, load) == close(chance, 1e-4)


def test_adjusted_probabilities_at_1e_12():
    resistance, sd = stats.norm(3700, 260), math.hypot(260, 240)
    found = assess(resistance, S, FACTORS)
    p_r, p_s = (
        k / k.sum() for k in (Composer().kernel(FACTORS, t) for t in ("resistance", "load"))
    )
    leads = 2500 - np.subtract.outer(130 * STEPS, 120 * STEPS)
    expected = p_r @ special.ndtr(-leads / sd) @ p_s
    assert found.densities.adjusted.failure_probability == close(expected, 1e-6)
    assert 1e-13 < found.densities.unadjusted.failure_probability < 1e-12

    def fuzzy(z):
        return max(Z((0, c)).degree(z) for c in (0.1, 0.3, 0.5)) * stats.norm.pdf(z - 2500 / sd)

    expected = special.ndtr(-2500 / sd) + integrate.quad(fuzzy, 0, 0.5, epsabs=0)[0]
    assert found.event.adjusted.failure_probability == close(expected, 1e-4)


@pytest.mark.parametrize(("first", "second"), [*zip(FAMILIES, np.roll(FAMILIES, 2), strict=True)])
def test_unlike_families_against_simulation(first, second):
    rng, count = np.random.default_rng(3), 200_000
    laws = distribution(first, 10, 1.5), distribution(str(second), 7, 2)
    found = assess(*laws, case("LLL"))
    drawn = [law.rvs(count, random_state=rng) for law in laws]
    margin = drawn[0] - drawn[1]
    for law, values, target in zip(laws, drawn, ("resistance", "load"), strict=True):
        kernel = Composer().kernel(case("LLL"), target)
        values -= rng.choice(law.std() / 2 * STEPS, count, p=kernel / kernel.sum())
    shifted, error = drawn[0] - drawn[1], 4 * math.sqrt(0.25 / count)
    estimate = found.densities.adjusted
    assert estimate.failure_probability == pytest.approx((shifted < 0).mean(), abs=error)
    assert estimate.safety_index == pytest.approx(shifted.mean() / shifted.std(), abs=0.012)
    degree = Z((0, 0.5)).degree(margin / 2.5)
    assert found.event.adjusted.failure_probability == pytest.approx(degree.mean(), abs=error)


def test_bounded_laws_that_do_not_meet():
    with pytest.warns(ResultWarning, match="negligible"):
        found = assess(stats.uniform(2.01, 1), stats.uniform(1, 1), case("LLL"))
    assert found.densities.unadjusted.failure_probability == 0
    assert found.densities.unadjusted.equivalent_index is None
    assert found.densities.adjusted.failure_probability > 0


def test_the_governing_factor_survives_repeats_and_masking():
    factors = [
        Factor("welding", "resistance", "large", "large"),
        Factor("bolting", "resistance", "large", "large"),
        Factor("painting", "resistance", "large", "medium"),
        Factor("traffic", "load", "medium", "medium"),
        Factor("snow", "load", "large", "small"),
        Factor("politics", "margin", "large", "large"),
    ]
    found = assess(R, S, factors).densities
    roles = [each.role for each in found.influences]
    assert roles == ["governs", "governs", "masked", "counts", "none", "none"]
    assert found.influences[0].without == found.adjusted
    assert found.influences[3].without == assess(R, S, factors[:1]).densities.adjusted
    assert found.influences[3].alone == assess(R, S, factors[3:4]).densities.adjusted
    assert assess(R, S, factors[4:]).densities.governing == ()


def test_small_ratings_are_flagged_and_govern_a_safer_result():
    factors = [Factor("welding", "resistance", "S", "L"), Factor("data", "margin", "L", "L")]
    with pytest.warns(ResultWarning, match="look safer"):
        assert assess(R, S, factors).corrections.governing == (factors[0],)


def test_own_words_rules_and_widths():
    factor = [Factor("welding", "resistance", "大", "large")]
    crisp = {
        "adverse": {"large": Triangle((0.9, 1, 1))},
        "failure": {"large": Trapezoid((0, 0, 1, 1))},
    }
    words = {"大": Triangle((0.95, 1, 1))}
    found = assess(R, S, factor, words=words, rules=crisp, half_widths={"resistance": 400})
    sd = math.hypot(260, 240)
    assert found.densities.adjusted.safety_index == pytest.approx(1000 / sd)
    assert found.densities.adjusted.equivalent_index == pytest.approx(1000 / sd)
    assert found.event.adjusted.equivalent_index == pytest.approx(1400 / sd - 1)


def test_the_weight_cut_is_inclusive():
    words = {"edge": Triangle((0.5, 0.55, 0.65))}
    factor = [Factor("welding", "resistance", "large", "edge")]
    assert assess(R, S, factor, words=words).densities.governing
    assert not assess(R, S, factor, words=words, weight_cut=0.61).densities.governing


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: assess(R, S, [Factor("x", "load", "huge", "L")]),
            "size of 'x': unknown word 'huge'",
        ),
        (lambda: assess(stats.cauchy(), S), "resistance: has mean nan"),
        (lambda: assess(R, stats.poisson(3)), "load: .* not one continuous"),
        (lambda: assess(R, math.nan), "load: nan is not one continuous"),
        (lambda: assess(R, stats.gumbel_r(), mode="windowed"), "normal distributions only"),
        (lambda: assess(R, S, half_widths={"margin": 1}), "half_widths: 'margin' is unknown"),
        (lambda: assess(R, S, words={"large": Z((-2, -1))}), "'large' has no membership"),
        (lambda: assess(R, S, rules={"failure": {"large": Z((0, 177))}}), "has not fallen to 0"),
        (lambda: assess(R, S, FACTORS * 14), "the limit is 200"),
        (lambda: Correction(stats.norm(0, 0.1)), "half_width: 0.1 could shift"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_starter_is_the_papers_example(tmp_path):
    result = run_starter("fuzzy-reliability", tmp_path)
    assert result.data["corrections"]["safety_index"] == pytest.approx(2.8317, abs=2e-4)
    assert result.data["densities"]["governing"] == ["strength model"]
    assert "governed by 'strength model'" in " ".join(str(result).split())
    assert not result.warnings


def test_a_study_with_uniform_corrections(tmp_path):
    uniform = 'correction = { distribution = "uniform" }\n'
    by_ends = '[margin]\ncorrection = { distribution = "uniform", low = 0.81, high = 1.19 }\n'
    edits = [
        ("sd = 260\n", f"sd = 260\n{uniform}"),
        ("sd = 240\n", f"sd = 240\n{uniform}{by_ends}"),
    ]
    result = run_starter("fuzzy-reliability", tmp_path, *edits)
    assert result.data["corrections"]["safety_index"] == pytest.approx(2.7175, abs=2e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('size = "small"', 'size = "smal"', "1, size: unknown word 'smal'. Did you mean 'small'"),
        ('on = "margin"', 'on = "beam"', "1, on: 'beam' is unknown"),
        ("sd = 240", "sd = -240", "load.sd: -240.0 is not above 0"),
        ("sd = 240", "sd = 240\ncorrection.sd = 0", "load.correction.sd: is 0, but"),
        ("sd = 240", "", "load.sd: is missing"),
        ("sd = 240", "sd = 240\nlow = 1", "load.low: is for a uniform"),
        ("# half_width = 130", "half_width = 0", "resistance.half_width: 0.0 is not above"),
        ('"normal"  #', '"gauss" #', "resistance.distribution: unknown choice 'gauss'"),
        (
            "# [rules.failure]\n# small",
            "[rules.failure]\ntiny",
            "rules.failure: unknown word 'tiny'",
        ),
    ],
)
def test_bad_studies(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        run_starter("fuzzy-reliability", tmp_path, (old, new))


def test_a_constant_load_fails_the_weaker_members(tmp_path):
    (tmp_path / "study.toml").write_text(
        'analysis = "fuzzy-reliability"\n'
        'resistance = { distribution = "lognormal", mean = 300, sd = 30 }\n'
        'load = { distribution = "normal", mean = 200, sd = 0 }\n'
    )
    result = fbframe.run(tmp_path / "study.toml")
    variance = math.log(1.01)
    chance = special.ndtr((math.log(200 / 300) + variance / 2) / math.sqrt(variance))
    assert chance == close(2.974e-5, 1e-3)
    for method in ("densities", "event"):
        assert result.data[method]["failure_probability"] == close(chance, 1e-9)
    assert result.data["densities"]["safety_index"] == pytest.approx(100 / 30)
    assert not result.warnings
    assert "the load is a constant 200" in result.save(tmp_path / "out").read_text("utf-8")


@pytest.mark.parametrize(("target", "value"), [("load", 1700), ("resistance", 2100)])
def test_a_rated_constant_is_the_limit_of_a_narrow_law(target, value):
    def figures(law):
        laws = {"resistance": R, "load": S, target: law}
        found = assess(**laws, factors=FACTORS, half_widths={target: 100})
        densities, event = found.densities.adjusted, found.event.adjusted
        indices = densities.safety_index, found.corrections.adjusted.safety_index
        return densities.failure_probability, event.failure_probability, *indices

    assert figures(value) == close(figures(stats.norm(value, 1e-3)), 1e-6)


def test_ratings_on_a_constant_need_a_half_width_and_one_law_must_scatter():
    with pytest.warns(ResultWarning, match="Give load.half_width"):
        assess(R, 1700, FACTORS)
    with pytest.raises(InputError, match="at least one of them some scatter"):
        assess(2600, 1700)
