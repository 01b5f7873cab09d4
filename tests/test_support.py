"""The check of digits can fail, and a sample of a grid has every value in it."""

from itertools import product
from types import SimpleNamespace

import pytest
import sympy as sp

import symruin as sr
from tests.conftest import left_out
from tests.support import assert_digits


@pytest.mark.parametrize("wrong", ["0.333353", "0.333319", "-0.333333", 0, sp.Rational(1, 3) + sp.I / 1000])
def test_a_miss_of_more_than_one_unit_fails(wrong):
    third = sr.Formula("1/3").evaluate(digits=5)
    assert_digits(third, "0.333339", 5)
    with pytest.raises(AssertionError):
        assert_digits(third, wrong, 5)


def test_small_values_are_checked_relatively():
    with pytest.raises(AssertionError):
        assert_digits("1.2347e-9000", "1.2345e-9000", 5)


def test_a_sample_is_fixed_and_has_each_value():
    grid = [
        SimpleNamespace(name=f"{a}-{b}", callspec=SimpleNamespace(params={"a": a, "b": b}))
        for a, b in product(range(7), "xyz")
    ]
    assert len(left_out(grid, 4)) == 17
    assert left_out(grid, 4) == left_out(grid[::-1], 4)
    kept = [case.name for case in grid if case not in left_out(grid, 1, "a", "b")]
    assert set("".join(kept)) == set("0123456-xyz")
    assert len(kept) < 10
