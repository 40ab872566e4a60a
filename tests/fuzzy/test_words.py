"""Membership families, vocabularies and hedges."""

import pickle

import attrs
import numpy as np
import pytest

from fbframe import InputError
from fbframe.fuzzy import Words
from fbframe_defaults import Pi, S, Trapezoid, Triangle, Z

X = np.linspace(-1, 5, 121)
WORDS = Words.over(0.4, 4.0)


@pytest.mark.parametrize(
    ("word", "degrees"),
    [
        (S((0, 4)), [0, 0, 0.125, 0.5, 0.875, 1, 1]),
        (Z((0, 4)), [1, 1, 0.875, 0.5, 0.125, 0, 0]),
        (Pi((0, 1, 5)), [0, 0, 1, 0.875, 0.5, 0.125, 0]),
        (Triangle((0, 1, 5)), [0, 0, 1, 0.75, 0.5, 0.25, 0]),
        (Triangle((0, 0, 4)), [0, 1, 0.75, 0.5, 0.25, 0, 0]),
        (Trapezoid((0, 2, 3, 5)), [0, 0, 0.5, 1, 1, 0.5, 0]),
        (Trapezoid((1, 1, 3, 3)), [0, 0, 1, 1, 1, 0, 0]),
    ],
)
def test_the_families_at_whole_numbers(word, degrees):
    np.testing.assert_allclose(word.degree(np.arange(-1.0, 6.0)), degrees)
    np.testing.assert_array_equal(word.degree(np.array([-np.inf, np.inf])), degrees[::6])


@pytest.mark.parametrize(
    ("family", "points", "message"),
    [
        (S, (1, 1), "does not rise"),
        (Z, (2, 1), "does not rise"),
        (Triangle, (1, 1, 1), "does not rise"),
        (Pi, (1, 2), "has 2 numbers. Give 3"),
        (S, (1, np.nan), "finite numbers"),
        (S, "12", "finite numbers"),
        (S, 1, "finite numbers"),
    ],
)
def test_bad_points_are_refused(family, points, message):
    with pytest.raises(InputError, match=f"points: .*{message}"):
        family(points)


def test_the_default_words_share_out_every_value():
    assert dict(WORDS) == {
        "small": Z((0.4, 2.2)),
        "medium": Pi((0.4, 2.2, 4.0)),
        "large": S((2.2, 4.0)),
    }
    np.testing.assert_allclose(sum(word.degree(X) for word in WORDS.values()), 1)


@pytest.mark.parametrize(
    ("phrase", "formula"),
    [
        ("small", lambda s, m, _: s),
        ("very small", lambda s, m, _: s**2),
        ("very very small", lambda s, m, _: s**4),
        ("small or medium", lambda s, m, large: 1 - large),
        ("very small or medium", lambda s, m, _: s**2 + m),
        ("medium or very small", lambda s, m, _: s**2 + m),
        ("small or small", lambda s, m, _: s),
        ("small or very small", lambda s, m, _: np.minimum(s + s**2, 1)),
        ("  Very\u3000ＳＭＡＬＬ ", lambda s, m, _: s**2),
    ],
)
def test_hedges(phrase, formula):
    exact = formula(*(word.degree(X) for word in WORDS.values()))
    np.testing.assert_allclose(WORDS.meaning(phrase).degree(X), exact, atol=1e-15)


def test_a_phrase_has_the_corners_of_all_its_words():
    assert WORDS.meaning("large or very small").points == (0.4, 2.2, 4.0)


def test_words_in_any_language_may_hold_spaces_and_hedges():
    first, second, third = Z((0, 1)), Triangle((0, 1, 2)), S((1, 2))
    words = Words({"Very Fine": first, "nick or dent": second, "大": third})
    assert list(words) == ["Very Fine", "nick or dent", "大"]
    assert words["very  fine"] == first
    np.testing.assert_allclose(words.meaning("very fine").degree(X), first.degree(X))
    exact = second.degree(X) ** 2 + third.degree(X)
    np.testing.assert_allclose(words.meaning("very nick or dent or 大").degree(X), exact)
    copy = pickle.loads(pickle.dumps(words))
    assert (copy, hash(copy)) == (words, hash(words))


@pytest.mark.parametrize(
    ("phrase", "message"),
    [
        ("smal", "unknown word 'smal'. Did you mean 'small'"),
        ("small or huge", "unknown word 'huge' in 'small or huge'"),
        ("not small", "unknown word 'not small'"),
        ("very", "unknown word"),
        ("", "unknown word"),
        (3, "not a phrase"),
    ],
)
def test_an_unknown_phrase_is_never_guessed(phrase, message):
    with pytest.raises(InputError, match=message):
        WORDS.meaning(phrase)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({}, "holds no words"),
        ({" ": S((0, 1))}, "is not a word"),
        ({"big": S}, "big: .* is not a membership"),
        ({"big": (0, 1)}, "big: .* is not a membership"),
        ({"big": S((0, 1)), "BIG": S((1, 2))}, "BIG: reads the same as 'big'"),
    ],
)
def test_a_bad_vocabulary_is_refused(words, message):
    with pytest.raises(InputError, match=message):
        Words(words)


@pytest.mark.parametrize("height", [1.5, -0.1, np.nan])
def test_a_degree_outside_0_to_1_is_an_error(height):
    @attrs.frozen
    class Level:
        def degree(self, value):
            return np.full(value.shape, height)

    with pytest.raises(InputError, match=r"Level.* a membership lies from 0 to 1"):
        Words({"odd": Level()}).meaning("odd").degree(X)
