import numpy as np
import pytest
import sympy as sp

from symruin import ModelError
from symruin.parsing.exact import nonnegative
from symruin.parsing.grid import broadcast


def test_cells_come_in_row_order():
    shape, cells = broadcast({"u": [[2], [3]], "t": ("1/2", 4)})
    assert shape == (2, 2)
    assert [cell["u"] * cell["t"] for cell in cells] == [1, 8, sp.Rational(3, 2), 12]


def test_a_row_of_single_floats_means_what_was_typed():
    _, cells = broadcast({"u": [np.array([1.1], dtype=np.float32)]})
    assert list(cells) == [{"u": sp.Rational(11, 10)}]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"u": [1, 2], "t": [1, 2, 3]}, "do not broadcast"),
        ({"u": [[1, 2], [3]]}, "rectangular"),
        ({"u": range(10**30)}, "limit"),
        ({"u": [range(10**5)] * 1000}, "100,000,000 cells"),
        ({"u": np.zeros((2000, 1)), "t": np.zeros(2000)}, "4,000,000 cells"),
        ({"u": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
    ],
)
def test_bad_grids(arguments, cause):
    with pytest.raises(ModelError, match=cause):
        broadcast(arguments)


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf])
def test_a_bad_entry_is_found_before_the_rest_is_read(bad):
    seen = []

    def read(value, name):
        seen.append(value)
        return nonnegative(value, name)

    with pytest.raises(ModelError, match=r"^u "):
        broadcast({"u": np.append(np.arange(1000.0), bad)}, {"u": read})
    assert len(seen) <= 2
