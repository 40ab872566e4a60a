"""Laws of the initial flaw's size, against scipy and closed forms."""

import numpy as np
import pytest
from scipy import stats

from fbframe import InputError, Varies
from fbframe_defaults import Flaw


def test_a_weibull_law_is_scipys_in_both_tails():
    ours, theirs = Varies("weibull", shape=0.575, scale=2e-4), stats.weibull_min(0.575, scale=2e-4)
    chances = np.array([1e-30, 1e-9, 0.3, 0.999999])
    assert ours.isf(chances) == pytest.approx(theirs.isf(chances), rel=1e-9, abs=0)
    assert ours.sf(theirs.isf(chances)) == pytest.approx(chances, rel=1e-9, abs=0)


@pytest.mark.parametrize("key", ["shape", "scale"])
def test_a_weibull_law_needs_positive_numbers(key):
    with pytest.raises(InputError, match=f"size.{key}: .* above 0"):
        Flaw(size=Varies("weibull", **{"shape": 1.0, "scale": 1.0, key: 0.0}))
