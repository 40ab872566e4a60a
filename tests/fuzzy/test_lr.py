import pickle

import numpy as np
import pytest

from fbframe import InputError, Membership
from fbframe.fuzzy import LRNumber
from fbframe_defaults import S, Triangle, Z

CURVED = Z((0, 1))


def test_membership_is_a_triangle_by_default():
    x = np.linspace(0, 6, 61)
    number = LRNumber(2, 1, 3)
    assert isinstance(number, Membership)
    assert number.degree(x) == pytest.approx(Triangle(number.points).degree(x))
    assert number.support == (1, 5)


def test_a_zero_spread_is_a_vertical_side():
    assert LRNumber(1, 0, 1).degree(np.array([1 - 1e-9, 1, 1.5])).tolist() == [0, 1, 0.5]
    assert LRNumber(1).degree(np.array([0.9, 1, 1.1])).tolist() == [0, 1, 0]


def test_sides_take_any_falling_membership():
    number = LRNumber(2, 1, 2, left_shape=CURVED)
    assert number.degree(np.array([0.5, 1.25, 1.75, 3])) == pytest.approx([0, 0.125, 0.875, 0.5])
    assert pickle.loads(pickle.dumps(number)) == number


def test_sum_and_first_order_product():
    a, b = LRNumber(2, 0.5, 1), LRNumber(3, 0.25, 2)
    assert a + b == LRNumber(5, 0.75, 3)
    assert a * b == LRNumber(6, 2, 7)
    assert 2 * a + 1 == LRNumber(5, 1, 2)
    assert (np.array([1.0, 2.0]) * a).right.tolist() == [1, 2]


def test_clip():
    assert LRNumber(0.25, 0.5, 1).clip(0, 1) == LRNumber(0.25, 0.25, 0.75)


@pytest.mark.parametrize("left", [None, CURVED])
@pytest.mark.parametrize("right", [None, CURVED])
def test_overlap_is_the_highest_common_membership(left, right):
    rng = np.random.default_rng(0)
    x = np.linspace(-2, 3, 30_001)
    for _ in range(6):
        a, b = (
            LRNumber(*rng.uniform(0.1, 1, 3), left_shape=left, right_shape=right) for _ in range(2)
        )
        assert a.overlap(b) == pytest.approx(np.minimum(a.degree(x), b.degree(x)).max(), abs=2e-3)
        assert a.overlap(b) == b.overlap(a)


def test_overlap_with_vertical_sides():
    assert LRNumber(1).overlap(LRNumber(1)) == 1
    assert LRNumber(1).overlap(LRNumber(2)) == 0
    sloped = LRNumber(2, 4, 0, left_shape=CURVED)
    assert LRNumber(1).overlap(sloped) == pytest.approx(0.875)
    assert LRNumber(0, 0, 4).overlap(LRNumber(1, left_shape=CURVED)) == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LRNumber(1, -0.1), "left spread, -0.1, is negative"),
        (lambda: LRNumber(float("nan")), "mode: nan"),
        (lambda: LRNumber(1, "2"), "left: '2'"),
        (lambda: LRNumber(1, right_shape=S((0, 1))), "right_shape: .* cannot be a side"),
        (lambda: LRNumber(-1) * 2, "at least 0"),
        (lambda: LRNumber(1, 1) + LRNumber(1, 1, left_shape=CURVED), "different left sides"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()
