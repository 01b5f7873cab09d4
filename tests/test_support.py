"""The check of digits can fail."""

import pytest
import sympy as sp

import symruin as sr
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
