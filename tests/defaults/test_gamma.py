import numpy as np
import pytest
from scipy import special

from fbframe_defaults._numerics.gamma import gamma_sf


def test_the_quick_route_is_scipys_function():
    shape, x = np.geomspace(1e-8, 100, 90)[:, None], np.append(0, np.geomspace(1e-12, 300, 200))
    assert gamma_sf(shape, x) == pytest.approx(special.gammaincc(shape, x), rel=1e-7, abs=0)
    assert gamma_sf(np.array(0.5), np.array(1.0)) == pytest.approx(special.erfc(1.0))


@pytest.mark.parametrize("largest", [1e-3, 12.0, 29.9, 400.0])
def test_a_table_of_times_by_sizes(largest):
    shape = np.geomspace(1e-7, 300, 60).reshape(2, 30, 1)
    x = np.append(0.0, np.geomspace(1e-14, largest, 1500)) * np.array([1.0, 0.7])[:, None, None]
    table = gamma_sf(shape, x)
    assert table == pytest.approx(special.gammaincc(shape, x), rel=1e-7, abs=0)
    assert np.array_equal(gamma_sf(shape[:, 17:18], x), table[:, 17:18])
